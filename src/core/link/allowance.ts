// A rate in bytes, which several spenders share evenly.
import { limits } from '../limits.js';
import type { Runtime } from '../runtime/runtime.js';

export interface Spender {
  /** The count of all spent bytes when it last spent. */
  lastTurn: number;
  /** Called when it may ask again. */
  resume: () => void;
}

export class Allowance {
  spentBytes = 0;
  readonly #runtime: Runtime;
  readonly #bytesPerMillisecond: number;
  readonly #waiting = new Set<Spender>();
  /** When all that has been spent so far will have been paid for. */
  #paidAt = -Infinity;

  constructor(runtime: Runtime, bytesPerSecond: number) {
    this.#runtime = runtime;
    this.#bytesPerMillisecond = bytesPerSecond / 1000;
  }

  /** For those who cannot wait: whether so much has been spent ahead that they must stop. */
  get isOverdrawn(): boolean {
    return this.#paidAt - this.#runtime.now() > limits.link.overdraftTime;
  }

  spend(bytes: number, spender?: Spender): void {
    this.spentBytes += bytes;
    if (spender) spender.lastTurn = this.spentBytes;
    const start = Math.max(this.#paidAt, this.#runtime.now() - limits.link.burstTime);
    this.#paidAt = start + bytes / this.#bytesPerMillisecond;
  }

  /** After a refusal, the spender is resumed when it is worth asking again. */
  permits(spender: Spender): boolean {
    const wait = this.#paidAt - this.#runtime.now();
    if (wait <= 0) return true;
    if (this.#waiting.size === 0) this.#runtime.after(Math.ceil(wait), () => this.#wake());
    this.#waiting.add(spender);
    return false;
  }

  /** Waits its turn and spends `bytes`, unless by then they are no longer `wanted`. */
  take(bytes: number, wanted: () => boolean): Promise<void> {
    return new Promise((resolve) => {
      const spender: Spender = {
        lastTurn: this.spentBytes,
        resume: () => {
          if (!wanted()) return resolve();
          if (!this.permits(spender)) return;
          this.spend(bytes);
          resolve();
        },
      };
      spender.resume();
    });
  }

  /** Whoever has waited longest goes first, so one busy spender cannot starve the others. */
  #wake(): void {
    const spenders = [...this.#waiting].sort((left, right) => left.lastTurn - right.lastTurn);
    this.#waiting.clear();
    for (const spender of spenders) spender.resume();
  }
}
