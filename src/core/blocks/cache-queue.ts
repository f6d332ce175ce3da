import type { BlockId } from '../crypto/ids.js';
import { limits } from '../limits.js';
import type { Runtime } from '../runtime/runtime.js';
import type { Block } from './block-id.js';
import type { Shelves } from './shelves.js';

/** Gathers the blocks of one transfer into few writes. A cache that fails never fails a read. */
export class CacheQueue {
  readonly #runtime: Runtime;
  readonly #shelves: Shelves;
  readonly #root: BlockId;
  #waiting: Block[] = [];
  #waitingBytes = 0;
  #writing: Promise<void> | undefined;

  constructor(runtime: Runtime, shelves: Shelves, root: BlockId) {
    this.#runtime = runtime;
    this.#shelves = shelves;
    this.#root = root;
  }

  /** Resolves at once, unless the store has fallen behind. */
  async add(block: Block): Promise<void> {
    this.#waiting.push(block);
    this.#waitingBytes += block.data.length;
    this.#writing ??= this.#writeAll();
    if (this.#waitingBytes > limits.blocks.cacheQueueBytes) await this.#writing;
  }

  async flush(): Promise<void> {
    await this.#writing;
  }

  async #writeAll(): Promise<void> {
    while (this.#waiting.length > 0) {
      const blocks = this.#waiting;
      this.#waiting = [];
      this.#waitingBytes = 0;
      await this.#shelves.cache(this.#root, blocks).catch((error: unknown) => {
        this.#runtime.reportBug(error);
      });
    }
    this.#writing = undefined;
  }
}
