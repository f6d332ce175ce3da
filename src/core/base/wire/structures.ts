// The shapes of the data that operations carry.
import * as v from 'valibot';
import { handshakeOverhead } from '../crypto/noise.js';
import { signatureBytes } from '../crypto/peer-identity.js';
import { limits } from '../limits.js';
import { bytesOf, bytesUpTo, count, idOf } from './cbor.js';
import { contact } from './dial-info.js';

export const slotBytes = 240;
/** A slot for each hop of a private route, and one for its receiver. */
export const blobSlots = limits.onion.maxHops + 1;
export const headerSlots = limits.onion.maxHops + blobSlots;

export const routeNameBytes = 16;
/** Names a receiver's tunnel at a route's entry, or one route in that tunnel. */
export const routeName = bytesOf(routeNameBytes);
/** Those two names, sealed to the entry. */
export const routeTicket = bytesOf(2 * routeNameBytes + handshakeOverhead);

/**
 * A private route as its receiver publishes it. A sender shows the `ticket` to the entry. The
 * `slots` are for a sender or an entry that speaks only version 1. `version` is the receiver's.
 */
export const routeBlob = v.pipe(
  v.object({
    key: idOf<'key'>(),
    entry: contact,
    ticket: v.optional(routeTicket),
    slots: v.optional(bytesOf(blobSlots * slotBytes)),
    version: v.optional(count),
  }),
  v.check(({ ticket, slots }) => !!(ticket ?? slots)),
);
export type RouteBlob = v.InferOutput<typeof routeBlob>;

/** The signed bytes of a supplier record. */
export const signedSupplier = bytesUpTo(limits.link.dialInfoBytes + 512, signatureBytes);

/** Names a room's member to the holders, who route by it what is meant for that member alone. */
export const memberTag = bytesOf(16);

/** How far one side of a service's stream has got. */
export const streamProgress = v.object({
  /** The bytes that it has received, and how many in all the other side may send. */
  received: count,
  limit: count,
  /** It has had the end of input, or has stopped reading. */
  inputOver: v.boolean(),
  /** It has heard the same of the other side. */
  outputOver: v.boolean(),
});
export type StreamProgress = v.InferOutput<typeof streamProgress>;
