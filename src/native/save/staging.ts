// A hidden folder beside the place that a fetch writes to. The content grows there, and takes its
// final name only when it is whole. The fetched blocks lie there too, so that a fetch can go on.
import type { Stats } from 'node:fs';
import { chmod, link, lstat, mkdir, readdir, rename, rm, rmdir, statfs } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { hasCode, VoileError } from '../../api/errors.js';
import type { FileInfo } from '../../api/files.js';
import { toHex, utf8 } from '../../core/crypto/bytes.js';
import { hash } from '../../core/crypto/vld0.js';
import { cannot } from '../file-errors.js';

/** A device or a pipe can only be written in place. */
export async function isStream(path: string): Promise<boolean> {
  const facts = await factsOf(path);
  return !!facts && (facts.isCharacterDevice() || facts.isFIFO());
}

export class Staging {
  readonly storage: string;
  readonly content: string;
  readonly #folder: string;
  readonly #force: boolean;
  #hasProgress: boolean;
  #isClaimed = false;

  private constructor(folder: string, force: boolean, hasProgress: boolean) {
    this.#folder = folder;
    this.#force = force;
    this.#hasProgress = hasProgress;
    this.storage = join(folder, 'blocks');
    this.content = join(folder, 'content');
  }

  /** The same `what` and `out` give the same folder. Without `out`, it is in the current one. */
  static async open(out: string | undefined, what: string, force: boolean): Promise<Staging> {
    const existing = out === undefined ? undefined : await factsOf(out);
    if (existing && !existing.isDirectory() && !force) throw exists(out!);
    // A folder that is there may be a file system of its own, or the only one that can be written.
    const home = existing?.isDirectory() ? out! : dirname(out ?? '.');
    const name = toHex(hash(utf8(`${what} ${resolve(out ?? '.')}`)).subarray(0, 8));
    const folder = join(home, `.voile-${name}.part`);
    const before = await factsOf(folder);
    if (!before) await mkdir(folder, 0o700).catch(cannot('write', out ?? '.'));
    else if (!before.isDirectory() || before.uid !== (process.getuid?.() ?? before.uid)) {
      throw new Error(`${JSON.stringify(folder)} is in the way, and is not a folder of yours`);
    }
    return new Staging(folder, force, !!before);
  }

  /** Runs the fetch, and tidies up. The blocks stay if another try could use them. */
  async run(holdsBlocks: boolean, work: () => Promise<void>): Promise<void> {
    let keepsBlocks = false;
    try {
      await work();
    } catch (error) {
      keepsBlocks =
        this.#hasProgress && holdsBlocks && !hasCode(error, 'bad-data', 'quota-exceeded');

      throw error;
    } finally {
      // Unless this process has claimed it, another fetch of the same link may be at work here.
      if (this.#isClaimed || !this.#hasProgress) {
        await rm(keepsBlocks ? this.content : this.#folder, { recursive: true, force: true });
      }
    }
  }

  /** For the one process that has opened the storage. */
  async claim(): Promise<void> {
    this.#isClaimed = true;
    await rm(this.content, { recursive: true, force: true });
  }

  /** Refuses, before any content moves, what could not be published. */
  async prepare(out: string, { kind, size }: FileInfo): Promise<void> {
    await this.#existingAt(out, kind);
    const { bavail, blocks, bsize } = await statfs(this.#folder);
    if (blocks > 0 && size > bavail * bsize) {
      const sizes = `it has ${size} bytes, and the disk has room for ${bavail * bsize}`;
      throw new VoileError('quota-exceeded', `Cannot write ${JSON.stringify(out)}: ${sizes}`);
    }
    this.#hasProgress = true;
  }

  async publish(given: string, { kind }: FileInfo): Promise<void> {
    const out = resolve(given);
    try {
      const existing = await this.#existingAt(out, kind);
      if (existing) await checkMerge(this.content, out);
      if (existing) await merge(this.content, out);
      else if (kind === 'folder') await rename(this.content, out);
      else await moveIfFree(this.content, out);
    } catch (error) {
      cannot('write', given)(error);
    }
    this.#hasProgress = false;
  }

  async #existingAt(out: string, kind: FileInfo['kind']): Promise<Stats | undefined> {
    const existing = await factsOf(out);
    if (!existing?.isDirectory()) {
      if (existing && !this.#force) throw exists(out);
      return existing;
    }
    if (kind === 'file') throw isFolder(out);
    const others = (await readdir(out)).filter(
      (name) => resolve(out, name) !== resolve(this.#folder),
    );
    if (others.length > 0 && !this.#force) throw exists(out);
    return existing;
  }
}

/** A new link, unlike a rename, fails if the name has been taken meanwhile. */
async function moveIfFree(from: string, to: string): Promise<void> {
  try {
    await link(from, to);
  } catch (error) {
    if ((error as { code?: string }).code === 'EEXIST') throw exists(to);
    // Some file systems have no hard links.
    await rename(from, to);
  }
}

async function checkMerge(from: string, to: string): Promise<void> {
  if (!(await factsOf(to))?.isDirectory()) return;
  if (!(await lstat(from)).isDirectory()) throw isFolder(to);
  for (const name of await readdir(from)) await checkMerge(join(from, name), join(to, name));
}

/** Replaces files and symbolic links, and leaves whatever else a folder has. */
async function merge(from: string, to: string): Promise<void> {
  const [ours, theirs] = [await lstat(from), await factsOf(to)];
  if (theirs?.isDirectory()) {
    for (const name of await readdir(from)) await merge(join(from, name), join(to, name));
    return rmdir(from);
  }
  if (theirs && ours.isDirectory()) await rm(to);
  // A file that was private stays so.
  if (theirs?.isFile() && ours.isFile()) {
    const readable = theirs.mode & 0o666;
    await chmod(from, readable | (ours.mode & 0o111 & (readable >> 2)));
  }
  await rename(from, to);
}

/** With a slash at its end, a symbolic link would be followed. */
function factsOf(path: string): Promise<Stats | undefined> {
  return lstat(resolve(path)).catch(() => undefined);
}

function exists(path: string): VoileError {
  const message = `${JSON.stringify(path)} exists. Pass --force to replace it`;
  return new VoileError('invalid-argument', message);
}

function isFolder(path: string): VoileError {
  const message = `${JSON.stringify(path)} is a folder, which a file cannot replace`;
  return new VoileError('invalid-argument', message);
}
