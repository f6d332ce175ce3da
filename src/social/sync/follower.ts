// Keeps the store's copy of one tree current: it reads the whole once, and then takes what a watch
// reports. A tree for which there is no watch to spare is read again from time to time.
import { hasCode } from '../../api/errors.js';
import type { Change } from '../../api/key-value.js';
import { Scope } from '../../common/abort.js';
import type { Semaphore } from '../../common/semaphore.js';
import type { Chore, Chores } from '../chores.js';
import { ownerOf, readingAs, type Context } from '../context.js';
import { limits } from '../limits.js';
import { root } from '../schema.js';
import { kindOfTree, privateTree, type TreeName } from '../store/places.js';
import { differences, takeIn, type Arrival } from './copying.js';

export interface Following {
  isWatched: boolean;
  /** Shared by trees that may wait for each other. */
  turns?: Semaphore;
  onRead?: () => void;
}

export class Follower {
  readonly isWatched: boolean;
  hasRead = false;
  readonly #context: Context;
  readonly #tree: TreeName;
  readonly #how: Following;
  readonly #life: Scope;
  readonly #chore: Chore;
  readonly #arrivals = new Map<string, Arrival>();
  #hasWatch = false;
  #mustRead = true;
  #hasSkipped = false;
  #sends = 0;

  constructor(context: Context, chores: Chores, tree: TreeName, how: Following) {
    this.isWatched = how.isWatched;
    this.#context = context;
    this.#tree = tree;
    this.#how = how;
    this.#life = new Scope(chores.signal);
    this.#chore = chores.add(() => this.#round(), this.#life.signal);
  }

  stop(): void {
    this.#life.abort();
  }

  read(): void {
    this.#mustRead = true;
    this.#chore.wake();
  }

  /** The copy counts as old until it has been read again. */
  doubt(): void {
    this.hasRead = false;
    this.read();
  }

  /** Rows of this tree are about to leave the outbox, so a read that is under way may be older. */
  sending(): void {
    this.#sends++;
  }

  /** They have left it, and what they held back can come in. */
  sent(): void {
    if (this.#hasSkipped) this.read();
  }

  get #most(): number {
    const isOwn = this.#tree === privateTree || this.#tree === this.#context.user;
    return isOwn ? limits.rows.own : limits.rows.others;
  }

  async #round(): Promise<number> {
    try {
      if (this.#mustRead || !this.#hasWatch) {
        const read = (): Promise<void> => this.#readWhole();
        await (this.#how.turns?.run(read, this.#life.signal) ?? read());
      }
      const arrivals = [...this.#arrivals.values()];
      this.#arrivals.clear();
      await this.#take(arrivals, this.#sends);
    } catch (error) {
      this.#mustRead = true;
      throw error;
    }
    return this.#hasWatch ? Infinity : limits.pollInterval;
  }

  async #readWhole(): Promise<void> {
    const { peer, user, store } = this.#context;
    const owner = await ownerOf(this.#context, this.#tree);
    const options = readingAs(
      kindOfTree(this.#tree) === 'public' ? user : owner,
      this.#life.signal,
    );
    if (this.isWatched && !this.#hasWatch) {
      try {
        await peer.kv.watch(owner, root, (change) => this.#hear(change), options);
        this.#hasWatch = true;
      } catch (error) {
        if (!hasCode(error, 'busy')) throw error;
      }
    }
    this.#mustRead = this.#hasSkipped = false;
    this.#arrivals.clear();
    const sends = this.#sends;
    const whole = await peer.kv.get(owner, root, options);
    // Holders forget a tree whose user stays away. That is no reason to forget it here.
    await this.#take(
      whole === undefined ? [] : differences(store, this.#tree, whole, this.#most),
      sends,
    );
    if (this.hasRead || this.#mustRead) return;
    this.hasRead = true;
    this.#how.onRead?.();
  }

  async #take(arrivals: Arrival[], sends: number): Promise<void> {
    const isStale = (): boolean => sends !== this.#sends || this.#life.signal.aborted;
    if (!(await takeIn(this.#context.store, this.#tree, arrivals, { most: this.#most, isStale }))) {
      return;
    }
    this.#hasSkipped = true;
    if (isStale()) this.read();
  }

  #hear({ path, value }: Change): void {
    const [section, key, deeper] = path.slice(root.length);
    if (key === undefined || deeper !== undefined || this.#arrivals.size >= this.#most) {
      return this.read();
    }
    this.#arrivals.set(JSON.stringify(path), { section: section!, key, value });
    this.#chore.wake();
  }
}
