// Finds posts, on the device or else on the network, and adds their reactions and replies.
import type { UserId } from '../api/basics.js';
import { hasCode } from '../api/errors.js';
import { forEach } from '../common/each.js';
import { Recent } from '../common/recent.js';
import { byText, pageOf, position } from '../common/sorted.js';
import { knownName, knownParent } from './aliases.js';
import type { ItemPage, Post, PostName } from './api.js';
import type { Paging } from './checks.js';
import { isRecent } from './clock.js';
import { readingAs, type Context } from './context.js';
import { keyOfPost, postOfKey, timeOf, timePart } from './ids.js';
import { limits } from './limits.js';
import { forms, parsed, root, sections, type PostRow, type Row } from './schema.js';
import { hidden, local, published, rowName } from './store/places.js';
import { stampOf } from './store/stamp.js';

type Tally = Row<'public', 'tallies'>;

export interface Stored {
  row: PostRow;
  tally: Tally | undefined;
}

export interface Reading {
  signal?: AbortSignal;
  /**
   * Reads the post of a user who is not followed from the network, however recently it was cached.
   */
  isFresh?: boolean;
  /** Leaves out a post whose row does not pass. */
  where?: (row: PostRow) => boolean;
}

export class PostReader {
  readonly #context: Context;
  /** Posts of users who are not followed. */
  readonly #visited = new Recent<string, Stored & { time: number }>(limits.visitedPosts);
  /** By alias, the authors of the posts that were shown last. */
  readonly #aliases = new Recent<UserId, UserId>(limits.visitedPosts);

  constructor(context: Context) {
    this.#context = context;
  }

