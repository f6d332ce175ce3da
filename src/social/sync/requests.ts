// Sends contact requests: letters that ask a user who has not answered yet to read the shared tree,
// where messages wait.
import type { UserId } from '../../api/basics.js';
import { forEach } from '../../common/each.js';
import { isRecent } from '../clock.js';
import { isAnnounced, previewOf } from '../contacts.js';
import type { Context } from '../context.js';
import { timeOf } from '../ids.js';
import type { LetterBody } from '../letter.js';
import { limits } from '../limits.js';
import type { ChatRow, Row } from '../schema.js';
import { chat, hidden, local, published, rowName, shared, sharedTree } from '../store/places.js';
import { post, postToInbox } from './letters.js';
import type { Trees } from './trees.js';

type Contact = Row<'private', 'contacts'>;
type Waiting = [id: string, message: ChatRow];

/** The user's messages in the shared tree that the contact has not taken, the oldest first. */
async function undelivered({ user, store }: Context, contact: UserId): Promise<Waiting[]> {
  const mail = shared(contact, 'mail');
  const ids = store.keys(mail).filter((id) => !store.has(local.outbox, rowName(mail, id)));
  return (await store.rows(mail, ids)).flatMap(([id, row]): Waiting[] =>
    row.from === user && 'text' in row ? [[id, { ...row, time: row.time ?? timeOf(id) }]] : [],
  );
}

function firstUnannounced(
  { store }: Context,
  contact: UserId,
  known: Contact,
  waiting: Waiting[],
): Waiting | undefined {
  return waiting.find(
    ([id, { time }]) => store.has(chat(contact), id) && !isAnnounced(known, id, time),
  );
}

/** The users who may need a request. */
function candidates({ store }: Context): UserId[] {
  const withMail = store
    .keys(hidden('contacts'))
    .filter((contact) => store.keys(shared(contact, 'mail')).length > 0);
  return [...new Set([...withMail, ...store.keys(local.outdated)])].filter(
    (contact) => !store.has(hidden('blocked'), contact),
  );
}

/** How many users have yet to be told that a message waits, or that one was taken back. */
export async function unasked(context: Context): Promise<number> {
  const { store } = context;
  let count = store
    .keys(local.outdated)
    .filter((other) => !store.has(hidden('blocked'), other)).length;
  for (const [contact, known] of await store.rows(hidden('contacts'), candidates(context))) {
    if (known.confirmed) continue;
    if (firstUnannounced(context, contact, known, await undelivered(context, contact))) count++;
  }
  return count;
}

export async function sendRequests(context: Context, trees: Trees): Promise<number> {
  await forEach(candidates(context), 1, async (contact) => {
    if (trees.follower(sharedTree(contact))?.hasRead !== false) await ask(context, contact);
  });
  return limits.pollInterval;
}

/**
 * Sends a request if one is due. Each new message makes one, since the last may have been declined,
 * and each is repeated before it expires. A contact who has answered before is asked too if mail
 * waits long: the first release stops reading the shared tree when a conversation is deleted.
 */
async function ask(context: Context, contact: UserId): Promise<void> {
  const { store, now } = context;
  const known = (await store.get(hidden('contacts'), contact)) ?? { since: 0 };
  const outdated = await store.get(local.outdated, contact);
  const waiting = await undelivered(context, contact);
  const fresh = firstUnannounced(context, contact, known, waiting);
  const shown = fresh ?? waiting[0];
  const times = [known.knocked, known.confirmed && shown?.[1].time];
  const isExpiring = shown && !times.some((time) => time && isRecent(time, limits.renewal, now()));
  const isDue = fresh || outdated || isExpiring;
  if (!isDue && !(known.spare && shown)) return;

  const others = waiting.map(([id]) => id).filter((id) => id !== shown?.[0]);
  const ids = shown ? [shown[0], ...others].slice(0, limits.mail.announced).sort() : [];
  const version = Math.max(now(), (known.version ?? 0) + 1, outdated ?? 0);
  const { text = '', ...rest } = shown ? previewOf(...shown) : {};
  const name = (await store.get(published(context.user, 'profile'), 'name')) as string | undefined;
  const body: LetterBody = shown
    ? { request: text, ...rest, ids, name, version }
    : { withdrawn: version };
  // The first release does not read a spare inbox, so the request goes to the real one once that is there.
  const way = isDue
    ? await post(context, contact, body, !fresh && !outdated)
    : (await postToInbox(context, contact, body)) && 'inbox';
  if (!way) return;

  await store.edit(async (edit) => {
    if ((await edit.get(local.outdated, contact)) === outdated) {
      await edit.put(local.outdated, contact, undefined);
    }
    const latest = await edit.get(hidden('contacts'), contact);
    if (!latest) return;
    await edit.write(hidden('contacts'), contact, {
      ...latest,
      knocked: now(),
      announced: ids,
      version,
      spare: way === 'spare' || undefined,
    });
  });
}
