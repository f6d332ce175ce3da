// Replies and reactions lie in other users' trees, where a post's readers would not look. So they
// are reported to its author, who publishes a tally beside the post.
import type { UserId } from '../../api/basics.js';
import { VoileError } from '../../api/errors.js';
import { byText } from '../../common/sorted.js';
import { publicName, queueCopy } from '../aliases.js';
import type { Context } from '../context.js';
import { isOfFirstRelease } from '../emoji.js';
import { limits } from '../limits.js';
import type { HintedName, Notice } from '../schema.js';
import type { Edit } from '../store/edit.js';
import { hidden, local, published, rowName, shared, type Awaiting } from '../store/places.js';
import { sendSignal } from './signals.js';

const responses = hidden('responses');

export function responseKey(from: UserId, { post, reply }: Notice): string {
  return `${post} ${from} ${reply ?? 'reaction'}`;
}

/** The posts that a user has replied or reacted to. */
export function postsAnsweredBy(keys: readonly string[], from: UserId): Set<string> {
  return new Set(keys.filter((key) => key.includes(from)).map((key) => key.split(' ')[0]!));
}

/**
 * Queues a notice for a post's author. A contact is told through the shared tree, which no stranger
 * can flood, and anyone else by a letter.
 */
export async function sendNotice(
  context: Context,
  edit: Edit,
  to: UserId,
  notice: Notice,
): Promise<void> {
  const { user, now } = context;
  if (to === user) {
    await takeNotice(context, edit, user, notice);
    return retally(context, edit, notice.post);
  }
  const key = responseKey(user, notice);
  const isContact =
    (await edit.get(hidden('contacts'), to))?.confirmed && !(await edit.has(hidden('blocked'), to));
  if (isContact) {
    await edit.put(local.letters, `${to} ${key}`, undefined);
    await edit.write(shared(to, 'notices'), key, { from: user, ...notice });
    // The contact may be deleting an earlier notice under that key, and this one with it.
    if (notice.gone || !notice.reply) await sendSignal(context, edit, to, { from: user, notice });
    return awaitNotice(context, edit, { to, notice, time: now(), last: now(), way: 'tree' });
  }
  const waiting = await edit.index(local.letters);
  if (waiting.size >= limits.letters && !waiting.has(`${to} ${key}`)) {
    throw new VoileError(
      'quota-exceeded',
      `${limits.letters} replies and reactions wait to be sent already. Go online, and try again`,
    );
  }
  await edit.put(local.awaiting, `${key} ${to}`, undefined);
  await edit.put(local.letters, `${to} ${key}`, { to, notice, time: now() });
}

/**
 * Remembers a sent notice until it is collected. If there are too many, those about the oldest
 * posts are given up.
 */
export async function awaitNotice({ user }: Context, edit: Edit, row: Awaiting): Promise<void> {
  await edit.put(local.awaiting, `${responseKey(user, row.notice)} ${row.to}`, row);
  await edit.trim(local.awaiting, limits.letters);
}

/**
 * Records a reply or reaction. A blocked user's are recorded too, and left out of tallies, so that
 * unblocking shows them.
 */
export async function takeNotice(
  context: Context,
  edit: Edit,
  from: UserId,
  notice: Notice,
): Promise<void> {
  const post = await edit.get(published(context.user, 'posts'), notice.post);
  if (!post) return;
  const readers = [context.user, ...((await edit.get(hidden('audiences'), notice.post)) ?? [])];
  if (post.private && !readers.includes(from)) return;
  const [key, { version }] = [responseKey(from, notice), notice];
  const [known, heard] = [await edit.get(responses, key), await edit.get(local.heard, key)];
  if (
    version !== undefined &&
    (version <= (known?.version ?? -1) || version < (heard?.version ?? 0))
  ) {
    return;
  }
  const emoji = notice.emoji ?? notice.otherEmoji;
  const isGone = notice.gone || !(notice.reply ?? emoji);
  if (!isGone && !(await hasRoom(context, edit, from, notice))) return;
  const what = notice.reply ? { private: notice.private, alias: notice.alias } : { emoji };
  await edit.write(responses, key, isGone ? undefined : { ...what, time: context.now(), version });
  await edit.put(local.heard, key, version === undefined ? undefined : notice);
  await edit.trim(local.heard, limits.letters);
  await edit.put(local.untallied, notice.post, true);
}

/**
 * Whether another response can be recorded. Users cost nothing to make, so strangers get only half
 * of the room.
 */
async function hasRoom(
  { user }: Context,
  edit: Edit,
  from: UserId,
  notice: Notice,
): Promise<boolean> {
  if (from === user || (await edit.has(responses, responseKey(from, notice)))) return true;
  const isKnown =
    (await edit.has(hidden('contacts'), from)) || (await edit.has(hidden('following'), from));
  const [most, share] = [limits.responses, isKnown ? 1 : 0.5];
  const all = [...(await edit.index(responses)).keys()];
  const toPost = all.filter((key) => key.startsWith(notice.post));
  const theirs = (keys: string[]): number => keys.filter((key) => key.includes(from)).length;
  return (
    all.length < most.all * share &&
    toPost.length < most.post * share &&
    theirs(all) < most.user &&
    theirs(toPost) < most.userAndPost
  );
}

/** Counts the responses to one of the user's posts again, and publishes its tally. */
export async function retally(context: Context, edit: Edit, id: string): Promise<void> {
  const { user } = context;
  // Another device may have written an earlier notice over one that this device has taken.
  for (const key of await edit.keys(local.heard, `${id} `)) {
    if ((await edit.get(responses, key))?.version === undefined) continue;
    await takeNotice(context, edit, key.split(' ')[1]!, (await edit.get(local.heard, key))!);
  }
  await edit.put(local.untallied, id, undefined);
  const post = await edit.get(published(user, 'posts'), id);
  const counts = new Map<string, number>();
  const replies: [time: number, HintedName][] = [];
  let latest = 0;
  for (const key of post ? await edit.keys(responses, `${id} `) : []) {
    const [, author, reply] = key.split(' ') as [string, string, string];
    if (await edit.has(hidden('blocked'), author)) continue;
    const { emoji, private: isPrivate, alias, time } = (await edit.get(responses, key))!;
    if (emoji) latest = Math.max(latest, time);
    if (emoji) {
      counts.set(emoji, (counts.get(emoji) ?? 0) + 1);
    } else if (!isPrivate && !post?.private) {
      replies.push([time, publicName({ author, id: reply }, alias)]);
    }
  }
  const reactions = [...counts]
    .sort((left, right) => right[1] - left[1] || byText(left[0], right[0]))
    .slice(0, limits.tally.emoji);
  const more = reactions.filter(([emoji]) => !isOfFirstRelease(emoji));
  const tally = {
    time: latest,
    reactions: reactions.filter(([emoji]) => isOfFirstRelease(emoji)),
    moreReactions: more.length > 0 ? more : undefined,
    // The replies that arrived first are kept: the time in an ID is only its author's claim.
    replies: replies
      .sort(([left], [right]) => left - right)
      .slice(0, limits.tally.replies)
      .map(([, name]) => name),
  };
  const readers = post?.private && ((await edit.get(hidden('audiences'), id)) ?? []);
  await edit.write(
    published(user, 'tallies'),
    id,
    counts.size + replies.length > 0 ? tally : undefined,
    { readers },
  );
  if (await edit.has(local.outbox, rowName(published(user, 'tallies'), id))) {
    await queueCopy(edit, id);
  }
}
