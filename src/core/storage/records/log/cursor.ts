// A cursor says how far someone has read a log: for each writer, the last entry read, or its head.
// A writer that used a number twice has a head for each branch. A snapshot carries the cursor up to
// which it stands for the log, so whether a cursor covers an entry must follow from those two
// alone, when the entries between them are gone.
import * as v from 'valibot';
import { fromHex, toHex } from '../../../base/crypto/bytes.js';
import { limits } from '../../../base/limits.js';
import { bytesOf, count, decode, encode, listOf } from '../../../base/wire/cbor.js';
import { digest } from '../../../base/wire/records.js';
import { firstNumberOf, writerBytes, type Position } from './log-entry.js';

const { logs, records } = limits;

export interface CursorHead extends Position {
  /** If the entry holds several values and only the first few were read: how many. Else zero. */
  taken: number;
  /** The runs of the entry's ancestors before its own, newest first, as far as there is room. */
  earlierRuns: readonly number[];
  /** It has ancestors in still earlier runs, which no other head stands for. */
  hasMoreRuns: boolean;
}

const encodedCursor = v.strictTuple([
  count,
  listOf(
    v.strictTuple([
      bytesOf(writerBytes),
      count,
      digest,
      count,
      count,
      count,
      listOf(count, logs.earlierRuns),
      v.boolean(),
    ]),
    logs.cursorHeads,
  ),
]);

export class LogCursor {
  /**
   * A snapshot has room for only so many heads. It leaves out the writers who have been silent
   * longest, and covers whatever such a writer dated before this time.
   */
  horizon = 0;
  readonly #heads = new Map<string, CursorHead[]>();

  /** Gives `undefined` for bytes that are no cursor. */
  static decode(bytes: Uint8Array): LogCursor | undefined {
    const [horizon, heads] = decode(encodedCursor, bytes) ?? [];
    if (horizon === undefined || !heads) return undefined;
    const cursor = new LogCursor();
    cursor.horizon = horizon;
    for (const [writer, number, hash, run, time, taken, earlierRuns, hasMoreRuns] of heads) {
      const head = { writer: toHex(writer), number, hash: toHex(hash), run, time, taken };
      if (cursor.headsOf(head.writer).length >= 2 * logs.branchesPerWriter) return undefined;
      cursor.#add({ ...head, earlierRuns, hasMoreRuns });
    }
    return cursor;
  }

  encode(): Uint8Array {
    const heads = this.heads().map((head) => [
      fromHex(head.writer),
      head.number,
      fromHex(head.hash),
      head.run,
      head.time,
      head.taken,
      head.earlierRuns,
      head.hasMoreRuns,
    ]);
    return encode([this.horizon, heads]);
  }

  /** How many heads there are beyond one for each writer. */
  get forks(): number {
    return this.heads().length - this.#heads.size;
  }

