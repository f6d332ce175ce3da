// The shapes of the data that operations carry.
import * as v from 'valibot';
import { signatureBytes } from '../crypto/peer-identity.js';
import { limits } from '../limits.js';
import { bytesOf, bytesUpTo, idOf } from './cbor.js';
import { contact } from './dial-info.js';

export const slotBytes = 240;
/** A slot for each hop of a private route, and one for its receiver. */
export const blobSlots = limits.onion.maxHops + 1;
export const headerSlots = limits.onion.maxHops + blobSlots;

/** A private route as its receiver publishes it. */
export const routeBlob = v.object({
  key: idOf<'key'>(),
  entry: contact,
  slots: bytesOf(blobSlots * slotBytes),
});
export type RouteBlob = v.InferOutput<typeof routeBlob>;

/** The signed bytes of a supplier record. */
export const signedSupplier = bytesUpTo(limits.link.dialInfoBytes + 512, signatureBytes);

/** Names a room's member to the holders, who route by it what is meant for that member alone. */
export const memberTag = bytesOf(16);
