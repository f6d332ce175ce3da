// Fetches code before a call needs it, so that a page can still use it after going offline, or when
// it becomes the host. The code for data comes at once. That for files follows the page's first
// value, with which it would otherwise compete on a slow link.
import { limits } from '../src/core/base/limits.js';
import { keepLoading, parts } from './parts.js';

export class Prefetch {
  #callsUnderWay = 0;
  #idleTimer: ReturnType<typeof setTimeout> | undefined;
  #hasAskedForFiles = false;

  /** Call this when the worker starts. */
  start(): void {
    void keepLoading(parts.data);
    setTimeout(() => this.#fetchFiles(), limits.page.prefetch.latest);
  }

  /**
   * Runs a request of the page's. The code for files is fetched when a call of `kv` ends, or when
   * the page falls idle, since it may never ask for a value.
   */
  async during<T>(method: string, call: () => Promise<T>): Promise<T> {
    clearTimeout(this.#idleTimer);
    this.#callsUnderWay++;
    try {
      return await call();
    } finally {
      this.#callsUnderWay--;
      if (method.startsWith('kv.')) this.#fetchFiles();
      else if (this.#callsUnderWay === 0 && !this.#hasAskedForFiles) {
        this.#idleTimer = setTimeout(() => this.#fetchFiles(), limits.page.prefetch.idle);
      }
    }
  }

  #fetchFiles(): void {
    if (this.#hasAskedForFiles) return;
    this.#hasAskedForFiles = true;
    void keepLoading(parts.files);
  }
}