  heads(): CursorHead[] {
    return [...this.#heads.values()].flat();
  }

  headsOf(writer: string): readonly CursorHead[] {
    return this.#heads.get(writer) ?? [];
  }

  /** Whether all of an entry, or with `taken` that many of its values, lies behind the cursor. */
  covers(entry: Position & { taken?: number }): boolean {
    const heads = this.#heads.get(entry.writer);
    return heads ? heads.some((head) => isBehind(entry, head)) : entry.time < this.horizon;
  }

  /** Whether a reader at this cursor has nothing to learn from one at the other. */
  includes(other: LogCursor): boolean {
    return other.horizon <= this.horizon && other.heads().every((head) => this.#holds(head));
  }

  /**
   * Whether the cursor covers a head and all that the head stands for. The first does not imply the
   * second, since a reader may begin a run without its parent: see `LogEntry.parent`.
   */
  #holds(head: CursorHead): boolean {
    const heads = this.headsOf(head.writer);
    const runs = runsOf(head);
    const holdsRun = (run: number): boolean => {
      const number = Math.min(firstNumberOf(runs[head.earlierRuns.indexOf(run)]!), head.number) - 1;
      return (
        heads.some((own) => own.run === run && own.number === number && own.taken === 0) ||
        this.covers({ writer: head.writer, number, hash: '', run, time: head.time - 1 })
      );
    };
    const holdsUnnamedRuns =
      unnamedBelow(head) === 0 ||
      heads.length === 0 ||
      heads.some((own) => isBehind(head, own) && reachesStart(own));
    return this.covers(head) && head.earlierRuns.every(holdsRun) && holdsUnnamedRuns;
  }

  /**
   * Moves on to an entry, from the head with one of these hashes or else on a new branch.
   * `isDetached` says that the entry's ancestors need not have been read.
   */
  advance(entry: Position & { taken: number; isDetached: boolean }, ...from: string[]): void {
    const { writer, number, hash, run, time, taken, isDetached } = entry;
    const heads = this.headsOf(writer);
    const before = heads.find((head) => from.includes(head.hash));
    // A new branch's ancestors stay behind another head, unless the horizon stood for them.
    const runs = before ? runsOf(before) : [];
    const hasMoreRuns = before
      ? before.hasMoreRuns
      : heads.length === 0 && number > 0 && this.horizon > 0 && !isDetached;
    const earlierRuns = runs[0] === run ? runs.slice(1) : runs;
    const head = shortened({ writer, number, hash, run, time, taken, earlierRuns, hasMoreRuns });
    this.#heads.set(writer, [...heads.filter((each) => !from.includes(each.hash)), head]);
  }

  /** Moves on to cover all that `other` does. The `spared` heads stay, though it covers them. */
  absorb(other: LogCursor, spared: readonly CursorHead[] = []): void {
    const news = other.heads().filter((head) => !this.covers(head));
    const isPassed = (head: CursorHead): boolean =>
      other.#heads.has(head.writer)
        ? other.headsOf(head.writer).some((newer) => news.includes(newer) && isBehind(head, newer))
        : head.time < other.horizon;
    const kept = this.heads().filter((head) => spared.includes(head) || !isPassed(head));
    // A head that goes may be the only one to name some runs.
    const heads = [...kept, ...news].map((head) =>
      [...this.headsOf(head.writer), ...other.headsOf(head.writer)].reduce(withRunsOf, head),
    );
    this.horizon = Math.max(this.horizon, other.horizon);
    this.#replaceHeads(heads);
    // Two cursors can disagree about a head's ancestors. Both versions then stay.
    for (const head of other.heads()) if (!this.#holds(head)) this.#add(head);
  }

  /** Raises the horizon until at most about `most` heads are left, and fits them in one entry. */
  trim(most: number): void {
    const heads = this.heads().sort((left, right) => right.time - left.time);
    if (heads.length > most) {
      this.horizon = Math.max(this.horizon, heads[most]!.time + 1);
      // The horizon would cover the values that are still unread in a head that is partly taken.
      this.#replaceHeads(heads.filter(({ time, taken }) => time >= this.horizon || taken > 0));
    }
    for (let runs = logs.earlierRuns - 1; runs >= 0; runs--) {
      if (this.encode().length <= records.entryBytes) return;
      this.#replaceHeads(this.heads().map((head) => shortened(head, runs)));
    }
  }

  #add(head: CursorHead): void {
    this.#heads.set(head.writer, [...this.headsOf(head.writer), head]);
  }

  #replaceHeads(heads: CursorHead[]): void {
    this.#heads.clear();
    for (const head of heads) this.#add(head);
  }
}

const runsOf = ({ run, earlierRuns }: CursorHead): number[] => [run, ...earlierRuns];

/** Whether a head stands for its ancestors all the way back to its writer's first entry. */
function reachesStart(head: CursorHead): boolean {
  return head.hasMoreRuns || firstNumberOf(runsOf(head).at(-1)!) === 0;
}

function shortened(head: CursorHead, most: number = logs.earlierRuns): CursorHead {
  if (head.earlierRuns.length <= most) return head;
  return { ...head, earlierRuns: head.earlierRuns.slice(0, most), hasMoreRuns: true };
}

/** Gives `head` the runs that only an ancestor of it names. */
function withRunsOf(head: CursorHead, other: CursorHead): CursorHead {
  if (head.hasMoreRuns || !isSurelyBehind(other, head)) return head;
  const runs = runsOf(head);
  const earlierRuns = [...runs.slice(1, runs.indexOf(other.run) + 1), ...other.earlierRuns];
  if (earlierRuns.length < head.earlierRuns.length) {
    return { ...head, hasMoreRuns: other.hasMoreRuns && !reachesStart(head) };
  }
  return shortened({ ...head, earlierRuns, hasMoreRuns: other.hasMoreRuns });
}

/** The number below which a head has ancestors in runs that it does not name. */
export function unnamedBelow(head: CursorHead): number {
  return head.hasMoreRuns ? firstNumberOf(head.earlierRuns.at(-1) ?? head.run) : 0;
}

/** Whether an entry is a head, or one of its ancestors in the runs that it names. */
export function isSurelyBehind(entry: Position & { taken?: number }, head: CursorHead): boolean {
  if (entry.number > head.number) return false;
  if (entry.number === head.number) {
    return entry.hash === head.hash && (entry.taken || Infinity) <= (head.taken || Infinity);
  }
  if (entry.run === head.run) return true;
  // A run may have gone on, in a copy of the storage, after the next one branched off it.
  const place = head.earlierRuns.indexOf(entry.run);
  return place >= 0 && entry.number < firstNumberOf(head.earlierRuns[place - 1] ?? head.run);
}

/**
 * Whether an entry is a head or one of its ancestors. Beyond the runs that the head names, this is
 * an inference: an ancestor has a lower number and is older. The entries of a storage that was
 * restored from a backup are not older.
 */
export function isBehind(entry: Position & { taken?: number }, head: CursorHead): boolean {
  return (
    isSurelyBehind(entry, head) || (entry.number < unnamedBelow(head) && entry.time < head.time)
  );
}
