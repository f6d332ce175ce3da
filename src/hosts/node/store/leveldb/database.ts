// LevelDB, made safe on a disk that refuses writes. After a failed write, LevelDB itself goes on
// appending behind the torn record, and drops all of that when it next opens. So no write follows a
// failed one until the log has been replaced. Reads go on meanwhile.
import { readdir, readFile, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { ClassicLevel } from 'classic-level';
import { limits } from '../../../../core/base/limits.js';
import { isDiskFull } from '../../files/file-errors.js';
import { syncDirectory } from '../file-handles.js';
import { FolderInUse } from '../folder-lock.js';
import { resizePlaceholder } from '../reserve-file.js';
import { ReadOnlyDatabase } from './read-only.js';

export type RowChange = readonly [key: string, row: Uint8Array | undefined];

type Level = ClassicLevel<string, Uint8Array>;

// Nearly all of the data is ciphertext, which does not compress. LevelDB maps each open file
// into memory, so with its default of 1,000 a peer would grow with its store.
const options = { valueEncoding: 'view', compression: false, maxOpenFiles: 80 };

/**
 * Keys are printable ASCII, so a prefix plus these characters sorts before and after every longer
 * key with that prefix.
 */
const [lowest, highest] = ['\x00', '\x7f'];
/** Room for a table's index and for a few small files, beside the contents of the logs. */
const repairMargin = 64 * 1024;
const rowsPerPage = 256;

/** Reads may come at any time. Of all other calls, only one may run at a time. */
export class Database {
  readonly #folder: string;
  #source: Level | ReadOnlyDatabase | undefined;
  #whyClosed = new Error('it is not open');
  #isWritable = false;
  /** The manifest's name, which changes whenever any process opens the database. */
  #manifest: string | undefined;
  /** The keys of the write that failed, and then the rows that they had before it. */
  #refusedKeys: string[] = [];
  #rowsToRestore: RowChange[] = [];
  readonly #reads = new Set<Promise<unknown>>();
  #pause: Promise<unknown> | undefined;

  constructor(folder: string) {
    this.#folder = folder;
  }

  /** False from a failed write until `repair` succeeds. */
  get isWritable(): boolean {
    return this.#isWritable;
  }

  get isReadable(): boolean {
    return !!this.#source;
  }

  get(key: string): Promise<Uint8Array | undefined> {
    return this.#read(async (source) =>
      source instanceof ReadOnlyDatabase
        ? (await source.range(key, key + lowest, 1))[0]?.[1]
        : source.get(key),
    );
  }

  /** Up to `limit` rows whose keys start with `prefix`, and follow `after`. */
  scan(prefix: string, limit: number, after?: string): Promise<[string, Uint8Array][]> {
    const gte = after !== undefined && after >= prefix ? after + lowest : prefix;
    const lt = prefix + highest;
    return this.#read((source) =>
      source instanceof ReadOnlyDatabase
        ? source.range(gte, lt, limit)
        : source.iterator({ gte, lt, limit }).all(),
    );
  }

  keys(prefix: string, limit: number, after?: string): Promise<string[]> {
    const [gte, lt] = [after === undefined ? prefix : after + lowest, prefix + highest];
    return this.#read(async (source) =>
      source instanceof ReadOnlyDatabase
        ? (await source.range(gte, lt, limit)).map(([key]) => key)
        : source.keys({ gte, lt, limit }).all(),
    );
  }

  /** Every row, as it was at the moment when this calls `onTaken`. Writes go on meanwhile. */
  async *snapshot(onTaken: () => void): AsyncGenerator<[string, Uint8Array]> {
    const [taken, iterator] = await this.#read(async (source) => {
      onTaken();
      return [source, source instanceof ClassicLevel ? source.iterator() : undefined] as const;
    });
    // A database that is read from its files takes no write, so it needs no iterator.
    const pageAfter = (key: string | undefined): Promise<[string, Uint8Array][]> =>
      iterator ? this.#read(() => iterator.nextv(rowsPerPage)) : this.scan('', rowsPerPage, key);
    try {
      for (let page = await pageAfter(undefined); ; page = await pageAfter(page.at(-1)![0])) {
        if (this.#source !== taken) throw new Error('it was reopened meanwhile. Try again');
        if (page.length === 0) return;
        yield* page;
      }
    } finally {
      await iterator?.close();
    }
  }

  /** The size of the database's files, and the room that `repair` would need. */
  async measure(): Promise<{ bytes: number; repairBytes: number }> {
    let [bytes, repairBytes] = [0, repairMargin];
    const names = (await readdir(this.#folder)).filter((name) =>
      /^MANIFEST|\.l(og|db)$/.test(name),
    );
    const sizes = await Promise.all(
      // A compaction may have removed the file since it was listed.
      names.map(async (name) => (await stat(join(this.#folder, name)).catch(() => {}))?.size ?? 0),
    );
    for (const [index, name] of names.entries()) {
      bytes += sizes[index]!;
      if (!name.endsWith('.ldb')) repairBytes += sizes[index]!;
    }
    return { bytes, repairBytes };
  }

  /** Applies all of the changes or none, and resolves once they would survive a power cut. */
  async write(changes: readonly RowChange[]): Promise<void> {
    await this.#repairIfRoom();
    await this.#append(changes);
  }

  /** Opens the database for writing, at first or after a failure. */
  async repair(): Promise<void> {
    if (this.#isWritable) return;
    if (!(await this.#replaceLog())) await this.#reopen();
    // A write that failed only when it was synced is whole in the log, and has now been replayed.
    const replayed: RowChange[] = [];
    for (const [key, row] of this.#rowsToRestore) {
      const now = await this.get(key);
      if (row && now ? Buffer.compare(row, now) !== 0 : row !== now) replayed.push([key, row]);
    }
    if (replayed.length > 0) await this.#append(replayed);
    [this.#refusedKeys, this.#rowsToRestore, this.#isWritable] = [[], [], true];
  }

  /** Rewrites the tables that hold keys with these prefixes, without their deleted and old rows. */
  async compact(prefixes: readonly string[]): Promise<void> {
    await this.#repairIfRoom();
    await this.#flush();
    // LevelDB rewrites its deepest table only when another is merged into it. These deletions of
    // keys that never exist make that other table.
    const ends = prefixes.flatMap((prefix) => [prefix + lowest, prefix + highest]);
    await this.#append(ends.map((key) => [key, undefined]));
    for (const prefix of prefixes) await this.#level.compactRange(prefix, prefix + highest);
    // `compactRange` reports no error, but the next write does.
    await this.#append([[highest, undefined]]);
  }

  /** Like `compact`, but no read overlaps it, since a read keeps the files that it started on. */
  async purge(key: string): Promise<void> {
    await this.#repairIfRoom();
    await this.#withoutReads(() => this.compact([key]));
  }

  async close(): Promise<void> {
    // The next start must not replay a refused write. If this fails too, it may, as after a crash.
    if (this.#refusedKeys.length > 0) await this.#repairIfRoom().catch(() => {});
    await this.#withoutReads(() => this.#release());
  }

  get #level(): Level {
    return this.#source as Level;
  }

  async #append(changes: readonly RowChange[]): Promise<void> {
    const batch = this.#level.batch();
    for (const [key, row] of changes) {
      if (row) batch.put(key, row);
      else batch.del(key);
      if (batch.length % limits.operation.itemsPerYield === 0) await setImmediate();
    }
    try {
      await batch.write({ sync: true });
    } catch (error) {
      if (this.#isWritable) this.#refusedKeys = changes.map(([key]) => key);
      this.#isWritable = false;
      throw error;
    }
    // On macOS, LevelDB's `fsync` leaves the data in the drive's cache. Node's uses `F_FULLFSYNC`,
    // which empties that cache, whichever file it is called on.
    if (process.platform === 'darwin') await syncDirectory(this.#folder);
  }

  /** Moves the log's contents into a table, and starts a new log. */
  #flush(): Promise<void> {
    return this.#level.compactRange(highest, highest);
  }

  /**
   * Starts a new log while LevelDB stays open and keeps its lock. Gives false if that did not work,
   * as after a failed sync or compaction.
   */
  async #replaceLog(): Promise<boolean> {
    if (!(this.#source instanceof ClassicLevel)) return false;
    const logs = (await readdir(this.#folder)).filter((name) => name.endsWith('.log'));
    await this.#flush();
    return !(await readdir(this.#folder)).some((name) => logs.includes(name));
  }

  async #reopen(): Promise<void> {
    for (const key of this.#refusedKeys.slice(this.#rowsToRestore.length)) {
      this.#rowsToRestore.push([key, await this.get(key)]);
    }
    await this.#withoutReads(async () => {
      if (this.#source instanceof ClassicLevel) await this.#release();
      // Version 0.1.0 knows only LevelDB's lock, and may have used the folder while that was free.
      if (this.#manifest && this.#manifest !== (await this.#manifestName())) {
        this.#source = undefined;
        this.#whyClosed = new FolderInUse('was opened by another peer. Close both, and start one');
        throw this.#whyClosed;
      }
      try {
        const level: Level = new ClassicLevel(this.#folder, options);
        await level.open();
        this.#source = level;
      } catch (error) {
        if (!this.#manifest && !isDiskFull(error)) throw error;
        this.#source ??= await ReadOnlyDatabase.open(this.#folder).catch(() => undefined);
        if (isDiskFull(error)) this.#manifest ??= await this.#manifestName().catch(() => undefined);
        throw error;
      }
      // The old name must not outlive a failure to read the new one.
      this.#manifest = undefined;
      this.#manifest = await this.#manifestName();
    });
  }

  #manifestName(): Promise<string> {
    return readFile(join(this.#folder, 'CURRENT'), 'utf8');
  }

  async #release(): Promise<void> {
    const source = this.#source;
    this.#source = undefined;
    if (source instanceof ClassicLevel) await source.close();
  }

  /**
   * Repairs only if the disk has room for it, since a repair that fails can cost LevelDB's lock on
   * the folder.
   */
  async #repairIfRoom(): Promise<void> {
    if (this.#isWritable) return;
    const [path, { repairBytes }] = [join(this.#folder, 'probe'), await this.measure()];
    // It takes a real file to find out, since `statfs` knows nothing of quotas and size limits.
    await resizePlaceholder(path, repairBytes).finally(() => rm(path, { force: true }));
    await this.repair();
  }

  async #read<T>(start: (source: Level | ReadOnlyDatabase) => Promise<T>): Promise<T> {
    while (this.#pause) await this.#pause;
    if (!this.#source) throw this.#whyClosed;
    const read = start(this.#source);
    this.#reads.add(read);
    return read.finally(() => this.#reads.delete(read));
  }

  async #withoutReads(job: () => Promise<void>): Promise<void> {
    const work = Promise.allSettled(this.#reads).then(job);
    await (this.#pause = Promise.allSettled([work]).then(() => (this.#pause = undefined)));
    return work;
  }
}
