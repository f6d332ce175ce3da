// Finds out when this peer's own connection is slow and full, from the delay on a link to a relay,
// and tells the clock of its deadlines.
import { limits } from '../../base/limits.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import type { Traffic } from './traffic.js';

const { probeBytes, probeInterval, queueTime } = limits.slowConnection;

export class DelayProbe {
  readonly #runtime: Runtime;
  readonly #traffic: Traffic;
  #probed = { at: -Infinity, bytes: 0 };
  /** The reading of the peer's traffic from which its rate is measured. */
  #counted: { at: number; bytes: number };

  constructor(runtime: Runtime, traffic: Traffic) {
    this.#runtime = runtime;
    this.#traffic = traffic;
    this.#counted = this.#reading();
  }

  /** Whether to measure the delay now. An idle peer never does. */
  isDue(): boolean {
    const { at, bytes } = this.#reading();
    if (at - this.#probed.at < probeInterval || bytes - this.#probed.bytes < probeBytes) {
      return false;
    }
    this.#counted = this.#probed = { at, bytes };
    return true;
  }

  measured(roundTrip: number, queued: number): void {
    const [before, now] = [this.#counted, this.#reading()];
    if (now.at - before.at < Math.min(roundTrip, limits.congestion.overdueTime)) return;
    this.#counted = now;
    const rate = (now.bytes - before.bytes) / (now.at - before.at);
    this.#runtime.networkClock.measured(rate, queued >= queueTime, 2 * roundTrip);
  }

  #reading(): { at: number; bytes: number } {
    const { sentBytes, receivedBytes } = this.#traffic;
    return { at: this.#runtime.now(), bytes: sentBytes + receivedBytes };
  }
}
