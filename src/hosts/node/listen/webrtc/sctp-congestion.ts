// The congestion window and the retransmission timeout of SCTP (RFC 9260, sections 6.3 and 7.2).
import { mostPayloadBytes } from './sctp-packets.js';

const packet = mostPayloadBytes;
/** Ten packets, as RFC 6928 allows, and as browsers start. */
const firstWindow = 10 * packet;
const leastThreshold = 4 * packet;
/** The least is twice the time for which a browser may put off its acknowledgement. */
const timeouts = { first: 1000, least: 400, most: 10_000 };

export class Congestion {
  /** The bytes that may be in flight. */
  window = firstWindow;
  timeout = timeouts.first;
  #threshold = Infinity;
  #ackedSinceGrowth = 0;
  #roundTrip: number | undefined;
  #variation = 0;

  measure(roundTrip: number): void {
    if (this.#roundTrip === undefined) {
      [this.#roundTrip, this.#variation] = [roundTrip, roundTrip / 2];
    } else {
      this.#variation += (Math.abs(this.#roundTrip - roundTrip) - this.#variation) / 4;
      this.#roundTrip += (roundTrip - this.#roundTrip) / 8;
    }
    // The margin has the floor, as in Linux's TCP, so that a long and steady path keeps one too.
    const margin = Math.max(4 * this.#variation, timeouts.least);
    this.timeout = Math.min(this.#roundTrip + margin, timeouts.most);
  }

  /** Called when bytes are acknowledged while the window was full. */
  grow(bytes: number): void {
    if (this.window <= this.#threshold) this.window += Math.min(bytes, 2 * packet);
    else if ((this.#ackedSinceGrowth += bytes) >= this.window) {
      this.#ackedSinceGrowth -= this.window;
      this.window += packet;
    }
  }

  onLoss(): void {
    this.window = this.#threshold = Math.max(this.window / 2, leastThreshold);
    this.#ackedSinceGrowth = 0;
  }

  onTimeout(): void {
    this.onLoss();
    this.window = packet;
    this.timeout = Math.min(2 * this.timeout, timeouts.most);
  }

  /** A window that has not been used says little of the path, so it halves with each timeout. */
  afterIdle(time: number): void {
    const halved = this.window / 2 ** Math.floor(time / this.timeout);
    this.window = Math.max(halved, Math.min(this.window, firstWindow));
  }
}
