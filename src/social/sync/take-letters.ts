// Turns letters into requests and responses. What comes of a stranger's letter to a polled inbox is
// held on the device: a write that followed it would show a guard which of its clients got it.
import type { UserId } from '../../api/basics.js';
import type { Letter } from '../../api/records.js';
import { hasContact, takeRequest } from '../contacts.js';
import type { Context } from '../context.js';
import { readLetter, type LetterBody } from '../letter.js';
import { limits } from '../limits.js';
import type { Notice } from '../schema.js';
import type { Edit } from '../store/edit.js';
import { hidden, local, published, sharedTree } from '../store/places.js';
import { retally, takeNotice } from './responses.js';
import type { Trees } from './trees.js';

interface Opened {
  letter: Letter;
  body: LetterBody & { from: UserId };
}

/** Letters that `arePolled` stay in their inbox, so they come in any order, and to every device. */
export async function takeLetters(
  context: Context,
  trees: Trees,
  letters: readonly Letter[],
  arePolled: boolean,
): Promise<void> {
  const opened: Opened[] = [];
  for (const letter of letters) {
    const body = await readLetter(context, letter.data);
    if (body) opened.push({ letter, body });
  }
  // An inbox orders its letters only by the second.
  opened.sort((left, right) => (versionOf(left.body) ?? 0) - (versionOf(right.body) ?? 0));
  for (const each of opened) {
    const { from } = each.body;
    await context.store.edit(async (edit) => {
      edit.isHolding = arePolled && !(await isKnown(edit, from));
      if (arePolled && !(await markTaken(edit, each.letter.id))) return;
      if (!edit.isHolding) trees.follower(sharedTree(from))?.read();
      await take(context, edit, each, arePolled);
    });
  }
}

async function take(
  context: Context,
  edit: Edit,
  { letter, body }: Opened,
  isPolled: boolean,
): Promise<void> {
  const { from } = body;
  const time = Math.min(letter.posted.getTime(), context.now());
  // The first release sends no version, and counts on the order in which its letters arrive.
  const version = versionOf(body) ?? (isPolled ? letter.posted.getTime() : undefined);
  if ('withdrawn' in body) return takeRequest(edit, from, { text: '', time, ids: [], version });
  if ('request' in body) {
    const { request: text, id, whole, ids, name } = body;
    return takeRequest(edit, from, { text, time, id, whole, ids, name, version });
  }
  const notice = { ...body.notice, version };
  const now = edit.isHolding ? await vagueTime(context, edit, notice) : context.now();
  // A count that is due anyway must not be held.
  const isDue = await edit.has(local.untallied, notice.post);
  await takeNotice({ ...context, now: () => now }, edit, from, notice);
  await edit.write(published(context.user, 'profile'), 'collected', now);
  if (!isDue) await retally(context, edit, notice.post);
}

/**
 * A time for a response that tells only the day of its arrival, and its order. It is published in the
 * end, and the exact one is that of a fetch, which the guard has seen.
 */
async function vagueTime({ now }: Context, edit: Edit, { post }: Notice): Promise<number> {
  let time = now() - (now() % limits.inbox.timeStep);
  for (const key of await edit.keys(hidden('responses'), `${post} `)) {
    time = Math.max(time, (await edit.get(hidden('responses'), key))!.time + 1);
  }
  return time;
}

async function isKnown(edit: Edit, other: UserId): Promise<boolean> {
  if (await edit.has(hidden('blocked'), other)) return false;
  return (await edit.has(hidden('following'), other)) || hasContact(edit, other);
}

/** Notes a letter as taken, for all of the user's devices. Gives false if it was already. */
async function markTaken(edit: Edit, id: string): Promise<boolean> {
  const [key, mark] = [id[0]!, id.slice(1, 1 + limits.inbox.markLength)];
  const marks = (await edit.get(hidden('taken'), key)) ?? [];
  if (marks.includes(mark)) return false;
  await edit.write(hidden('taken'), key, [...marks, mark].slice(-limits.inbox.marksInRow));
  return true;
}

function versionOf(body: LetterBody): number | undefined {
  if ('withdrawn' in body) return body.withdrawn;
  return 'notice' in body ? body.notice.version : body.version;
}
