// The steps that every write to a record shares: read what the holders have, sign, save, and send.
import { VoileError } from '../../../api/errors.js';
import type { WriteResult } from '../../../api/key-value.js';
import type { BlockId } from '../../base/crypto/ids.js';
import type { Signer } from '../../base/crypto/suite.js';
import { limits } from '../../base/limits.js';
import { withDeadline, type OperationContext } from '../../net/onion/operation-context.js';
import { throwIfAborted } from '../../../common/abort.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import type { DialInfo } from '../../base/wire/dial-info.js';
import type { Entry } from '../../base/wire/records.js';
import type { Conflicts } from './conflicts.js';
import { leafOf, signEntry, type Leaf, type RecordName } from './entry.js';
import type { Republisher } from './republisher.js';
import type { Arrival } from './merge.js';
import { push } from './push.js';
import { isNetworkFailure, type RecordParts, type Synced } from './reader.js';
import type { RecordIndex } from './record-index.js';
import type { Update } from './record-store.js';
import { queuedBecause, storedFor, termOfQuorum } from './write-results.js';
import type { Sender } from './sender.js';
import { WriteOrder } from './write-order.js';

const { records } = limits;

/** Entries for one record, as they are about to be saved. */
export interface Draft {
  record: RecordName;
  entries: readonly Entry[];
  /** The user ID or record key, if this peer is to keep the record alive. */
  own?: string;
  /** The entries must not be sent until the holders have been read: see `kv/blind-writes.ts`. */
  isBlind?: boolean;
  /** By address, the roots of the large values that the entries name. */
  largeValues?: ReadonlyMap<string, BlockId>;
}

export interface Write extends Omit<Draft, 'entries'> {
  /** Work that must end before the holders' time starts to count. */
  ready?: Promise<unknown>;
  /** Reads from the holders what `compose` must know. */
  read: (context: OperationContext) => Promise<Synced>;
  /** Makes the entries. It gets nothing if the holders could not be reached. */
  compose(synced: Synced | undefined): Promise<readonly Entry[]>;
  /**
   * If set, the entries are sent before they are saved, so the write fails if the holders refuse
   * it. With `never`, it also fails if they cannot be reached.
   */
  queue?: 'if-unreachable' | 'never';
}

export interface WriterParts extends RecordParts {
  conflicts: Conflicts;
  sender: Sender;
  republisher: Republisher;
}

export class Writer {
  readonly order: WriteOrder;
  readonly #runtime: Runtime;
  readonly #parts: WriterParts;

