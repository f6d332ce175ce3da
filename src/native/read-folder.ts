// Lists a folder on disk, for `files.addFolder`. Nothing outside the folder is ever read.
import { constants, type Stats } from 'node:fs';
import { lstat, open, readdir, realpath, stat } from 'node:fs/promises';
import { basename, join, resolve, sep } from 'node:path';
import { invalid } from '../api/arguments.js';
import { VoileError } from '../api/errors.js';
import type { Skipped } from '../api/files.js';
import { pathProblem } from '../core/files/folder-format.js';
import { tooManyEntries } from '../core/files/folder-writer.js';
import { limits } from '../core/limits.js';
import type { FolderItem } from '../core/platform.js';
import { throwIfAborted } from '../core/runtime/abort.js';
import { forEach } from '../core/runtime/each.js';
import { cannot, reasonOf } from './file-errors.js';

const callsAtOnce = 8;

export async function readFolder(
  given: string,
  signal: AbortSignal,
  onSkip: (skipped: Skipped) => void,
): Promise<{ name: string; items: FolderItem[] }> {
  if (given === '') throw invalid('folder', 'its path is empty');
  const top = await realpath(given).catch(cannot('read', given));
  const inside = top.endsWith(sep) ? top : top + sep;
  const items: FolderItem[] = [];
  const folders = [''];

  /** Gives the reason, if it leaves the entry out. */
  const take = async (path: string): Promise<string | undefined> => {
    const problem = pathProblem(path);
    if (problem) return `its path ${problem}`;
    let place = join(top, path);
    let facts = await lstat(place);
    if (facts.isSymbolicLink()) {
      place = await realpath(place);
      if (place !== top && !place.startsWith(inside)) return 'it is a link out of the folder';
      facts = await stat(place);
      if (facts.isDirectory()) return 'it is a link to a folder';
    }
    const modified = Math.round(facts.mtimeMs);
    if (facts.isDirectory()) {
      items.push({ path, modified });
      folders.push(path);
      return undefined;
    }
    if (!facts.isFile()) return 'it is neither a file nor a folder';
    const content = { size: facts.size, pieces: readerOf(place, facts) };
    items.push({ path, modified, content, executable: !!(facts.mode & 0o100) || undefined });
    return undefined;
  };

  for (const folder of folders) {
    const place = join(top, folder);
    const names = await readdir(place).catch(cannot('read', folder ? place : given));
    await forEach(names, callsAtOnce, async (name) => {
      throwIfAborted(signal);
      if (items.length > limits.folders.entries) throw tooManyEntries();
      const path = folder ? `${folder}/${name}` : name;
      const reason = await take(path).catch((error: unknown) =>
        name.includes('\uFFFD') ? 'its name is not UTF-8' : reasonOf(error),
      );
      if (reason) onSkip({ path, reason });
    });
  }
  return { name: basename(resolve(given)), items };
}

function readerOf(place: string, { dev, ino }: Stats): () => AsyncGenerator<Uint8Array> {
  return async function* () {
    const { O_RDONLY, O_NOFOLLOW, O_NONBLOCK } = constants;
    const file = await open(place, O_RDONLY | O_NOFOLLOW | O_NONBLOCK).catch(cannot('read', place));
    try {
      // A folder on its path may have become a link since it was listed.
      const now = await file.stat();
      if (now.dev !== dev || now.ino !== ino || !now.isFile()) {
        const message = `${JSON.stringify(place)} was replaced while the folder was being read`;
        throw new VoileError('invalid-argument', message);
      }
      const piece = new Uint8Array(Math.min(now.size, limits.files.chunkBytes));
      for (let left = now.size; left > 0;) {
        const length = Math.min(left, piece.length);
        const { bytesRead } = await file.read(piece, 0, length).catch(cannot('read', place));
        if (bytesRead === 0) return;
        left -= bytesRead;
        yield piece.subarray(0, bytesRead);
      }
    } finally {
      await file.close();
    }
  };
}
