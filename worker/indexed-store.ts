// The store on IndexedDB: one object store. A host that was frozen may wake and write before it
// learns that it has been replaced. So each host has a number, and its successor puts a row under
// that number. Every write adds and deletes that same row, which fails once it is there.
import { openDB, type IDBPDatabase, type IDBPObjectStore } from 'idb';
import { hasCode, interrupted, messageOf, VoileError } from '../src/api/errors.js';
import { noBytes } from '../src/core/crypto/bytes.js';
import { limits } from '../src/core/limits.js';
import type { Store } from '../src/core/platform.js';
import { abortable } from '../src/common/abort.js';
import { endOfPrefix } from '../src/core/store/memory-store.js';
import { alone } from '../src/page/boundary.js';
import { withoutStorage } from './tabs/election.js';

const table = 'voile';

/** True in Chromium. After `commit()`, Firefox lets a transaction through although a request failed. */
const commitsSafely = 'userAgentData' in navigator;

interface Schema {
  voile: { key: string | number; value: Uint8Array };
}

type Rows<Mode extends IDBTransactionMode> = IDBPObjectStore<Schema, ['voile'], 'voile', Mode>;

/**
 * Only a host writes. It gives `onLost`, which is called when the browser closes the database,
 * another program needs it closed, or another host has it.
 */
export async function openIndexedStore(name: string, onLost?: () => void): Promise<Store> {
  let isClosed = false;
  const lose = (): void => {
    if (!isClosed) onLost?.();
  };
  const guard = <T>(work: () => Promise<T>): Promise<T> =>
    work().catch((error: unknown) => {
      if (!(error instanceof Error && /^(Constraint|InvalidState)Error$/.test(error.name))) {
        throw storageError(name, error);
      }
      lose();
      throw interrupted();
    });
  const database = await openDatabase(name, lose).catch((error: unknown) => {
    throw storageError(name, error);
  });
  const number = onLost && (await guard(() => succeed(database)));

  // A transaction is committed at once, or a worker that hangs would keep it open.
  const read = <T>(ask: (store: Rows<'readonly'>) => Promise<T>): Promise<T> =>
    guard(async () => {
      const transaction = database.transaction(table);
      const asking = ask(transaction.store);
      transaction.commit();
      return (await Promise.all([asking, transaction.done]))[0];
    });
  const change = (ask: (store: Rows<'readwrite'>) => Promise<unknown>[]): Promise<void> =>
    guard(async () => {
      const transaction = database.transaction(table, 'readwrite', { durability: 'strict' });
      const { store, done } = transaction;
      const requests = [store.add(noBytes, number), store.delete(number!), ...ask(store)];
      if (commitsSafely) transaction.commit();
      // After an abort a request may never settle, and may be the only one to tell the reason.
      let reason: Error | undefined;
      const note = (error: Error): unknown => error.name === 'AbortError' || (reason ??= error);
      for (const request of requests) request.catch(note);
      await done.catch((error: Error) => Promise.reject(reason ?? transaction.error ?? error));
    });
  const rangeOf = (prefix: string, after?: string): IDBKeyRange =>
    after !== undefined && after >= prefix
      ? IDBKeyRange.bound(after, endOfPrefix(prefix), true, true)
      : IDBKeyRange.bound(prefix, endOfPrefix(prefix), false, true);

  return {
    get: (key) => read((store) => store.get(key)),
    scan: (prefix, limit, after) =>
      read(async (store) => {
        const range = rangeOf(prefix, after);
        const [keys, values] = await Promise.all([
          store.getAllKeys(range, limit),
          store.getAll(range, limit),
        ]);
        return keys.map((key, index) => [key as string, values[index]!]);
      }),
    write: (changes) =>
      change((store) =>
        changes.map(([key, value]) => (value ? store.put(alone(value), key) : store.delete(key))),
      ),
    clear: (prefix) => change((store) => [store.delete(rangeOf(prefix))]),
    async free() {
      const { quota = Infinity, usage = 0 } = await estimate();
      return quota - usage;
    },
    async status() {
      const isPersisted = (async () => navigator.storage.persisted())().catch(() => false);
      const [persistent, { usage, quota }] = await Promise.all([isPersisted, estimate()]);
      return { persistent, usage, quota };
    },
    async close() {
      isClosed = true;
      database.close();
    },
  };
}

/** Some browsers refuse to tell, and a write that does not fit then says so itself. */
function estimate(): Promise<StorageEstimate> {
  return (async () => navigator.storage.estimate())().catch(() => ({}));
}

async function openDatabase(name: string, lose: () => void): Promise<IDBPDatabase<Schema>> {
  const opening = openDB<Schema>(name, 1, {
    upgrade: (empty) => void empty.createObjectStore(table),
    terminated: lose,
    blocking(_version, _wanted, { target }) {
      (target as IDBDatabase).close();
      lose();
    },
  });
  const database = await abortable(opening, AbortSignal.timeout(limits.page.databaseTime));
  if (database.objectStoreNames.contains(table)) return database;
  database.close();
  throw new Error('it is a database of some other program');
}

/** Shuts the last host out, and gives the number of this one. Numbers sort before all other keys. */
async function succeed(database: IDBPDatabase<Schema>): Promise<number> {
  const { store, done } = database.transaction(table, 'readwrite');
  const shutOut = async (): Promise<number> => {
    const newest = await store.openKeyCursor(IDBKeyRange.upperBound(Infinity), 'prev');
    const last = newest ? (newest.key as number) + 1 : 0;
    await Promise.all([
      store.put(noBytes, last),
      store.delete(IDBKeyRange.upperBound(last - limits.page.fencedHosts)),
    ]);
    return last + 1;
  };
  return (await Promise.all([shutOut(), done]))[0];
}

function storageError(name: string, cause: unknown): VoileError {
  const where = `The storage ${JSON.stringify(name)}`;
  const kind = cause instanceof Error ? cause.name : undefined;
  if (kind === 'VersionError') {
    const message = `${where} is of a newer version of Voile, or another program's. Reload the page, or upgrade Voile. Nothing was changed`;
    return new VoileError('unsupported', message, { cause });
  }
  if (hasCode(cause, 'aborted')) {
    const message = `${where} does not open: another tab may be holding it up. Close the site's other tabs`;
    return new VoileError('storage-failed', `${message}. ${withoutStorage}`);
  }
  if (kind === 'QuotaExceededError') {
    return new VoileError('quota-exceeded', `${where} is full`, { cause });
  }

  return new VoileError(
    'storage-failed',
    `${where} failed: ${messageOf(cause)}. ${withoutStorage}`,
    {
      cause,
    },
  );
}
