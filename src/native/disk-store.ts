// The store on disk: LevelDB, whose folder lock keeps a second peer out. A row's last byte tells
// whether the rest is its value, or the value's place in a bulk file.
import { mkdir, statfs } from 'node:fs/promises';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { ClassicLevel } from 'classic-level';
import * as v from 'valibot';
import { messageOf, VoileError } from '../api/errors.js';
import { concat, plainBytes } from '../core/crypto/bytes.js';
import { limits } from '../core/limits.js';
import type { Store, StoreChange } from '../core/platform.js';
import { endOfPrefix } from '../core/store/memory-store.js';
import { count, decode, encode } from '../core/wire/cbor.js';
import { BulkFiles, type Span } from './bulk-files.js';

const [inRow, inBulk] = [0, 1];
/** Room is made for `length` before anything is read. A value is a block, and what the vault adds. */
const span = v.object({ start: count, length: v.pipe(count, v.maxValue(2 * limits.blocks.bytes)) });

export async function openDiskStore(directory: string): Promise<Store> {
  const guard = <T>(work: () => Promise<T>): Promise<T> =>
    work().catch((error: unknown) => {
      throw storageError(directory, error);
    });

  const level = await guard(async () => {
    // The folder holds secret keys, so only its owner may enter it.
    const folder = join(directory, 'store');
    await mkdir(folder, { recursive: true, mode: 0o700 });
    // Nearly all of the data is ciphertext, which does not compress. LevelDB maps each open file
    // into memory, so with its default of 1,000 a peer would grow with its store.
    const options = { valueEncoding: 'view', compression: false, maxOpenFiles: 80 };
    const opening = new ClassicLevel<string, Uint8Array>(folder, options);
    await opening.open();
    return opening;
  });

  // A read keeps the files that it started on, so none may overlap a purge.
  const reads = new Set<Promise<unknown>>();
  let purging: Promise<unknown> | undefined;
  const reading = async <T>(start: () => Promise<T>): Promise<T> => {
    for (let wait = purging; wait; wait = purging) await wait;
    const read = start();
    reads.add(read);
    return read.finally(() => reads.delete(read));
  };
  const purge = (key: string): Promise<void> => {
    const work = Promise.allSettled([purging, ...reads]).then(() => level.compactRange(key, key));
    const over = Promise.allSettled([work]).then(() => {
      if (purging === over) purging = undefined;
    });
    purging = over;
    return work;
  };

  const bulk = new BulkFiles(join(directory, 'store', 'bulk'));
  const valueOf = async (key: string, row: Uint8Array): Promise<Uint8Array> => {
    const rest = plainBytes(row).subarray(0, -1);
    if (row.at(-1) === inRow) return rest;
    const place = decode(span, rest);
    if (!place) throw new Error('a row is damaged');
    return bulk.read(folderOf(key), place);
  };

  return {
    get: (key) =>
      guard(async () => {
        const row = await reading(() => level.get(key));
        return row && valueOf(key, row);
      }),
    scan: (prefix, limit, after) =>
      guard(async () => {
        const start = after !== undefined && after >= prefix ? { gt: after } : { gte: prefix };
        const pairs = await reading(() =>
          level.iterator({ ...start, lt: endOfPrefix(prefix), limit }).all(),
        );
        return Promise.all(
          pairs.map(async ([key, row]): Promise<[string, Uint8Array]> => [
            key,
            await valueOf(key, row),
          ]),
        );
      }),
    write: (changes) =>
      guard(async () => {
        const spans = await setAside(bulk, changes);
        const batch = level.batch();
        for (const change of changes) {
          const [key, value] = change;
          if (spans.has(change)) {
            batch.put(key, concat(encode(spans.get(change)), Uint8Array.of(inBulk)));
          } else if (value) batch.put(key, concat(value, Uint8Array.of(inRow)));
          else batch.del(key);
          if (batch.length % limits.operation.itemsPerBreath === 0) await setImmediate();
        }
        await batch.write({ sync: true });
      }),
    clear: (prefix) =>
      guard(async () => {
        await reading(() => level.clear({ gte: prefix, lt: endOfPrefix(prefix) }));
        await bulk.remove(prefix);
      }),
    // LevelDB needs room to move its data, and takes no more writes once it has met a full disk.
    free: () =>
      guard(async () => {
        const { bavail, blocks, bsize } = await statfs(directory);
        // Some file systems tell no size at all.
        if (blocks === 0) return Infinity;
        return bavail * bsize - Math.min(limits.blocks.reserveBytes, (blocks * bsize) / 8);
      }),
    purge: (key) => guard(() => purge(key)),
    close: () => guard(async () => level.close()),
  };
}

async function setAside(
  bulk: BulkFiles,
  changes: readonly StoreChange[],
): Promise<Map<StoreChange, Span>> {
  const large = changes.filter(
    ([, value, isBulk]) => isBulk && value && value.length >= limits.blocks.bulkBytes,
  );
  const spans = new Map<StoreChange, Span>();
  for (const folder of new Set(large.map(([key]) => folderOf(key)))) {
    const own = large.filter(([key]) => folderOf(key) === folder);
    const places = await bulk.append(
      folder,
      own.map(([, value]) => value!),
    );
    own.forEach((change, index) => spans.set(change, places[index]!));
  }
  return spans;
}

function folderOf(key: string): string {
  return key.slice(0, key.lastIndexOf('/') + 1);
}

function storageError(directory: string, error: unknown): VoileError {
  const cause = (error as Error).cause ?? error;
  const where = `The storage at ${JSON.stringify(directory)}`;
  if ((cause as { code?: string }).code === 'LEVEL_LOCKED') {
    return new VoileError('storage-in-use', `${where} is in use by another peer`, { cause });
  }
  if (/no space left|quota exceeded/i.test(messageOf(cause))) {
    return new VoileError('quota-exceeded', `${where} is on a full disk`, { cause });
  }
  return new VoileError('storage-failed', `${where} failed: ${messageOf(cause)}`, { cause });
}
