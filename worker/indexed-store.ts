// The store on IndexedDB: one object store.
import { hasCode, interrupted, messageOf, VoileError } from '../src/api/errors.js';
import { limits } from '../src/core/base/limits.js';
import type { Store } from '../src/core/base/platform.js';
import { abortable } from '../src/common/abort.js';
import { endOfPrefix } from '../src/core/base/store/memory-store.js';
import { promptCollection } from '../src/hosts/page/chromium-collection.js';
import { resultOf } from './indexed-requests.js';
import { IndexedWriter, isChromium, read, readRow, table } from './indexed-writer.js';
import { withoutStorage } from './tabs/election.js';

/**
 * Chromium copies the rows that a transaction deletes, in case it is aborted. The copies of a large
 * transaction go on counting against the quota, so a folder is cleared in small ones.
 */
const keysClearedAtOnce = isChromium ? 64 : 4096;

/**
 * Chromium keeps a copy of each value that is read until its next full collection, and those grow
 * ever rarer in a long transfer. So one is prompted after this many bytes.
 */
const bytesBetweenCollections = isChromium ? 12 * 1024 * 1024 : Infinity;

/**
 * Opens the store. Only the hosting tab writes, and only it passes `onLost`. That is called when
 * the browser closes the database, another program needs it closed, or another host has taken it
 * over.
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
  const writer = new IndexedWriter(database);
  if (onLost) {
    await guard(() => writer.open()).catch((error: unknown) => {
      database.close();
      throw error;
    });
  }
  const rangeOf = (prefix: string, after?: string): IDBKeyRange =>
    after !== undefined && after >= prefix
      ? IDBKeyRange.bound(after, endOfPrefix(prefix), true, true)
      : IDBKeyRange.bound(prefix, endOfPrefix(prefix), false, true);

  let uncollectedBytes = 0;

  return {
    async get(key) {
      const value = await guard(() => readRow(database, key));
      uncollectedBytes += value?.length ?? 0;
      if (uncollectedBytes >= bytesBetweenCollections) {
        uncollectedBytes = 0;
        promptCollection();
      }
      return value;
    },
    scan: (prefix, limit, after) =>
      guard(() =>
        read(database, async (store) => {
          const range = rangeOf(prefix, after);
          const [keys, values] = await Promise.all([
            resultOf(store.getAllKeys(range, limit)),
            resultOf<Uint8Array[]>(store.getAll(range, limit)),
          ]);
          return keys.map((key, index) => [key as string, values[index]!]);
        }),
      ),
    write: (changes) => guard(() => writer.write(changes)),
    clear: (prefix) =>
      guard(async () => {
        for (let after: string | undefined, isLast = false; !isLast;) {
          const range = rangeOf(prefix, after);
          const keys = await read(database, (store) =>
            resultOf(store.getAllKeys(range, keysClearedAtOnce)),
          );
          isLast = keys.length < keysClearedAtOnce;
          after = keys.at(-1) as string | undefined;
          // Syncing the last transaction syncs those before it too.
          await writer.write(
            keys.map((key) => [key as string, undefined]),
            isLast ? undefined : 'relaxed',
          );
        }
      }),
    async free() {
      // The quota that Chromium reports is a constant, whatever the disk has.
      if (isChromium) return Infinity;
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

/**
 * The origin's usage and quota. Some browsers refuse to tell, and a write that does not fit then
 * fails by itself.
 */
function estimate(): Promise<StorageEstimate> {
  return (async () => navigator.storage.estimate())().catch(() => ({}));
}

async function openDatabase(name: string, lose: () => void): Promise<IDBDatabase> {
  const request = indexedDB.open(name, 1);
  request.addEventListener('upgradeneeded', () => request.result.createObjectStore(table));
  const opening = resultOf(request).then((opened) => {
    opened.addEventListener('close', lose);
    opened.addEventListener('versionchange', () => {
      opened.close();
      lose();
    });
    return opened;
  });
  const database = await abortable(opening, AbortSignal.timeout(limits.page.databaseTime));
  if (database.objectStoreNames.contains(table)) return database;
  database.close();
  throw new Error('it is a database of some other program');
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
    return new VoileError(
      'quota-exceeded',
      `${where} is full. Remove files or data, or make room on the device`,
      { cause },
    );
  }

  return new VoileError(
    'storage-failed',
    `${where} failed: ${messageOf(cause)}. ${withoutStorage}`,
    {
      cause,
    },
  );
}
