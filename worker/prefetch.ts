// Fetches the usual parts before a call needs them, so that a page can still use them after going
// offline, or when it becomes the host. They follow the page's first value, with which they would
// otherwise compete on a slow link.
import { limits } from '../src/core/base/limits.js';
import type { PartName } from '../src/common/lazy-load.js';
import { keepLoading, loadPart } from './parts.js';

const usualParts: PartName[] = ['writes', 'watches', 'data', 'peers', 'files', 'wasm'];

export class Prefetch {
  /** Resolves when the fetching begins. */
  readonly begun: Promise<void>;
  #begin!: () => void;
  #callsUnderWay = 0;
  #idleTimer: ReturnType<typeof setTimeout> | undefined;

  constructor() {
    this.begun = new Promise((resolve) => (this.#begin = resolve));
  }

  /** Call this when the worker starts. `more` names the parts that its options call for. */
  start(more: PartName[]): void {
    // A worker's clock starts before its download. On a slow line, the first value takes longer too.
    const { latest, latestInLoadTimes } = limits.page.prefetch;
    setTimeout(this.#begin, Math.max(latest, latestInLoadTimes * performance.now()));
    for (const name of [...usualParts, ...more]) {
      void this.begun.then(() => keepLoading(() => loadPart(name)));
    }
  }

  /**
   * Runs a request of the page's. The fetching begins when the page has read a value, or when it
   * falls idle, since it may never read one.
   */
  async during<T>(method: string, call: () => Promise<T>): Promise<T> {
    clearTimeout(this.#idleTimer);
    this.#callsUnderWay++;
    try {
      return await call();
    } finally {
      // The timer lets the answer go first.
      if (/^kv\.(get|list|watch)/.test(method)) setTimeout(this.#begin);
      if (--this.#callsUnderWay === 0) {
        this.#idleTimer = setTimeout(this.#begin, limits.page.prefetch.idle);
      }
    }
  }
}
