// What the social layer and a host's push service say to each other. A device subscribes with a
// secret, whose hash is its ticket. Its user publishes the ticket, and whoever has stored a message
// for that user shows it to the host. So the host needs to know nothing of the user's mail.
import * as v from 'valibot';
import type { Peer } from '../../api/peer.js';
import { utf8 } from '../json.js';
import { limits } from '../limits.js';
import { hashText } from '../schema.js';

const secret = v.pipe(v.string(), v.regex(/^[\da-f]{32}$/));
const base64 = (length: number): v.GenericSchema<string> =>
  v.pipe(v.string(), v.regex(new RegExp(`^[\\w-]{${length}}={0,2}$`)));

/** A browser's push subscription, as its `toJSON` gives it. */
export const browserSubscription = v.object({
  endpoint: v.pipe(v.string(), v.maxLength(limits.push.endpointLength)),
  keys: v.object({ p256dh: base64(87), auth: base64(22) }),
});
export type BrowserSubscription = v.InferOutput<typeof browserSubscription>;

const version = v.literal(1);

export const pushRequest = v.union([
  v.object({
    version,
    subscribe: secret,
    subscription: browserSubscription,
    /** The sender keys of blocked users, whose calls the host passes over. */
    muted: v.pipe(v.array(hashText), v.maxLength(limits.push.muted)),
  }),
  v.object({ version, unsubscribe: secret }),
  v.object({ version, wake: hashText, nonce: secret, proof: hashText }),
]);
export type PushRequest = v.InferOutput<typeof pushRequest>;

export const pushReply = v.object({
  refused: v.optional(v.picklist(['endpoint', 'full', 'busy'])),
});
export type PushReply = v.InferOutput<typeof pushReply>;

type Hasher = Pick<Peer, 'crypto'>;

function hashOf({ crypto }: Hasher, purpose: string, ...lines: string[]): Promise<string> {
  return crypto.hash(utf8([`voile social 1 push ${purpose}`, ...lines].join('\n')));
}

export function ticketOf(peer: Hasher, subscriberSecret: string): Promise<string> {
  return hashOf(peer, 'ticket', subscriberSecret);
}

/** One sender's key for one ticket. Only the two users know the ID of the tree that they share. */
export function senderKeyOf(peer: Hasher, ticket: string, sharedTreeId: string): Promise<string> {
  return hashOf(peer, 'sender', ticket, sharedTreeId);
}

/** To a host that lacks the sender's key, no two proofs of one sender look alike. */
export function proofOf(peer: Hasher, senderKey: string, nonce: string): Promise<string> {
  return hashOf(peer, 'proof', senderKey, nonce);
}
