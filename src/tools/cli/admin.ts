// `voile admin`.
import { createReadStream } from 'node:fs';
import { addAbortSignal, type Readable } from 'node:stream';
import { throwIfAborted } from '../../common/abort.js';
import { fileError, quoted } from '../../hosts/node/files/file-errors.js';
import { restoreBackup } from '../../hosts/node/store/restore.js';
import { askRelay, openCommand } from '../admin/client.js';
import { describeStatus } from '../admin/describe-status.js';
import { copyBackup, saveBackup } from '../admin/save-backup.js';
import { formatSize, formatTime } from '../display.js';
import { interruption, printJson } from './terminal.js';

interface AdminFlags {
  data: string;
  json?: boolean;
}

export async function status({ data, json }: AdminFlags): Promise<void> {
  const found = await askRelay(data, 'status');
  if (json) printJson(found);
  else console.log(describeStatus(found));
}

export async function refuse(link: string, { data, json }: AdminFlags): Promise<void> {
  const removed = await askRelay(data, 'refuse', link);
  if (json) return printJson(removed);
  const { id, records, files, bytes } = removed;
  const what = records + files > 0 ? `Removed ${formatSize(bytes)}` : 'Nothing of it was held here';
  console.log(`${id} is refused. ${what}`);
}

export async function allow(link: string, { data }: AdminFlags): Promise<void> {
  const { wasRefused } = await askRelay(data, 'allow', link);
  if (!wasRefused) throw new Error('That is not refused. `voile admin refused` lists what is');
}

export async function refused({ data }: AdminFlags): Promise<void> {
  for (const id of await askRelay(data, 'refused')) console.log(id);
}

export async function renew({ data }: AdminFlags): Promise<void> {
  const { expires } = await askRelay(data, 'renew');
  console.log(`The certificate is valid until ${formatTime(new Date(expires))}`);
}

export async function backup(path: string, { data }: AdminFlags): Promise<void> {
  if (path === '-' && process.stdout.isTTY) {
    throw new Error('A backup is not for a terminal. Name a file, or pipe it to a program');
  }
  const signal = interruption();
  const start = async (): Promise<Readable> =>
    addAbortSignal(signal, await openCommand(data, 'backup'));
  const print = (piece: Buffer): Promise<void> =>
    new Promise((resolve, reject) => {
      process.stdout.write(piece, (error) => (error ? reject(error) : resolve()));
    });
  try {
    const bytes =
      path === '-' ? await copyBackup(await start(), print) : await saveBackup(start, path);
    console.error(`Backed up ${formatSize(bytes)}. It holds secret keys, so keep it private.`);
  } catch (error) {
    // Other commands take a reader that leaves early for no failure. Half a backup is one.
    process.exitCode = 1;
    throwIfAborted(signal);
    throw error;
  }
}

export async function restore(path: string, { data }: AdminFlags): Promise<void> {
  const signal = interruption();
  async function* pieces(): AsyncGenerator<Buffer> {
    try {
      yield* addAbortSignal(signal, path === '-' ? process.stdin : createReadStream(path));
    } catch (error) {
      throwIfAborted(signal);
      throw fileError('read', path, error);
    }
  }
  await restoreBackup(pieces(), data);
  console.error(`Restored into ${quoted(data)}. Stop the old server before you start this one.`);
}
