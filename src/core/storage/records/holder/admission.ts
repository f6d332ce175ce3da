// Decides whether a holder has room for a write. A holder keeps all that it has confirmed for its
// whole term, so a full one refuses new data, which the writers then keep queued. It cannot tell
// that many circuits are one client's, so the last of its room has a price in work.
import { limits } from '../../../base/limits.js';
import { Payee } from '../../../base/pricing/payments.js';
import type { Payment, Quote } from '../../../base/wire/payments.js';
import { refusal } from '../../../net/link/handlers.js';
import type { Runtime } from '../../../base/runtime/runtime.js';

const { sharedRoom, admissionTime } = limits.fairness;
const { paidRoom, roomBytesPerHash, mostWork } = limits.pricing;

export class WriteAdmission {
  /** The writes that were refused for lack of room, since the start. */
  refused = 0;
  readonly quota: number;
  readonly #runtime: Runtime;
  readonly #payee: Payee;
  /** What each party has taken of the shared room, since `start`. */
  #period = { start: -Infinity, taken: new WeakMap<object, number>() };

  constructor(runtime: Runtime, quota: number) {
    this.#runtime = runtime;
    this.#payee = new Payee(runtime);
    this.quota = quota;
  }

  quote(growth: number, used: number): Quote {
    if (used + growth > this.quota) throw refusal('quota-exceeded');
    return this.#payee.quote(this.#priceOf(growth, used));
  }

  /** Gives the `admit` of one party's merge. */
  for(party: object, payment?: Payment): (growth: number, used: number) => void {
    return (growth, used) => this.#admit(party, growth, used, payment);
  }

  /**
   * The bits of work for `growth` more bytes. The hashes for a byte rise with the square of the paid
   * room that is taken: a small flood makes little work for others, and filling it all costs a third of
   * the top price for every byte.
   */
  #priceOf(growth: number, used: number): number {
    const room = this.quota * paidRoom;
    const taken = (used + growth - (this.quota - room)) / room;
    if (!(taken > 0)) return 0;
    const top = Math.min(room / roomBytesPerHash, 2 ** mostWork);
    return Math.max(1, Math.ceil(Math.log2((growth / 1024) * top * taken ** 2)));
  }

  /**
   * Throws unless the holder can grow by `growth` bytes, beyond the `used` ones. Of the last part
   * of the room no party gets more than half, so that one flood does not shut out everyone else.
   */
  #admit(party: object, growth: number, used: number, payment: Payment | undefined): void {
    const free = this.quota - used;
    const shared = Math.min(growth, this.quota * sharedRoom - (free - growth));
    if (shared <= 0) return;
    const now = this.#runtime.now();
    if (now - this.#period.start >= admissionTime) {
      this.#period = { start: now, taken: new WeakMap() };
    }
    const taken = this.#period.taken.get(party) ?? 0;
    const price = this.#priceOf(growth, used);
    if (taken + growth <= free && (price === 0 || this.#payee.take(payment, price) > 0)) {
      return void this.#period.taken.set(party, taken + shared);
    }
    this.refused++;
    this.#runtime.warnOnceInAWhile(
      `The room for others' records is full, at ${this.quota} bytes, so new data is refused. ` +
        "What is held stays. Raise a relay's --max-storage, or another peer's serve.storage",
    );
    throw refusal('quota-exceeded');
  }
}
