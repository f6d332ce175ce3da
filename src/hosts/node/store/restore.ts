import { mkdir, readdir, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { invalid } from '../../../api/arguments.js';
import { cannot, quoted } from '../files/file-errors.js';
import { decodeBackup, type StoredRow } from './backup-file.js';
import { openDiskStore } from './disk-store.js';
import { syncDirectory } from './file-handles.js';
import { lockFolder } from './folder-lock.js';

const bytesPerWrite = 4 * 2 ** 20;

/** Makes a storage from a backup, whole or not at all. It never replaces one. */
export async function restoreBackup(
  backup: AsyncIterable<Uint8Array>,
  directory: string,
): Promise<void> {
  await mkdir(directory, { recursive: true, mode: 0o700 }).catch(cannot('make', directory));
  if ((await readdir(directory)).includes('store')) {
    const advice = 'Move it away, or restore into another folder';
    throw invalid(`folder ${quoted(directory)}`, `it already holds a peer's data. ${advice}`);
  }
  const unlock = await lockFolder(directory).catch((cause: unknown) => {
    throw new Error(`Another restore into ${quoted(directory)} is under way`, { cause });
  });
  const staging = join(directory, 'restoring');
  const removeStaging = (): Promise<void> => rm(staging, { recursive: true, force: true });
  try {
    // A restore that was killed has left its rows there.
    await removeStaging();
    await fill(staging, decodeBackup(backup));
    await rename(join(staging, 'store'), join(directory, 'store')).catch(cannot('fill', directory));
    await syncDirectory(directory);
  } finally {
    await removeStaging().finally(unlock);
  }
}

async function fill(directory: string, rows: AsyncIterable<StoredRow>): Promise<void> {
  const store = await openDiskStore(directory);
  try {
    let [batch, bytes]: [StoredRow[], number] = [[], 0];
    for await (const row of rows) {
      batch.push(row);
      if ((bytes += row[0].length + row[1].length) < bytesPerWrite) continue;
      await store.write(batch);
      [batch, bytes] = [[], 0];
    }
    await store.write(batch);
  } finally {
    await store.close();
  }
}
