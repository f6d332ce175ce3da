// Keeps the store's copy of one tree current: it reads the whole once, and then takes what a watch
// reports. A tree for which there is no watch to spare is read again from time to time.
import { hasCode, VoileError } from '../../api/errors.js';
import type { Change, Page } from '../../api/key-value.js';
import { Scope } from '../../common/abort.js';
import type { BackgroundTask } from '../../common/background-task.js';
import type { Heartbeat } from '../heartbeat.js';
import { isOnline, ownerOf, readingAs, type Context } from '../context.js';
import { limits } from '../limits.js';
import { root } from '../schema.js';
import {
  kindOfTree,
  local,
  partsOf,
  placeIn,
  privateTree,
  type TreeName,
} from '../store/places.js';
import { differences, stampsOf, takeIn, type Arrival } from './copying.js';
import { recordingProblem } from './problems.js';
import type { ReadQueue } from './read-queue.js';

export interface Following {
  isWatched: boolean;
  /** Is shared by a group of trees. */
  queue?: ReadQueue;
  /**
   * Nothing of the tree is on the device. It is then read before it is watched, since a watch takes
   * twice as many calls as a read, and the other trees of its group wait.
   */
  isNew?: boolean;
  onRead?: () => void;
}

export class Follower {
  readonly isWatched: boolean;
  hasRead = false;
  readonly #context: Context;
  readonly #tree: TreeName;
  readonly #how: Following;
  readonly #life: Scope;
  readonly #task: BackgroundTask;
  readonly #arrivals = new Map<string, Arrival>();
  #hasWatch = false;
  #mustRead = true;
  /** The last round failed, perhaps because the peer's copy was not whole. */
  #hasFailed = false;
  /** Rows that differ on the network, and that were not taken from there. */
  #heldBack: string[] = [];

  constructor(context: Context, heartbeat: Heartbeat, tree: TreeName, how: Following) {
    this.isWatched = how.isWatched;
    this.#context = context;
    this.#tree = tree;
    this.#how = how;
    this.#life = new Scope(heartbeat.signal);
    const round = (): Promise<number> => this.#round();
    // Nothing is sent until the user's own trees have been read, so the user is told why they are not.
    const work = this.#isOwn ? () => recordingProblem(context, `reading ${tree}`, round) : round;
    this.#task = heartbeat.run(work, this.#life.signal);
  }

  stop(): void {
    this.#life.abort();
  }

  read(): void {
    this.#mustRead = true;
    this.#task.wake();
  }

  /** The copy counts as old until it has been read again. */
  markStale(): void {
    this.hasRead = false;
    this.read();
  }

  /**
   * Called when rows of this tree may have left the outbox. The remote rows that they held back can
   * then be copied.
   */
  sent(): void {
    if (this.#heldBack.some((name) => !this.#context.store.has(local.outbox, name))) this.read();
  }

  get isUnfetched(): boolean {
    return !!this.#how.isNew && !this.hasRead;
  }

  get #isOwn(): boolean {
    return this.#tree === privateTree || this.#tree === this.#context.user;
  }

  get #most(): number {
    return this.#isOwn ? limits.rows.own : limits.rows.others;
  }

  async #round(): Promise<number> {
    const watches = this.isWatched && !this.isUnfetched;
    try {
      if (this.#mustRead || !this.#hasWatch) {
        await this.#inTurn(() => this.#readWhole(watches));
      }
      const arrivals = [...this.#arrivals.values()];
      this.#arrivals.clear();
      await this.#take(arrivals);
    } catch (error) {
      this.#mustRead = true;
      this.#hasFailed = true;
      throw error;
    }
    if (this.#hasWatch) return Infinity;
    if (this.isWatched && !watches) return 0;
    // With even pauses, a holder would see one user's trees read together.
    const [high, low] = await this.#context.peer.crypto.randomBytes(2);
    return (limits.pollInterval * (1 + (256 * high! + low!) / 2 ** 16)) / 2;
  }

  /**
   * Trees with newer posts are read first, so that the top of the feed is right long before all of
   * it is there. So a new tree is first asked for its newest post's ID.
   */
  async #inTurn(read: () => Promise<void>): Promise<void> {
    const { peer, user, store } = this.#context;
    const [{ queue }, { signal }] = [this.#how, this.#life];
    if (!queue) return read();
    if (!this.isUnfetched) {
      const newest = store.keys(placeIn(this.#tree, 'posts')).at(-1) ?? '';
      return queue.run('later', newest, read, signal);
    }
    // The first tree is read in place of a peek, so that the feed shows something at once.
    if (queue.isIdle) return queue.run('peek', '', read, signal);
    const options = { ...readingAs(user, signal), reverse: true, limit: 1 };
    const peek = (): Promise<Page> => peer.kv.list(this.#tree, [...root, 'posts'], options);
    const [newest = ''] = (await queue.run('peek', '', peek, signal)).keys;
    return queue.run('first', newest, read, signal);
  }

  async #readWhole(watches: boolean): Promise<void> {
    const { peer, user, store } = this.#context;
    const owner = await ownerOf(this.#context, this.#tree);
    const options = readingAs(
      kindOfTree(this.#tree) === 'public' ? user : owner,
      this.#life.signal,
    );
    if (watches && !this.#hasWatch) {
      try {
        await peer.kv.watch(owner, root, (change) => this.#hear(change), options);
        this.#hasWatch = true;
      } catch (error) {
        if (!hasCode(error, 'busy')) throw error;
      }
    }
    this.#mustRead = false;
    this.#heldBack = [];
    this.#arrivals.clear();
    const before = stampsOf(
      store,
      store.places().filter((place) => place.startsWith(`${this.#tree}\t`)),
    );
    // Under a watch, the peer keeps its copy of the tree current.
    const isCurrent = this.#hasWatch && this.hasRead && !this.#hasFailed;
    const whole = await peer.kv.get(owner, root, { ...options, local: isCurrent });
    this.#hasFailed = false;
    // Holders forget a tree whose user stays away. That is no reason to forget it here.
    const changed = whole === undefined ? [] : differences(store, this.#tree, whole, this.#most);
    await this.#take(changed.map((arrival) => ({ ...arrival, before })));
    if (this.hasRead || this.#mustRead) return;
    if (!(await isOnline(this.#context))) {
      throw new VoileError('unreachable', "The read gave only this device's old copy");
    }
    if (this.#mustRead) return;
    this.hasRead = true;
    this.#how.onRead?.();
  }

  async #take(arrivals: Arrival[]): Promise<void> {
    const { store } = this.#context;
    const isStale = (): boolean => this.#life.signal.aborted;
    const skipped = await takeIn(store, this.#tree, arrivals, {
      most: this.#most,
      isStale,
      isOwn: this.#isOwn,
    });
    if (skipped.length === 0) return;
    // A tab that changed these rows may have been suspended before it could tell this one.
    const places = new Set(skipped.map((name) => placeIn(this.#tree, partsOf(name)[1])));
    await store.reload([...places, local.outbox].map((place) => ({ place, keys: [] })));
    this.#heldBack = [...new Set([...this.#heldBack, ...skipped])];
    this.sent();
  }

  #hear({ path, value }: Change): void {
    const [section, key, deeper] = path.slice(root.length);
    if (key === undefined || deeper !== undefined || this.#arrivals.size >= this.#most) {
      return this.read();
    }
    const before = stampsOf(this.#context.store, [placeIn(this.#tree, section!)]);
    this.#arrivals.set(JSON.stringify(path), { section: section!, key, value, before });
    this.#task.wake();
  }
}
