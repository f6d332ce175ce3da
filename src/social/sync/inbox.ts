// The user's inbox, to which strangers write. It belongs to a derived user, so its holders cannot
// tell whose it is unless they know the user's ID.
import type { UserId } from '../../api/basics.js';
import { hasCode } from '../../api/errors.js';
import type { Letter, RecordKey } from '../../api/records.js';
import { forEach } from '../../common/each.js';
import { isRecent } from '../clock.js';
import { takeRequest } from '../contacts.js';
import type { Context } from '../context.js';
import { readLetter, type LetterBody } from '../letter.js';
import { limits } from '../limits.js';
import { published, sharedTree } from '../store/places.js';
import { isLasting, lastingSchema, unlessNoRoom } from './lasting-inbox.js';
import { takeNotice } from './responses.js';
import { emptySpare } from './spare-inbox.js';
import type { Trees } from './trees.js';

const schema = { kind: 'INBOX' } as const;

function ownerOfInbox({ peer, user }: Context): Promise<UserId> {
  return peer.users.derive(user, 'social 1 inbox');
}

/** Removes this device's copies of the user's inboxes. */
export async function eraseInbox(context: Context): Promise<void> {
  const { records } = context.peer;
  const owner = await ownerOfInbox(context);
  for (const each of [schema, lastingSchema]) {
    await records.delete(await records.keyOf(each, owner));
  }
}

export class Inbox {
  readonly #context: Context;
  readonly #trees: Trees;
  readonly #wake: () => void;
  #key: RecordKey | undefined;
  #lastingKey: RecordKey | undefined;
  /** Whether the holders gave the usual inbox a long term. */
  #hasLongTerms = false;
  readonly #watched = new Set<RecordKey>();
  #onlineSince: number | undefined;

  /** `wake` asks for another `collect`. */
  constructor(context: Context, trees: Trees, wake: () => void) {
    this.#context = context;
    this.#trees = trees;
    this.#wake = wake;
  }

  async collect(): Promise<number> {
    const { user, store } = this.#context;
    const isWatched = await this.#collectFrom((this.#key ??= await this.#open()));
    if (this.#hasLongTerms || store.has(published(user, 'profile'), 'lastingInbox')) {
      this.#lastingKey ??= await this.#openLasting().catch(unlessNoRoom);
    }
    const isLastingWatched = !this.#lastingKey || (await this.#collectFrom(this.#lastingKey));
    return isWatched && isLastingWatched ? Infinity : limits.pollInterval;
  }

  /** Takes an inbox's letters, and tells whether it is watched. */
  async #collectFrom(key: RecordKey): Promise<boolean> {
    const { peer, signal } = this.#context;
    if (!this.#watched.has(key)) {
      try {
        await peer.records.watchLetters(key, this.#wake, { signal });
        this.#watched.add(key);
      } catch (error) {
        if (!hasCode(error, 'busy')) throw error;
      }
    }
    const letters = await peer.records.letters(key, { signal });
    await this.#takeAll(letters);
    await forEach(letters, limits.readsAtOnce, async ({ id }) => {
      await peer.records.dismiss(key, id, { signal });
    });
    return this.#watched.has(key);
  }

  /**
   * Reads the spare inbox. A sender who found no inbox just before this device came online posts to
   * the spare one just after, so it is read a few more times, at growing intervals.
   */
  async collectSpare(): Promise<number> {
    const take = (data: Uint8Array, posted: Date): Promise<void> =>
      this.#takeAll([{ data, posted }]);
    await emptySpare(this.#context, false, take);
    if (this.#onlineSince === undefined) {
      await emptySpare(this.#context, true, take).catch(unlessNoRoom);
    }
    const time = this.#context.now();
    this.#onlineSince ??= time;
    const pause = Math.max(limits.spareInboxPause, 4 * (time - this.#onlineSince));
    return isRecent(this.#onlineSince, limits.pollInterval, time) ? pause : Infinity;
  }

  /** The device may now be away for long enough that the holders forget its inbox. */
  wentOffline(): void {
    this.#onlineSince = undefined;
  }

  async #open(): Promise<RecordKey> {
    const { peer, user, store, signal } = this.#context;
    const owner = await ownerOfInbox(this.#context);
    const { key, ...result } = await peer.records.create(schema, { owner, signal });
    this.#hasLongTerms = isLasting(this.#context, result);
    await store.edit(async (edit) => {
      const profile = published(user, 'profile');
      await edit.write(profile, 'inbox', key);
      if (!(await edit.has(profile, 'collected'))) await edit.write(profile, 'collected', 0);
    });
    return key;
  }

  async #openLasting(): Promise<RecordKey> {
    const { peer, user, store, signal } = this.#context;
    const owner = await ownerOfInbox(this.#context);
    const { key } = await peer.records.create(lastingSchema, { owner, signal });
    await store.edit((edit) => edit.write(published(user, 'profile'), 'lastingInbox', key));
    return key;
  }

  async #takeAll(letters: Pick<Letter, 'data' | 'posted'>[]): Promise<void> {
    const { user, store, now } = this.#context;
    const opened = [];
    for (const { data, posted } of letters) {
      const letter = await readLetter(this.#context, data);
      if (letter) opened.push({ ...letter, time: Math.min(posted.getTime(), now()) });
    }
    // An inbox orders its letters only by the second.
    opened.sort((left, right) => versionOf(left) - versionOf(right));
    for (const letter of opened) {
      const { from, time } = letter;
      this.#trees.follower(sharedTree(from))?.read();
      await store.edit((edit) => {
        if ('notice' in letter) return takeNotice(this.#context, edit, from, letter.notice);
        if ('withdrawn' in letter) {
          return takeRequest(edit, from, { text: '', time, ids: [], version: letter.withdrawn });
        }
        const { request: text, id, whole, ids, version } = letter;
        return takeRequest(edit, from, { text, time, id, whole, ids, version });
      });
    }
    if (opened.some((letter) => 'notice' in letter)) {
      await store.edit((edit) => edit.write(published(user, 'profile'), 'collected', now()));
    }
  }
}

function versionOf(letter: LetterBody): number {
  if ('withdrawn' in letter) return letter.withdrawn;
  return ('notice' in letter ? letter.notice.version : letter.version) ?? 0;
}
