// Gets the blocks under one root: from the shelves, or else from its suppliers. A supplier that
// fails or stalls is passed over, and one that lies is not asked again. Waits are measured from
// the last block that came, so a slow transfer is not taken for a dead one.
import { hasCode, VoileError } from '../../api/errors.js';
import type { BlockId } from '../crypto/ids.js';
import { limits } from '../limits.js';
import type { Holders } from '../onion/holders.js';
import type { Privacy } from '../onion/privacy.js';
import type { Router } from '../onion/router.js';
import type { Cancel } from '../platform.js';
import { abortable, Scope, throwIfAborted } from '../runtime/abort.js';
import { hedge } from '../runtime/hedge.js';
import type { Runtime } from '../runtime/runtime.js';
import { backoff } from '../runtime/upkeep.js';
import { blockIdOf } from './block-id.js';
import { CacheQueue } from './cache-queue.js';
import type { Shelves } from './shelves.js';
import { Sources, type Source } from './sources.js';

const { blocks } = limits;

export interface DownloadParts {
  router: Router;
  holders: Holders;
  shelves: Shelves;
}

/** The search for one block. */
interface Quest {
  id: BlockId;
  searches: number;
  searchedAt: number;
  /** Sources that have been asked since the last search, or are being asked. */
  asked: Map<Source, 'waiting' | 'failed'>;
}

export class Download {
  lastBlockAt = -Infinity;
  readonly #runtime: Runtime;
  readonly #parts: DownloadParts;
  readonly #root: BlockId;
  readonly #privacy: Privacy;
  readonly #cache: CacheQueue;
  readonly #sources: Sources;

  constructor(runtime: Runtime, parts: DownloadParts, root: BlockId, privacy: Privacy) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#root = root;
    this.#privacy = privacy;
    this.#cache = new CacheQueue(runtime, parts.shelves, root);
    this.#sources = new Sources(runtime, parts.holders, root, privacy);
  }

  /** The block with this hash. Nothing else is ever returned. */
  async get(id: BlockId, signal: AbortSignal | undefined): Promise<Uint8Array> {
    const local = await this.#parts.shelves.get(this.#root, id);
    if (local && blockIdOf(local) === id) return local;
    const scope = new Scope(this.#runtime.signal, signal);
    const cancel = this.#afterSilence(this, blocks.fetchTime, () => {
      scope.abort(new VoileError('timeout', `No block came for ${blocks.fetchTime / 1000} s`));
    });
    try {
      throwIfAborted(scope.signal);
      const data = await this.#fetch(id, scope.signal);
      await this.#cache.add({ id, data });
      return data;
    } finally {
      cancel();
      scope.release();
    }
  }

  /** Resolves once what was fetched has been cached. */
  flush(): Promise<void> {
    return this.#cache.flush();
  }

  #fetch(id: BlockId, signal: AbortSignal): Promise<Uint8Array> {
    const quest: Quest = { id, searches: 0, searchedAt: Infinity, asked: new Map() };
    return hedge(blocks.attemptsPerBlock, signal, async (trying, another) => {
      const source = await this.#nextSource(quest, trying);
      if (source instanceof Uint8Array) return source;
      const passOver = (): void => {
        source.failures++;
        another();
      };
      // A supplier may answer pings and nothing else.
      const cancel = this.#afterSilence(source, blocks.supplierPatience, passOver);
      try {
        return await this.#ask(source, id, trying, passOver);
      } catch (cause) {
        if (trying.aborted || !(cause instanceof VoileError)) throw cause;
        quest.asked.set(source, 'failed');
        passOver();
        throw this.#notFound(cause);
      } finally {
        cancel();
      }
    });
  }

  async #nextSource(quest: Quest, signal: AbortSignal): Promise<Source | Uint8Array> {
    const sources = this.#sources;
    for (;;) {
      if (sources.rootBlock && quest.id === this.#root) return sources.rootBlock;
      const source = sources.ranked().find((candidate) => !quest.asked.has(candidate));
      if (source) {
        quest.asked.set(source, 'waiting');
        return source;
      }
      // While other blocks still arrive, the supplier is only slow.
      if (this.lastBlockAt > quest.searchedAt) quest.searches = Math.min(quest.searches, 2);
      const patient = sources.anyFound || this.#parts.router.isSettling;
      const allowed = patient ? blocks.searches : blocks.emptySearches;
      if (quest.searches >= allowed) throw this.#notFound();
      // A supplier whose route died needs a moment to announce its new one.
      if (quest.searches > 0) await this.#runtime.sleep(backoff(quest.searches), signal);
      quest.searchedAt = this.#runtime.now();
      try {
        await abortable(sources.search(), signal);
        quest.searches++;
      } catch (error) {
        // In the middle of a transfer, a loss of the network is waited out, up to `fetchTime`.
        const mayRecover = sources.anyFound && hasCode(error, 'unreachable', 'timeout');
        if (signal.aborted || !mayRecover) throw error;
        await this.#runtime.sleep(blocks.offlinePause, signal);
        continue;
      }
      if (quest.searches === 1) continue;
      for (const [asked, state] of quest.asked) if (state === 'failed') quest.asked.delete(asked);
    }
  }

  async #ask(
    source: Source,
    id: BlockId,
    signal: AbortSignal,
    onStall: () => void,
  ): Promise<Uint8Array> {
    const request = { root: this.#root, id };
    const journey = { privacy: this.#privacy, signal, onStall };
    const { block } = await this.#parts.router.call(
      source.destination,
      'get_block',
      request,
      journey,
    );
    if (blockIdOf(block) === id) {
      source.lastBlockAt = this.lastBlockAt = this.#runtime.now();
      return block;
    }
    source.lied = true;
    this.#runtime.dropped++;
    throw new VoileError('bad-data', 'A supplier sent a block that fails its hash');
  }

  /** Calls back once `time` has passed, both from now and from the last block of `flow`. */
  #afterSilence(flow: { lastBlockAt: number }, time: number, callback: () => void): Cancel {
    const check = (): void => {
      const left = flow.lastBlockAt + time - this.#runtime.now();
      if (left >= 1) cancel = this.#runtime.after(left, check);
      else callback();
    };
    let cancel = this.#runtime.after(time, check);
    return () => cancel();
  }

  #notFound(cause?: unknown): VoileError {
    const why = this.#sources.anyFound
      ? 'no peer that supplied it delivers it now. Whoever shared it may have gone offline'
      : 'no peer supplies it';
    return new VoileError('not-found', `${this.#root} was not found: ${why}`, { cause });
  }
}
