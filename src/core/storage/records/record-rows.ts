// How records lie in the store: one row for each record, entry, and mark of an unsent entry.
import * as v from 'valibot';
import { hasCode, VoileError } from '../../../api/errors.js';
import { fromHex, toHex } from '../../base/crypto/bytes.js';
import { Recent } from '../../../common/recent.js';
import type { RecordId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { Store, StoreChange } from '../../base/platform.js';
import { ignoreRefusal, unlink } from '../../base/store/removal.js';
import { decodeStored, load, loadAll } from '../../base/store/typed-rows.js';
import { count, encode, idOf } from '../../base/wire/cbor.js';
import * as wire from '../../base/wire/records.js';
import { leafOf, type Leaf } from './entry.js';
import type { Arrival } from './merge.js';
import { RecordIndex } from './record-index.js';
import { UnsavedRows } from './unsaved-rows.js';

const storedMeta = v.object({
  descriptor: wire.descriptor,
  bytes: count,
  usedAt: count,
  newest: v.optional(wire.head),
  /** How many entries may not have reached the holders. */
  queued: count,
  /** The addresses below which every entry has been read, at least once. */
  whole: v.optional(v.array(v.string())),
  /** The user ID or record key, if this peer writes the record. */
  own: v.optional(v.string()),
  /** The user ID or record key, if the program has pinned the record. */
  pinned: v.optional(v.string()),
  /**
   * The fewest hops that background work on this record may use. Zero only if every operation so
   * far was direct.
   */
  hops: v.optional(count),
  /** Queued entries must not be sent yet: see `BlindWrites`. */
  blind: v.optional(v.boolean()),
  /**
   * The inbox has letters that were sent only to mesh peers. Those do not pass them on to relays,
   * so this peer must.
   */
  onMesh: v.optional(v.boolean()),
  /** For an inbox that its owner polls here: the mean time between two fetches. */
  poll: v.optional(count),
  /** The copy goes once nothing in it is queued. */
  leaving: v.optional(v.boolean()),
  /** The IDs of queued entries that later writes here replaced, and that holders may still show. */
  replaced: v.optional(v.array(v.string())),
  /** For a record that this peer writes: when it was last republished. */
  refreshedAt: v.optional(count),
  /** For a pin: when the holders last had all that its copy has. */
  agreedAt: v.optional(count),
  /**
   * At a holder: until when it keeps the entries of batches up to `batch`, however long ago the
   * record was used. With `isPartial`, there are entries of the next batch.
   */
  promise: v.optional(v.object({ until: count, batch: count, isPartial: v.optional(v.boolean()) })),
});
export type Meta = v.InferOutput<typeof storedMeta>;

const storedEntry = v.tuple([
  wire.entry,
  wire.digest,
  v.optional(
    v.object({
      largeValue: v.optional(idOf<'block'>()),
      isOwn: v.optional(v.boolean()),
      batch: v.optional(count),
    }),
  ),
]);

export class RecordRows {
  readonly unsaved = new UnsavedRows();
  readonly #store: Store;
  readonly #side: string;
  /** Records that are gone, and whose rows the store failed to clear. */
  readonly #uncleared = new Set<RecordId>();
  /** The rows of the entries that a copy took in last. The read that fetched them loads them next. */
  readonly #fetched = new Recent<Leaf, Uint8Array>(limits.records.fetchedBytes);

  constructor(store: Store, side: 'held' | 'copy') {
    this.#store = store;
    this.#side = side;
  }

  /**
   * Loads every record's meta data, in order of last use. It also finishes removals that a crash
   * cut short.
   */
  async metas(): Promise<[RecordId, Meta][]> {
    for await (const [id] of loadAll(this.#store, `${this.#side}/gone/`, v.boolean())) {
      await this.clear(id as RecordId).catch(ignoreRefusal);
    }
    const metas: [RecordId, Meta][] = [];
    for await (const [id, meta] of loadAll(this.#store, `${this.#side}/meta/`, storedMeta)) {
      // The first release did not store this, and its last change is the nearest that is known.
      if (meta.pinned !== undefined) meta.agreedAt ??= meta.usedAt;
      metas.push([id as RecordId, meta]);
    }
    return metas.sort(([, left], [, right]) => left.usedAt - right.usedAt);
  }

  async index(id: RecordId): Promise<RecordIndex> {
    const index = new RecordIndex();
    for await (const [, [entry, name, local]] of loadAll(
      this.#store,
      this.#in('entry', id),
      storedEntry,
    )) {
      index.set({ ...leafOf(id, entry, toHex(name)), ...local });
    }
    for await (const [key, unseen] of loadAll(this.#store, this.#in('queued', id), count)) {
      const leaf = index.get(key);
      if (leaf) leaf.unseen = unseen;
    }
    return index;
  }

  async entries(id: RecordId, leaves: readonly Leaf[]): Promise<Arrival[]> {
    const loadOne = async (leaf: Leaf): Promise<Arrival> => {
      const key = this.#in('entry', id) + leaf.key;
      const inMemory = this.unsaved.get(id, key) ?? this.#fetched.get(leaf)?.slice();
      const [entry] = inMemory
        ? decodeStored(key, storedEntry, inMemory)
        : ((await load(this.#store, key, storedEntry)) ?? []);
      if (entry) return { leaf, entry };
      throw new VoileError('storage-failed', 'The stored data is damaged: an entry is missing');
    };
    const loaded: Arrival[] = [];
    while (loaded.length < leaves.length) {
      const next = leaves.slice(loaded.length, loaded.length + limits.records.rowsAtOnce);
      loaded.push(...(await Promise.all(next.map(loadOne))));
    }
    return loaded;
  }

  meta(id: RecordId, meta: Meta | undefined): StoreChange {
    return [`${this.#side}/meta/${id}`, meta && encode(meta)];
  }

  adding(id: RecordId, { leaf, entry }: Arrival): StoreChange[] {
    const { largeValue, isOwn, batch } = leaf;
    const local = largeValue || isOwn || batch ? [{ largeValue, isOwn, batch }] : [];
    const value = encode([entry, fromHex(leaf.id), ...local]);
    const row: StoreChange = [this.#in('entry', id) + leaf.key, value];
    if (leaf.unseen !== undefined) {
      return [row, [this.#in('queued', id) + leaf.key, encode(leaf.unseen)]];
    }
    if (this.#side === 'copy') this.#fetched.set(leaf, value.slice(), leaf.bytes);
    return [row];
  }

  removing(id: RecordId, leaf: Leaf): StoreChange[] {
    return [[this.#in('entry', id) + leaf.key, undefined], ...this.confirming(id, leaf)];
  }

  confirming(id: RecordId, { key, unseen }: Leaf): StoreChange[] {
    return unseen === undefined ? [] : [[this.#in('queued', id) + key, undefined]];
  }

  /** Saves the rows of some records in one write, after any of theirs that wait in memory. */
  async write(ids: readonly RecordId[], rows: readonly StoreChange[]): Promise<void> {
    await this.#store.write([...ids.flatMap((id) => this.unsaved.of(id)), ...rows]);
    for (const id of ids) this.unsaved.forget(id);
  }

  /**
   * Like `write`, for rows that can be fetched again. If the store is full, they wait in memory.
   */
  async cache(id: RecordId, rows: readonly StoreChange[]): Promise<void> {
    const hasRoom = this.unsaved.bytes < limits.records.unsavedBytes;
    try {
      if (!hasRoom || !this.unsaved.has(id)) return await this.write([id], rows);
    } catch (error) {
      if (!hasRoom || !hasCode(error, 'quota-exceeded')) throw error;
    }
    this.unsaved.add(id, rows);
  }

  /** Like `cache` and then `use`, but the rows are saved after `use`, and are in memory until then. */
  async cacheAfter(
    id: RecordId,
    rows: readonly StoreChange[],
    use: () => Promise<void>,
  ): Promise<void> {
    const hasRoom = this.unsaved.bytes < limits.records.unsavedBytes;
    if (!hasRoom || this.unsaved.has(id)) return this.cache(id, rows).then(use);
    this.unsaved.add(id, rows);
    await use();
    await this.write([id], []).catch((error: unknown) => {
      if (!hasCode(error, 'quota-exceeded')) throw error;
    });
  }

  /** Marks a record as gone. Its rows stay until `clear`. */
  async drop(id: RecordId): Promise<void> {
    const marks: StoreChange[] = [
      this.meta(id, undefined),
      [`${this.#side}/gone/${id}`, encode(true)],
    ];
    await unlink(this.#store, marks, [this.#in('entry', id), this.#in('queued', id)]);
    this.unsaved.forget(id);
  }

  async clear(id: RecordId): Promise<void> {
    this.#uncleared.add(id);
    await this.#store.clear(this.#in('entry', id));
    await this.#store.clear(this.#in('queued', id));
    await this.#store.write([[`${this.#side}/gone/${id}`, undefined]]);
    this.#uncleared.delete(id);
  }

  /**
   * Must be called before a dropped record is written anew, or the next start would clear its new
   * rows too.
   */
  async finishClearing(id: RecordId): Promise<void> {
    if (this.#uncleared.has(id)) await this.clear(id);
  }

  #in(kind: 'entry' | 'queued', id: RecordId): string {
    return `${this.#side}/${kind}/${id}/`;
  }
}
