// The store on IndexedDB: one object store, which a Web Lock keeps to one peer at a time.
import { openDB, type IDBPDatabase } from 'idb';
import { messageOf, VoileError } from '../src/api/errors.js';
import { limits } from '../src/core/limits.js';
import type { Store } from '../src/core/platform.js';
import { endOfPrefix } from '../src/core/store/memory-store.js';
import { alone } from '../src/page/boundary.js';
import { holdLock } from './locks.js';

const table = 'voile';

interface Schema {
  voile: { key: string; value: Uint8Array };
}

export async function openIndexedStore(name: string): Promise<Store> {
  const guard = <T>(work: () => Promise<T>): Promise<T> =>
    work().catch((error: unknown) => {
      throw storageError(name, error);
    });
  const unlock = await guard(() =>
    holdLock(`voile storage ${name}`, AbortSignal.timeout(limits.page.storageWait)),
  );
  const database = await guard(() => openDatabase(name));
  const rangeOf = (prefix: string, after?: string): IDBKeyRange =>
    after !== undefined && after >= prefix
      ? IDBKeyRange.bound(after, endOfPrefix(prefix), true, true)
      : IDBKeyRange.bound(prefix, endOfPrefix(prefix), false, true);

  return {
    get: (key) => guard(async () => database.get(table, key)),
    scan: (prefix, limit, after) =>
      guard(async () => {
        const { store, done } = database.transaction(table);
        const range = rangeOf(prefix, after);
        const [keys, values] = await Promise.all([
          store.getAllKeys(range, limit),
          store.getAll(range, limit),
          done,
        ]);
        return keys.map((key, index) => [key as string, values[index]!]);
      }),
    write: (changes) =>
      guard(async () => {
        const { store, done } = database.transaction(table, 'readwrite', { durability: 'strict' });
        const requests = changes.map(([key, value]) =>
          value ? store.put(alone(value), key) : store.delete(key),
        );
        await Promise.all([done, ...requests]);
      }),
    clear: (prefix) => guard(async () => database.delete(table, rangeOf(prefix))),
    async free() {
      // Some browsers refuse to tell, and a write that does not fit then says so itself.
      const { quota = Infinity, usage = 0 } = await (async () =>
        navigator.storage.estimate())().catch((): StorageEstimate => ({}));
      return quota - usage;
    },
    async close() {
      database.close();
      await unlock();
    },
  };
}

async function openDatabase(name: string): Promise<IDBPDatabase<Schema>> {
  const database = await openDB<Schema>(name, 1, {
    upgrade: (empty) => void empty.createObjectStore(table),
  });
  if (database.objectStoreNames.contains(table)) return database;
  database.close();
  throw new Error('it is a database of some other program');
}

function storageError(name: string, cause: unknown): VoileError {
  const where = `The storage ${JSON.stringify(name)}`;
  const kind = cause instanceof Error ? cause.name : undefined;
  if (kind === 'TimeoutError') {
    return new VoileError(
      'storage-in-use',
      `${where} is in use by another peer, perhaps in another tab`,
    );
  }
  if (kind === 'QuotaExceededError') {
    return new VoileError('quota-exceeded', `${where} is full`, { cause });
  }
  const advice = "With storage: ':memory:' a peer runs without it";
  return new VoileError('storage-failed', `${where} failed: ${messageOf(cause)}. ${advice}`, {
    cause,
  });
}
