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

export interface CursorHead extends Position {
  /** If the entry holds several values and only the first few were read: how many. Else zero. */
  taken: number;
}

const encodedCursor = v.strictTuple([
  count,
  listOf(
    v.strictTuple([bytesOf(writerBytes), count, digest, count, count, count]),
    limits.logs.cursorHeads,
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
    if (horizon === undefined || !heads) {
      return undefined;
    }
    const cursor = new LogCursor();
    cursor.horizon = horizon;
    for (const [writer, number, hash, run, time, taken] of heads) {
      const head = { writer: toHex(writer), number, hash: toHex(hash), run, time, taken };
      if (cursor.headsOf(head.writer).length >= 2 * limits.logs.branchesPerWriter) {
        return undefined;
      }
      cursor.advance(head);
    }
    return cursor;
  }

  encode(): Uint8Array {
    const heads = this.heads().map(({ writer, number, hash, run, time, taken }) => [
      fromHex(writer),
      number,
      fromHex(hash),
      run,
      time,
      taken,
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
    return other.horizon <= this.horizon && other.heads().every((head) => this.covers(head));
  }

  /** Adds a head, in place of the heads with these hashes. */
  advance({ writer, number, hash, run, time, taken }: CursorHead, ...replaced: string[]): void {
    const others = this.headsOf(writer).filter((head) => !replaced.includes(head.hash));
    this.#heads.set(writer, [...others, { writer, number, hash, run, time, taken }]);
  }

  /** Moves on to cover all that `other` does. The `spared` heads stay, though it covers them. */
  absorb(other: LogCursor, spared: readonly CursorHead[] = []): void {
    const news = other.heads().filter((head) => !this.covers(head));
    const kept = this.heads().filter(
      (head) =>
        spared.includes(head) ||
        ((other.#heads.has(head.writer) || head.time >= other.horizon) &&
          !news.some((newer) => newer.writer === head.writer && isBehind(head, newer))),
    );
    this.horizon = Math.max(this.horizon, other.horizon);
    this.#replaceHeads([...kept, ...news]);
  }

  /** Raises the horizon until at most about `most` heads are left. */
  trim(most: number): void {
    const heads = this.heads().sort((left, right) => right.time - left.time);
    if (heads.length <= most) {
      return;
    }
    this.horizon = Math.max(this.horizon, heads[most]!.time + 1);
    // The horizon would cover the values that are still unread in a head that is partly taken.
    this.#replaceHeads(heads.filter(({ time, taken }) => time >= this.horizon || taken > 0));
  }

  #replaceHeads(heads: CursorHead[]): void {
    this.#heads.clear();
    for (const head of heads) {
      this.advance(head);
    }
  }
}

/**
 * Whether an entry is a head or one of its ancestors. Within a run the numbers tell. An ancestor
 * from an earlier run also lies before the head's run began, and is older, which the entries of a
 * storage that was restored from a backup are not.
 */
export function isBehind(entry: Position & { taken?: number }, head: CursorHead): boolean {
  if (entry.number > head.number) {
    return false;
  }
  if (entry.number === head.number) {
    return entry.hash === head.hash && (entry.taken || Infinity) <= (head.taken || Infinity);
  }
  if (entry.run === head.run) {
    return true;
  }
  return entry.number < firstNumberOf(head.run) && entry.time < head.time;
}
