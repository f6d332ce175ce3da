// `LOG`: admitted writers each add to a chain of their own. No entry replaces another; an entry
// goes only when a snapshot covers it. `../log/` has the formats.
import { compareBytes, toHex } from '../../../base/crypto/bytes.js';
import { keyBytes } from '../../../base/crypto/ids.js';
import { limits } from '../../../base/limits.js';
import { signedBytes, type Leaf } from '../entry.js';
import { admittedSigner } from '../log/admission.js';
import { isSurelyBehind, unnamedBelow } from '../log/cursor.js';
import {
  addressBytes,
  addressOf,
  ancestorsOf,
  finderIn,
  firstNumberOf,
  kindPrefixes,
  latestTime,
  logEntryOf,
  partSpan,
  writerBytes,
  writerIdOf,
  type Finder,
  type LogEntry,
} from '../log/log-entry.js';
import {
  isWhole,
  snapshotIn,
  snapshotsIn,
  wholeSnapshotsIn,
  type Snapshot,
} from '../log/snapshots.js';
import { RecordIndex } from '../record-index.js';
import type { Gate, Merge, SchemaRules } from './rules.js';
import { fromPart } from '../../../../common/lazy-load.js';

const { logs } = limits;

export const logRules: SchemaRules = {
  hasConflicts: false,
  isLive: true,

  isAuthenticHead(suites, { id, descriptor }, _schema, head) {
    const { address, sequence, tie, signature } = head;
    if (address.length !== addressBytes || !signature || sequence > latestTime) return false;
    const entry = logEntryOf({ key: toHex(address), sequence, tie, id: '', bytes: 0 });
    const isWellPlaced =
      firstNumberOf(entry.run) <= entry.number &&
      (entry.span === partSpan ? !entry.isSnapshot : entry.span <= logs.parts) &&
      entry.writer === writerIdOf(signature.subarray(0, keyBytes)) &&
      compareBytes(addressOf(entry, head), address) === 0;
    return (
      isWellPlaced &&
      !!admittedSigner(suites, descriptor.owner, 'entry', signedBytes(id, head), signature)
    );
  },

  openGate: async (_schema, merge) => (await fromPart('data', gateOf))(merge),

  replacedAmong: async (...args) => (await fromPart('data', coveredAmong))(...args),
};

const coveredAmong: NonNullable<SchemaRules['replacedAmong']> = async (leaves, index, load) => {
  const snapshots = await wholeSnapshotsIn(index, load);
  return leaves.filter((leaf) => snapshots.some(({ cursor }) => cursor.covers(logEntryOf(leaf))));
};

/** How many writers have entries that no snapshot covers. */
export function countWriters(index: RecordIndex): number {
  return index.countPrefixes(kindPrefixes.other, kindPrefixes.other.length + 2 * writerBytes);
}

export function hasWritten(index: RecordIndex, writer: string): boolean {
  return !index.under(kindPrefixes.other + writer).next().done;
}

/**
 * Whether a snapshot surely stands for an entry that it covers. Beyond the runs that it names,
 * covering is an inference, which is wrong for what a copy of a storage wrote while it was cut off from the other.
 */
export function surelyHolds({ cursor }: Snapshot, entry: LogEntry, find: Finder): boolean {
  return cursor.headsOf(entry.writer).some((head) => {
    if (isSurelyBehind(entry, head)) return true;
    const last = find(head);
    let child = last;
    for (const ancestor of last ? ancestorsOf(last, find) : []) {
      // The snapshot's maker did not have to wait for this parent.
      if (child?.parent.time === 0) return false;
      if (ancestor.run === entry.run) return ancestor.number >= entry.number;
      child = ancestor;
    }
    return false;
  });
}

/**
 * Whether a copy of a writer's storage is so many runs ahead of this one that a snapshot may seem to
 * cover its entries. A reader would pass over those, so the writer must not build on them: see
 * `LogWriter.reissue`.
 */
export function isOvertaken(
  { cursor }: Snapshot,
  { writer, run }: Pick<LogEntry, 'writer' | 'run'>,
): boolean {
  const heads = cursor.headsOf(writer);
  return (
    heads.every((head) => head.run !== run) &&
    heads.some((head) => unnamedBelow(head) > firstNumberOf(run))
  );
}

async function gateOf({ index, load, trusted, isHolder, isFromWriter }: Merge): Promise<Gate> {
  const snapshots = await snapshotsIn(index, load);
  const find = finderIn(index);
  const whole = snapshots.filter((snapshot) => isWhole(snapshot, find));
  const newWriters = new Set<string>();
  let snapshotCount = [...index.under(kindPrefixes.snapshot)].length;

  const hasRoomFor = (entry: LogEntry, data: () => Snapshot | undefined): boolean => {
    if (entry.isSnapshot) {
      // One more is let in if it replaces another, or a log at its bound could never be compacted.
      const replacesOne = (): boolean => whole.some(({ last }) => data()?.cursor.covers(last));
      return ++snapshotCount <= logs.snapshots * (replacesOne() ? 2 : 1);
    }
    if (hasWritten(index, entry.writer) || newWriters.has(entry.writer)) return true;
    if (countWriters(index) + newWriters.size >= logs.writers + logs.spareWriters) return false;
    return !!newWriters.add(entry.writer);
  };

  return {
    check({ leaf, entry: wire }) {
      if (trusted || leaf.key.length !== 2 * addressBytes) return undefined;
      const entry = logEntryOf(leaf);
      const covering = whole.filter(({ cursor }) => cursor.covers(entry));
      if (covering.length > 0) {
        // A writer must not be told that its entry is kept, unless it is. See `LogWriter.reissue`.
        return covering.some((snapshot) => surelyHolds(snapshot, entry, find))
          ? 'ignore'
          : 'conflict';
      }
      // From anyone else the entry is taken, since it may have been stored before the snapshot.
      if (isFromWriter && whole.some((snapshot) => isOvertaken(snapshot, entry))) return 'conflict';
      const fits = !isHolder || hasRoomFor(entry, () => snapshotIn(leaf, wire));
      return fits ? undefined : 'quota-exceeded';
    },

    expired(added) {
      const arrived = new RecordIndex(added.map(({ leaf }) => leaf));
      const findAll = finderIn(index, arrived);
      const completed = [
        ...snapshots.filter((snapshot) => !whole.includes(snapshot)),
        ...added.flatMap(({ leaf, entry }) =>
          leaf.key.startsWith(kindPrefixes.snapshot) ? (snapshotIn(leaf, entry) ?? []) : [],
        ),
      ].filter((snapshot) => isWhole(snapshot, findAll));
      if (completed.length === 0) return [];
      // A queued entry gives way only to this device's own snapshot, which is queued in its place.
      // Another member's may never reach most holders, and readers could then not pass the gap.
      const isCovered = (leaf: Leaf): boolean => {
        const entry = logEntryOf(leaf);
        return completed.some(
          (snapshot) =>
            snapshot.cursor.covers(entry) &&
            (leaf.unseen === undefined || (trusted && surelyHolds(snapshot, entry, findAll))),
        );
      };
      return [...index.under(''), ...arrived.under('')].filter(isCovered);
    },
  };
}
