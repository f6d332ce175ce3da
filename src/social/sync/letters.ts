// Posts a letter to another user: to their inbox or, if they have none now, to their spare one.
import type { UserId } from '../../api/basics.js';
import { hasCode } from '../../api/errors.js';
import type { RecordKey } from '../../api/records.js';
import { requireConfirmed, type Context } from '../context.js';
import { writeLetter, type LetterBody } from '../letter.js';
import { limits } from '../limits.js';
import { inboxByToken } from '../tokens.js';
import { fetchField } from './fetching.js';
import { postToBoth, unlessNoRoom } from './lasting-inbox.js';
import { postToSpare } from './spare-inbox.js';

type Field = 'inbox' | 'lastingInbox';

/**
 * A letter that `isRepeat` has no copy in a lasting inbox, where the first one still lies. One that
 * a token's inbox has taken still goes to the others, for devices of the first release and for a long
 * absence, but it pays no more for a place there.
 */
export async function post(
  context: Context,
  to: UserId,
  body: LetterBody,
  isRepeat = false,
): Promise<'inbox' | 'spare'> {
  const isInvited = await postByToken(context, to, body);
  const postTo = (field: Field) => () =>
    postToInbox(context, to, body, field, isInvited ? 0 : undefined);
  const lasting = isRepeat ? undefined : postTo('lastingInbox');
  const isPosted = await postToBoth(lasting, postTo('inbox')).catch((error: unknown) => {
    if (isInvited && hasCode(error, 'quota-exceeded')) return true;
    throw error;
  });
  if (isPosted) return 'inbox';
  await postToSpare(context, to, await writeLetter(context, to, body), isRepeat);
  return 'spare';
}

/** Posts a letter to a user's own inbox. Gives `false` if they have no usable one. */
export async function postToInbox(
  context: Context,
  to: UserId,
  body: LetterBody,
  field: Field = 'inbox',
  maxWork: number = limits.inbox.maxWork,
): Promise<boolean> {
  const key = await fetchField(context, to, field, context.signal);
  return !!key && postToKey(context, key, await writeLetter(context, to, body), maxWork);
}

async function postByToken(context: Context, to: UserId, body: LetterBody): Promise<boolean> {
  const key = await inboxByToken(context, to);
  if (!key) return false;
  const letter = await writeLetter(context, to, body);
  return !!(await postToKey(context, key, letter, limits.inboxWork).catch(unlessNoRoom));
}

function postToKey(
  { peer, signal }: Context,
  key: RecordKey,
  letter: Uint8Array,
  maxWork: number,
): Promise<boolean> {
  const { records } = peer;
  const send = async (): Promise<true> => {
    requireConfirmed(await records.post(key, letter, { maxWork, signal }));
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
