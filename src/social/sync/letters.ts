// Posts to others' inboxes: notices, and a contact request for each conversation that is unanswered.
import type { UserId } from '../../api/basics.js';
import { hasCode, VoileError } from '../../api/errors.js';
import { forEach } from '../../common/each.js';
import { requireConfirmed, type Context } from '../context.js';
import { writeLetter, type LetterBody } from '../letter.js';
import { limits } from '../limits.js';
import type { Row } from '../schema.js';
import { chat, hidden, local, shared } from '../store/places.js';
import { stampOf } from '../store/stamp.js';
import { fetchAddress } from './fetching.js';

export async function sendNotices(context: Context): Promise<void> {
  const { store, now } = context;
  await forEach(await store.rows(local.letters), 1, async ([key, row]) => {
    try {
      await post(context, row.to, { notice: row.notice });
    } catch (error) {
      // A user who stays away has no inbox, and a notice is not worth waiting for them for ever.
      const isOurFault =
        hasCode(error, 'aborted', 'closed') || !(await context.peer.status()).ready;
      if (isOurFault || now() - row.time < limits.renewal) throw error;
    }
    await store.edit(async (edit) => {
      const isSame = (await edit.index(local.letters)).get(key) === stampOf(row);
      if (isSame) await edit.put(local.letters, key, undefined);
    });
  });
}

/** The oldest message that the contact has not taken. */
async function undelivered(
  { store }: Context,
  contact: UserId,
): Promise<Row<'private', 'chat'> | undefined> {
  if (store.has(hidden('blocked'), contact)) return undefined;
  const rows = await store.rows(chat(contact), store.keys(shared(contact, 'mail')));
  return rows.find(([, { own, receipt }]) => own && !receipt)?.[1];
}

/** How many contacts have mail waiting, and have never been asked to look. */
export async function unasked(context: Context): Promise<number> {
  const { store } = context;
  const waiting = store
    .keys(hidden('contacts'))
    .filter((contact) => store.keys(shared(contact, 'mail')).length > 0);
  let count = 0;
  for (const [contact, { confirmed, knocked }] of await store.rows(hidden('contacts'), waiting)) {
    if (!confirmed && !knocked && (await undelivered(context, contact))) count++;
  }
  return count;
}

/** One who has answered before is asked too if mail lies long, since they may have deleted the conversation. */
export async function sendRequests(context: Context): Promise<number> {
  const { store, now } = context;
  await forEach(store.keys(hidden('contacts')), 1, async (contact) => {
    const message = await undelivered(context, contact);
    const known = message && (await store.get(hidden('contacts'), contact));
    if (!known || !message) return;
    const since = Math.max(known.knocked ?? 0, known.confirmed ? message.time : 0);
    if (now() - since < limits.renewal) return;
    const text = message.text || message.attachments![0]!.name;
    await post(context, contact, { request: text.slice(0, limits.text.preview) });
    await store.edit(async (edit) => {
      const latest = await edit.get(hidden('contacts'), contact);
      if (latest) await edit.write(hidden('contacts'), contact, { ...latest, knocked: now() });
    });
  });
  return limits.pollInterval;
}

async function post(context: Context, to: UserId, body: LetterBody): Promise<void> {
  const { peer, signal } = context;
  const { records } = peer;
  const key = await fetchAddress(context, to, 'inbox', signal);
  const missing = new VoileError('not-found', 'That user has no inbox');
  if (!key) throw missing;
  const letter = await writeLetter(context, to, body);
  const send = async (): Promise<void> => {
    requireConfirmed(await records.post(key, letter, { signal }));
  };
  try {
    // It is open already if its owner is on this peer too, and opening it again would shut them out.
    return await send();
  } catch (error) {
    if (!hasCode(error, 'not-open')) throw hasCode(error, 'invalid-argument') ? missing : error;
  }
  const { schema } = await records.open(key, { signal });
  try {
    if (schema.kind !== 'INBOX' || (schema.work ?? 0) > limits.inboxWork) throw missing;
    await send();
  } finally {
    await records.close(key);
  }
}
