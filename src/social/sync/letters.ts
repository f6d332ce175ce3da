// Posts a letter to another user: to their inbox or, if they have none now, to their spare one.
import type { UserId } from '../../api/basics.js';
import { hasCode } from '../../api/errors.js';
import { requireConfirmed, type Context } from '../context.js';
import { writeLetter, type LetterBody } from '../letter.js';
import { limits } from '../limits.js';
import { fetchField } from './fetching.js';
import { postToBoth } from './lasting-inbox.js';
import { postToSpare } from './spare-inbox.js';

/** A letter that `isRepeat` has no copy in a lasting inbox, where the first one still lies. */
export async function post(
  context: Context,
  to: UserId,
  body: LetterBody,
  isRepeat = false,
): Promise<'inbox' | 'spare'> {
  const lasting = isRepeat ? undefined : () => postToInbox(context, to, body, 'lastingInbox');
  if (await postToBoth(lasting, () => postToInbox(context, to, body))) return 'inbox';
  await postToSpare(context, to, await writeLetter(context, to, body), isRepeat);
  return 'spare';
}

/** Posts a letter to a user's own inbox. Gives `false` if they have no usable one. */
export async function postToInbox(
  context: Context,
  to: UserId,
  body: LetterBody,
  field: 'inbox' | 'lastingInbox' = 'inbox',
): Promise<boolean> {
  const { peer, signal } = context;
  const { records } = peer;
  const key = await fetchField(context, to, field, signal);
  if (!key) return false;
  const letter = await writeLetter(context, to, body);
  const send = async (): Promise<true> => {
    requireConfirmed(await records.post(key, letter, { signal }));
    return true;
  };
  const openAndSend = async (): Promise<boolean> => {
    const { schema } = await records.open(key, { signal });
    try {
      return schema.kind === 'INBOX' && (schema.work ?? 0) <= limits.inboxWork && (await send());
    } finally {
      await records.close(key);
    }
  };
  // The inbox is open already if its owner is on this peer too, and opening it again would shut
  // them out.
  return send()
    .catch((error: unknown) => {
      if (hasCode(error, 'not-open')) return openAndSend();
      throw error;
    })
    .catch((error: unknown) => {
      if (hasCode(error, 'invalid-argument', 'not-found')) return false;
      throw error;
    });
}
