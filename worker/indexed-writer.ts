// Writes to IndexedDB, also when it is full.
//
// A host that was frozen may wake and write before it learns that it has been replaced. So each host
// has a number, and its successor puts a row under that number. Every write adds and deletes that
// same row, which fails once it is there.
//
// Over its quota, a browser refuses every transaction that puts anything. So a row of filler is kept
// as a reserve, and is deleted when a removal needs its room.
import { Semaphore } from '../src/common/semaphore.js';
import { noBytes } from '../src/core/base/crypto/bytes.js';
import { limits } from '../src/core/base/limits.js';
import type { StoreChange } from '../src/core/base/platform.js';
import { folderOf } from '../src/core/base/store/memory-store.js';
import { isRemoval } from '../src/core/base/store/removal.js';
import { system } from '../src/hosts/system.js';
import { alone } from '../src/hosts/page/boundary.js';
import { compactUntil } from './chromium-compaction.js';
import { completionOf, resultOf } from './indexed-requests.js';

export const table = 'voile';

export const isChromium = 'userAgentData' in navigator;

const reserveRow = 'meta/reserve';
/** Chromium keeps a value of this size in a file of its own, whose room comes free at once. */
const reserveBytes = 512 * 1024;
const rememberedFolders = 8;

function isFull(error: unknown): boolean {
  return error instanceof Error && error.name === 'QuotaExceededError';
}

/** Reads in a transaction that is committed at once, or a worker that hangs would keep it open. */
export async function read<T>(
  database: IDBDatabase,
  ask: (store: IDBObjectStore) => Promise<T>,
): Promise<T> {
  const transaction = database.transaction(table);
  const asking = ask(transaction.objectStore(table));
  transaction.commit();
  return (await Promise.all([asking, completionOf(transaction)]))[0];
}

export function readRow(database: IDBDatabase, key: string): Promise<Uint8Array | undefined> {
  return read(database, (store) => resultOf<Uint8Array | undefined>(store.get(key)));
}

export class IndexedWriter {
  readonly #database: IDBDatabase;
  readonly #retries = new Semaphore(1, limits.blocks.waitingWrites);
  #hostNumber = 0;
  /**
   * False until there has been room for the row that fences the previous host off. Until then
   * `#hostNumber` is the previous host's number.
   */
  #hasFenced = false;
  #hasReserve = false;
  /**
   * Whether deleted rows may still take up room. Rows that an earlier host deleted are in unknown
   * folders.
   */
  #mayCompact = isChromium;
  #deletedFrom: string[] = [];

  constructor(database: IDBDatabase) {
    this.#database = database;
  }

  /**
   * Takes the store over, and fences the previous host off. The newest fence row is found by its
   * key: numbers sort before all other keys.
   */
  async open(): Promise<void> {
    const store = this.#begin('default');
    const shutOut = async (): Promise<void> => {
      const newest = await resultOf(store.openKeyCursor(IDBKeyRange.upperBound(Infinity), 'prev'));
      this.#hostNumber = newest ? (newest.key as number) + 1 : 0;
      this.#hasReserve = (await resultOf(store.count(reserveRow))) > 0;
      this.#fence(store);
    };
    try {
      await Promise.all([shutOut(), completionOf(store.transaction)]);
      this.#markFenced();
    } catch (error) {
      if (!isFull(error) && !isFull(store.transaction.error)) throw error;
      await this.#releaseReserve();
      await this.#tryWrite([], false);
    }
  }

