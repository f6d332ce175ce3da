// Saves a backup that a relay sends, and checks it on the way.
import { open, rename, rm, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { invalid } from '../../api/arguments.js';
import { VoileError } from '../../api/errors.js';
import { cannot, quoted } from '../../hosts/node/files/file-errors.js';
import { backupMark, decodeBackup } from '../../hosts/node/store/backup-file.js';
import { syncDirectory, using } from '../../hosts/node/store/file-handles.js';

/** Passes each piece to `write`. Rejects unless the backup is whole. Gives its size. */
export async function copyBackup(
  source: AsyncIterable<Buffer>,
  write: (piece: Buffer) => Promise<void>,
): Promise<number> {
  let bytes = 0;
  async function* copied(): AsyncGenerator<Buffer> {
    for await (const piece of source) {
      await write(piece);
      bytes += piece.length;
      yield piece;
    }
  }
  try {
    const rows = decodeBackup(copied());
    while (!(await rows.next()).done);
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== 'ECONNRESET') throw cause;
    const message = 'The relay broke the backup off. If it still runs, its log has the reason';
    throw new VoileError('unreachable', message, { cause });
  }
  return bytes;
}

/** The file takes its name only once it is whole, so a failure leaves an earlier backup as it was. */
export async function saveBackup(
  start: () => Promise<AsyncIterable<Buffer>>,
  path: string,
): Promise<number> {
  await checkReplaceable(path);
  const partial = `${path}.${process.pid}.part`;
  // A backup holds secret keys, so only its owner may read it.
  const file = await open(partial, 'wx', 0o600).catch(cannot('write', path));
  try {
    const write = (piece: Buffer): Promise<void> =>
      file.appendFile(piece).catch(cannot('write', path));
    const bytes = await copyBackup(await start(), write);
    await file.sync().catch(cannot('write', path));
    await file.close();
    await rename(partial, path).catch(cannot('write', path));
    await syncDirectory(dirname(path));
    return bytes;
  } finally {
    await file.close();
    await rm(partial, { force: true });
  }
}

async function checkReplaceable(path: string): Promise<void> {
  const found = await stat(path).catch(() => undefined);
  if (!found || (found.isFile() && found.size === 0)) return;
  const start = Buffer.alloc(backupMark.length);
  if (found.isFile()) {
    await using(path, 'r', (file) => file.read(start)).catch(cannot('read', path));
  }
  if (String(start) === backupMark) return;
  throw invalid(`file ${quoted(path)}`, 'it exists, and is no backup. Choose another name');
}
