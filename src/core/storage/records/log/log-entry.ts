// The entries of a `LOG`. Each writer numbers its own, and chains each to the one before by hash.
// All that orders an entry lies in its address, so the index alone shows a log's shape:
//
//   kind (1) | writer (12) | number (4) | parent's hash (16) | parent's time (6) | span (2) | hash (16)
//
// The hash makes the address differ with the content. So two entries with one number never replace
// each other, and every reader gets both.
import { concat, fromHex, toHex, utf8 } from '../../../base/crypto/bytes.js';
import { hash } from '../../../base/crypto/vld0.js';
import { encode } from '../../../base/wire/cbor.js';
import type { Head } from '../../../base/wire/records.js';
import { shortHash, type Leaf } from '../entry.js';
import type { RecordIndex } from '../record-index.js';

export const writerBytes = 12;
export const addressBytes = 57;
export const highestNumber = 2 ** 32 - 1;
export const latestTime = 2 ** 48 - 1;

/** The first byte of an address. Snapshots come first, so that a merge finds them at once. */
export const kindPrefixes = { snapshot: '00', other: '01' } as const;

/** The `span` of an entry that holds a part of a large value, and means nothing by itself. */
export const partSpan = 0xffff;

/** A run is its first entry's number times this, plus a random number below this. */
export const runsPerNumber = 2 ** 21;

/** Names one entry in its writer's chain. `writer` and `hash` are in hex. */
export interface Position {
  writer: string;
  number: number;
  hash: string;
  /**
   * Names the entries that the writer made without a restart. Only malice can use a number twice
   * within a run, while a restored or copied storage does so across runs. It is the entry's `tie`.
   */
  run: number;
  /** The writer's clock, raised above all entries that it knew. It is the entry's `sequence`. */
  time: number;
}

export interface LogEntry extends Position {
  leaf: Leaf;
  /**
   * The entry before this one. Both fields are zero in a writer's first entry. A reader does not
   * wait for a parent whose time is zero.
   */
  parent: Pick<Position, 'hash' | 'time'>;
  /** How many entries before this one hold the earlier parts of its value, or `partSpan`. */
  span: number;
  /** The entry holds a snapshot's cursor, and its span the snapshot's value. */
  isSnapshot: boolean;
}

export const noParent: LogEntry['parent'] = { hash: '0'.repeat(32), time: 0 };

export function writerIdOf(publicKey: Uint8Array): string {
  return toHex(hash(concat(utf8('voile 1 log writer\0'), publicKey)).subarray(0, writerBytes));
}

export function firstNumberOf(run: number): number {
  return Math.floor(run / runsPerNumber);
}

export function logEntryOf(leaf: Leaf): LogEntry {
  const { key } = leaf;
  const numberAt = (start: number, end: number): number => parseInt(key.slice(start, end), 16);
  return {
    leaf,
    isSnapshot: key.startsWith(kindPrefixes.snapshot),
    writer: key.slice(2, 26),
    number: numberAt(26, 34),
    parent: { hash: key.slice(34, 66), time: numberAt(66, 78) },
    span: numberAt(78, 82),
    hash: key.slice(82),
    run: leaf.tie,
    time: leaf.sequence,
  };
}

type Placing = Pick<LogEntry, 'isSnapshot' | 'writer' | 'number' | 'parent' | 'span'>;

/** The address that an entry with this place and this content must have. */
export function addressOf(
  { isSnapshot, writer, number, parent, span }: Placing,
  content: Pick<Head, 'sequence' | 'tie' | 'mark' | 'hash'>,
): Uint8Array {
  const kind = isSnapshot ? kindPrefixes.snapshot : kindPrefixes.other;
  const place = kind + writer + hex(number, 4) + parent.hash + hex(parent.time, 6) + hex(span, 2);
  const { sequence, tie, mark } = content;
  const whole = encode(['voile 1 log entry', fromHex(place), sequence, tie, mark, content.hash]);
  return fromHex(place + shortHash(whole));
}

/** A writer's entries in an index: all of them, or those with one number. */
export function entriesOf(index: RecordIndex, writer: string, number?: number): LogEntry[] {
  const rest = writer + (number === undefined ? '' : hex(number, 4));
  return Object.values(kindPrefixes).flatMap((kind) =>
    Array.from(index.under(kind + rest), logEntryOf),
  );
}

/** Finds a writer's entry by its number and hash. */
export type Finder = (at: Pick<Position, 'writer' | 'number' | 'hash'>) => LogEntry | undefined;

export function finderIn(...indexes: RecordIndex[]): Finder {
  return ({ writer, number, hash: wanted }) =>
    indexes
      .flatMap((index) => entriesOf(index, writer, number))
      .find((entry) => entry.hash === wanted);
}

/** An entry's parent, that one's parent and so on, up to the first that is missing. */
export function* ancestorsOf(entry: LogEntry, find: Finder): Generator<LogEntry> {
  for (let child: LogEntry | undefined = entry; child && child.number > 0;) {
    child = find({ writer: child.writer, number: child.number - 1, hash: child.parent.hash });
    if (child) yield child;
  }
}

/** The entries that hold one value, in order and ending with `last`. None if one is missing. */
export function partsOf(last: LogEntry, find: Finder): LogEntry[] | undefined {
  const parts = [last];
  const ancestors = ancestorsOf(last, find);
  while (parts.length <= last.span) {
    const { value: part } = ancestors.next() as IteratorResult<LogEntry, undefined>;
    if (part?.span !== partSpan) return undefined;
    parts.push(part);
  }
  return parts.reverse();
}

function hex(number: number, bytes: number): string {
  return number.toString(16).padStart(2 * bytes, '0');
}
