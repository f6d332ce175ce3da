// Chooses when recurring work on the network is due. On one common timer, a holder would see a
// peer's records renewed together, and so link them though they share no circuit.
import { Recent } from '../../../common/recent.js';
import { limits } from '../limits.js';

interface Source {
  now(): number;
  random(length: number): Uint8Array;
}

export class Renewals {
  readonly #source: Source;
  readonly #times = new Recent<string, number>(limits.operation.renewalGroups);

  constructor(source: Source) {
    this.#source = source;
  }

  /**
   * The next time, on the peer's monotonic clock, at which work with this isolation is due. The
   * pauses are drawn evenly from half of `interval` to all of it. Work that shares circuits gets the
   * same time, so that it opens them once.
   */
  next(isolation: string, interval: number): number {
    const [key, now] = [`${interval} ${isolation}`, this.#source.now()];
    const known = this.#times.get(key);
    if (known !== undefined && known > now) return known;
    const fraction = new DataView(this.#source.random(4).slice().buffer).getUint32(0) / 2 ** 32;
    const time = now + Math.ceil((interval * (1 + fraction)) / 2);
    this.#times.set(key, time);
    return time;
  }
}
