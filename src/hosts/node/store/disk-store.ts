// The store on disk: rows in LevelDB, and large blocks in plain files. A row's last byte tells
// whether the rest is its value, or the value's place in a bulk file.
import { mkdir, statfs } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import * as v from 'valibot';
import { messageOf, VoileError } from '../../../api/errors.js';
import { concat, plainBytes } from '../../../core/base/crypto/bytes.js';
import { limits } from '../../../core/base/limits.js';
import type { Store, StoreChange } from '../../../core/base/platform.js';
import { folderOf } from '../../../core/base/store/memory-store.js';
import { count, decode, encode } from '../../../core/base/wire/cbor.js';
import type { StoredRow } from './backup-file.js';
import { BulkFiles, type Span } from './bulk-files.js';
import { isDiskFull } from '../files/file-errors.js';
import { FolderInUse, lockFolder } from './folder-lock.js';
import { Database, type RowChange } from './leveldb/database.js';
import { Writer } from './leveldb/writer.js';

const [inRow, inBulk] = [0, 1];
/**
 * A value's place in a bulk file. `length` is bounded, since that much is allocated before anything
 * is read. A value is at most a block, plus what the vault's encryption adds.
 */
const span = v.object({ start: count, length: v.pipe(count, v.maxValue(2 * limits.blocks.bytes)) });
const keysClearedAtOnce = 4096;

export interface DiskStore extends Store {
  /**
   * Every row as it was at one moment, which is what a power cut then would have left. The store
   * stays in use meanwhile. Blocks that are missing from the disk are left out, and reported.
   */
  snapshot(onMissing: () => void): AsyncGenerator<StoredRow>;
}

export async function openDiskStore(directory: string): Promise<DiskStore> {
  const guard = <T>(work: () => Promise<T>): Promise<T> =>
    work().catch((error: unknown) => {
      throw storageError(directory, error);
    });

  // A relative path would lead elsewhere once the program changes its working directory.
  const folder = resolve(directory, 'store');
  // The folder holds secret keys, so only its owner may enter it.
  await guard(() => mkdir(folder, { recursive: true, mode: 0o700 }));
  const unlock = await guard(() => lockFolder(folder));
  const database = new Database(folder);
  const writer = new Writer(database, folder);
  const close = (): Promise<void> => guard(() => writer.close().finally(unlock));
  await guard(() => writer.open()).catch(async (error: unknown) => {
    await close();
    throw error;
  });

  const bulk = new BulkFiles(join(folder, 'bulk'));
  await bulk.endSnapshot().catch(() => {});
  const valueOf = async (
    key: string,
    row: Uint8Array,
    read: 'read' | 'readKept' = 'read',
  ): Promise<Uint8Array> => {
    const rest = plainBytes(row).subarray(0, -1);
    if (row.at(-1) === inRow) return rest;
    const place = decode(span, rest);
    if (!place) throw new Error('a row is damaged');
    return bulk[read](folderOf(key), place);
  };

  /** One entry for each `clear` that is under way. */
  const clearing = new Set<{ prefix: string }>();
  async function clear(prefix: string): Promise<void> {
    // The file goes first, since that needs no room and may make the room that the rest needs.
    await bulk.remove(prefix);
    let keys = await database.keys(prefix, keysClearedAtOnce);
    if (keys.length === 0) return;
    while (keys.length > 0) {
      await writer.write(keys.map((key) => [key, undefined]));
      keys = await database.keys(prefix, keysClearedAtOnce, keys.at(-1));
    }
    if ((await roomForBlocks(folder)) < limits.blocks.reserveBytes) await writer.reclaim();
  }

  let isSnapshotOpen = false;
  async function* snapshot(onMissing: () => void): AsyncGenerator<StoredRow> {
    if (isSnapshotOpen) throw new VoileError('busy', 'Another backup is under way. Wait for it');
    isSnapshotOpen = true;
    // These folders have rows whose file has gone, and may get another file.
    let halfCleared: string[] = [];
    const rows = database.snapshot(() => {
      halfCleared = Array.from(clearing, ({ prefix }) => prefix);
      bulk.startSnapshot();
    });
    try {
      for await (const [key, row] of rows) {
        if (halfCleared.some((prefix) => key.startsWith(prefix))) continue;
        const value = await valueOf(key, row, 'readKept').catch((error: NodeJS.ErrnoException) => {
          // A failure of the system may pass. Any other will not, and must not prevent all backups.
          if (error.code && error.code !== 'ENOENT') throw error;
        });
        if (value) yield [key, value, row.at(-1) === inBulk];
        else onMissing();
      }
    } catch (error) {
      throw storageError(directory, error);
    } finally {
      await bulk.endSnapshot().finally(() => (isSnapshotOpen = false));
    }
  }

  return {
    get: (key) =>
      guard(async () => {
        const row = await database.get(key);
        return row && valueOf(key, row);
      }),
    scan: (prefix, limit, after) =>
      guard(async () =>
        Promise.all(
          (await database.scan(prefix, limit, after)).map(
            async ([key, row]): Promise<[string, Uint8Array]> => [key, await valueOf(key, row)],
          ),
        ),
      ),
    write: (changes) => guard(async () => writer.write(await rowsOf(bulk, changes))),
    clear(prefix) {
      const entry = { prefix };
      clearing.add(entry);
      return guard(() => clear(prefix)).finally(() => clearing.delete(entry));
    },
    snapshot,
    free: () =>
      guard(async () => {
        const room = await roomForBlocks(folder);
        return room > 0 ? room : writer.reclaim().then(() => roomForBlocks(folder));
      }),
    purge: (key) => guard(() => writer.purge(key)),
    close,
  };
}

/** Blocks leave a margin, so that files do not crowd out keys and values. */
async function roomForBlocks(folder: string): Promise<number> {
  const { bavail, blocks, bsize } = await statfs(folder);
  // Some file systems tell no size at all.
  if (blocks === 0) return Infinity;
  return bavail * bsize - Math.min(limits.blocks.reserveBytes, (blocks * bsize) / 8);
}

/** Saves the large blocks among the changes in their bulk files, and gives the rows to write. */
async function rowsOf(bulk: BulkFiles, changes: readonly StoreChange[]): Promise<RowChange[]> {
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
  return changes.map((change) => {
    const [[key, value], place] = [change, spans.get(change)];
    if (place) return [key, concat(encode(place), Uint8Array.of(inBulk))];
    return [key, value && concat(value, Uint8Array.of(inRow))];
  });
}

function storageError(directory: string, error: unknown): VoileError {
  if (error instanceof VoileError) return error;
  const found = (error as Error).cause ?? error;
  const cause = (found as { code?: string }).code === 'LEVEL_LOCKED' ? new FolderInUse() : found;
  const where = `The storage at ${JSON.stringify(directory)}`;
  if (cause instanceof FolderInUse) {
    return new VoileError('storage-in-use', `${where} ${cause.message}`, { cause: found });
  }
  if (isDiskFull(cause)) {
    const message = `${where} is on a full disk, or at a limit of it. Remove files or data, or make room on the disk`;
    return new VoileError('quota-exceeded', message, { cause });
  }
  return new VoileError('storage-failed', `${where} failed: ${messageOf(cause)}`, { cause });
}
