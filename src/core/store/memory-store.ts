import type { Store, StoreChange } from '../platform.js';

/** The store for `':memory:'` and the simulator. It copies values, as a real one would. */
export class MemoryStore implements Store {
  readonly #values = new Map<string, Uint8Array>();
  readonly #sortedKeys: string[] = [];

  async get(key: string): Promise<Uint8Array | undefined> {
    return this.#values.get(key)?.slice();
  }

  async scan(prefix: string, limit: number, after?: string): Promise<[string, Uint8Array][]> {
    const start = this.#position(after !== undefined && after >= prefix ? `${after}\0` : prefix);
    const end = Math.min(start + limit, this.#position(endOfPrefix(prefix)));
    return this.#sortedKeys.slice(start, end).map((key) => [key, this.#values.get(key)!.slice()]);
  }

  async write(changes: readonly StoreChange[]): Promise<void> {
    for (const [key, value] of changes) {
      if (value) {
        if (!this.#values.has(key)) this.#sortedKeys.splice(this.#position(key), 0, key);
        this.#values.set(key, new Uint8Array(value));
      } else if (this.#values.delete(key)) {
        this.#sortedKeys.splice(this.#position(key), 1);
      }
    }
  }

  async clear(prefix: string): Promise<void> {
    const start = this.#position(prefix);
    const length = this.#position(endOfPrefix(prefix)) - start;
    for (const key of this.#sortedKeys.splice(start, length)) this.#values.delete(key);
  }

  async close(): Promise<void> {}

  /** The index of the first key that is not before `key`. */
  #position(key: string): number {
    let low = 0;
    let high = this.#sortedKeys.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.#sortedKeys[middle]! < key) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

/** A key that sorts after every key with this prefix. Keys are printable ASCII. */
export function endOfPrefix(prefix: string): string {
  return `${prefix}\x7f`;
}
