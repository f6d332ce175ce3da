// A letter to a user's inbox: a contact request, or a notice. The inbox seals it to its owner. It
// is signed inside, for this receiver alone, and padded so that its size tells little.
import * as v from 'valibot';
import type { UserId } from '../api/basics.js';
import { hasCode } from '../api/errors.js';
import type { Context } from './context.js';
import { fromJson, toJson, utf8 } from './json.js';
import { notice, preview, requestFields, userId } from './schema.js';
import { local } from './store/places.js';

const body = v.union([
  v.object({ request: preview, ...requestFields }),
  v.object({ notice }),
  /** Withdraws a request. The value is this letter's version. */
  v.object({ withdrawn: v.unwrap(requestFields.version) }),
]);
const envelope = v.object({
  version: v.literal(1),
  from: userId,
  body: v.string(),
  signature: v.string(),
});

export type LetterBody = v.InferOutput<typeof body>;

const sizeStep = 2048;

function signed(from: UserId, to: UserId, text: string): Uint8Array {
  return utf8(`voile social 1 letter\n${from}\n${to}\n${text}`);
}

export async function writeLetter(
  { peer, user }: Context,
  to: UserId,
  content: LetterBody,
): Promise<Uint8Array> {
  const text = JSON.stringify(content);
  const signature = await peer.users.sign(user, signed(user, to, text));
  return toJson({ version: 1, from: user, body: text, signature }, sizeStep);
}

/** Gives `undefined` for a letter that is malformed, forged, or meant for another user. */
export async function readLetter(
  { peer, user, store }: Context,
  data: Uint8Array,
): Promise<(LetterBody & { from: UserId }) | undefined> {
  const outer = fromJson(envelope, data);
  const content = outer && fromJson(body, outer.body);
  if (!outer || !content || outer.from === user) return undefined;
  // Whoever answers a reply may know only its alias.
  const alias = 'notice' in content && (await store.get(local.aliased, content.notice.post));
  try {
    for (const to of alias ? [user, alias.user] : [user]) {
      const text = signed(outer.from, to, outer.body);
      if (await peer.crypto.verify(outer.from, text, outer.signature)) {
        return { ...content, from: outer.from };
      }
    }
    return undefined;
  } catch (error) {
    if (hasCode(error, 'invalid-argument')) return undefined;
    throw error;
  }
}
