// The blocks on this device. All blocks under one root lie on one shelf, so that a file is
// listed, served and removed as a whole. A shelf that no root names yet, or any more, has a
// `draft` mark, and is cleared at the next start: a crash never leaves half a file.
import * as v from 'valibot';
import { toHex } from '../crypto/bytes.js';
import type { BlockId } from '../crypto/ids.js';
import { limits } from '../limits.js';
import type { Store, StoreChange } from '../platform.js';
import type { Runtime } from '../runtime/runtime.js';
import { Semaphore } from '../runtime/semaphore.js';
import { loadAll } from '../store/stored.js';
import { count, encode } from '../wire/cbor.js';
import type { Block } from './block-id.js';

const storedRoot = v.object({
  shelf: v.string(),
  /** Set if this peer supplies the root; without it, the shelf is only a cache. */
  supply: v.optional(
    v.object({
      hops: count,
      fresh: v.optional(v.boolean()),
      tree: v.optional(v.string()),
      written: v.optional(v.boolean()),
      sequence: count,
    }),
  ),
  cachedBytes: count,
  usedAt: count,
});
type Root = v.InferOutput<typeof storedRoot>;
export type SupplyTerms = Omit<NonNullable<Root['supply']>, 'sequence'>;

/** A shelf that is being filled, and has no root yet. */
export interface Draft {
  put(blocks: readonly Block[]): Promise<void>;
  commit(root: BlockId, terms: SupplyTerms): Promise<void>;
  discard(): Promise<void>;
}

export class Shelves {
  readonly #runtime: Runtime;
  readonly #store: Store;
  readonly #cacheQuota: number;
  readonly #roots = new Map<BlockId, Root>();
  readonly #lock = new Semaphore(1, limits.blocks.waitingWrites);

  constructor(runtime: Runtime, store: Store, cacheQuota: number) {
    this.#runtime = runtime;
    this.#store = store;
    this.#cacheQuota = cacheQuota;
  }

  async restore(): Promise<void> {
    for await (const [shelf] of loadAll(this.#store, 'draft/', v.boolean())) {
      await this.#clear(shelf);
    }
    for await (const [id, root] of loadAll(this.#store, 'root/', storedRoot)) {
      this.#roots.set(id as BlockId, root);
    }
  }

  supplied(): BlockId[] {
    return [...this.#roots].flatMap(([id, { supply }]) => (supply ? [id] : []));
  }

  terms(root: BlockId): SupplyTerms | undefined {
    return this.#roots.get(root)?.supply;
  }

  async get(root: BlockId, id: BlockId): Promise<Uint8Array | undefined> {
    const found = this.#roots.get(root);
    if (!found) return undefined;
    found.usedAt = this.#runtime.wall();
    return this.#store.get(`block/${found.shelf}/${id}`);
  }

  async draft(): Promise<Draft> {
    const shelf = this.#newShelf();
    await this.#store.write([[`draft/${shelf}`, encode(true)]]);
    return {
      put: (blocks) => this.#store.write(onShelf(shelf, blocks)),
      commit: (id, { hops, fresh, tree, written }) =>
        this.#lock.run(async () => {
          const root = {
            ...this.#emptyRoot(),
            shelf,
            supply: { hops, fresh, tree, written, sequence: 0 },
          };
          // A large value that is added again has been in the cache.
          const old = this.#roots.get(id)?.shelf;
          const marks: StoreChange[] = old ? [[`draft/${old}`, encode(true)]] : [];
          await this.#save(id, root, [[`draft/${shelf}`, undefined], ...marks]);
          if (old) await this.#clear(old);
        }),
      discard: () => this.#clear(shelf),
    };
  }

  /** Saves a block that is its own root. */
  keep(block: Block, { hops, fresh }: SupplyTerms): Promise<void> {
    return this.#lock.run(() => {
      const before = this.#roots.get(block.id) ?? this.#emptyRoot();
      const root = { ...before, supply: { hops, fresh, sequence: before.supply?.sequence ?? 0 } };
      return this.#save(block.id, root, onShelf(root.shelf, [block]));
    });
  }

  /** A sequence number for a supplier record, above all that this root has had. */
  nextSequence(id: BlockId): Promise<number> {
    return this.#lock.run(async () => {
      const root = this.#roots.get(id);
      const seconds = Math.floor(this.#runtime.wall() / 1000);
      if (!root?.supply) return seconds;
      const sequence = Math.max(root.supply.sequence + 1, seconds);
      await this.#save(id, { ...root, supply: { ...root.supply, sequence } }, []);
      return sequence;
    });
  }

  /** Keeps fetched blocks if the cache has room for them, at the cost of the least used roots. */
  cache(id: BlockId, blocks: readonly Block[]): Promise<void> {
    return this.#lock.run(async () => {
      const before = this.#roots.get(id) ?? this.#emptyRoot();
      const cachedBytes = blocks.reduce((sum, { data }) => sum + data.length, before.cachedBytes);
      if (cachedBytes > this.#cacheQuota) return;
      await this.#shrinkCache(this.#cacheQuota - cachedBytes, id);
      await this.#save(id, { ...before, cachedBytes }, onShelf(before.shelf, blocks));
    });
  }

  remove(id: BlockId): Promise<void> {
    return this.#lock.run(() => this.#remove(id));
  }

  async #shrinkCache(room: number, spared: BlockId): Promise<void> {
    const cached = [...this.#roots].filter(([id, { supply }]) => !supply && id !== spared);
    let bytes = cached.reduce((sum, [, root]) => sum + root.cachedBytes, 0);
    let roots = cached.length;
    for (const [id, root] of cached.sort(([, left], [, right]) => left.usedAt - right.usedAt)) {
      if (bytes <= room && roots < limits.blocks.cachedRoots) return;
      await this.#remove(id);
      bytes -= root.cachedBytes;
      roots--;
    }
  }

  async #remove(id: BlockId): Promise<void> {
    const root = this.#roots.get(id);
    if (!root) return;
    await this.#store.write([
      [`root/${id}`, undefined],
      [`draft/${root.shelf}`, encode(true)],
    ]);
    this.#roots.delete(id);
    await this.#clear(root.shelf);
  }

  async #save(id: BlockId, root: Root, changes: StoreChange[]): Promise<void> {
    await this.#store.write([...changes, [`root/${id}`, encode(root)]]);
    this.#roots.set(id, root);
  }

  async #clear(shelf: string): Promise<void> {
    await this.#store.clear(`block/${shelf}/`);
    await this.#store.write([[`draft/${shelf}`, undefined]]);
  }

  #emptyRoot(): Root {
    return { shelf: this.#newShelf(), cachedBytes: 0, usedAt: this.#runtime.wall() };
  }

  #newShelf(): string {
    return toHex(this.#runtime.random(8));
  }
}

function onShelf(shelf: string, blocks: readonly Block[]): StoreChange[] {
  return blocks.map(({ id, data }) => [`block/${shelf}/${id}`, data]);
}
