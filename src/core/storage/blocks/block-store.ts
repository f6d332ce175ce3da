// Blocks on this device. All blocks under one root lie in one folder of the store, with a random
// name, so that a file is listed, served and removed as a whole. A folder to which no root points
// has a `draft` mark, and is cleared at the next start: a crash never leaves half a file. A root
// that is not pinned is a cache, and may be evicted.
import * as v from 'valibot';
import { hasCode, messageOf, VoileError } from '../../../api/errors.js';
import { toHex } from '../../base/crypto/bytes.js';
import type { BlockId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { Cancel, Store, StoreChange } from '../../base/platform.js';
import { Emitter } from '../../../common/emitter.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { Semaphore } from '../../../common/semaphore.js';
import { ignoreRefusal, unlink } from '../../base/store/removal.js';
import { loadAll } from '../../base/store/typed-rows.js';
import { encode } from '../../base/wire/cbor.js';
import type { Block } from './block-id.js';
import { includes, including } from './ranges.js';
import { isComplete, storedRootInfo, type Retention, type RootInfo } from './root-info.js';
import { extentOf } from './merkle-tree.js';

const { overheadBytes, cachedRoots, rangesPerRoot, waitingWrites } = limits.blocks;

export interface Room {
  /** The most bytes for all roots together. */
  quota: number;
  /** The most bytes for all caches but the largest. Caches that are in use may exceed this. */
  cacheBytes: number;
  /** The most bytes for all caches, including those in use. */
  mostCacheBytes: number;
}

/** A block with its `place`: its number in the Merkle tree, in which the root is 0. */
export interface Placed extends Block {
  place: number;
  /** Set if the store lists the block as present, but its copy is corrupt or unreadable. */
  isDamaged?: boolean;
}

/** A folder of blocks that is being filled, and has no root yet. */
export interface Draft {
  put(blocks: readonly Block[]): Promise<void>;
  commit(root: Block, retention: Retention): Promise<void>;
  discard(): Promise<void>;
}

export class BlockStore {
  /** Fires when a root's retention has changed, or the root has been removed. */
  readonly changed = new Emitter<BlockId>();
  readonly room: Room;
  readonly #runtime: Runtime;
  readonly #store: Store;
  readonly #prefix: string;
  readonly #rootInfos = new Map<BlockId, RootInfo>();
  /** How many transfers use each root. */
  readonly #useCounts = new Map<BlockId, number>();
  readonly #drafts = new Set<{ bytes: number }>();
  /** The folders of removed roots and discarded drafts that the store has failed to clear. */
  readonly #uncleared = new Set<string>();
  readonly #lock = new Semaphore(1, waitingWrites);

  constructor(runtime: Runtime, store: Store, prefix: string, room: Room) {
    this.#runtime = runtime;
    this.#store = store;
    this.#prefix = prefix;
    this.room = room;
  }

  get bytes(): number {
    return bytesOf(this.#rootInfos.values()) + bytesOf(this.#drafts);
  }

  async restore(): Promise<void> {
    for await (const [name] of loadAll(this.#store, `${this.#prefix}draft/`, v.boolean())) {
      await this.#clear(name).catch(ignoreRefusal);
    }
    for await (const [id, rootInfo] of loadAll(
      this.#store,
      `${this.#prefix}root/`,
      storedRootInfo,
    )) {
      this.#rootInfos.set(id as BlockId, rootInfo);
    }
  }

  rootInfo(root: BlockId): RootInfo | undefined {
    return this.#rootInfos.get(root);
  }

  /** A root's retention, which is empty if the root is not stored. */
  retentionOf(root: BlockId): Retention {
    return this.#rootInfos.get(root)?.care ?? {};
  }

  /** The roots whose retention passes a test, the least recently used first. */
  roots(test: (retention: Retention) => unknown = () => true): BlockId[] {
    return [...this.#rootInfos]
      .filter(([, { care: retention }]) => test(retention))
      .sort(([, left], [, right]) => left.usedAt - right.usedAt)
      .map(([root]) => root);
  }

  /** The bytes available for pinned blocks, if every cache that is not in use were evicted. */
  async available(): Promise<number> {
    return (await this.#free()) + bytesOf(this.#collectable().values());
  }

  /** The bytes that all roots may take: the quota, or less if the disk has less room. */
  async capacity(): Promise<number> {
    const free = Math.max(0, (await this.#store.free?.()) ?? Infinity);
    return Math.min(this.room.quota, this.bytes + free);
  }

  async get(root: BlockId, id: BlockId): Promise<Uint8Array | undefined> {
    const rootInfo = this.#rootInfos.get(root);
    if (!rootInfo) return undefined;
    rootInfo.usedAt = this.#now();
    return this.#store.get(`${this.#folderOf(rootInfo.name)}${id}`).catch((error: unknown) => {
      if (!hasCode(error, 'storage-failed')) throw error;
      // The block may be had from a supplier, and so replaced.
      this.#runtime.log('warning', `A block could not be read. ${messageOf(error)}`);
      return undefined;
    });
  }

  /** Keeps a root from being collected, until the result is called. */
  use(root: BlockId): Cancel {
    const change = (step: number): void => {
      const users = (this.#useCounts.get(root) ?? 0) + step;
      if (users > 0) this.#useCounts.set(root, users);
      else this.#useCounts.delete(root);
    };
    change(1);
    return () => change(-1);
  }

  async draft(): Promise<Draft> {
    const draft = { name: this.#newName(), bytes: 0 };
    const { name } = draft;
    await this.#lock.run(() => this.#write([this.#mark(name)]));
    this.#drafts.add(draft);
    const put = async (blocks: readonly Block[], others: StoreChange[] = []): Promise<void> => {
      await this.#requireRoom(costOf(blocks));
      await this.#write([...this.#rowsOf(name, blocks), ...others]);
      draft.bytes += costOf(blocks);
    };
    const discard = async (): Promise<void> => {
      if (this.#drafts.delete(draft)) await this.#clear(name);
    };
    const commit = async (root: Block, retention: Retention): Promise<void> => {
      // The same content can come again, in a file that is public.
      const old = this.#rootInfos.get(root.id);
      if (old && isComplete(old)) {
        await this.#setRetention(root.id, old, retention);
        return discard().catch(ignoreRefusal);
      }
      const rootInfo = this.#newRootInfo(root, name);
      Object.assign(rootInfo, {
        care: retention,
        places: [[0, rootInfo.extent.blocks]],
        bytes: rootInfo.extent.cost,
      });
      const marks = [this.#mark(name, false), ...(old ? [this.#mark(old.name)] : [])];
      await put([root], [this.#rowOf(root.id, rootInfo), ...marks]);
      this.#drafts.delete(draft);
      this.#rootInfos.set(root.id, rootInfo);
      this.changed.emit(root.id);
      if (old) await this.#clear(old.name).catch(ignoreRefusal);
    };
    return {
      put: (blocks) => this.#lock.run(() => put(blocks)),
      commit: (root, retention) => this.#lock.run(() => commit(root, retention)),
      discard,
    };
  }

  /**
   * Adds blocks under a root. For an unknown root they are ignored, unless the root block is among
   * them. If the blocks do not fit, the call fails with `quota-exceeded` when they are `needed`,
   * and otherwise drops them.
   */
  add(root: BlockId, given: readonly Placed[], needed: boolean): Promise<void> {
    return this.#lock.run(async () => {
      const first = given.find(({ place }) => place === 0);
      const before =
        this.#rootInfos.get(root) ?? (first && this.#newRootInfo(first, this.#newName()));
      if (!before) return;
      const repairs = given.filter(
        ({ isDamaged, place }) => isDamaged && includes(before.places, place),
      );
      if (repairs.length > 0) await this.#write(this.#rowsOf(before.name, repairs), root);
      const blocks = [...new Map(given.map((block) => [block.place, block])).values()].filter(
        ({ place }) => !includes(before.places, place),
      );
      if (blocks.length === 0) return;
      const cost = costOf(blocks);
      const places = including(
        before.places,
        blocks.map(({ place }) => place),
      );
      if (needed) await this.#requireRoom(cost, root);
      else if (places.length > rangesPerRoot || !(await this.#mayCache(root, before, cost))) return;
      const rootInfo = { ...before, places, bytes: before.bytes + cost, usedAt: this.#now() };
      await this.#write(
        [...this.#rowsOf(rootInfo.name, blocks), this.#rowOf(root, rootInfo)],
        root,
      );
      this.#rootInfos.set(root, rootInfo);
    });
  }

  /**
   * Sets a root's retention to what `change` returns, unless that is `undefined`. Resolves to false
   * if the root is not stored.
   */
  update(
    root: BlockId,
    change: (retention: Retention, rootInfo: RootInfo) => Retention | undefined,
  ): Promise<boolean> {
    return this.#lock.run(async () => {
      const rootInfo = this.#rootInfos.get(root);
      const retention = rootInfo && change(rootInfo.care, rootInfo);
      if (retention) await this.#setRetention(root, rootInfo, retention);
      return !!rootInfo;
    });
  }

  /** A sequence number for a supplier record, above all that this root has had. */
  nextSequence(root: BlockId): Promise<number> {
    return this.#lock.run(async () => {
      const before = this.#rootInfos.get(root);
      const sequence = Math.max((before?.sequence ?? 0) + 1, Math.floor(this.#now() / 1000));
      if (!before) return sequence;
      await this.#store.write([this.#rowOf(root, { ...before, sequence })]);
      before.sequence = sequence;
      return sequence;
    });
  }

  remove(root: BlockId, test: (retention: Retention) => unknown = () => true): Promise<void> {
    return this.#lock.run(async () => {
      if (test(this.retentionOf(root))) await this.#remove(root);
      await this.#finishClearing();
    });
  }

  /** Removes every cache that no transfer uses. Gives the bytes that were freed. */
  collect(): Promise<number> {
    return this.#lock.run(async () => {
      const freed = await this.#evict(Infinity);
      await this.#finishClearing();
      return freed;
    });
  }

  async #free(): Promise<number> {
    return Math.min(this.room.quota - this.bytes, (await this.#store.free?.()) ?? Infinity);
  }

  async #requireRoom(cost: number, spared?: BlockId): Promise<void> {
    await this.#finishClearing().catch(ignoreRefusal);
    const lack = cost - (await this.#free());
    if (lack <= bytesOf(this.#collectable(spared).values())) {
      if ((await this.#evict(lack, spared)) >= lack) return;
    }
    const isQuota = this.bytes + cost > this.room.quota;
    throw new VoileError(
      'quota-exceeded',
      isQuota
        ? `That does not fit in the quota for files, of ${this.room.quota} bytes`
        : 'That does not fit: the disk is full',
    );
  }

  /**
   * Evicts other caches to fit `cost` more bytes of this one, and tells whether they fit. A cache
   * must leave disk space for the whole file, which the program may be saving to the same disk.
   */
  async #mayCache(root: BlockId, rootInfo: RootInfo, cost: number): Promise<boolean> {
    const { quota, cacheBytes, mostCacheBytes } = this.room;
    const caches = [...this.#rootInfos.values()].filter(({ care: retention }) => !retention.pinned);
    const cached = cost + bytesOf(caches);
    const lack = Math.max(
      this.bytes + cost - quota,
      cached - mostCacheBytes,
      cost + rootInfo.extent.cost - ((await this.#store.free?.()) ?? Infinity),
    );
    if (lack > bytesOf(this.#collectable(root).values())) return false;
    // The largest cache does not count, so a file of any size can be resumed and supplied.
    const largest = caches.reduce(
      (most, { bytes }) => Math.max(most, bytes),
      rootInfo.bytes + cost,
    );
    return (await this.#evict(Math.max(lack, cached - largest - cacheBytes), root)) >= lack;
  }

  #collectable(spared?: BlockId): Map<BlockId, RootInfo> {
    return new Map(
      [...this.#rootInfos].filter(
        ([root, { care: retention }]) =>
          !retention.pinned && root !== spared && !this.#useCounts.has(root),
      ),
    );
  }

  /** Removes the least used caches until `bytes` are freed, and their number is within its bound. */
  async #evict(bytes: number, spared?: BlockId): Promise<number> {
    const caches = [...this.#collectable(spared)];
    let [freed, left] = [0, caches.length];
    if (bytes <= 0 && left < cachedRoots) return freed;
    for (const [root, rootInfo] of caches.sort(([, one], [, other]) => one.usedAt - other.usedAt)) {
      if (freed >= bytes && left < cachedRoots) break;
      if (this.#useCounts.has(root)) continue;
      await this.#remove(root);
      freed += rootInfo.bytes;
      left--;
    }
    return freed;
  }

  /**
   * Writes to the store. If that is full, evicts every unused cache and tries once more: a browser
   * may have less room than it reported.
   */
  async #write(changes: StoreChange[], spared?: BlockId): Promise<void> {
    try {
      await this.#store.write(changes);
    } catch (error) {
      if (!hasCode(error, 'quota-exceeded') || !(await this.#evict(Infinity, spared))) throw error;
      await this.#store.write(changes);
    }
  }

  async #setRetention(root: BlockId, rootInfo: RootInfo, retention: Retention): Promise<void> {
    await this.#write([this.#rowOf(root, { ...rootInfo, care: retention })], root);
    rootInfo.care = retention;
    this.changed.emit(root);
  }

  async #remove(root: BlockId): Promise<void> {
    const rootInfo = this.#rootInfos.get(root);
    if (!rootInfo) return;
    // The root leaves the map first, so that a transfer which starts meanwhile does not count on
    // it.
    this.#rootInfos.delete(root);
    try {
      const changes = [this.#rowOf(root, undefined), this.#mark(rootInfo.name)];
      await unlink(this.#store, changes, [this.#folderOf(rootInfo.name)]);
    } catch (error) {
      this.#rootInfos.set(root, rootInfo);
      throw error;
    }
    this.changed.emit(root);
    await this.#clear(rootInfo.name);
  }

  async #clear(name: string): Promise<void> {
    try {
      await this.#store.clear(this.#folderOf(name));
      await this.#store.write([this.#mark(name, false)]);
      this.#uncleared.delete(name);
    } catch (error) {
      this.#uncleared.add(name);
      throw error;
    }
  }

  async #finishClearing(): Promise<void> {
    for (const name of this.#uncleared) await this.#clear(name);
  }

  #newRootInfo({ data }: Block, name: string): RootInfo {
    const usedAt = this.#now();
    return { name, care: {}, extent: extentOf(data), places: [], bytes: 0, sequence: 0, usedAt };
  }

  #newName(): string {
    return toHex(this.#runtime.random(8));
  }

  #now(): number {
    return Math.max(0, this.#runtime.wall());
  }

  #mark(name: string, isDraft = true): StoreChange {
    return [`${this.#prefix}draft/${name}`, isDraft ? encode(true) : undefined];
  }

  #rowOf(root: BlockId, rootInfo: RootInfo | undefined): StoreChange {
    return [`${this.#prefix}root/${root}`, rootInfo && encode(rootInfo)];
  }

  #rowsOf(name: string, blocks: readonly Block[]): StoreChange[] {
    return blocks.map(({ id, data }) => [`${this.#folderOf(name)}${id}`, data, true]);
  }

  #folderOf(name: string): string {
    return `${this.#prefix}block/${name}/`;
  }
}

function costOf(blocks: readonly Block[]): number {
  return blocks.reduce((sum, { data }) => sum + data.length + overheadBytes, 0);
}

function bytesOf(items: Iterable<{ bytes: number }>): number {
  return [...items].reduce((sum, { bytes }) => sum + bytes, 0);
}
