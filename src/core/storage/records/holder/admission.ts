// Decides whether a holder has room for a write. A holder keeps all that it has confirmed for its
// whole term, so a full one refuses new data, which the writers then keep queued.
import { limits } from '../../../base/limits.js';
import { refusal } from '../../../net/link/handlers.js';
import type { Runtime } from '../../../base/runtime/runtime.js';

const { sharedRoom, admissionTime } = limits.fairness;

export class WriteAdmission {
  /** The writes that were refused for lack of room, since the start. */
  refused = 0;
  readonly quota: number;
  readonly #runtime: Runtime;
  /** What each party has taken of the shared room, since `start`. */
  #period = { start: -Infinity, taken: new WeakMap<object, number>() };

  constructor(runtime: Runtime, quota: number) {
    this.#runtime = runtime;
    this.quota = quota;
  }

  /**
   * Throws unless the holder can grow by `growth` bytes, beyond the `used` ones. Of the last part
   * of the room no party gets more than half, so that one flood does not shut out everyone else.
   */
  admit(party: object, growth: number, used: number): void {
    const free = this.quota - used;
    const shared = Math.min(growth, this.quota * sharedRoom - (free - growth));
    if (shared <= 0) return;
    const now = this.#runtime.now();
    if (now - this.#period.start >= admissionTime) {
      this.#period = { start: now, taken: new WeakMap() };
    }
    const taken = this.#period.taken.get(party) ?? 0;
    if (taken + growth <= free) return void this.#period.taken.set(party, taken + shared);
    this.refused++;
    this.#runtime.warnOnceInAWhile(
      `The room for others' records is full, at ${this.quota} bytes, so new data is refused. ` +
        "What is held stays. Raise a relay's --max-storage, or another peer's serve.storage",
    );
    throw refusal('quota-exceeded');
  }
}
