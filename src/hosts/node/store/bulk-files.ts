// Large blocks lie outside LevelDB, which would copy each of them many times as it sorts its
// tables, and map them into memory to do so. Each folder of the store (a prefix of keys) has one
// file, which only grows.
import { createHash } from 'node:crypto';
import { mkdir, open, rename, rm, truncate, type FileHandle } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { limits } from '../../../core/base/limits.js';
import { Locks } from '../../../common/semaphore.js';
import { syncDirectory, using } from './file-handles.js';
import { unclearedBytes } from '../allocate-unsafe.js';

export interface Span {
  start: number;
  length: number;
}

export class BulkFiles {
  readonly #directory: string;
  readonly #locks = new Locks<string>(limits.blocks.waitingWrites);
  /** While a snapshot is open: the folders whose files have been set aside for it. */
  #setAside: Set<string> | undefined;
  /** By folder, the files that are being read. Reads that overlap share a handle. */
  readonly #reading = new Map<string, { file: Promise<FileHandle>; reads: number }>();

  constructor(directory: string) {
    this.#directory = directory;
  }

  /** Resolves once the values would survive a crash. What a crash cuts short is never pointed to. */
  append(folder: string, values: Uint8Array[]): Promise<Span[]> {
    return this.#locks.run(folder, async () => {
      const isFirst = await mkdir(this.#directory, { recursive: true, mode: 0o700 });
      if (isFirst) await syncDirectory(dirname(this.#directory));
      return using(this.#pathOf(folder), 'a', async (file) => {
        const { size } = await file.stat();
        let end = size;
        const spans: Span[] = [];
        for (const value of values) {
          spans.push({ start: end, length: value.length });
          end += value.length;
        }
        try {
          const { bytesWritten } = await file.writev(values);
          // A write that a full disk cuts short tells no reason. The next one does.
          if (bytesWritten < end - size) {
            await file.appendFile(Buffer.concat(values).subarray(bytesWritten));
          }
          await file.datasync();
          if (size === 0) await syncDirectory(this.#directory);
        } catch (error) {
          // The part that was written would keep the last of the disk's room for nothing.
          await truncate(this.#pathOf(folder), size).catch(() => {});
          throw error;
        }
        return spans;
      });
    });
  }

  async read(folder: string, span: Span): Promise<Uint8Array> {
    const shared = this.#reading.get(folder) ?? { file: open(this.#pathOf(folder)), reads: 0 };
    this.#reading.set(folder, shared);
    shared.reads++;
    try {
      return await readSpan(await shared.file, span);
    } finally {
      if (--shared.reads === 0) {
        if (this.#reading.get(folder) === shared) this.#reading.delete(folder);
        await shared.file.then((file) => file.close());
      }
    }
  }

  remove(folder: string): Promise<void> {
    return this.#locks.run(folder, async () => {
      const setAside = this.#setAside;
      if (setAside && !setAside.has(folder)) {
        setAside.add(folder);
        // On a full disk this may fail. The removal then matters more than the snapshot.
        await mkdir(this.#asideDirectory, { recursive: true, mode: 0o700 })
          .then(() => rename(this.#pathOf(folder), this.#pathOf(folder, this.#asideDirectory)))
          .catch(() => {});
      }
      await rm(this.#pathOf(folder), { force: true });
      this.#reading.delete(folder);
    });
  }

  /** Until `endSnapshot`, `readKept` still finds what is removed from here on. */
  startSnapshot(): void {
    this.#setAside = new Set();
  }

  readKept(folder: string, span: Span): Promise<Uint8Array> {
    return this.#locks.run(folder, () => {
      const directory = this.#setAside?.has(folder) ? this.#asideDirectory : this.#directory;
      return using(this.#pathOf(folder, directory), 'r', (file) => readSpan(file, span));
    });
  }

  /** Also removes what a snapshot had set aside when its process was killed. */
  async endSnapshot(): Promise<void> {
    const folders = [...(this.#setAside ?? [])];
    this.#setAside = undefined;
    // A file may still be on its way there.
    for (const folder of folders) await this.#locks.run(folder, async () => {});
    await rm(this.#asideDirectory, { recursive: true, force: true });
  }

  get #asideDirectory(): string {
    return `${this.#directory}-removed`;
  }

  #pathOf(folder: string, directory = this.#directory): string {
    return join(directory, createHash('sha256').update(folder).digest('hex').slice(0, 32));
  }
}

async function readSpan(file: FileHandle, { start, length }: Span): Promise<Uint8Array> {
  const value = unclearedBytes(length);
  const { bytesRead } = await file.read(value, 0, length, start);
  if (bytesRead < length) throw new Error('a file of blocks is cut short');
  return value;
}
