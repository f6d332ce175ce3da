// The store on disk: LevelDB, whose folder lock keeps a second peer out.
import { mkdir, statfs } from 'node:fs/promises';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { ClassicLevel } from 'classic-level';
import { messageOf, VoileError } from '../api/errors.js';
import { plainBytes } from '../core/crypto/bytes.js';
import { limits } from '../core/limits.js';
import type { Store } from '../core/platform.js';
import { endOfPrefix } from '../core/store/memory-store.js';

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
    // into memory, so with its defaults a supplier would grow with the size of its file. These
    // two are the least that it accepts.
    const mapped = { maxOpenFiles: 74, maxFileSize: 2 ** 20 };
    const options = { valueEncoding: 'view', compression: false, ...mapped };
    const opening = new ClassicLevel<string, Uint8Array>(folder, options);
    await opening.open();
    return opening;
  });

  return {
    get: (key) =>
      guard(async () => {
        const value = await level.get(key);
        return value && plainBytes(value);
      }),
    scan: (prefix, limit, after) =>
      guard(async () => {
        const start = after !== undefined && after >= prefix ? { gt: after } : { gte: prefix };
        const pairs = await level.iterator({ ...start, lt: endOfPrefix(prefix), limit }).all();
        return pairs.map(([key, value]) => [key, plainBytes(value)]);
      }),
    write: (changes) =>
      guard(async () => {
        const batch = level.batch();
        for (const [key, value] of changes) {
          if (value) batch.put(key, value);
          else batch.del(key);
          if (batch.length % limits.operation.itemsPerBreath === 0) await setImmediate();
        }
        await batch.write({ sync: true });
      }),
    clear: (prefix) => guard(async () => level.clear({ gte: prefix, lt: endOfPrefix(prefix) })),
    reclaim: (prefix) => guard(async () => level.compactRange(prefix, endOfPrefix(prefix))),
    // LevelDB needs room to move its data, and takes no more writes once it has met a full disk.
    free: () =>
      guard(async () => {
        const { bavail, blocks, bsize } = await statfs(directory);
        // Some file systems tell no size at all.
        if (blocks === 0) return Infinity;
        return bavail * bsize - Math.min(limits.blocks.reserveBytes, (blocks * bsize) / 8);
      }),
    purge: (key) => guard(async () => level.compactRange(key, key)),
    close: () => guard(async () => level.close()),
  };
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
