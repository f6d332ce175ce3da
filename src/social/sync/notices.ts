// Posts notices of replies and reactions, and repeats each until its receiver has taken it. A letter
// lasts a week, and its receiver may be away for longer.
import { hasCode } from '../../api/errors.js';
import { forEach } from '../../common/each.js';
import { isRecent } from '../clock.js';
import type { Context } from '../context.js';
import { wasDeleted } from '../deletions.js';
import { limits } from '../limits.js';
import { hidden, local, published, shared, sharedTree, type Awaiting } from '../store/places.js';
import { stampOf } from '../store/stamp.js';
import { fetchField } from './fetching.js';
import { post, postToInbox } from './letters.js';
import { awaitNotice, responseKey } from './responses.js';
import type { Trees } from './trees.js';

type Outgoing = Pick<Awaiting, 'to' | 'notice' | 'time'>;

export async function sendNotices(context: Context): Promise<void> {
  const { store, now } = context;
  await forEach(await store.rows(local.letters), 1, async ([key, row]) => {
    if (store.stamp(local.letters, key) !== stampOf(row)) return;
    const sent = await send(context, row).catch((error: unknown): Awaiting => {
      // An inbox that stays full must not keep the user's status at queued for ever.
      const isRefused = hasCode(error, 'quota-exceeded');
      if (!isRefused || isRecent(row.time, limits.renewal, now())) throw error;
      return { ...row, last: now(), way: 'none' };
    });
    await store.edit(async (edit) => {
      if ((await edit.index(local.letters)).get(key) !== stampOf(row)) return;
      await edit.put(local.letters, key, undefined);
      if (sent) await awaitNotice(context, edit, sent);
    });
  });
}

export async function repeatNotices(context: Context, trees: Trees): Promise<number> {
  const { store, now } = context;
  await forEach(await store.rows(local.awaiting), 1, async ([key, row]) => {
    const { to, notice, time, last, way } = row;
    let next: Awaiting | undefined;
    if (!isRecent(last, limits.renewal, now())) {
      if (way === 'tree' && trees.follower(sharedTree(to))?.hasRead === false) return;
      next = (await isTaken(context, row)) ? undefined : await send(context, row, way !== 'none');
    } else if (way === 'spare' && isRecent(time, limits.renewal, now())) {
      // The first release does not read a spare inbox, so the real one is tried for some days.
      const collected = await fetchField(context, to, 'collected', context.signal);
      const isCurrent = await isLatest(context, row);
      if (isCurrent && !(await postToInbox(context, to, { notice }))) return;
      if (isCurrent && collected !== undefined) {
        next = { ...row, last: now(), way: 'inbox', collected };
      }
    } else return;
    await store.edit(async (edit) => {
      if ((await edit.index(local.awaiting)).get(key) === stampOf(row)) {
        await edit.put(local.awaiting, key, next);
      }
    });
  });
  return limits.pollInterval;
}

/**
 * Posts a notice, and gives the row by which to await its collection, if any. The first release
 * never says that it has collected a letter.
 */
async function send(
  context: Context,
  { to, notice, time }: Outgoing,
  isRepeat = false,
): Promise<Awaiting | undefined> {
  if (!(await isLatest(context, { to, notice, time }))) return undefined;
  const collected = await fetchField(context, to, 'collected', context.signal);
  const way = await post(context, to, { notice }, isRepeat);
  if (way === 'inbox' && collected === undefined) return undefined;
  return { to, notice, time, last: context.now(), way, collected };
}

/**
 * Whether a notice is still current. Another of the user's devices may have changed the reaction
 * since, or deleted the reply.
 */
async function isLatest({ user, store }: Context, { to, notice }: Outgoing): Promise<boolean> {
  if (notice.reply) {
    return !!notice.gone || !wasDeleted(store, published(user, 'posts'), notice.reply);
  }
  const reaction = await store.get(hidden('reactions'), `${to} ${notice.post}`);
  return (reaction?.version ?? 0) <= (notice.version ?? 0);
}

async function isTaken(
  context: Context,
  { to, notice, last, way, collected }: Awaiting,
): Promise<boolean> {
  const { user, store, signal } = context;
  if (way === 'tree') return !store.has(shared(to, 'notices'), responseKey(user, notice));
  const time = await fetchField(context, to, 'collected', signal);
  if (way === 'none' || time === undefined || time === collected) return false;
  // The receiver has emptied their inbox since, while the letter was still there.
  return time > last - limits.mail.clockSlack && time < last + limits.letterLife;
}
