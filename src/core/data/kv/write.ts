// The steps of a write to the key-value store. `kv.set`, `kv.delete` and `kv.batch` all come here.
import type { WriteResult } from '../../../api/key-value.js';
import { throwIfAborted } from '../../../common/abort.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import type { DialInfo } from '../../base/wire/dial-info.js';
import type { Entry } from '../../base/wire/records.js';
import type { OperationContext } from '../../net/onion/operation-context.js';
import { commit } from '../../storage/records/commit.js';
import type { Conflicts } from '../../storage/records/conflicts.js';
import type { Arrival } from '../../storage/records/merge.js';
import type { Synced } from '../../storage/records/reader.js';
import { storedFor, weakestOf } from '../../storage/records/write-results.js';
import type { BlindWrites } from './blind-writes.js';
import { TreeDraft, type TreeDraftParts, type TreeWrites } from './tree-draft.js';

export interface WriteParts extends TreeDraftParts {
  blindWrites: BlindWrites;
  conflicts: Conflicts;
}

export interface WriteRequest extends TreeWrites {
  /** Throws to refuse the writes. No other write of this peer comes between it and the save. */
  precondition: () => Promise<void>;
}

/** A write that is saved. Without `holders`, it stays queued. */
interface Saved {
  saved: Arrival[];
  holders: DialInfo[] | undefined;
}

/** A plain write that has a commit's sequence number has waited for the commit's lock, so must win. */
const commitTie = 0;

/** Without `wait`, the holders are neither read nor waited for, as if the peer were offline. */
export async function writeValues(
  runtime: Runtime,
  parts: WriteParts,
  request: WriteRequest & { wait: boolean },
  context: OperationContext,
): Promise<WriteResult> {
  const { writer } = parts;
  const { record } = request.tree;
  const draft = new TreeDraft(runtime, parts, request, context);
  try {
    // 1. Read what the holders have. This starts at once, so the writes of a burst read side by side.
    // Nothing may be sent beside this read. The entries' rank depends on it, and another device that
    // saw them under an earlier rank could lose the write that it made on top.
    const reading = request.wait
      ? readHolders(parts, draft, request, context)
      : Promise.resolve(undefined);
    runtime.background(reading);

    const composeAndSave = async (): Promise<Saved> => {
      const synced = await reading;
      await request.precondition();

      // 2. Compose the entries.
      const pieces = await draft.compose(synced);
      const isBlind = pieces.some(({ body }) => body.isBlind);

      // 3. Encrypt and sign them.
      const entries = await draft.sign(pieces, synced, randomTie(runtime));
      throwIfAborted(context.signal);

      // 4. Save them on this device, as queued. From here on, a crash loses nothing.
      const largeValues = draft.largeRoots;
      const [added] = await writer.save(
        [{ record, entries, isBlind, largeValues, synced }],
        context,
      );
      // A blind write may yet have to be encrypted for fewer readers: see `blind-writes.ts`.
      return { saved: added!, holders: isBlind ? undefined : synced?.holders };
    };

    // Writes to one tree are saved one at a time, in the order of their calls.
    const { saved, holders } = await writer.order.run([record.id], composeAndSave, context);

    // 5. Send them to the holders. The republisher sends later whatever stays queued.
    if (!request.wait) parts.republisher.flushNow();
    return withLargeValues(await writer.send(record, saved, holders, context), draft);
  } finally {
    draft.end();
  }
}

/**
 * Writes as a transaction, for `kv.update`: the precondition runs while all that is at and below
 * the address `key` is current, and locked at the holders.
 */
export async function commitValues(
  runtime: Runtime,
  parts: WriteParts,
  request: WriteRequest & { key: string },
  context: OperationContext,
): Promise<WriteResult> {
  const { tree, signer, key, precondition } = request;
  const target = { record: tree.record, key, below: true, signer, privacy: context.privacy };
  const draft = new TreeDraft(runtime, parts, request, context);
  let ofValues: WriteResult[] = [];
  const compose = async (_target: unknown, synced: Synced): Promise<Entry[]> => {
    const entries = await draft.sign(await draft.compose(synced), synced, commitTie);
    // Holders apply a commit at once, so relays must have its large values before it is staged.
    const roots = [...draft.largeRoots.values()];
    const start = runtime.wall();
    ofValues =
      roots.length > 0 ? [storedFor(await parts.largeValues.replicate(roots, context), start)] : [];
    return entries;
  };
  try {
    const transaction = { targets: [target], check: precondition, compose };
    const result = await commit(runtime, parts, transaction, context);
    return withLargeValues(weakestOf([result, ...ofValues]), draft);
  } finally {
    draft.end();
  }
}

/** Gives `undefined` if the holders cannot be reached. The write then stays queued. */
async function readHolders(
  { writer, reader, blindWrites }: WriteParts,
  draft: TreeDraft,
  { tree }: TreeWrites,
  context: OperationContext,
): Promise<Synced | undefined> {
  // Hashing a large batch must not use up the time that the holders have to answer.
  await draft.addresses;
  return writer.readFirst(context, async (timed) => {
    await blindWrites.settle(tree.record, timed);
    return reader.sync(await draft.selection(), timed);
  });
}

function randomTie(runtime: Runtime): number {
  return commitTie + 1 + new DataView(runtime.random(4).slice().buffer).getUint32(0);
}

/** A write is `stored` only if relays hold its large values as well as its entries. */
function withLargeValues(result: WriteResult, draft: TreeDraft): WriteResult {
  if (draft.isReplicated || result.state === 'queued') return result;
  return {
    state: 'queued',
    reason: 'Only relays hold large values. Until one can be reached, this device supplies it',
  };
}
