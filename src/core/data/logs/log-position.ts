// One reader's place in a log, and which entries it may take next: each once, and each writer's in
// order. The cursor is all its state, so a reader can stop, and go on from that cursor anywhere.
import { limits } from '../../base/limits.js';
import { isBehind, type CursorHead, type LogCursor } from '../../storage/records/log/cursor.js';
import {
  ancestorsOf,
  entriesOf,
  finderIn,
  firstNumberOf,
  partsOf,
  type Finder,
  type LogEntry,
} from '../../storage/records/log/log-entry.js';
import type { RecordIndex } from '../../storage/records/record-index.js';

export class LogPosition {
  readonly cursor: LogCursor;
  readonly find: Finder;
  readonly #index: RecordIndex;
  /** The writers that were seen to use a number twice. */
  readonly #forkers = new Set<string>();
  #lineages = new WeakMap<CursorHead, { hashes: Set<string>; lowest: number }>();

  /** `index` is the live index of the local copy. */
  constructor(cursor: LogCursor, index: RecordIndex) {
    this.cursor = cursor;
    this.#index = index;
    this.find = finderIn(index);
  }

  /** Must be called when entries have reached the copy. */
  noteArrivals(): void {
    this.#lineages = new WeakMap();
  }

  /**
   * Whether an entry has been read. Where a writer has used its number twice, the cursor's own rule
   * could take one for the other, so the chain is followed as far as the copy has it.
   */
  hasRead(entry: LogEntry): boolean {
    if (!this.cursor.covers(entry)) return false;
    const heads = this.cursor.headsOf(entry.writer).filter((head) => isBehind(entry, head));
    if (heads.length === 0 || !this.#hasRival(entry)) return true;
    return heads.some((head) => {
      const { hashes, lowest } = this.#lineageOf(head);
      return entry.number < lowest || hashes.has(entry.hash);
    });
  }

  /** Whether a new entry can show that another of its writer, which passed for read, is not. */
  mayRevealFork(entry: LogEntry): boolean {
    return this.cursor.covers(entry) && (this.#forkers.has(entry.writer) || this.#hasRival(entry));
  }

  /** The entries of the value that ends with `last`, if all that comes before them has been read. */
  partsIfNext(last: LogEntry): LogEntry[] | undefined {
    const parts = partsOf(last, this.find);
    if (!parts) return undefined;
    const [first] = parts as [LogEntry];
    const heads = this.cursor.headsOf(first.writer);
    const goesOn = ({ hash, taken }: CursorHead): boolean =>
      hash === (taken > 0 ? last.hash : first.parent.hash);
    if (heads.some(goesOn)) return parts;
    // Each branch takes a head, so a writer who forks without end is not followed.
    const hasRoom =
      heads.length === 0 ||
      (heads.length < limits.logs.branchesPerWriter && this.cursor.forks < limits.logs.forks);
    return hasRoom && (first.number === 0 || first.parent.time === 0 || this.#hasReadParent(first))
      ? parts
      : undefined;
  }

  /** How many values of an entry have been read, if only some have. */
  takenOf({ writer, hash }: LogEntry): number {
    return this.cursor.headsOf(writer).find((head) => head.hash === hash)?.taken ?? 0;
  }

  /** Moves past a value's entries or, with `taken`, past that many values of a batch. */
  pass(parts: readonly LogEntry[], taken = 0): void {
    const last = parts.at(-1)!;
    const { parent } = parts[0]!;
    this.cursor.advance({ ...last, taken, isDetached: parent.time === 0 }, parent.hash, last.hash);
  }

  #hasRival({ writer, number }: LogEntry): boolean {
    const hasRival = entriesOf(this.#index, writer, number).length > 1;
    if (hasRival) this.#forkers.add(writer);
    return hasRival;
  }

  #hasReadParent(child: LogEntry): boolean {
    const place = { writer: child.writer, number: child.number - 1, ...child.parent };
    const parent = this.find(place);
    if (parent) return this.hasRead(parent);
    // The parent is not here: a snapshot has replaced it, or it has yet to come.
    if (place.time < this.cursor.horizon) return true;
    if (child.number > firstNumberOf(child.run)) {
      return this.cursor.covers({ ...place, run: child.run });
    }
    return this.cursor
      .headsOf(child.writer)
      .some(({ number, time }) => number > place.number && time > place.time);
  }

  /** The hashes of a head and its ancestors, down to the lowest number that the copy shows. */
  #lineageOf(head: CursorHead): { hashes: Set<string>; lowest: number } {
    const known = this.#lineages.get(head);
    if (known) return known;
    const last = this.find(head);
    const hashes = new Set([head.hash]);
    let lowest = head.number;
    for (const { parent, number } of last ? [last, ...ancestorsOf(last, this.find)] : []) {
      hashes.add(parent.hash);
      lowest = number - 1;
    }
    this.#lineages.set(head, { hashes, lowest });
    return { hashes, lowest };
  }
}
