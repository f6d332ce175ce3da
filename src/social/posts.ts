// `social.posts`.
import { checkFlag, checkList, checkOptions, checkString, invalid } from '../api/arguments.js';
import type { UserId } from '../api/basics.js';
import { VoileError } from '../api/errors.js';
import {
  checkNoAlias,
  hintOf,
  indexAlias,
  knownName,
  knownParent,
  namesForReply,
  provenAlias,
  queueCopy,
} from './aliases.js';
import type { NewPost, Post, PostName, Posts } from './api.js';
import {
  checkContent,
  checkEmoji,
  checkId,
  checkPaging,
  checkPostName,
  checkReachable,
  checkUser,
  signalIn,
} from './checks.js';
import type { Context } from './context.js';
import { tombstoneOf } from './deletions.js';
import { isOfFirstRelease } from './emoji.js';
import { linksIn, releaseFiles } from './files.js';
import { keyOfPost, newId, postOfKey, timeOf } from './ids.js';
import { limits } from './limits.js';
import { stampOfTally, type PostReader, type Stored } from './post-reader.js';
import type { PostRow } from './schema.js';
import { mainKeywordsOf, textOfPost } from './search/words.js';
import type { Edit } from './store/edit.js';
import { hidden, local, published } from './store/places.js';
import { indexReply } from './sync/copying.js';
import { retally, sendNotice } from './sync/responses.js';
import type { ThreadWatches } from './sync/thread-watches.js';

/**
 * Saves one of the user's own posts, or deletes it, and updates its listing and the index of
 * replies.
 */
export async function savePost(
  context: Context,
  edit: Edit,
  id: string,
  row: PostRow | undefined,
): Promise<void> {
  const { user } = context;
  const readers = row?.private && (await edit.get(hidden('audiences'), id));
  if (row?.private && !readers) {
    throw new VoileError(
      'not-found',
      "The list of that post's readers has not reached this device yet: try again after sync()",
    );
  }
  await indexReply(edit, { author: user, id }, row);
  await edit.write(published(user, 'posts'), id, row, { readers, files: linksIn(row) });
  await indexAlias(edit, id, row);
  await queueCopy(edit, id);
  const words = row?.listed && mainKeywordsOf(textOfPost(row));
  await edit.write(hidden('listings'), id, words && { words, time: 0 });
}

/** Deletes one of the user's own posts for good, with its tally and the responses to it. */
export async function erasePost(context: Context, edit: Edit, id: string): Promise<void> {
  await edit.write(...tombstoneOf(published(context.user, 'posts'), id), true);
  await savePost(context, edit, id, undefined);
  await edit.write(hidden('audiences'), id, undefined);
  for (const key of await edit.keys(hidden('responses'), `${id} `)) {
    await edit.write(hidden('responses'), key, undefined);
  }
  await retally(context, edit, id);
}

