// The shapes of the data that operations carry.
import * as v from 'valibot';
import { signatureBytes } from '../crypto/identity.js';
import { limits } from '../limits.js';
import { bytesOf, bytesUpTo, count, idOf, listOf } from './cbor.js';
import { contact } from './dial-info.js';

export const slotBytes = 224;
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

/** The owner and schema of a record, which together give its ID. */
export const descriptor = v.object({
  owner: idOf<'key'>(),
  schema: v.object({ kind: v.literal('TREE') }),
});
export type Descriptor = v.InferOutput<typeof descriptor>;

/** An address in a tree has this many bytes for each segment of its path. */
export const segmentBytes = 16;

export const entryAddress = v.pipe(
  bytesUpTo(limits.records.pathDepth * segmentBytes),
  v.check((address) => address.length % segmentBytes === 0),
);

const signedPlace = { address: entryAddress, sequence: count, signature: bytesOf(signatureBytes) };

export const entry = v.object({ ...signedPlace, data: bytesUpTo(limits.records.entryBytes) });
export type Entry = v.InferOutput<typeof entry>;

/** An entry without its data: enough to prove that its sequence number was used. */
export const entryHead = v.object({ ...signedPlace, hash: bytesOf(32) });
export type EntryHead = v.InferOutput<typeof entryHead>;

export const entries = listOf(entry, limits.records.pageEntries);
