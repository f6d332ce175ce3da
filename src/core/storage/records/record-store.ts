// Stores records, and merges entries into them. A peer has two of these stores, which must stay
// apart: `held` has what it holds for the network, which anyone may read; `copies` has what it uses
// itself, which would tell whom it follows.
import { VoileError } from '../../../api/errors.js';
import type { BlockId, RecordId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { Cancel, Store, StoreChange } from '../../base/platform.js';
import { refusal } from '../../net/link/handlers.js';
import { Emitter } from '../../../common/emitter.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { Locks } from '../../../common/semaphore.js';
import { subkeyCountOf, type Entry } from '../../base/wire/records.js';
import { digestOf } from './branch.js';
import type { Conflicts } from './conflicts.js';
import { headOf, totalBytes, type Leaf, type RecordName } from './entry.js';
import {
  hasLapsed,
  isPromised,
  promiseLeft,
  type Handed,
  type RecordTerms,
} from './holder/terms.js';
import { planMerge, type Arrival, type Plan } from './merge.js';
import { RecordIndex } from './record-index.js';
import { RecordRows, type Meta } from './record-rows.js';
import { rulesOf } from './schema.js';
import type { Load } from './schemas/rules.js';

const { records } = limits;

export interface MergeOptions extends Handed {
  /** The entries were signed on this device, so their signatures need no check. */
  trusted?: boolean;
  /** At a holder: the entries come from their writer's queue, and it hears of a refusal. */
  isFromWriter?: boolean;
  /**
   * Marks the entries as queued. Gives each its `Leaf.unseen`, from the index as it was before the
   * merge.
   */
  queue?: (leaf: Leaf, index: RecordIndex) => number;
  /** By address, the roots of the large values that the entries name. */
  largeValues?: ReadonlyMap<string, BlockId>;
  /**
   * The change need not outlive a restart, so a full store may keep it in memory. By default that
   * is true of entries that came from the holders.
   */
  isCache?: boolean;
  /** Entries to drop, though nothing replaces them. */
  discard?: readonly Leaf[];
  /** At a holder: drops the entries that the promise leaves out, if their term is over. */
  dropsLapsed?: boolean;
  /** Gives changes to the record's meta data, for the same write. */
  amend?: (before: Meta) => Partial<Meta>;
  /** Throws if the store has no room to grow by `growth` bytes, beyond the `used` ones. */
  admit?: (growth: number, used: number) => void;
  /**
   * Is shown the merge's plan before it is applied, while the entries that it removes can still be
   * loaded.
   */
  inspect?: (plan: Plan, load: Load) => Promise<void>;
}

export interface Update extends MergeOptions {
  record: RecordName;
  entries: readonly Entry[];
}

export type { Load };

/** Which of a peer's two stores this is. Only its own copies can have conflicts. */
type Role = { side: 'held'; terms?: RecordTerms } | { side: 'copy'; conflicts: Conflicts };

interface Prepared {
  plan: Plan;
  rows: StoreChange[];
  /** The rows hold nothing that the holders could not give again. */
  isCache: boolean;
  /** The entries need not wait for the disk. */
  isLive: boolean;
  /** Fires `merged`, the first time that it is called. `apply` calls it. */
  announce: () => void;
  apply: () => Promise<void>;
}

export class RecordStore {
  /**
   * Fires after each merge that added entries, with those entries, lowest rank first. For a live
   * schema it may fire while they are still being saved, unless they were written here.
   */
  readonly merged = new Emitter<{ record: RecordId; arrivals: Arrival[] }>();
  /** Queued entries of this record have reached the holders. */
  readonly confirmed = new Emitter<RecordId>();
  /** The size of all records that this peer has no reason of its own to keep. */
  evictableBytes = 0;
  readonly #runtime: Runtime;
  readonly #rows: RecordRows;
  readonly #cacheBytes: number;
  readonly #conflicts: Conflicts | undefined;
  readonly #terms: RecordTerms | undefined;
  /** Both `#metas` and `#indexes` are in order of last use, for eviction. */
  readonly #metas = new Map<RecordId, Meta>();
  readonly #indexes = new Map<RecordId, RecordIndex>();
  /** The weight of the indexes that were loaded since all were last weighed. */
  #newWeight = 0;
  readonly #digests = new WeakMap<Meta, string>();
  readonly #holds = new Map<RecordId, number>();
  readonly #locks = new Locks<RecordId>(records.waitingWrites);
  /** The bytes by which each admitted write will grow the store, until that write is saved. */
  readonly #admitted = new Map<Update, number>();

  /**
   * Beyond `cacheBytes`, the least recently used records that are not written, pinned or queued
   * here are evicted.
   */
  constructor(runtime: Runtime, store: Store, cacheBytes: number, role: Role) {
    this.#runtime = runtime;
    this.#rows = new RecordRows(store, role.side);
    this.#cacheBytes = cacheBytes;
    this.#conflicts = role.side === 'copy' ? role.conflicts : undefined;
    this.#terms = role.side === 'held' ? role.terms : undefined;
  }

  async restore(): Promise<void> {
    for (const [id, meta] of await this.#rows.metas()) this.#setMeta(id, meta);
  }

  /** A held record whose term is over counts as gone, since it may have missed deletions. */
  meta(id: RecordId): Meta | undefined {
    const meta = this.#metas.get(id);
    return meta && !this.#hasExpired(meta) ? meta : undefined;
  }

  all(): [RecordId, Meta][] {
    return [...this.#metas];
  }

  /** The digest of all of a record's entries. */
  async digest(id: RecordId): Promise<string> {
    const known = this.#metas.get(id);
    return (
      (known && this.#digests.get(known)) ??
      this.view(id, (index) => {
        const [meta, digest] = [this.#metas.get(id), digestOf(index.outline('', true))];
        if (meta) this.#digests.set(meta, digest);
        return digest;
      })
    );
  }

  /** Keeps a record from being evicted, until the returned function is called. */
  hold(id: RecordId): Cancel {
    const change = (by: number): void => {
      const holds = (this.#holds.get(id) ?? 0) + by;
      if (holds > 0) this.#holds.set(id, holds);
      else this.#holds.delete(id);
    };
    change(1);
    return () => change(-1);
  }

  /**
   * Runs a job under the record's lock, so that no merge comes between. The job must not merge, or
   * it would wait for itself.
   */
  view<T>(id: RecordId, job: (index: RecordIndex, load: Load) => T | Promise<T>): Promise<T> {
    return this.#locks.run(id, async () => {
      const index = await this.#indexOf(id);
      await index.summarizeAll(this.#runtime.yielder());
      return job(index, this.#loader(id));
    });
  }

  read(id: RecordId, pick: (index: RecordIndex) => readonly Leaf[]): Promise<Arrival[]> {
    return this.#locks.run(id, async () => this.#rows.entries(id, pick(await this.#indexOf(id))));
  }

  /**
   * Runs a long job without the record's lock. Its index changes with every merge, and the record
   * is not evicted meanwhile.
   */
  async withLiveIndex<T>(id: RecordId, job: (index: RecordIndex) => Promise<T>): Promise<T> {
    const release = this.hold(id);
    return this.view(id, (index) => index)
      .then(job)
      .finally(release);
  }

  /** Takes in the entries that are authentic and not outranked, up to the first that is forged. */
  async merge(
    record: RecordName,
    entries: readonly Entry[],
    options?: MergeOptions,
  ): Promise<Plan> {
    const [plan] = await this.mergeAll([{ ...options, record, entries }]);
    return plan!;
  }

  /** Like `merge`, for several records in one atomic write. */
  async mergeAll(updates: readonly Update[]): Promise<Plan[]> {
    const ids = updates.map(({ record }) => record.id);
    const write = async (): Promise<Plan[]> => {
      const prepared: Prepared[] = [];
      try {
        for (const update of updates) prepared.push(await this.#prepare(update));
        await this.#save(ids, prepared);
      } finally {
        for (const update of updates) this.#admitted.delete(update);
      }
      return prepared.map(({ plan }) => plan);
    };
    const plans = await this.#locks.runAll(ids, write);
    if (this.evictableBytes > this.#cacheBytes || this.#isMemoryShort) {
      // The write is saved, so a failure to tidy up must not be reported as its own.
      await this.#evict().catch((error: unknown) => this.#runtime.reportBug(error));
    }
    return plans;
  }

  async #save(ids: readonly RecordId[], prepared: readonly Prepared[]): Promise<void> {
    const rows = prepared.flatMap((each) => each.rows);
    const only = prepared.length === 1 ? prepared[0] : undefined;
    if (only?.isLive && only.isCache) return this.#rows.cacheAfter(ids[0]!, rows, only.apply);
    // A watch that begins now misses the entries, and gets them by its read, which waits for the
    // lock. But a read of a record that is not held yet waits for nothing.
    if (only?.isLive && !this.#conflicts && this.meta(ids[0]!)) only.announce();
    if (rows.length > 0) {
      await (only?.isCache ? this.#rows.cache(ids[0]!, rows) : this.#rows.write(ids, rows));
    }
    for (const each of prepared) await each.apply();
  }

  async #evict(): Promise<void> {
    for (const [id] of this.all()) {
      const freesMemory = this.#isMemoryShort && this.#rows.unsaved.has(id);
      if (this.evictableBytes <= this.#cacheBytes && !freesMemory) continue;
      await this.remove(id, (meta) => !isKept(meta) && !this.#holds.has(id));
    }
  }

  get #isMemoryShort(): boolean {
    return this.#rows.unsaved.bytes > records.unsavedBytes / 2;
  }

  /** Removes the held records whose term is over, and the entries that a promise leaves out. */
  async removeExpired(): Promise<void> {
    for (const [id] of this.all()) await this.remove(id, (meta) => this.#hasExpired(meta));
    for (const [id, meta] of this.all()) {
      if (!this.#hasLapsedEntries(meta)) continue;
      // A write may get the record's lock first, so the merge asks again. Its age makes it no refresh.
      await this.merge({ id, descriptor: meta.descriptor }, [], {
        age: Infinity,
        dropsLapsed: true,
        amend: (now) =>
          this.#hasLapsedEntries(now) ? { promise: { ...now.promise!, isPartial: undefined } } : {},
      });
    }
  }

  #hasLapsedEntries(meta: Meta | undefined): boolean {
    return !!meta?.promise?.isPartial && hasLapsed(meta, this.#runtime.wall());
  }

  async amend(record: RecordName, amend: MergeOptions['amend']): Promise<void> {
    await this.merge(record, [], { amend });
  }

  /** Like `amend`, for what a read has learnt. A full store may keep the change in memory. */
  async amendCached(record: RecordName, amend: MergeOptions['amend'] = () => ({})): Promise<void> {
    await this.merge(record, [], { amend, isCache: true });
  }

  /** Whether an entry at, above or below one of the keys has yet to reach the holders. */
  async isQueued(id: RecordId, keys: readonly string[]): Promise<boolean> {
    if (!this.#metas.get(id)?.queued) return false;
    return this.view(id, (index) => keys.some((key) => countQueued(index.around(key)) > 0));
  }

  /** Marks queued entries as stored, once the holders have them. */
  async confirm(id: RecordId, sent: readonly Leaf[]): Promise<void> {
    const replaced = await this.#locks.run(id, async () => {
      const index = await this.#indexOf(id);
      const leaves = sent.flatMap(({ key, id: its }) => {
        const leaf = index.get(key);
        return leaf?.id === its && leaf.unseen !== undefined ? [leaf] : [];
      });
      if (leaves.length === 0) return undefined;
      const before = this.#metas.get(id)!;
      const queued = before.queued - leaves.length;
      const meta = { ...before, queued, replaced: queued > 0 ? before.replaced : undefined };
      const rows = leaves.flatMap((leaf) => this.#rows.confirming(id, leaf));
      await this.#rows.write([id], [...rows, this.#rows.meta(id, meta)]);
      for (const leaf of leaves) leaf.unseen = undefined;
      this.#setMeta(id, meta);
      this.confirmed.emit(id);
      return rulesOf(meta.descriptor.schema).replacedAmong?.(leaves, index, this.#loader(id));
    });
    const descriptor = this.#metas.get(id)?.descriptor;
    if (descriptor && replaced?.length) {
      await this.merge({ id, descriptor }, [], { discard: replaced });
    }
  }

  remove(id: RecordId, should: (meta: Meta) => boolean = () => true): Promise<void> {
    return this.#locks.run(id, async () => {
      const meta = this.#metas.get(id);
      if (meta && should(meta)) await this.#drop(id);
    });
  }

  /** The caller has the record's lock. */
  async #drop(id: RecordId): Promise<void> {
    await this.#rows.drop(id);
    this.#setMeta(id, undefined);
    this.#indexes.get(id)?.clear();
    await this.#rows.clear(id);
  }

  #hasExpired(meta: Meta): boolean {
    const now = this.#runtime.wall();
    return !this.#conflicts && hasLapsed(meta, now) && !promiseLeft(meta, now);
  }

  /** The bytes that are held, and those that admitted writes are about to add. */
  get #used(): number {
    return [...this.#admitted.values()].reduce((sum, bytes) => sum + bytes, this.evictableBytes);
  }

  /** Adds a holder's promise to a merge's meta data. It too is `undefined` if nothing has changed. */
  async #withPromise(
    update: Update,
    plan: Plan,
    changed: Meta | undefined,
  ): Promise<Meta | undefined> {
    const meta = changed ?? (plan.forged ? undefined : this.#metas.get(update.record.id));
    if (!meta) return undefined;
    const promise = await this.#terms!.promiseAfter(meta, plan, update, this.#used);
    return promise === meta.promise ? changed : { ...meta, promise };
  }

  #admit(update: Update, meta: Meta | undefined): void {
    const growth = meta ? meta.bytes - (this.#metas.get(update.record.id)?.bytes ?? 0) : 0;
    if (!update.admit || growth <= 0) return;
    update.admit(growth, this.#used);
    this.#admitted.set(update, growth);
  }

  async #prepare(update: Update): Promise<Prepared> {
    const { record, entries, trusted = false, queue, discard } = update;
    const { id } = record;
    if (this.#terms?.isRefused(id)) throw refusal('not-authorized');
    if (this.#metas.has(id) && !this.meta(id)) await this.#drop(id);
    await this.#rows.finishClearing(id);
    const index = await this.#indexOf(id);
    const plan = await planMerge(this.#runtime, record, entries, {
      index,
      load: this.#loader(id),
      now: this.#runtime.wall(),
      trusted,
      isHolder: !this.#conflicts,
      isFromWriter: update.isFromWriter,
    });
    if (plan.forged) this.#runtime.dropped++;
    for (const leaf of discard ?? []) {
      if (index.get(leaf.key) === leaf) plan.removed.set(leaf, undefined);
    }
    const before = this.#metas.get(id);
    for (const leaf of update.dropsLapsed && this.#hasLapsedEntries(before)
      ? index.under('')
      : []) {
      if (!isPromised(before!, leaf)) plan.removed.set(leaf, undefined);
    }
    const isLog = record.descriptor.schema.kind === 'LOG';
    const hasSubkeys = subkeyCountOf(record.descriptor.schema) > 0;
    for (const { leaf, entry } of plan.added) {
      leaf.unseen = queue?.(leaf, index);
      leaf.largeValue = update.largeValues?.get(leaf.key);
      if (hasSubkeys ? this.#conflicts?.isOwn(id, entry) : isLog && trusted) leaf.isOwn = true;
    }
    let meta = this.#metaAfter(update, plan);
    this.#admit(update, meta);
    if (this.#terms) meta = await this.#withPromise(update, plan, meta);
    await update.inspect?.(plan, this.#loader(id));
    const { own: name, replaced = [] } = meta ?? this.#metas.get(id) ?? {};
    const losses =
      name === undefined || !rulesOf(record.descriptor.schema).hasConflicts
        ? undefined
        : await this.#conflicts?.rowsForLosses(record, plan, this.#loader(id), {
            name,
            replaced,
            isOwnWrite: !!queue,
          });
    const adding = await this.#runtime.map(plan.added, (each) => this.#rows.adding(id, each));
    const rows = [
      ...[...plan.removed.keys()].flatMap((leaf) => this.#rows.removing(id, leaf)),
      ...adding.flat(),
      ...(meta ? [this.#rows.meta(id, meta)] : []),
      ...(losses?.rows ?? []),
    ];
    let unannounced = plan.added.toReversed();
    const announce = (): void => {
      if (unannounced.length > 0) this.merged.emit({ record: id, arrivals: unannounced });
      unannounced = [];
    };
    const apply = async (): Promise<void> => {
      await this.#runtime.map([...plan.removed.keys()], ({ key }) => index.delete(key));
      await this.#runtime.map(plan.added, ({ leaf }) => index.set(leaf));
      if (meta) this.#setMeta(id, meta);
      announce();
      losses?.saved();
    };
    const isRead = update.isCache ?? (!trusted && !update.amend && !discard);
    const isCache = !!this.#conflicts && isRead && !losses?.rows.length;
    const isLive = !!rulesOf(record.descriptor.schema).isLive && plan.added.length > 0;
    return { plan, rows, isCache, isLive, announce, apply };
  }

  /**
   * The record's meta data after a merge, or `undefined` if too little has changed to be worth a
   * write.
   */
  #metaAfter(
    { record, amend, queue, age = 0 }: Update,
    { added, removed, forged }: Plan,
  ): Meta | undefined {
    const before = this.#metas.get(record.id);
    const usedAt = Math.max(0, this.#runtime.wall() - age);
    const isDue = before ? usedAt - before.usedAt >= records.expiryInterval : !this.#conflicts;
    if (added.length + removed.size === 0 && !amend && (!isDue || forged)) return undefined;
    const { descriptor } = record;
    const meta: Meta = { descriptor, bytes: records.overheadBytes, queued: 0, usedAt, ...before };
    meta.usedAt = age > 0 ? Math.max(meta.usedAt, usedAt) : usedAt;
    const [come, gone] = [added.map(({ leaf }) => leaf), [...removed.keys()]];
    meta.bytes += totalBytes(come) - totalBytes(gone);
    meta.queued += countQueued(come) - countQueued(gone);
    const overwritten = queue ? gone.filter(({ unseen }) => unseen !== undefined) : [];
    if (overwritten.length > 0) {
      // Keep the oldest IDs: later ones were most likely written offline, and never sent.
      const ids = [...(meta.replaced ?? []), ...overwritten.map(({ id }) => id)];
      meta.replaced = ids.slice(0, records.replacedEntries);
    }
    if (!before && descriptor.schema.kind === 'SMPL') {
      meta.bytes += descriptor.schema.members.length * records.memberBytes;
    }
    const most = records.recordBytes;
    if (meta.bytes > most && meta.bytes > (before?.bytes ?? 0)) {
      throw new VoileError('quota-exceeded', `A record holds at most ${most} bytes`);
    }
    const top = added[0]?.entry;
    if (top && top.sequence > (meta.newest?.sequence ?? -1)) meta.newest = headOf(top);
    return { ...meta, ...amend?.(meta) };
  }

  /** The caller has the record's lock. */
  async #indexOf(id: RecordId): Promise<RecordIndex> {
    const known = this.#indexes.get(id);
    const index = known ?? (this.#metas.has(id) ? await this.#rows.index(id) : new RecordIndex());
    this.#indexes.delete(id);
    this.#indexes.set(id, index);
    // Weighing all indexes takes long beside a small read, so it waits for enough new ones.
    if (!known && (this.#newWeight += weightOf(index)) >= records.indexedEntries / 64) {
      this.#dropIndexes();
    }
    return index;
  }

  #dropIndexes(): void {
    this.#newWeight = 0;
    let weight = 0;
    for (const index of this.#indexes.values()) weight += weightOf(index);
    for (const [id, index] of this.#indexes) {
      if (weight <= records.indexedEntries) break;
      weight -= weightOf(index);
      const isInUse = this.#holds.has(id) || this.#locks.isHeld(id) || this.#rows.unsaved.has(id);
      if (!isInUse) this.#indexes.delete(id);
    }
  }

  #loader(id: RecordId): Load {
    return (leaves) => this.#rows.entries(id, leaves);
  }

  #setMeta(id: RecordId, meta: Meta | undefined): void {
    const weight = (of: Meta | undefined): number => (of && !isKept(of) ? of.bytes : 0);
    this.evictableBytes += weight(meta) - weight(this.#metas.get(id));
    this.#metas.delete(id);
    if (meta) this.#metas.set(id, meta);
  }
}

/**
 * Whether this peer keeps the record alive on the network: it writes the record, or has pinned it.
 */
export function isRepublished({ own, pinned }: Meta): boolean {
  return own !== undefined || pinned !== undefined;
}

function weightOf({ size }: RecordIndex): number {
  return size + records.indexedEntries / records.indexes;
}

export function isKept(meta: Meta): boolean {
  return isRepublished(meta) || meta.queued > 0;
}

function countQueued(leaves: readonly Leaf[]): number {
  return leaves.filter(({ unseen }) => unseen !== undefined).length;
}
