import { backoff } from '../../../common/backoff.js';
import { limits } from '../../base/limits.js';
import type { Supplier } from './supplier.js';

const { firstWindow, mostWindow, queueTime, firstRest, lastRest } = limits.blocks;

/**
 * How one supplier has done. It gets as many requests at once as it answers without a queue
 * building up, so each supplier takes a share of a download that matches its speed.
 */
export class SupplierWindow {
  readonly supplier: Supplier;
  /** Whether the supplier has delivered a block since it last failed. */
  isReady = false;
  isProbing = false;
  lied = false;
  failures = 0;
  /** When the supplier may next be probed. */
  restsUntil = -Infinity;
  lastBlockAt = -Infinity;
  /** When a piece of a block last came, which nothing has checked yet. */
  lastPieceAt = -Infinity;
  /** The time from request to block, smoothed. */
  latency = 0;
  requests = 0;
  #leastLatency = Infinity;
  #window: number = firstWindow;

  constructor(supplier: Supplier) {
    this.supplier = supplier;
  }

  get hasRoom(): boolean {
    return this.requests < this.#window;
  }

  /** How long a request would take now. One to an idle supplier waits behind no other. */
  get nextLatency(): number {
    return this.requests === 0 ? this.#leastLatency : this.latency;
  }

  delivered(askedAt: number, now: number): void {
    const latency = now - askedAt;
    this.isReady = true;
    this.lastBlockAt = now;
    this.latency += this.latency ? (latency - this.latency) / 4 : latency;
    this.#leastLatency = Math.min(this.#leastLatency, latency);
    if (latency > 1.5 * this.#leastLatency + queueTime) {
      this.#window = Math.max(this.#window - 1, 2);
    } else if (!this.hasRoom) {
      this.#window = Math.min(this.#window + 1, mostWindow);
    }
  }

  /** Records a failure. Requests that are under way fail together, and count as one. */
  failed(now: number): void {
    if (this.isReady || now >= this.restsUntil) {
      this.restsUntil = now + backoff(++this.failures, { first: firstRest, last: lastRest });
    }
    this.isReady = false;
    this.#window = 2;
  }
}
