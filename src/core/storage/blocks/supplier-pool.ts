// The suppliers of one root: the searches that find them, and the choice among them. Requests go
// to those that are delivering. The others are probed on the side, so that a dead one delays nothing.
import { VoileError } from '../../../api/errors.js';
import type { BlockId, Id } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { HolderClient } from '../../net/onion/holder-client.js';
import { withDeadline, type OperationContext } from '../../net/onion/operation-context.js';
import type { Privacy } from '../../net/onion/privacy.js';
import type { Router } from '../../net/onion/router.js';
import { Emitter } from '../../../common/emitter.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { blockIdOf } from './block-id.js';
import { SupplierWindow } from './supplier-window.js';
import { decodeSupplier, isAuthenticSupplier } from './supplier.js';

const { blocks } = limits;

export interface SupplierPoolParts {
  router: Router;
  holders: HolderClient;
}

export class SupplierPool {
  /** Fires when a supplier has been found, has a free slot again, or has failed. */
  readonly changed = new Emitter();
  /** The root itself, if a holder answered with it. */
  rootBlock: Uint8Array | undefined;
  usedAt: number;
  /** When a block last came, other than the root, which probes ask for. */
  lastBlockAt = -Infinity;
  /** The same for any piece of a block. */
  lastPieceAt = -Infinity;
  readonly #runtime: Runtime;
  readonly #parts: SupplierPoolParts;
  readonly #root: BlockId;
  readonly #privacy: Privacy;
  readonly #sources = new Map<Id, SupplierWindow>();
  #searching: Promise<unknown> | undefined;
  #hasSearched = false;
  #widenedAt = -Infinity;
  #requests = 0;

  constructor(runtime: Runtime, parts: SupplierPoolParts, root: BlockId, privacy: Privacy) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#root = root;
    this.#privacy = privacy;
    this.usedAt = runtime.now();
  }

  get anyFound(): boolean {
    return this.#sources.size > 0;
  }

  /** The best of the sources that pass a test: those that deliver, or else that have failed least. */
  best(test: (source: SupplierWindow) => boolean): SupplierWindow[] {
    const honest = this.#honest().filter(test);
    const ready = honest.filter(({ isReady }) => isReady);
    if (ready.length > 0) return ready.sort((left, right) => left.latency - right.latency);
    const fewest = Math.min(...honest.map(({ failures }) => failures));
    return honest.filter(({ failures }) => failures === fewest);
  }

  /**
   * Whether a request that went to `slow` at `askedAt` would do much better with another supplier.
   */
  isOutdone(slow: SupplierWindow, askedAt: number): boolean {
    const waited = this.#runtime.now() - askedAt;
    return this.#honest().some((other) => {
      if (other === slow) return false;
      if (!other.isReady) return slow.lastBlockAt === -Infinity && other.failures === 0;
      return other.lastBlockAt > askedAt && waited > blocks.outdoneFactor * other.nextLatency;
    });
  }

  /** Asks one source for a block, and checks it. */
  async ask(
    source: SupplierWindow,
    id: BlockId,
    context: Omit<OperationContext, 'privacy'>,
  ): Promise<Uint8Array> {
    const askedAt = this.#runtime.now();
    const { block } = await this.#parts.router.call(
      source.supplier.destination,
      'get_block',
      { root: this.#root, id },
      { ...context, privacy: this.#privacy },
    );
    if (blockIdOf(block, this.#runtime.primitives) === id) {
      source.delivered(askedAt, (this.usedAt = this.#runtime.now()));
      if (id !== this.#root) this.lastBlockAt = this.usedAt;
      return block;
    }
    source.lied = true;
    this.#runtime.dropped++;
    throw new VoileError('bad-data', 'A supplier sent a block that fails its hash');
  }

  /**
   * Called for each request. As a download goes on, this probes more suppliers and searches for new
   * ones.
   */
  widen(): void {
    const now = this.#runtime.now();
    if (++this.#requests < blocks.requestsBeforeProbes) return;
    const honest = this.#honest();
    const room = blocks.activeSuppliers - honest.filter(isActive).length;
    const due = honest.filter((source) => !isActive(source) && source.restsUntil <= now);
    due.sort((left, right) => left.failures - right.failures);
    for (const source of due.slice(0, Math.max(room, 0))) {
      this.#runtime.background(this.#probe(source));
    }
    if (this.#requests < blocks.requestsBeforeSearch) return;
    if (now - this.#widenedAt < blocks.searchInterval) return;
    this.#widenedAt = now;
    this.#runtime.background(this.search());
  }

  /**
   * Searches for suppliers. Callers share one search at a time. The first search stops at the first
   * supplier, and later ones ask more holders until a block has come.
   */
  search(): Promise<unknown> {
    const stopEarly = !this.#hasSearched;
    this.#hasSearched = true;
    const [id, privacy] = [this.#root, this.#privacy];
    this.#searching ??= withDeadline(
      this.#runtime,
      limits.operation.time,
      'Finding suppliers',
      { privacy },
      (context) =>
        this.#parts.holders.ask(
          id,
          'find_block',
          { id },
          context,
          ({ block, suppliers }) => {
            if (block && blockIdOf(block, this.#runtime.primitives) === id) this.rootBlock = block;
            else if (block) this.#runtime.dropped++;
            this.learn(suppliers);
            return stopEarly && (this.anyFound || !!this.rootBlock);
          },
          stopEarly || this.lastBlockAt > -Infinity ? undefined : limits.routing.bucketSize,
        ),
    ).finally(() => (this.#searching = undefined));
    return this.#searching;
  }

  /**
   * Adds the suppliers of those signed records that are authentic, and newer than the known ones.
   */
  learn(records: readonly Uint8Array[]): void {
    for (const supplier of records.map(decodeSupplier)) {
      const known = supplier && this.#sources.get(supplier.signer);
      if (known && (known.lied || known.supplier.sequence >= supplier.sequence)) continue;
      if (
        supplier?.root !== this.#root ||
        !isAuthenticSupplier(this.#runtime.primitives, supplier)
      ) {
        this.#runtime.dropped++;
      } else if (known || this.#makeRoom()) {
        this.#sources.set(supplier.signer, new SupplierWindow(supplier));
      }
    }
    this.changed.emit();
  }

  #makeRoom(): boolean {
    if (this.#sources.size < blocks.attemptsPerBlock) return true;
    const spent = [...this.#sources].find(
      ([, source]) => source.lied || (!isActive(source) && source.failures > 1),
    );
    return !!spent && this.#sources.delete(spent[0]);
  }

  async #probe(source: SupplierWindow): Promise<void> {
    source.isProbing = true;
    try {
      await this.#runtime.within(limits.operation.time, 'Probing', undefined, (signal) =>
        this.ask(source, this.#root, { signal }),
      );
    } catch (error) {
      source.failed(this.#runtime.now());
      throw error;
    } finally {
      source.isProbing = false;
      this.changed.emit();
    }
  }

  #honest(): SupplierWindow[] {
    return [...this.#sources.values()].filter(({ lied }) => !lied);
  }
}

function isActive({ isReady, isProbing, lied }: SupplierWindow): boolean {
  return !lied && (isReady || isProbing);
}