  async find(name: PostName, { signal, isFresh }: Reading = {}): Promise<Stored | undefined> {
    const { peer, user, store, now } = this.#context;
    const { author, id } = name;
    if (store.has(hidden('blocked'), author) || (author !== user && id >= this.#horizon())) {
      return undefined;
    }
    const row = await store.get(published(author, 'posts'), id);
    if (row) return { row, tally: await store.get(published(author, 'tallies'), id) };
    if (author === user) return undefined;
    const known = this.#visited.get(keyOfPost(name));
    if (known && !isFresh && isRecent(known.time, limits.visitTime, now())) return known;
    try {
      const [post, tally] = await Promise.all(
        ['posts', 'tallies'].map((section) =>
          peer.kv.get(author, [...root, section, id], readingAs(user, signal)),
        ),
      );
      return this.#visit(name, post, tally);
    } catch (error) {
      if (known && hasCode(error, 'unreachable')) return known;
      throw error;
    }
  }

  /** Reads a post from the network again, and tells whether it has changed since the last read. */
  async refresh(name: PostName, signal: AbortSignal): Promise<boolean> {
    const stamp = (stored: Stored | undefined): string => stampOf([stored?.row, stored?.tally]);
    const before = stamp(this.#visited.get(keyOfPost(name)));
    return stamp(await this.find(name, { signal, isFresh: true })) !== before;
  }

  async get(name: PostName, reading?: Reading): Promise<Post | undefined> {
    const stored = await this.find(name, reading);
    return stored && (reading?.where?.(stored.row) ?? true) ? this.show(name, stored) : undefined;
  }

  /** Who claims an alias, among the authors of posts that were shown lately. */
  userOfAlias(alias: UserId): UserId | undefined {
    return this.#aliases.get(alias);
  }

  /**
   * Reads several posts. Those that cannot be read now are left out, so that one user's tree holds
   * up no list.
   */
  async getAll(names: readonly PostName[], reading: Reading): Promise<Post[]> {
    const posts: (Post | undefined)[] = [];
    await forEach(names.entries(), limits.page.usual, async ([at, name]) => {
      posts[at] = await this.get(name, reading).catch((error: unknown) => {
        if (hasCode(error, 'unreachable', 'timeout', 'too-few-peers', 'bad-data', 'too-large')) {
          return undefined;
        }
        throw error;
      });
    });
    return posts.filter((post) => !!post);
  }

  /** Merges the held posts of some authors. */
  held(authors: readonly UserId[], paging: Paging): Promise<ItemPage<Post>> {
    const { user, store } = this.#context;
    const [horizon, { after = '~', limit }] = [this.#horizon(), paging];
    const lists = authors.map((author) => {
      const edge = author === user || after < horizon ? after : horizon;
      const ids = store.keys(published(author, 'posts'));
      const end = position(ids, (id) => keyOfPost({ author, id }) < edge);
      return { author, ids, end, newest: keyOfPost({ author, id: ids[end - 1] ?? '' }) };
    });
    // The page and the post after it have at most `limit + 1` authors.
    const keys = lists
      .sort((left, right) => byText(right.newest, left.newest))
      .slice(0, limit + 1)
      .flatMap(({ author, ids, end }) =>
        ids.slice(Math.max(0, end - limit - 1), end).map((id) => keyOfPost({ author, id })),
      );
    return this.page(keys, paging);
  }

  async page(keys: string[], { after, limit, signal }: Paging): Promise<ItemPage<Post>> {
    const { keys: chosen, ...rest } = pageOf(keys.sort(), {
      after,
      limit,
      reverse: true,
      values: false,
    });
    return { items: await this.getAll(chosen.map(postOfKey), { signal }), ...rest };
  }

  async fetched(author: UserId, { after, limit, signal }: Paging): Promise<ItemPage<Post>> {
    const { peer, user } = this.#context;
    const options = { ...readingAs(user, signal), values: true, reverse: true, limit };
    const edge = [after ? postOfKey(after).id : '~', this.#horizon()].sort()[0];
    const [posts, tallies] = await Promise.all(
      ['posts', 'tallies'].map((section) =>
        peer.kv.list(author, [...root, section], { ...options, after: edge }),
      ),
    );
    const items: Post[] = [];
    for (const [at, id] of posts!.keys.entries()) {
      const tally = tallies!.values![tallies!.keys.indexOf(id)];
      const stored = forms.id.test(id) && this.#visit({ author, id }, posts!.values![at], tally);
      if (stored) items.push(await this.show({ author, id }, stored));
    }
    return { items, ...(posts!.next !== undefined && { next: posts!.next }) };
  }

  /** The posts that claim to reply to a post: from its tally, and from what this device holds. */
  async replyNames(name: PostName, stored: Stored | undefined): Promise<PostName[]> {
    const { user, store } = this.#context;
    const alias = stored?.row.alias?.user;
    const names = alias ? [name, { author: alias, id: name.id }] : [name];
    const held = await store.rows(local.replies, names.map(keyOfPost));
    // The user has been told who is behind each alias in their own tallies.
    const tallied = (stored?.tally?.replies ?? [])
      .filter(({ hint }) => !hint || name.author !== user)
      .map((reply) => knownName(this.#context, reply));
    const keys = [...tallied, ...held.flatMap(([, replies]) => replies)].map(keyOfPost);
    if (name.author === user) keys.push(...this.answerKeys(`${name.id} `));
    const isShown = ({ author, id }: PostName): boolean =>
      author === user ? store.has(published(user, 'posts'), id) : !this.isSilenced(author);
    return [...new Set(keys)].sort().map(postOfKey).filter(isShown);
  }

  /** The replies of which the user has been told. */
  answerKeys(prefix?: string): string[] {
    return this.#context.store.keys(hidden('responses'), prefix).flatMap((key) => {
      const [, author, id] = key.split(' ') as [string, string, string];
      return id === 'reaction' ? [] : keyOfPost({ author, id });
    });
  }

  isSilenced(other: UserId): boolean {
    return (['muted', 'blocked'] as const).some((name) =>
      this.#context.store.has(hidden(name), other),
    );
  }

  async show(name: PostName, { row, tally }: Stored): Promise<Post> {
    const { user, store, now } = this.#context;
    const { author, id } = name;
    if (row.alias) this.#aliases.set(row.alias.user, author);
    const [to, own, replies, replyTo] = await Promise.all([
      author === user && row.private ? store.get(hidden('audiences'), id) : undefined,
      store.get(hidden('reactions'), `${author} ${id}`),
      this.replyNames(name, { row, tally }),
      row.replyTo && knownParent(this.#context, row.replyTo),
    ]);
    return {
      author,
      id,
      text: row.text,
      time: new Date(Math.min(timeOf(id), now())),
      ...(row.edited !== undefined && { edited: new Date(Math.min(row.edited, now())) }),
      attachments: row.attachments ?? [],
      ...(replyTo && { replyTo }),
      private: !!row.private,
      ...(to && { to }),
      listed: !!row.listed,
      reactions: reactionsOf(tally, own),
      replies: replies.length,
      queued: store.has(local.outbox, rowName(published(author, 'posts'), id)),
    };
  }

  /** The first ID that is too far in the future. */
  #horizon(): string {
    return timePart(this.#context.now() + limits.clockSlack);
  }

  #visit(name: PostName, post: unknown, tally: unknown): Stored | undefined {
    const row = parsed(sections.public.posts.row, post);
    const stored = row && {
      row,
      tally: parsed(sections.public.tallies.row, tally),
      time: this.#context.now(),
    };
    if (stored) this.#visited.set(keyOfPost(name), stored);
    else this.#visited.delete(keyOfPost(name));
    return stored;
  }
}

export function stampOfTally(tally: Tally | undefined): string {
  return stampOf([tally?.reactions ?? [], tally?.time ?? 0]);
}

/**
 * A post's reaction counts. The user's own reaction counts at once, though the author, who keeps
 * the tally, may be away for days.
 */
function reactionsOf(
  tally: Tally | undefined,
  own: Row<'private', 'reactions'> | undefined,
): Post['reactions'] {
  const counts = new Map([...(tally?.reactions ?? []), ...(tally?.moreReactions ?? [])]);
  const add = (emoji: string | undefined, step: number): unknown =>
    emoji && counts.set(emoji, (counts.get(emoji) ?? 0) + step);
  if (own?.tally === stampOfTally(tally)) {
    add(own.counted, -1);
    add(own.emoji, 1);
  }
  if (own?.emoji) counts.set(own.emoji, Math.max(counts.get(own.emoji) ?? 0, 1));
  return [...counts]
    .filter(([, count]) => count > 0)
    .sort(([, left], [, right]) => right - left)
    .map(([emoji, count]) => ({ emoji, count, own: emoji === own?.emoji }));
}