  constructor(runtime: Runtime, parts: WriterParts) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.order = new WriteOrder(runtime);
  }

  sign(
    signer: Pick<Signer, 'sign'>,
    record: RecordName,
    fields: Omit<Entry, 'mark' | 'signature'>,
  ): Entry {
    const mark = this.#parts.conflicts.markOf(record.id, fields.address, fields.sequence);
    return signEntry(signer, record.id, { ...fields, mark });
  }

  /**
   * The wall clock, rounded down to the second so that holders cannot tell devices apart by the
   * drift of their clocks.
   */
  time(): number {
    return Math.max(0, Math.floor(this.#runtime.wall() / 1000) * 1000);
  }

  /**
   * The sequence number for a write to a tree: above all that are known, and at least the time. So
   * the clock orders only writes that could not see each other, and a wrong one cannot undo a
   * write. It counts milliseconds, so that a burst of writes does not run ahead of the clock.
   */
  nextInTree({ id }: RecordName, synced: Synced | undefined): number {
    const newest = this.#parts.copies.meta(id)?.newest?.sequence ?? -1;
    return Math.max((synced?.highest ?? -1) + 1, newest + 1, this.time());
  }

  /** Takes a write of a subkey, a letter or a route through the steps below. Trees have `kv/write.ts`. */
  async write(write: Write, context: OperationContext): Promise<WriteResult> {
    const { record, queue } = write;
    const read = async (): Promise<Synced | undefined> => {
      if (write.ready) await write.ready;
      return this.readFirst(context, write.read, queue === 'never');
    };
    const reading = read();
    this.#runtime.background(reading);
    const save = async (): Promise<Arrival[] | WriteResult> => {
      const synced = await reading;
      const draft = { ...write, entries: await write.compose(synced) };
      throwIfAborted(context.signal);
      const stored = queue && synced && (await this.#sendUnsaved(write, draft, synced, context));
      if (stored) return stored;
      const [saved] = await this.save([{ ...draft, synced }], context);
      return saved!;
    };
    const saved = await this.order.run([record.id], save, context);
    if (Array.isArray(saved)) {
      return this.send(record, saved, queue ? undefined : (await reading)?.holders, context);
    }
    this.#parts.republisher.wake();
    return saved;
  }

  /**
   * Runs the read that comes before a write, under a short deadline. Gives `undefined` if the
   * holders cannot be used, so that the write is queued; if the read `isRequired`, it throws.
   */
  async readFirst(
    context: OperationContext,
    read: (timed: OperationContext) => Promise<Synced>,
    isRequired = false,
  ): Promise<Synced | undefined> {
    try {
      return await withDeadline(
        this.#runtime,
        records.readBeforeWriteTime,
        'Asking the holders',
        context,
        read,
      );
    } catch (error) {
      if (isRequired || !isNetworkFailure(error, context)) throw error;
      return undefined;
    }
  }

  /** Sends saved entries. Without `holders`, or if those fail, the republisher sends them later. */
  async send(
    record: RecordName,
    saved: Arrival[],
    holders: DialInfo[] | undefined,
    context: OperationContext,
  ): Promise<WriteResult> {
    const { sender, republisher } = this.#parts;
    try {
      if (!holders) return { state: 'queued' };
      if (saved.length === 0) return { state: 'stored' };
      return await this.#resultOf(sender.send(record, saved, holders, context));
    } finally {
      republisher.wake();
    }
  }

  /**
   * Gives the result of a write that found its values already in the copy. Those may still be
   * queued, or the holders may have forgotten them, so the holders are first sent what they lack.
   */
  async confirmUnchanged(
    record: RecordName,
    keys: readonly string[],
    context: OperationContext,
    storeLargeValues?: (context: OperationContext) => Promise<number>,
  ): Promise<WriteResult> {
    const { copies, holders } = this.#parts;
    if (keys.length === 0) return { state: 'stored' };
    if (await copies.isQueued(record.id, keys)) return { state: 'queued' };
    const store = async (timed: OperationContext): Promise<number> => {
      const termOfValues = (await storeLargeValues?.(timed)) ?? Infinity;
      const closest = await holders.find(record.id, timed);
      return termOfQuorum(
        closest.map(async (holder) => {
          const call = holders.caller(holder, timed);
          let term = termOfValues;
          for (const key of keys) {
            term = Math.min(term, await push(copies, call, { record, key, refresh: true }));
          }
          return term;
        }),
      );
    };
    const result = await this.#resultOf(
      withDeadline(this.#runtime, records.syncTime, 'Storing', context, store),
    );
    if (result.state === 'queued') this.#parts.republisher.refreshSoon(record);
    return result;
  }

  /** Saves entries as queued, all in one write. The caller has their records in `order`. */
  async save(
    drafts: readonly (Draft & { synced: Synced | undefined })[],
    context: OperationContext,
  ): Promise<Arrival[][]> {
    const updates = drafts.map((draft): Update => ({
      ...this.#updateOf(draft, context),
      queue: (leaf, index) => firstUnseen(leaf, index, draft.record, draft.synced),
    }));
    const plans = await this.#parts.copies.mergeAll(updates);
    context.onProgress?.();
    return plans.map(({ added }) => added);
  }

  /** The result of a write that is saved, and that `sending` takes to the holders. */
  async #resultOf(sending: Promise<number>): Promise<WriteResult> {
    const start = this.#runtime.wall();
    try {
      return storedFor(await sending, start);
    } catch (error) {
      if (!(error instanceof VoileError)) throw error;
      return queuedBecause(error);
    }
  }

  /** Gives `undefined` if the write is to be queued instead. */
  async #sendUnsaved(
    write: Write,
    draft: Draft,
    synced: Synced,
    context: OperationContext,
  ): Promise<WriteResult | undefined> {
    const { record, entries } = draft;
    const arrivals = entries.map((entry) => ({ entry, leaf: leafOf(record.id, entry) }));
    const start = this.#runtime.wall();
    let term: number;
    try {
      term = await this.#parts.sender.send(record, arrivals, synced.holders, context);
    } catch (error) {
      if (write.queue === 'never' || !isNetworkFailure(error, context)) throw error;
      return undefined;
    }
    await this.#parts.copies.mergeAll([this.#updateOf(draft, context)]).catch((error: unknown) => {
      // The holders have the entries, so this is no failure. After an error the program would post
      // a letter again.
      if (write.queue === 'never' || !(error instanceof VoileError)) throw error;
    });
    return storedFor(term, start);
  }

  #updateOf(
    { record, entries, own, isBlind, largeValues }: Draft,
    { privacy }: OperationContext,
  ): Update {
    return {
      record,
      entries,
      largeValues,
      trusted: true,
      amend: (before) => ({
        own: own ?? before.own,
        blind: isBlind || before.blind,
        hops: Math.max(privacy.hops, before.hops ?? 0),
      }),
    };
  }
}

/**
 * Computes `Leaf.unseen`: the lowest sequence number of an entry that the new one may replace
 * without its writer having seen it. Online, a tree's writer has seen the highest number of the
 * whole tree.
 */
function firstUnseen(
  leaf: Leaf,
  index: RecordIndex,
  { descriptor }: RecordName,
  synced: Synced | undefined,
): number {
  let unseen = synced && descriptor.schema.kind === 'TREE' ? synced.highest + 1 : 0;
  let inherited = Infinity;
  for (const old of index.around(leaf.key)) {
    if (old.unseen === undefined) unseen = Math.max(unseen, old.sequence + 1);
    else inherited = Math.min(inherited, old.unseen);
  }
  return Math.min(inherited === Infinity ? unseen : inherited, leaf.sequence);
}
