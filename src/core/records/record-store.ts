// Records in the store. A peer has two of these, and they must stay apart: what it holds for the
// network, which anyone may read, and its own copies, which would tell whom it follows.
import * as v from 'valibot';
import { VoileError } from '../../api/errors.js';
import { compareBytes, noBytes, toHex } from '../crypto/bytes.js';
import type { RecordId } from '../crypto/ids.js';
import { limits } from '../limits.js';
import type { Store, StoreChange } from '../platform.js';
import { Emitter } from '../runtime/emitter.js';
import type { Runtime } from '../runtime/runtime.js';
import { Locks } from '../runtime/semaphore.js';
import { load, loadAll } from '../store/stored.js';
import { count, encode } from '../wire/cbor.js';
import * as wire from '../wire/structures.js';
import type { Entry } from '../wire/structures.js';
import {
  compareRank,
  headOf,
  isAuthenticHead,
  lineOf,
  replaces,
  sizeOf,
  type RecordName,
} from './entry.js';

const storedMeta = v.object({
  descriptor: wire.descriptor,
  bytes: count,
  usedAt: count,
  newest: v.optional(wire.entryHead),
  /** Addresses below which everything has been read, at least once. */
  whole: v.optional(v.array(wire.entryAddress)),
  /** Set on a record that this peer may write. Such a record is never evicted. */
  own: v.optional(
    v.object({
      /** Upkeep never takes fewer hops. Zero only if every operation so far was direct. */
      hops: v.optional(count),
      /** Entries from this sequence number on may not have reached the holders. */
      unsentFrom: v.optional(count),
    }),
  ),
});
export type Meta = v.InferOutput<typeof storedMeta>;

/** An entry that was taken in, and the entries below it that outrank it. */
export interface Arrival {
  record: RecordId;
  entry: Entry;
  outranking: Entry[];
}

export interface MergeOptions {
  /** The entries were signed here, and need no check. */
  trusted?: boolean;
  /** Gives changes to the record's meta data, for the same write. */
  amend?: (before: Meta) => Partial<Meta>;
}

export class RecordStore {
  /** Fires after each write, with its arrivals in order of rank. */
  readonly merged = new Emitter<Arrival[]>();
  readonly #runtime: Runtime;
  readonly #store: Store;
  readonly #prefix: string;
  readonly #quota: number;
  /** In order of last use. */
  readonly #metas = new Map<RecordId, Meta>();
  readonly #locks = new Locks<RecordId>(limits.records.waitingWrites);
  /** The size of all records that are not this peer's own. */
  evictableBytes = 0;

  constructor(runtime: Runtime, store: Store, prefix: 'held' | 'copy', quota: number) {
    this.#runtime = runtime;
    this.#store = store;
    this.#prefix = prefix;
    this.#quota = quota;
  }

