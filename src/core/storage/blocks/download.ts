// Gets the blocks under one root: from the block store, or else from the root's suppliers. A
// supplier that fails, stalls or lags is passed over, and one that lies is not asked again. Waits
// are measured from the last bytes that came for any reader of the root, so a slow transfer is not
// taken for a dead one.
import { hasCode, VoileError } from '../../../api/errors.js';
import type { BlockId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { Router } from '../../net/onion/router.js';
import type { Cancel } from '../../base/platform.js';
import { abortable, Scope, throwIfAborted } from '../../../common/abort.js';
import { hedge } from '../../base/runtime/hedge.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { backoff } from '../../../common/backoff.js';
import { blockIdOf } from './block-id.js';
import { CacheQueue } from './cache-queue.js';
import { includes } from './ranges.js';
import type { BlockStore } from './block-store.js';
import type { SupplierWindow } from './supplier-window.js';
import type { SupplierPool } from './supplier-pool.js';
import type { Throttle } from './throttle.js';
import { decodeRoot, MerkleTreeReader, type Root } from './merkle-tree.js';

const { blocks } = limits;

export interface DownloadParts {
  /** Whether only the blocks on this device may be used. */
  isLocal?: boolean;
  router: Router;
  blockStore: BlockStore;
  sources: SupplierPool;
  throttle?: Throttle;
}

/** The search for one block. */
interface BlockFetch {
  id: BlockId;
  searches: number;
  searchedAt: number;
  /** Sources that have been asked since the last search, or are being asked. */
  asked: Map<SupplierWindow, 'waiting' | 'failed'>;
}

/** One reader of a root. The root is safe from eviction until the download is closed. */
export class Download {
  readonly root: BlockId;
  /** Fires when the download is aborted or closed. */
  readonly signal: AbortSignal;
  readonly #runtime: Runtime;
  readonly #parts: DownloadParts;
  readonly #scope: Scope;
  readonly #cache: CacheQueue;
  readonly #release: Cancel;

  #closing: Promise<void> | undefined;
  /** The estimated size of a block, which the throttle charges before the block has come. */
  #usualBytes = 0;
  /** What an error calls the thing that is fetched. */
  #subject: 'block' | 'file' = 'block';

  /** With `needed`, the download fails when its blocks do not fit in the block store. */
  constructor(
    runtime: Runtime,
    parts: DownloadParts,
    root: BlockId,
    signal: AbortSignal | undefined,
    needed = false,
  ) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.root = root;
    this.#scope = new Scope(runtime.signal, signal);
    this.signal = this.#scope.signal;
    this.#cache = new CacheQueue(runtime, parts.blockStore, root, needed);
    this.#release = parts.blockStore.use(root);
  }

  /** Gives the block with this hash, verified. The caller owns the buffer. */
  async get(id: BlockId, place: number): Promise<Uint8Array> {
    const { blockStore } = this.#parts;
    const isStored = (): boolean => includes(blockStore.rootInfo(this.root)?.places ?? [], place);
    const wasStored = isStored();
    // The store is read only if it lists the block: a read waits behind this download's writes.
    const local = wasStored ? await blockStore.get(this.root, id) : undefined;
    const isSound = !!local && blockIdOf(local, this.#runtime.primitives) === id;
    const data = isSound ? local : await this.#getRemote(id);
    throwIfAborted(this.signal);
    const isDamaged = wasStored && !isSound;
    if (isDamaged || !isStored()) await this.#cache.add({ id, data, place, isDamaged });
    return data;
  }

  /** Fetches the root of a Merkle tree. Gives `undefined` if the root is a plain block. */
  async openTree(): Promise<{ root: Root; reader: MerkleTreeReader } | undefined> {
    this.#subject = 'file';
    const root = decodeRoot(await this.get(this.root, 0));
    if (!root) return undefined;
    this.#usualBytes = Math.min(root.bytes / (root.leaves || 1), blocks.bytes);
    return { root, reader: new MerkleTreeReader(root, (id, place) => this.get(id, place)) };
  }

  /** Resolves once the fetched blocks are in the block store. */
  flush(): Promise<void> {
    return this.#cache.flush();
  }

  /** Ends every request. `last` runs once the blocks are stored, and before they can be evicted. */
  close(last?: () => Promise<void>): Promise<void> {
    this.#scope.abort();
    return (this.#closing ??= this.flush()
      .then(last)
      .catch((error: unknown) => this.#runtime.reportBug(error))
      .finally(this.#release));
  }

  async #getRemote(id: BlockId): Promise<Uint8Array> {
    const { throttle, isLocal } = this.#parts;
    if (isLocal) throw new VoileError('not-found', 'A block is not on this device');
    const expected = this.#usualBytes;
    await throttle?.pass(expected, () => !this.signal.aborted, this.signal);
    const scope = new Scope(this.signal);
    const cancel = this.#afterSilence(blocks.fetchTime, () => {
      const message = `No block came for ${blocks.fetchTime / 1000} s. Check the network, and that the supplier is online`;
      scope.abort(new VoileError('timeout', message));
    });
    try {
      throwIfAborted(scope.signal);
      const data = await this.#fetch(id, scope.signal);
      throttle?.correct(data.length - expected);
      return data;
    } finally {
      cancel();
      scope.release();
    }
  }

  #fetch(id: BlockId, signal: AbortSignal): Promise<Uint8Array> {
    const blockFetch: BlockFetch = { id, searches: 0, searchedAt: Infinity, asked: new Map() };
    return hedge(blocks.attemptsPerBlock, signal, async (trying, another) => {
      const source = await this.#nextSource(blockFetch, trying);
      if (source instanceof Uint8Array) return source;
      const { sources } = this.#parts;
      const passOver = (): void => {
        if (trying.aborted) return;
        source.failed(this.#runtime.now());
        another();
        sources.changed.emit();
      };
      const onPiece = (): void => {
        source.lastPieceAt = this.#runtime.now();
        if (id !== this.root) sources.lastPieceAt = source.lastPieceAt;
      };
      const cancel = this.#watch(source, passOver);
      try {
        sources.widen();
        return await sources.ask(source, id, { signal: trying, onStall: passOver, onPiece });
      } catch (cause) {
        if (trying.aborted || !(cause instanceof VoileError)) throw cause;
        blockFetch.asked.set(source, 'failed');
        passOver();
        throw this.#notFound(cause);
      } finally {
        cancel();
        source.requests--;
        sources.changed.emit();
      }
    });
  }

  /**
   * Picks a supplier and takes a slot in its window, which the caller must give back. Gives the
   * root block itself instead, if that is wanted and a search has brought it.
   */
  async #nextSource(
    blockFetch: BlockFetch,
    signal: AbortSignal,
  ): Promise<SupplierWindow | Uint8Array> {
    const { sources } = this.#parts;
    let taken: SupplierWindow | undefined;
    const hasRootBlock = (): boolean => !!sources.rootBlock && blockFetch.id === this.root;
    // The slot is taken within the test, so that one free slot wakes one waiting block and not all.
    const takeOrGiveUp = (): boolean => {
      if (taken || signal.aborted || hasRootBlock()) return true;
      const best = sources.best((candidate) => !blockFetch.asked.has(candidate));
      // A block that is being retried holds up the reader, so it does not wait for a free slot.
      taken = best.find(({ hasRoom }) => hasRoom || blockFetch.asked.size > 0);
      if (!taken) return best.length === 0;
      blockFetch.asked.set(taken, 'waiting');
      taken.requests++;
      return true;
    };
    for (;;) {
      await sources.changed.until(takeOrGiveUp, signal).catch((error: unknown) => {
        if (!taken) throw error;
      });
      if (taken) return taken;
      throwIfAborted(signal);
      if (hasRootBlock()) return sources.rootBlock!.slice();
      await this.#search(blockFetch, signal);
    }
  }

  async #search(blockFetch: BlockFetch, signal: AbortSignal): Promise<void> {
    const { sources, router } = this.#parts;
    // While other blocks still arrive, the supplier is only slow.
    if (sources.lastBlockAt > blockFetch.searchedAt) {
      blockFetch.searches = Math.min(blockFetch.searches, 2);
    }
    const patient = sources.anyFound || router.isSettling;
    const allowed = patient ? blocks.searches : blocks.emptySearches;
    if (blockFetch.searches >= allowed) throw this.#notFound();
    // A supplier whose route died needs a moment to announce its new one.
    if (blockFetch.searches > 0) {
      await this.#runtime.sleep(backoff(blockFetch.searches, limits.operation.retry), signal);
    }
    blockFetch.searchedAt = this.#runtime.now();
    try {
      await abortable(sources.search(), signal);
    } catch (error) {
      // In the middle of a transfer, a loss of the network is waited out, up to `fetchTime`.
      const mayRecover = sources.anyFound && hasCode(error, 'unreachable', 'timeout');
      if (signal.aborted || !mayRecover) throw error;
      return this.#runtime.sleep(blocks.offlinePause, signal);
    }
    if (++blockFetch.searches === 1) return;
    for (const [asked, state] of blockFetch.asked) {
      if (state === 'failed') blockFetch.asked.delete(asked);
    }
  }

  /**
   * Calls back when a request lags behind other suppliers, or its supplier sends nothing at all, or
   * only pieces that never make a block.
   */
  #watch(source: SupplierWindow, callback: () => void): Cancel {
    const clock = this.#runtime.networkClock;
    const askedAt = this.#runtime.now();
    let [checkedAt, sincePiece, sinceBlock] = [askedAt, 0, 0];
    const check = (): void => {
      sincePiece = source.lastPieceAt > checkedAt ? 0 : sincePiece + blocks.lagInterval;
      sinceBlock = source.lastBlockAt > checkedAt ? 0 : sinceBlock + blocks.lagInterval;
      checkedAt = this.#runtime.now();
      const isLate = sincePiece >= blocks.supplierPatience || sinceBlock >= blocks.crawlTime;
      if (isLate || this.#parts.sources.isOutdone(source, askedAt)) callback();
      else cancel = clock.after(blocks.lagInterval, check);
    };
    let cancel = clock.after(blocks.lagInterval, check);
    return () => cancel();
  }

  /** Calls back once `time` has passed, both from now and from the suppliers' last progress. */
  #afterSilence(time: number, callback: () => void): Cancel {
    const startedAt = this.#runtime.now();
    const check = (): void => {
      const { lastBlockAt, lastPieceAt } = this.#parts.sources;
      const lastChance = Math.max(startedAt, lastBlockAt) + blocks.slowestBlockTime;
      const due = Math.min(Math.max(lastBlockAt, lastPieceAt) + time, lastChance);
      const left = due - this.#runtime.now();
      if (left >= 1) cancel = this.#runtime.after(left, check);
      else callback();
    };
    let cancel = this.#runtime.after(time, check);
    return () => cancel();
  }

  #notFound(cause?: unknown): VoileError {
    const why = this.#parts.sources.anyFound
      ? 'those who supplied it may have gone offline'
      : 'no peer supplies it';
    const remedy = this.#subject === 'file' ? ', or to keep it on relays with replicas' : '';
    const message = `The ${this.#subject} was not found: ${why}. Ask whoever shared it to come online${remedy}`;
    return new VoileError('not-found', message, { cause });
  }
}
