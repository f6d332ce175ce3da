// The suppliers that one download has found, and the searches that find them.
import type { BlockId, Id } from '../crypto/ids.js';
import { limits } from '../limits.js';
import type { Holders } from '../onion/holders.js';
import { inTime } from '../onion/journey.js';
import type { Privacy } from '../onion/privacy.js';
import type { Runtime } from '../runtime/runtime.js';
import type { Response } from '../wire/operations.js';
import { blockIdOf } from './block-id.js';
import { decodeSupplier, isAuthenticSupplier, type Supplier } from './supplier.js';

export interface Source extends Supplier {
  failures: number;
  lied: boolean;
  lastBlockAt: number;
}

export class Sources {
  /** The root itself, if a holder answered with it. */
  rootBlock: Uint8Array | undefined;
  readonly #runtime: Runtime;
  readonly #holders: Holders;
  readonly #root: BlockId;
  readonly #privacy: Privacy;
  readonly #sources = new Map<Id, Source>();
  #searching: Promise<unknown> | undefined;
  #hasSearched = false;

  constructor(runtime: Runtime, holders: Holders, root: BlockId, privacy: Privacy) {
    this.#runtime = runtime;
    this.#holders = holders;
    this.#root = root;
    this.#privacy = privacy;
  }

  get anyFound(): boolean {
    return this.#sources.size > 0;
  }

  /** Those that have not lied, the most reliable first. */
  ranked(): Source[] {
    const honest = [...this.#sources.values()].filter(({ lied }) => !lied);
    return honest.sort((left, right) => left.failures - right.failures);
  }

  /** Callers share one search at a time. The first stops at the first supplier. */
  search(): Promise<unknown> {
    const stopEarly = !this.#hasSearched;
    this.#hasSearched = true;
    const learn = (answer: Response<'find_block'>): boolean => {
      this.#learn(answer);
      return stopEarly && (this.anyFound || !!this.rootBlock);
    };
    const [id, privacy] = [this.#root, this.#privacy];
    this.#searching ??= inTime(
      this.#runtime,
      limits.operation.time,
      'Finding suppliers',
      { privacy },
      (journey) => this.#holders.ask(id, 'find_block', { id }, journey, learn),
    ).finally(() => (this.#searching = undefined));
    return this.#searching;
  }

  #learn({ block, suppliers }: Response<'find_block'>): void {
    if (block && blockIdOf(block) === this.#root) this.rootBlock = block;
    else if (block) this.#runtime.dropped++;
    for (const supplier of suppliers.map(decodeSupplier)) {
      const known = supplier && this.#sources.get(supplier.signer);
      if (known && (known.lied || known.sequence >= supplier.sequence)) continue;
      if (
        supplier?.root !== this.#root ||
        !isAuthenticSupplier(this.#runtime.primitives, supplier)
      ) {
        this.#runtime.dropped++;
      } else if (known || this.#sources.size < limits.blocks.attemptsPerBlock) {
        this.#sources.set(supplier.signer, {
          ...supplier,
          failures: 0,
          lied: false,
          lastBlockAt: -Infinity,
        });
      }
    }
  }
}
