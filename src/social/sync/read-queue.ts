// The order and the pace in which a group of trees is read. A few reads at once would leave a fast
// link idle, and many would run out of time together on a slow one. So their number grows while
// they end soon, as a congestion window does.
import { abortError } from '../../api/errors.js';
import { onAbort, throwIfAborted } from '../../common/abort.js';
import { position } from '../../common/sorted.js';
import { limits } from '../limits.js';

const { leastAtOnce, mostAtOnce, slowTime } = limits.treeReads;

/** A `peek` asks a new tree for its newest post's ID, and a `first` read fetches all of it. */
export type ReadKind = 'peek' | 'first' | 'later';
const urgency: Record<ReadKind, number> = { peek: 2, first: 1, later: 0 };

export class ReadQueue {
  readonly #now: () => number;
  /** The next to start is last. Each tree has at most one read here. */
  readonly #waiting: { kind: ReadKind; rank: string; start: () => void }[] = [];
  #running = 0;
  #window: number = leastAtOnce;
  /** The kind of read that is next, or started last. The kinds differ in size, so each has to find its window. */
  #kind: ReadKind | undefined;

  constructor(now: () => number) {
    this.#now = now;
  }

  get isIdle(): boolean {
    return this.#running + this.#waiting.length === 0;
  }

  /** Reads start by their kind, and then by the ID of their tree's `newest` post, from the highest down. */
  async run<T>(
    kind: ReadKind,
    newest: string,
    read: () => Promise<T>,
    signal: AbortSignal,
  ): Promise<T> {
    throwIfAborted(signal);
    await this.#turn(kind, urgency[kind] + newest, signal);
    const start = this.#now();
    let isPrompt = false;
    try {
      const result = await read();
      isPrompt = this.#now() - start < slowTime;
      return result;
    } finally {
      this.#running--;
      const window = isPrompt ? this.#window + Number(kind === this.#kind) : this.#window >> 1;
      // A queue that has run empty starts slowly again, since the link may have changed by then.
      this.#window = this.isIdle
        ? leastAtOnce
        : Math.max(leastAtOnce, Math.min(window, mostAtOnce));
      this.#advance();
    }
  }

  #turn(kind: ReadKind, rank: string, signal: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      const release = onAbort(signal, () => {
        this.#waiting.splice(this.#waiting.indexOf(turn), 1);
        reject(abortError(signal));
      });
      const turn = { kind, rank, start: () => resolve(release()) };
      this.#waiting.splice(
        position(this.#waiting, (other) => other.rank < rank),
        0,
        turn,
      );
      this.#advance();
    });
  }

  #advance(): void {
    for (let next = this.#waiting.at(-1); next; next = this.#waiting.at(-1)) {
      if (next.kind !== this.#kind) [this.#kind, this.#window] = [next.kind, leastAtOnce];
      if (this.#running >= this.#window) return;
      this.#running++;
      this.#waiting.pop()!.start();
    }
  }
}
