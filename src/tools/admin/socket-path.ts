// Where a running relay takes its operator's commands: a Unix socket in its data folder, in a
// subfolder that only its own user and root can enter. Windows has a named pipe instead.
import { createHash } from 'node:crypto';
import { open, realpath } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { toolLimits } from '../limits.js';

export interface SocketPath {
  path: string;
  /** To be called once the path is no longer used. */
  release(): Promise<void>;
}

export function adminFolderOf(data: string): string {
  return resolve(data, 'admin');
}

export async function socketPathOf(data: string): Promise<SocketPath> {
  const folder = adminFolderOf(data);
  const release = async (): Promise<void> => {};
  if (process.platform === 'win32') {
    const name = createHash('sha256')
      .update(await realpath(folder))
      .digest('hex');
    return { path: `\\\\.\\pipe\\voile-admin-${name}`, release };
  }
  const path = join(folder, 'socket');
  if (Buffer.byteLength(path) <= toolLimits.socketPathBytes) return { path, release };
  if (process.platform !== 'linux') {
    throw new Error("the folder's path is too long for a socket. Use a shorter one");
  }
  // Linux gives every open folder a short path.
  const opened = await open(folder, 'r');
  return { path: `/proc/self/fd/${opened.fd}/socket`, release: () => opened.close() };
}
