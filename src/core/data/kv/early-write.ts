// A write reads from the holders first, to learn the readers that it inherits and the newest sequence
// number. One that names its readers needs only the number, and can guess that. So it is sent beside
// the read, a round trip sooner, and is written again if an earlier write turns out to outrank it.
//
// A write that inherits its readers never goes early, even under a watch: the news that another
// device has removed a reader may still be on its way.
import { VoileError } from '../../../api/errors.js';
import { throwIfAborted } from '../../../common/abort.js';
import { limits } from '../../base/limits.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { encode } from '../../base/wire/cbor.js';
import type { DialInfo } from '../../base/wire/dial-info.js';
import { withDeadline, type OperationContext } from '../../net/onion/operation-context.js';
import { reachQuorum } from '../../net/routing/quorum.js';
import { compareRank, leafOf, type Leaf, type RecordName } from '../../storage/records/entry.js';
import type { Arrival } from '../../storage/records/merge.js';
import type { Synced } from '../../storage/records/reader.js';
import type { SentAhead } from '../../storage/records/sender.js';
import type { TreeDraft, TreeWrites } from './tree-draft.js';
import { roomAt } from './tree.js';
import type { WriteParts } from './write.js';

/** A write that is saved. Without `holders`, it stays queued. */
export interface Saved {
  saved: Arrival[];
  holders?: DialInfo[];
  ahead?: SentAhead;
}

export interface EarlyWrite {
  record: RecordName;
  draft: TreeDraft;
  tie: number;
  /** The holders that the last read found, and the read that is under way. */
  likely: DialInfo[];
  reading: Promise<Synced | undefined>;
}

/** Only one small value goes early. Of several entries, some could win while others lose. */
export function mayGoEarly({ writes: [write, another] }: TreeWrites): boolean {
  if (!write?.readers || another || write.value === undefined) return false;
  const room = roomAt(write.path, write.readers === 'all' ? undefined : 'any');
  return encode(write.value).length <= room;
}

/**
 * Saves and sends the write, and gives it if it stands once the read has ended. Otherwise it leaves
 * the rest to `writeAgain`. The caller has the tree in `writer.order`.
 */
export async function writeEarly(
  runtime: Runtime,
  parts: WriteParts,
  { record, draft, tie, likely, reading }: EarlyWrite,
  writeAgain: () => Promise<Saved>,
  context: OperationContext,
): Promise<Saved> {
  const { writer, sender, conflicts, copies } = parts;
  const entries = await draft.sign(await draft.compose(undefined), undefined, tie);
  const mine = leafOf(record.id, entries[0]!);
  const inCopy = (): Promise<Leaf[]> =>
    copies.view(record.id, (index) => [...index.under(mine.key)]);
  throwIfAborted(context.signal);

  // What the read brings was written earlier, and is no rival of this write.
  const stopExcusing = conflicts.excuse(mine.id);
  let saved: Arrival[] = [];
  try {
    saved = (await writer.save([{ record, entries, synced: undefined }], context))[0]!;
    if (saved.length === 0) return await writeAgain();
    const ahead = sender.sendAhead(record, saved, likely, context);
    const synced = await sender.reserve(saved, () => reading);
    const { leaf } = saved[0]!;
    if (synced && leaf.unseen !== undefined) leaf.unseen = synced.highest + 1;

    const held = await inCopy();
    const isAlone = held.length === 1 && held[0] === leaf && !draft.hasUnfetchedSince(leaf);
    if (!synced) {
      if (!isAlone) return await writeAgain();
      sender.takeRivals(record, ahead);
      return { saved };
    }
    // Below the highest number, it may also have waited for a commit's lock and lost to that commit.
    const stands =
      leaf.sequence > synced.highest
        ? held.includes(leaf)
        : isAlone && (await isTaken(runtime, record, leaf, synced, ahead, context));
    return stands ? { saved, holders: synced.holders, ahead } : await writeAgain();
  } catch (error) {
    // An error tells the program that nothing was written.
    const isWritten = saved.length > 0 && error instanceof VoileError && !context.signal.aborted;
    if (isWritten && (await inCopy()).includes(saved[0]!.leaf)) return { saved };
    throw error;
  } finally {
    stopExcusing();
  }
}

/** Whether most holders have taken the entry, and had nothing at or above it that outranks it. */
async function isTaken(
  runtime: Runtime,
  record: RecordName,
  leaf: Leaf,
  { holders }: Synced,
  ahead: SentAhead,
  context: OperationContext,
): Promise<boolean> {
  const takenBy = async ({ id }: DialInfo): Promise<void> => {
    const met = (await ahead.get(id))?.met;
    if (met?.every((rival) => compareRank(leafOf(record.id, rival), leaf) < 0)) return;
    throw new VoileError('conflict', 'The holder has not taken the entry');
  };
  return withDeadline(runtime, limits.records.stragglerTime, 'Storing', context, () =>
    reachQuorum(holders.map(takenBy)),
  ).then(
    () => true,
    () => false,
  );
}