export function postsOf(context: Context, reader: PostReader, threads: ThreadWatches): Posts {
  const { peer, user, store, now } = context;
  const own = published(user, 'posts');

  async function require(name: PostName): Promise<Stored> {
    const stored = await reader.find(name);
    if (stored) return stored;
    throw new VoileError('not-found', 'There is no such post, or it is for other readers');
  }

  const shown = async (id: string): Promise<Post> =>
    reader.show({ author: user, id }, await require({ author: user, id }));

  /**
   * The readers of a new post. A reply to a private post is private too, so that others cannot see
   * that it was answered, or what it was about.
   */
  async function readersOf({ to, replyTo }: NewPost): Promise<UserId[] | undefined> {
    const given = to === undefined ? to : checkList('readers', to, limits.readers);
    const chosen = given && (await Promise.all(given.map((each) => checkReachable(peer, each))));
    for (const other of chosen ?? []) checkNoAlias(context, other);
    if (!replyTo || !(await require(replyTo)).row.private) return chosen;
    const allowed =
      replyTo.author === user
        ? ((await store.get(hidden('audiences'), replyTo.id)) ?? [])
        : [replyTo.author];
    if (chosen?.some((other) => other !== user && !allowed.includes(other))) {
      const who = replyTo.author === user ? 'its readers' : 'its author';
      throw invalid(
        'to',
        `a reply to that private post can go to ${who} only. Leave the others out, or write a new post`,
      );
    }
    return chosen ?? allowed;
  }

  return {
    async create(post) {
      const given = checkOptions('post', post, ['text', 'attachments', 'to', 'replyTo', 'listed']);
      const replyTo =
        given.replyTo === undefined
          ? undefined
          : await knownParent(context, checkPostName(given.replyTo));
      const content = checkContent(given);
      const readers = (await readersOf({ to: given.to, replyTo }))?.filter(
        (other) => !store.has(hidden('blocked'), other),
      );
      const listed = checkFlag('listed', given.listed) || undefined;
      if (listed && readers) {
        throw invalid('listed', 'a private post cannot be listed. Leave `listed` out');
      }
      const names =
        replyTo && !readers
          ? await namesForReply(context, { ...replyTo, ...(await require(replyTo)) }, !!listed)
          : { replyTo };
      const row: PostRow = { ...content, ...names, listed, private: readers && true };
      // Posts that are made within a millisecond keep their order.
      const last = timeOf(store.keys(own).at(-1) ?? '0');
      const id = await newId(
        peer,
        last >= now() && last < now() + limits.clockSlack ? last + 1 : now(),
      );
      await store.edit(async (edit) => {
        await edit.write(hidden('audiences'), id, readers);
        await savePost(context, edit, id, row);
        if (replyTo && (readers?.includes(replyTo.author) ?? true)) {
          await sendNotice(context, edit, replyTo.author, {
            post: replyTo.id,
            reply: id,
            alias: row.alias?.user,
            private: row.private,
            version: 0,
          });
        }
      });
      return shown(id);
    },

    async edit(id, change) {
      const { text } = checkOptions('change', change, ['text']);
      checkId(id);
      await store.edit(async (edit) => {
        const row = await edit.get(own, id);
        if (!row) {
          throw new VoileError(
            'not-found',
            "The user has no such post. Only one's own can be edited",
          );
        }
        checkContent({ ...row, text: checkString('text', text) });
        if (text !== row.text) {
          await savePost(context, edit, id, { ...row, text: text!, edited: now() });
        }
      });
      return shown(id);
    },

    async delete(id) {
      // This tab's index may not know yet of a post that another tab has made.
      const row = await store.read(own, checkId(id));
      if (!row) return;
      const replyTo = row.replyTo && (await knownParent(context, row.replyTo));
      await store.edit(async (edit) => {
        const readers = await edit.get(hidden('audiences'), id);
        await erasePost(context, edit, id);
        if (replyTo && (!row.private || readers?.includes(replyTo.author))) {
          await sendNotice(context, edit, replyTo.author, {
            post: replyTo.id,
            reply: id,
            gone: true,
            version: 1,
          });
        }
      });
      await releaseFiles(context, row.attachments ?? []);
    },

    get: (name, options) =>
      reader.get(checkPostName(name), { signal: signalIn(options), isFresh: true }),

    async by(id, options) {
      const [author, paging] = [checkUser(id), checkPaging(options)];
      if (store.has(hidden('blocked'), author)) return { items: [] };
      const isHeld =
        author === user ||
        (store.has(hidden('following'), author) &&
          store.keys(published(author, 'posts')).length > 0);
      return isHeld ? reader.held([author], paging) : reader.fetched(author, paging);
    },

    feed(options) {
      const followed = store
        .keys(hidden('following'))
        .filter((other) => other !== user && !reader.isSilenced(other));
      return reader.held([user, ...followed], checkPaging(options));
    },

    async replies(given, options) {
      const [name, signal] = [checkPostName(given), signalIn(options)];
      const reading = { signal, isFresh: true };
      const stored = await reader.find(name, reading);
      const names = await reader.replyNames(name, stored);
      const alias = stored && (await provenAlias(context, name.author, stored.row));
      // A tally is only its author's claim, so each reply must itself name this post.
      const where = ({ replyTo }: PostRow): boolean =>
        replyTo?.id === name.id &&
        ([name.author, alias?.user].includes(replyTo.author) ||
          replyTo.hint === hintOf(name.author));
      const posts = await reader.getAll(names, { ...reading, where });
      threads.watch(name, names);
      const listed = (stored?.tally?.replies ?? []).map((reply) =>
        keyOfPost(knownName(context, reply)),
      );
      if (name.author !== user && listed.length < limits.tally.replies) {
        for (const reply of posts.filter((post) => post.author === user && !post.private)) {
          if (!listed.includes(keyOfPost(reply))) reply.awaitsAuthor = true;
        }
      }
      return posts;
    },

    async answers(options) {
      const isToUser = (key: string): boolean =>
        key.endsWith(user) || store.has(local.aliased, postOfKey(key).id);
      const held = await store.rows(local.replies, store.keys(local.replies).filter(isToUser));
      const keys = new Set([
        ...reader.answerKeys(),
        ...held.flatMap(([, names]) => names.map(keyOfPost)),
      ]);
      const isOthers = ({ author }: PostName): boolean =>
        author !== user && !reader.isSilenced(author);
      const page = await reader.page(
        [...keys].filter((key) => isOthers(postOfKey(key))),
        checkPaging(options),
      );
      return { ...page, items: page.items.filter(({ replyTo }) => replyTo?.author === user) };
    },

    async react(given, sign) {
      const name = await knownParent(context, checkPostName(given));
      const [emoji, key] = [checkEmoji(sign), `${name.author} ${name.id}`];
      const stored = await require(name);
      // The user's own posts are counted at once.
      const tally = name.author === user ? '' : stampOfTally(stored.tally);
      await store.edit(async (edit) => {
        const before = await edit.get(hidden('reactions'), key);
        if (before?.emoji === emoji) return;
        const counted = before?.tally === tally ? before.counted : before?.emoji;
        const version = Math.max(now(), (before?.version ?? 0) + 1);
        await edit.write(hidden('reactions'), key, { emoji, counted, tally, version });
        await sendNotice(context, edit, name.author, {
          post: name.id,
          version,
          [emoji && !isOfFirstRelease(emoji) ? 'otherEmoji' : 'emoji']: emoji,
        });
      });
    },
  };
}
