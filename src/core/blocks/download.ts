// Gets the blocks under one root: from the shelves, or else from its suppliers. A supplier that
// fails or stalls is passed over, and one that lies is not asked again.
import { hasCode, VoileError } from '../../api/errors.js';
import type { BlockId, Id } from '../crypto/ids.js';
import { limits } from '../limits.js';
import type { Holders } from '../onion/holders.js';
import type { Privacy } from '../onion/privacy.js';
import type { Router } from '../onion/router.js';
import { abortable } from '../runtime/abort.js';
import { hedge } from '../runtime/hedge.js';
import type { Runtime } from '../runtime/runtime.js';
import { backoff } from '../runtime/upkeep.js';
import type { Response } from '../wire/operations.js';
import { blockIdOf } from './block-id.js';
import { CacheQueue } from './cache-queue.js';
import type { Shelves } from './shelves.js';
import { decodeSupplier, isAuthenticSupplier, type Supplier } from './supplier.js';

const { blocks } = limits;

export interface DownloadParts {
  router: Router;
  holders: Holders;
  shelves: Shelves;
}

interface Source extends Supplier {
  failures: number;
  lied: boolean;
}

/** The search for one block. */
interface Quest {
  id: BlockId;
  searches: number;
  /** Sources that have been asked since the last search, or are being asked. */
  asked: Map<Source, 'waiting' | 'failed'>;
}

export class Download {
  readonly #runtime: Runtime;
  readonly #parts: DownloadParts;
  readonly #root: BlockId;
  readonly #privacy: Privacy;
  readonly #cache: CacheQueue;
  readonly #sources = new Map<Id, Source>();
  #rootBlock: Uint8Array | undefined;
  #searching: Promise<void> | undefined;
  #hasSearched = false;

  constructor(runtime: Runtime, parts: DownloadParts, root: BlockId, privacy: Privacy) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#root = root;
    this.#privacy = privacy;
    this.#cache = new CacheQueue(runtime, parts.shelves, root);
  }

  /** The block with this hash. Nothing else is ever returned. */
  get(id: BlockId, signal: AbortSignal | undefined): Promise<Uint8Array> {
    return this.#runtime.within(blocks.fetchTime, 'Fetching a block', signal, async (fetching) => {
      const local = await this.#parts.shelves.get(this.#root, id);
      if (local && blockIdOf(local) === id) return local;
      const data = await this.#fetch(id, fetching);
      await this.#cache.add({ id, data });
      return data;
    });
  }

  /** Resolves once what was fetched has been cached. */
  flush(): Promise<void> {
    return this.#cache.flush();
  }

  #fetch(id: BlockId, signal: AbortSignal): Promise<Uint8Array> {
    const quest: Quest = { id, searches: 0, asked: new Map() };
    return hedge(blocks.attemptsPerBlock, signal, async (trying, another) => {
      const source = await this.#nextSource(quest, trying);
      if (source instanceof Uint8Array) return source;
      try {
        return await this.#ask(source, id, trying, another);
      } catch (cause) {
        if (trying.aborted || !(cause instanceof VoileError)) throw cause;
        source.failures++;
        quest.asked.set(source, 'failed');
        another();
        throw this.#notFound(cause);
      }
    });
  }

  async #nextSource(quest: Quest, signal: AbortSignal): Promise<Source | Uint8Array> {
    for (;;) {
      if (this.#rootBlock && quest.id === this.#root) return this.#rootBlock;
      const [source] = [...this.#sources.values()]
        .filter((candidate) => !candidate.lied && !quest.asked.has(candidate))
        .sort((left, right) => left.failures - right.failures);
      if (source) {
        quest.asked.set(source, 'waiting');
        return source;
      }
      const allowed = this.#sources.size > 0 ? blocks.searches : blocks.emptySearches;
      if (quest.searches >= allowed) throw this.#notFound();
      // A supplier whose route died needs a moment to announce its new one.
      if (quest.searches > 0) await this.#runtime.sleep(backoff(quest.searches), signal);
      await this.#search(signal).catch((error: unknown) => {
        // In the middle of a transfer, a short loss of the network is waited out.
        if (this.#sources.size === 0 || !hasCode(error, 'unreachable')) throw error;
        if (quest.searches + 1 >= allowed) throw error;
      });
      // The first search stops at the first supplier, so others may be waiting to be found.
      if (quest.searches++ === 0) continue;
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
    if (blockIdOf(block) === id) return block;
    source.lied = true;
    this.#runtime.dropped++;
    throw new VoileError('bad-data', 'A supplier sent a block that fails its hash');
  }

  /** All blocks of the transfer share one search at a time. */
  #search(signal: AbortSignal): Promise<void> {
    const stopEarly = !this.#hasSearched;
    this.#hasSearched = true;
    this.#searching ??= this.#runtime
      .within(limits.operation.time, 'Finding suppliers', undefined, async (searching) => {
        const journey = { privacy: this.#privacy, signal: searching };
        await this.#parts.holders.ask(
          this.#root,
          'find_block',
          { id: this.#root },
          journey,
          (answer) => {
            this.#learn(answer);
            return stopEarly && (this.#sources.size > 0 || !!this.#rootBlock);
          },
        );
      })
      .finally(() => (this.#searching = undefined));
    return abortable(this.#searching, signal);
  }

  #learn({ block, suppliers }: Response<'find_block'>): void {
    if (block && blockIdOf(block) === this.#root) this.#rootBlock = block;
    else if (block) this.#runtime.dropped++;
    for (const supplier of suppliers.map(decodeSupplier)) {
      const known = supplier && this.#sources.get(supplier.signer);
      if (known && (known.lied || known.sequence >= supplier.sequence)) continue;
      if (
        supplier?.root !== this.#root ||
        !isAuthenticSupplier(this.#runtime.primitives, supplier)
      ) {
        this.#runtime.dropped++;
      } else if (known || this.#sources.size < blocks.attemptsPerBlock) {
        this.#sources.set(supplier.signer, { ...supplier, failures: 0, lied: false });
      }
    }
  }

  #notFound(cause?: unknown): VoileError {
    const why =
      this.#sources.size === 0
        ? 'no peer supplies it'
        : 'no peer that supplied it delivers it now. Whoever shared it may have gone offline';
    return new VoileError('not-found', `${this.#root} was not found: ${why}`, { cause });
  }
}
