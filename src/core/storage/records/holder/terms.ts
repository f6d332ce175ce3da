// The terms that a holder promises for records. Every record stays for the least term after its last
// write or refresh. While there is room for long terms, it also gets a promise that runs further.
// Entries that come when there is no such room are left out of the promise: otherwise anyone could
// get a year for an empty record, and then fill the holder through it.
import type { RecordId } from '../../../base/crypto/ids.js';
import { limits } from '../../../base/limits.js';
import type { Store } from '../../../base/platform.js';
import type { Runtime } from '../../../base/runtime/runtime.js';
import { ignoreRefusal } from '../../../base/store/removal.js';
import type { Refusals } from '../../refusals.js';
import { longTermAt } from '../../terms.js';
import { totalBytes, type Leaf } from '../entry.js';
import type { Plan } from '../merge.js';
import type { Meta } from '../record-rows.js';
import { termOf } from '../schema.js';

const { terms, records } = limits;

/** What a holder that hands a record over says of it. */
export interface Handed {
  /** How long ago the record was last written or refreshed. */
  age?: number;
  /** What remains of that holder's promise. */
  term?: number;
}

/**
 * Whether the least term is over. A refresh is saved only once in each `expiryInterval`, so the term
 * runs that much longer.
 */
export function hasLapsed({ usedAt }: Meta, now: number): boolean {
  return now - usedAt > terms.least + records.expiryInterval;
}

export function isPromised({ promise }: Meta, { batch = 0 }: Leaf): boolean {
  return !!promise && batch <= promise.batch;
}

/** What remains of a record's promise, if anything. */
export function promiseLeft(meta: Meta | undefined, now: number): number | undefined {
  const left = (meta?.promise?.until ?? 0) - now;
  return left > 0 ? left : undefined;
}

/** The term that a writer is told, if it is more than the least. It holds for every entry. */
export function termToTell(meta: Meta | undefined, now: number): number | undefined {
  const left = promiseLeft(meta, now) ?? 0;
  return left > terms.least && !meta?.promise?.isPartial ? left : undefined;
}

export class RecordTerms {
  readonly #runtime: Runtime;
  readonly #store: Store;
  readonly #quota: number;
  readonly #longest: number;
  readonly #refusals: Refusals | undefined;
  #disk = { measuredAt: -Infinity, room: Promise.resolve(Infinity) };

  constructor(
    runtime: Runtime,
    store: Store,
    quotas: { storageBytes: number; term: number },
    refusals: Refusals | undefined,
  ) {
    this.#runtime = runtime;
    this.#store = store;
    this.#quota = quotas.storageBytes;
    this.#longest = quotas.term;
    this.#refusals = refusals;
  }

  isRefused(id: RecordId): boolean {
    return !!this.#refusals?.has(id);
  }

  /** The long term on offer when `used` bytes are held, if there is room for one. */
  async offer(used: number, longest = this.#longest): Promise<number | undefined> {
    if (this.#runtime.now() - this.#disk.measuredAt >= terms.measureInterval) {
      this.#disk = { measuredAt: this.#runtime.now(), room: this.#roomOnDisk(used) };
    }
    return longTermAt(used / Math.min(this.#quota, await this.#disk.room), longest);
  }

  /** Whether a record that is handed over would last here at all. */
  async wouldKeep({ age = 0, term }: Handed, used: number): Promise<boolean> {
    if (age <= terms.least) return true;
    // Its next page must fit in the room for long terms too, or it would lapse as it arrives.
    return !!term && (await this.offer(used + records.pageBytes)) !== undefined;
  }

  /**
   * A record's promise after a merge, when the holder has `used` bytes. Gives `meta.promise` itself
   * if too little has changed to be worth a write. It marks the added leaves that are left out.
   */
  async promiseAfter(
    meta: Meta,
    plan: Plan,
    { age, term = 0 }: Handed,
    used: number,
  ): Promise<Meta['promise']> {
    const { promise, descriptor } = meta;
    const longest = Math.max(this.#longest, termOf(descriptor.schema));
    const isWrite = age === undefined;
    if (!promise && (isWrite ? longest <= terms.least : term === 0)) return undefined;
    const offered = await this.offer(used, longest);
    const added = plan.added.map(({ leaf }) => leaf);
    if (offered === undefined) {
      // A write that takes the place of as many promised bytes needs no more room for long terms.
      const replaced = [...plan.removed.keys()].filter((leaf) => isPromised(meta, leaf));
      if (!promise || totalBytes(added) <= totalBytes(replaced)) return promise;
      for (const leaf of added) leaf.batch = promise.batch + 1;
      return { ...promise, isPartial: true };
    }
    const until = Math.max(0, this.#runtime.wall()) + (isWrite ? offered : Math.min(offered, term));
    if (!promise) return { until, batch: 0 };
    const isDue = added.length > 0 || until - promise.until >= records.expiryInterval;
    if (!isDue && !promise.isPartial) return promise;
    return {
      until: Math.max(until, promise.until),
      batch: promise.batch + (promise.isPartial ? 1 : 0),
    };
  }

  async #roomOnDisk(used: number): Promise<number> {
    if (!this.#store.free) return Infinity;
    return used + Math.max(0, (await this.#store.free().catch(ignoreRefusal)) ?? 0);
  }
}
