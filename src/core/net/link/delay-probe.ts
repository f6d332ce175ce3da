// Finds out when this peer's own connection is slow and full, from the delay on a link to a relay,
// and tells the clock of its deadlines.
import { limits } from '../../base/limits.js';
import type { Pipe } from '../../base/platform.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { mapPipe } from './pipes.js';
import type { Traffic } from './traffic.js';

const { probeBytes, probeInterval, queueTime } = limits.slowConnection;

export class DelayProbe {
  readonly #runtime: Runtime;
  readonly #traffic: Traffic;
  #linkBytes = 0;
  #probed = { at: -Infinity, bytes: 0 };
  /** The reading of the peer's traffic from which its rate is measured. */
  #counted: { at: number; bytes: number };

  constructor(runtime: Runtime, traffic: Traffic) {
    this.#runtime = runtime;
    this.#traffic = traffic;
    this.#counted = this.#reading();
  }

  /** Counts the bytes of the link's pipe. */
  meter(pipe: Pipe): Pipe {
    const count = (message: Uint8Array): Uint8Array => {
      this.#linkBytes += message.length;
      return message;
    };
    return mapPipe(pipe, count, count);
  }

  /**
   * Whether to measure the delay now. Only this link's traffic counts: the relay sees each probe,
   * and must not learn from it when the peer's other links are in use.
   */
  isDue(): boolean {
    const [at, bytes] = [this.#runtime.now(), this.#linkBytes];
    if (at - this.#probed.at < probeInterval || bytes - this.#probed.bytes < probeBytes) {
      return false;
    }
    this.#probed = { at, bytes };
    this.#counted = this.#reading();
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