  async restore(): Promise<void> {
    const metas: [string, Meta][] = [];
    for await (const pair of loadAll(this.#store, `${this.#prefix}/meta/`, storedMeta)) {
      metas.push(pair);
    }
    metas.sort(([, left], [, right]) => left.usedAt - right.usedAt);
    for (const [id, meta] of metas) this.#setMeta(id as RecordId, meta);
  }

  meta(id: RecordId): Meta | undefined {
    return this.#metas.get(id);
  }

  all(): [RecordId, Meta][] {
    return [...this.#metas];
  }

  /** The entries above an address and at it; with `below`, then those under it. */
  async *entries(
    id: RecordId,
    address: Uint8Array,
    below: boolean,
    after?: Uint8Array,
  ): AsyncGenerator<Entry> {
    if (!this.#metas.has(id)) return;
    const line = lineOf(address).filter((place) => !after || compareBytes(place, after) > 0);
    const found = await Promise.all(
      line.map((at) => load(this.#store, this.#key(id, at), wire.entry)),
    );
    yield* found.filter((entry) => entry !== undefined);
    if (below) yield* this.#below(id, address, after);
  }

  /** The same, as they stood at one moment. */
  read(id: RecordId, address: Uint8Array, below: boolean): Promise<Entry[]> {
    return this.#locks.run(id, () => collect(this.entries(id, address, below)));
  }

  /** Takes in the entries that are authentic and not outranked. Gives how many were forged. */
  async merge(record: RecordName, entries: Entry[], options: MergeOptions = {}): Promise<number> {
    const forged = await this.#locks.run(record.id, () => this.#merge(record, entries, options));
    this.#runtime.dropped += forged;
    while (this.evictableBytes > this.#quota) {
      const [oldest] = this.all().find(([, { own }]) => !own)!;
      await this.remove(oldest);
    }
    return forged;
  }

  async amend(record: RecordName, amend: MergeOptions['amend']): Promise<void> {
    await this.merge(record, [], { amend });
  }

  remove(id: RecordId): Promise<void> {
    return this.#locks.run(id, async () => {
      const entries = await collect(this.entries(id, noBytes, true));
      const keys = [
        `${this.#prefix}/meta/${id}`,
        ...entries.map(({ address }) => this.#key(id, address)),
      ];
      await this.#store.write(keys.map((key) => [key, undefined]));
      this.#setMeta(id, undefined);
    });
  }

  async #merge(record: RecordName, entries: Entry[], options: MergeOptions): Promise<number> {
    const { id, descriptor } = record;
    const before = this.#metas.get(id);
    const arrivals: Arrival[] = [];
    const replaced = new Map<string, Entry>();
    let forged = 0;
    // Highest first, so that an entry which another of the batch replaces is never written.
    for (const entry of entries.toSorted((left, right) => compareRank(right, left))) {
      const line = await collect(this.entries(id, entry.address, false));
      const rivals = [...line, ...arrivals.map((arrival) => arrival.entry)];
      if (rivals.some((rival) => replaces(rival, entry))) continue;
      if (!options.trusted && !isAuthenticHead(this.#runtime.primitives, record, headOf(entry))) {
        forged++;
        break;
      }
      const below = before ? await collect(this.#below(id, entry.address)) : [];
      for (const old of [...line, ...below]) {
        if (replaces(entry, old)) replaced.set(this.#key(id, old.address), old);
      }
      arrivals.unshift({
        record: id,
        entry,
        outranking: below.filter((old) => !replaces(entry, old)),
      });
    }

    const now = this.#runtime.wall();
    const fresh = !before || Math.abs(now - before.usedAt) < limits.records.expiryInterval;
    if (arrivals.length === 0 && !options.amend && (fresh || forged > 0)) return forged;
    const added = arrivals.map(({ entry }) => entry);
    const meta = { descriptor, bytes: limits.records.overheadBytes, ...before, usedAt: now };
    meta.bytes += totalSize(added) - totalSize([...replaced.values()]);
    // One that is larger than the quota would be evicted as soon as it was confirmed.
    const most = Math.min(limits.records.recordBytes, this.#quota);
    if (meta.bytes > most) {
      throw new VoileError('quota-exceeded', `A record holds at most ${most} bytes`);
    }
    const top = added.at(-1);
    if (top && top.sequence > (meta.newest?.sequence ?? -1)) meta.newest = headOf(top);
    Object.assign(meta, options.amend?.(meta));
    await this.#store.write([
      ...[...replaced.keys()].map((key): StoreChange => [key, undefined]),
      ...added.map((entry): StoreChange => [this.#key(id, entry.address), encode(entry)]),
      [`${this.#prefix}/meta/${id}`, encode(meta)],
    ]);
    this.#setMeta(id, meta);
    if (arrivals.length > 0) this.merged.emit(arrivals);
    return forged;
  }

  async *#below(id: RecordId, address: Uint8Array, after?: Uint8Array): AsyncGenerator<Entry> {
    const start = this.#key(id, after && compareBytes(after, address) > 0 ? after : address);
    for await (const [, entry] of loadAll(this.#store, this.#key(id, address), wire.entry, start)) {
      yield entry;
    }
  }

  #key(id: RecordId, address: Uint8Array): string {
    return `${this.#prefix}/entry/${id}/${toHex(address)}`;
  }

  #setMeta(id: RecordId, meta: Meta | undefined): void {
    const weight = (of: Meta | undefined): number => (of && !of.own ? of.bytes : 0);
    this.evictableBytes += weight(meta) - weight(this.#metas.get(id));
    this.#metas.delete(id);
    if (meta) this.#metas.set(id, meta);
  }
}

function totalSize(entries: Entry[]): number {
  return entries.reduce((sum, entry) => sum + sizeOf(entry), 0);
}

async function collect<T>(items: AsyncIterable<T>): Promise<T[]> {
  const collected: T[] = [];
  for await (const item of items) collected.push(item);
  return collected;
}
