// Keeps the entries that lost to a concurrent write, for the `conflict` event. Each is saved in the
// same store write that removes it from its record, and stays until the program has been told.
import * as v from 'valibot';
import { compareBytes } from '../../base/crypto/bytes.js';
import { keyBytes, type RecordId } from '../../base/crypto/ids.js';
import { keyedHash } from '../../base/crypto/vld0.js';
import { limits } from '../../base/limits.js';
import type { Store, StoreChange } from '../../base/platform.js';
import { Emitter } from '../../../common/emitter.js';
import { Recent } from '../../../common/recent.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { load, loadAll } from '../../base/store/typed-rows.js';
import { count, encode } from '../../base/wire/cbor.js';
import * as wire from '../../base/wire/records.js';
import type { RecordName } from './entry.js';
import type { Arrival, Plan } from './merge.js';
import { isAuthentic } from './schema.js';

const storedLoss = v.object({
  record: v.object({ id: wire.recordId, descriptor: wire.descriptor }),
  /** The user ID or record key, which decrypts the entry. */
  name: v.string(),
  entry: wire.entry,
  own: v.boolean(),
  order: count,
});
export type Loss = v.InferOutput<typeof storedLoss>;

export class Conflicts {
  readonly added = new Emitter();
  readonly #runtime: Runtime;
  readonly #store: Store;
  /**
   * The key of `markOf`. It is new at each start and never stored, so a copy of the storage cannot
   * take this peer's entries for its own.
   */
  readonly #secret: Uint8Array;
  /**
   * The records of the conflicts that wait for a listener, by the ID of the losing entry, oldest
   * first.
   */
  readonly #waiting = new Map<string, RecordId>();
  /** The IDs of losing entries that were already noted, since every holder reports the same one. */
  readonly #seen = new Recent<string, true>(4 * limits.records.conflicts);
  #order = 0;

  constructor(runtime: Runtime, store: Store) {
    this.#runtime = runtime;
    this.#store = store;
    this.#secret = runtime.random(keyBytes);
  }

  async restore(): Promise<void> {
    const found: [order: number, id: string, record: RecordId][] = [];
    for await (const [id, { order, record }] of loadAll(this.#store, 'conflict/', storedLoss)) {
      found.push([order, id, record.id]);
    }
    for (const [order, id, record] of found.sort(([left], [right]) => left - right)) {
      this.#waiting.set(id, record);
      this.#order = order + 1;
    }
  }

  /**
   * The `mark` field of a new entry, by which this peer recognises the entry as its own until it
   * closes. To others it looks random.
   */
  markOf(record: RecordId, address: Uint8Array, sequence: number): Uint8Array {
    return keyedHash(this.#secret, encode([record, address, sequence]), wire.markBytes);
  }

  isOwn(record: RecordId, { address, sequence, mark }: wire.Entry): boolean {
    return compareBytes(mark, this.markOf(record, address, sequence)) === 0;
  }

  /**
   * Gives the store rows that record the entries which lose in a merge. Call `saved` once the rows
   * are written.
   */
  async rowsForLosses(
    record: RecordName,
    plan: Plan,
    loadEntries: (leaves: Arrival['leaf'][]) => Promise<Arrival[]>,
    { name, replaced, isOwnWrite }: { name: string; replaced: string[]; isOwnWrite: boolean },
  ): Promise<{ rows: StoreChange[]; saved(): void }> {
    const isForeign = ({ leaf, entry }: Arrival): boolean =>
      !this.isOwn(record.id, entry) && !replaced.includes(leaf.id);
    const overrun = [...plan.removed].flatMap(([leaf, by]) =>
      leaf.unseen !== undefined && by && isForeign(by) ? [leaf] : [],
    );
    const displaced = plan.beaten.filter(
      (lost) =>
        lost.leaf.sequence >= (lost.by.unseen ?? Infinity) &&
        !this.#seen.get(lost.leaf.id) &&
        isForeign(lost) &&
        isAuthentic(this.#runtime.suites, record, lost.entry),
    );
    const own = isOwnWrite ? plan.beaten : await loadEntries(overrun);
    const all = [...own, ...displaced];
    const kept = all.slice(0, Math.max(0, limits.records.conflicts - this.#waiting.size));
    return {
      rows: kept.map(({ leaf, entry }, place) => {
        const loss: Loss = { record, name, entry, own: place < own.length, order: this.#order++ };
        return [`conflict/${leaf.id}`, encode(loss)];
      }),
      saved: () => {
        for (const { leaf } of all) this.#seen.set(leaf.id, true);
        for (const { leaf } of kept) this.#waiting.set(leaf.id, record.id);
        if (kept.length > 0) this.added.emit();
        if (kept.length === all.length) return;
        this.#runtime.log(
          'warning',
          `${all.length - kept.length} conflicts found no room to wait for a listener`,
        );
      },
    };
  }

  /** The entries of a record that have lost, and that the program has not been told of. */
  async lostIn(record: RecordId): Promise<wire.Entry[]> {
    const loading = this.#idsIn(record).map((id) =>
      load(this.#store, `conflict/${id}`, storedLoss),
    );
    return (await Promise.all(loading)).flatMap((loss) => loss?.entry ?? []);
  }

  async oldest(): Promise<[id: string, loss: Loss | undefined] | undefined> {
    const [id] = this.#waiting.keys();
    return id === undefined ? id : [id, await load(this.#store, `conflict/${id}`, storedLoss)];
  }

  async forget(id: string): Promise<void> {
    await this.#store.write([[`conflict/${id}`, undefined]]);
    this.#waiting.delete(id);
  }

  async forgetAllIn(record: RecordId): Promise<void> {
    await Promise.all(this.#idsIn(record).map((id) => this.forget(id)));
  }

  #idsIn(record: RecordId): string[] {
    return [...this.#waiting].flatMap(([id, its]) => (its === record ? [id] : []));
  }
}
