// The watches of this peer's program, on trees, subkeys and inboxes alike.
import { VoileError } from '../../../api/errors.js';
import { limits } from '../../base/limits.js';
import type { OperationContext } from '../../net/onion/operation-context.js';
import { onAbort, type Scope } from '../../../common/abort.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { overlap } from './entry.js';
import type { Arrival } from './merge.js';
import { Watcher, type Watched, type WatcherParts } from './watcher.js';
import { fromPart } from '../../../common/lazy-load.js';

export class Watches {
  readonly #runtime: Runtime;
  readonly #parts: WatcherParts;
  #count = 0;

  constructor(runtime: Runtime, parts: WatcherParts) {
    this.#runtime = runtime;
    this.#parts = parts;
  }

  /** Reports what reaches the local copy once the watch is in place, until `life` is aborted. With `isLocal`, the watch itself brings nothing there. */
  async start(
    watched: Watched & { isLocal?: boolean },
    privacy: OperationContext['privacy'],
    life: Scope,
    listener: (arrivals: Arrival[]) => void,
  ): Promise<void> {
    try {
      if (this.#count >= limits.records.ownWatches) {
        throw new VoileError('busy', `A peer keeps at most ${limits.records.ownWatches} watches`);
      }
      this.#count++;
      onAbort(life.signal, () => this.#count--);
      const lasting = { privacy, signal: life.signal };
      if (!watched.isLocal) {
        const Built = await fromPart('watches', Watcher);
        await new Built(this.#runtime, this.#parts, watched, lasting).start();
      }
    } catch (error) {
      life.abort();
      throw error;
    }
    const stopListening = this.#parts.copies.merged.on(({ record, arrivals }) => {
      if (record !== watched.record.id) return;
      const news = arrivals.filter(({ leaf }) => overlap(leaf.key, watched.key));
      if (news.length > 0) listener(news);
    });
    onAbort(life.signal, stopListening);
  }
}
