import type { BlockId } from '../../base/crypto/ids.js';
import { discard } from '../../base/crypto/discard.js';
import { limits } from '../../base/limits.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import type { Placed, BlockStore } from './block-store.js';

/**
 * Gathers the blocks of one transfer into few writes. A write that fails fails the transfer only
 * if its blocks are `needed`: a cache never fails a read.
 */
export class CacheQueue {
  readonly #runtime: Runtime;
  readonly #blockStore: BlockStore;
  readonly #root: BlockId;
  readonly #needed: boolean;
  #waiting: Placed[] = [];
  #waitingBytes = 0;
  #writing: Promise<void> | undefined;
  #batch: Promise<void> | undefined;
  #failure: unknown;
  #flushes = 0;
  /** Ends the pause between two writes, if there is one now. */
  #endPause: (() => void) | undefined;

  constructor(runtime: Runtime, blockStore: BlockStore, root: BlockId, needed: boolean) {
    this.#runtime = runtime;
    this.#blockStore = blockStore;
    this.#root = root;
    this.#needed = needed;
  }

  /** Queues a copy of the block. Resolves at once, unless the store has fallen behind. */
  async add(block: Placed): Promise<void> {
    this.#waiting.push({ ...block, data: block.data.slice() });
    this.#waitingBytes += block.data.length;
    this.#writing ??= this.#writeAll();
    if (this.#isDue) this.#endPause?.();
    // Waits only for the batch being written, not for the whole queue, or the network would idle.
    if (this.#waitingBytes > limits.blocks.cacheQueueBytes) await this.#batch;
    if (this.#failure) await this.flush();
  }

  async flush(): Promise<void> {
    this.#flushes++;
    this.#endPause?.();
    await this.#writing;
    this.#flushes--;
    if (this.#failure) throw this.#failure;
  }

  get #isDue(): boolean {
    return this.#flushes > 0 || this.#waitingBytes >= limits.blocks.cacheBatchBytes;
  }

  /** Each write costs a flush of the disk, so a quick transfer gathers more blocks for the next. */
  #pause(): Promise<void> {
    return new Promise((resolve) => {
      const cancel = this.#runtime.after(limits.blocks.cachePause, resolve);
      this.#endPause = () => {
        cancel();
        resolve();
      };
    });
  }

  async #writeAll(): Promise<void> {
    while (this.#waiting.length > 0) {
      const blocks = this.#waiting;
      this.#waiting = [];
      this.#waitingBytes = 0;
      this.#batch = this.#blockStore
        .add(this.#root, blocks, this.#needed)
        .catch((error: unknown) => {
          if (this.#needed) this.#failure ??= error;
          else this.#runtime.reportBug(error);
        });
      await this.#batch;
      for (const { data } of blocks) discard(data);
      if (!this.#isDue) await this.#pause();
    }
    this.#writing = undefined;
  }
}