  async write(changes: readonly StoreChange[], durability?: 'relaxed'): Promise<void> {
    const isPutting = changes.some(([, value]) => value);
    const tryWrite = (): Promise<boolean> => this.#tryWrite(changes, isPutting, durability);
    // While the store is short of room, writes are queued, so that they keep their order.
    const mustWait = !this.#hasReserve || !this.#hasFenced || !this.#retries.idle;
    if (mustWait || !(await tryWrite())) {
      await this.#retries.run(async () => {
        if (await tryWrite()) return;
        if (isPutting) await this.#retry(changes);
        else await this.#delete(changes.map(([key]) => key));
      });
    }
    for (const [key, value] of changes) if (!value) this.#noteDeletion(key);
  }

  /** Makes what room it can for a write that did not fit. */
  async #retry(changes: readonly StoreChange[]): Promise<void> {
    const sizeOf = async (key: string): Promise<number | undefined> =>
      (await readRow(this.#database, key))?.length;
    const mayUseReserve = await isRemoval(changes, sizeOf);
    const tryWrite = (): Promise<boolean> => this.#tryWrite(changes, !mayUseReserve);
    if (mayUseReserve) {
      await this.#releaseReserve();
      if (await tryWrite()) return this.#noteDeletion(changes[0]![0]);
    }
    if (this.#mayCompact) {
      const lookUp = (keys: string[]): Promise<unknown> =>
        read(this.#database, (store) =>
          Promise.all(keys.map((key) => resultOf(store.getKey(key)))),
        );
      const hasRoom = async (): Promise<boolean> => {
        // Chromium measures its files anew only after a transaction.
        await this.#delete(['meta/none']);
        return tryWrite();
      };
      if (await compactUntil(hasRoom, this.#deletedFrom, lookUp)) return;
      this.#mayCompact = false;
    }
    throw new DOMException('The write does not fit', 'QuotaExceededError');
  }

  /** Saves the changes, or gives false for lack of room. With `needsReserve`, that must fit too. */
  async #tryWrite(
    changes: readonly StoreChange[],
    needsReserve: boolean,
    durability: IDBTransactionDurability = 'strict',
  ): Promise<boolean> {
    const filler = needsReserve && !this.#hasReserve && system.random(reserveBytes);
    const store = this.#begin(durability);
    const { transaction } = store;
    if (this.#hasFenced) {
      store.add(noBytes, this.#hostNumber);
      store.delete(this.#hostNumber);
    } else {
      this.#fence(store);
    }
    for (const [key, value] of changes) {
      if (value) store.put(alone(value), key);
      else store.delete(key);
    }
    if (filler) store.put(filler, reserveRow);
    // After `commit()`, Firefox lets a transaction through although a request failed.
    if (isChromium) transaction.commit();
    try {
      await completionOf(transaction);
    } catch (error) {
      if (isFull(error)) return false;
      throw error;
    }
    this.#markFenced();
    if (filler) this.#hasReserve = true;
    return true;
  }

  /**
   * Deletes rows and puts nothing, so that it works over the quota. To check the fence, it looks
   * for the successor's row instead of adding that row.
   */
  async #delete(keys: readonly string[]): Promise<void> {
    const store = this.#begin('strict');
    const deleteAll = async (): Promise<void> => {
      if (await resultOf(store.count(IDBKeyRange.bound(this.#hostNumber, Infinity)))) {
        throw new DOMException('Another host has the store', 'ConstraintError');
      }
      for (const key of keys) store.delete(key);
    };
    await Promise.all([deleteAll(), completionOf(store.transaction)]);
  }

  #begin(durability: IDBTransactionDurability): IDBObjectStore {
    return this.#database.transaction(table, 'readwrite', { durability }).objectStore(table);
  }

  #releaseReserve(): Promise<void> {
    this.#hasReserve = false;
    return this.#delete([reserveRow]);
  }

  /** Adds the row that makes the previous host's writes fail, and deletes the oldest such rows. */
  #fence(store: IDBObjectStore): void {
    store.add(noBytes, this.#hostNumber);
    store.delete(IDBKeyRange.upperBound(this.#hostNumber - limits.page.fencedHosts));
  }

  #markFenced(): void {
    if (!this.#hasFenced) this.#hostNumber++;
    this.#hasFenced = true;
  }

  #noteDeletion(key: string): void {
    this.#mayCompact = isChromium;
    const folder = folderOf(key);
    if (this.#deletedFrom.includes(folder)) return;
    this.#deletedFrom = [folder, ...this.#deletedFrom].slice(0, rememberedFolders);
  }
}
