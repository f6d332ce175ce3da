// Finds the snapshots among a log's entries. A snapshot's cursor is not encrypted, so that holders
// can drop what it covers.
import type { Entry } from '../../../base/wire/records.js';
import type { Leaf } from '../entry.js';
import type { RecordIndex } from '../record-index.js';
import type { Load } from '../schemas/rules.js';
import { LogCursor } from './cursor.js';
import {
  finderIn,
  kindPrefixes,
  logEntryOf,
  partsOf,
  type Finder,
  type LogEntry,
} from './log-entry.js';

export interface Snapshot {
  /** The last of the snapshot's entries, which holds its cursor. */
  last: LogEntry;
  cursor: LogCursor;
}

/** Each merge needs the cursors, which would otherwise be loaded and decoded every time. */
const cursors = new WeakMap<Leaf, LogCursor | undefined>();

/** Gives `undefined` for an entry whose cursor is junk. Such an entry covers nothing. */
export function snapshotIn(leaf: Leaf, { data }: Entry): Snapshot | undefined {
  if (!cursors.has(leaf)) cursors.set(leaf, LogCursor.decode(data));
  return knownSnapshot(leaf);
}

/** The snapshots in an index, whole or not, newest first. */
export async function snapshotsIn(index: RecordIndex, load: Load): Promise<Snapshot[]> {
  const leaves = [...index.under(kindPrefixes.snapshot)];
  const unread = leaves.filter((leaf) => !cursors.has(leaf));
  for (const { leaf, entry } of unread.length > 0 ? await load(unread) : []) {
    snapshotIn(leaf, entry);
  }
  return leaves
    .flatMap((leaf) => knownSnapshot(leaf) ?? [])
    .sort((left, right) => right.last.time - left.last.time);
}

/** A snapshot stands for other entries only once all of its value is there. */
export function isWhole({ last }: Snapshot, find: Finder): boolean {
  return !!partsOf(last, find);
}

export async function wholeSnapshotsIn(index: RecordIndex, load: Load): Promise<Snapshot[]> {
  const find = finderIn(index);
  return (await snapshotsIn(index, load)).filter((each) => isWhole(each, find));
}

function knownSnapshot(leaf: Leaf): Snapshot | undefined {
  const [cursor, last] = [cursors.get(leaf), logEntryOf(leaf)];
  // A cursor that reached into its own snapshot would have that dropped too.
  const isSound =
    cursor &&
    cursor.horizon <= last.time &&
    cursor.headsOf(last.writer).every((head) => head.run !== last.run || isBefore(head, last));
  return isSound ? { last, cursor } : undefined;
}

function isBefore(head: { number: number }, last: LogEntry): boolean {
  return head.number < last.number - last.span;
}
