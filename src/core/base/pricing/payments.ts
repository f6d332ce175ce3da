// A payment is a bid of work that is good once, at one peer, for a few minutes. That peer quotes a
// price with a random seed, so no work can be done ahead of a flood.
import { Recent } from '../../../common/recent.js';
import { compareBytes, concat, toHex } from '../crypto/bytes.js';
import { deriveKey } from '../crypto/vld0.js';
import { limits } from '../limits.js';
import type { Runtime } from '../runtime/runtime.js';
import { seedBytes, type Payment, type Quote } from '../wire/payments.js';
import { bidOf, findStamp } from './work.js';

const { pricing } = limits;

function subjectOf({ seed, salt }: Omit<Payment, 'stamp'>): Uint8Array {
  return deriveKey('payment', concat(seed, salt));
}

interface Period {
  seed: Uint8Array;
  start: number;
  /** The salts of the payments that were taken. */
  spent: Set<string>;
}

/** The side that is paid. */
export class Payee {
  readonly #runtime: Runtime;
  /** The current period, and the one before it. */
  #periods: Period[] = [];

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  quote(work: number): Quote {
    const [now, [current]] = [this.#runtime.now(), this.#periods];
    const isOver =
      !current || now - current.start >= pricing.seedTime || current.spent.size >= pricing.payments;
    if (isOver) {
      const next = {
        seed: this.#runtime.random(seedBytes),
        start: now,
        spent: new Set<string>(),
      };
      this.#periods = current ? [next, current] : [next];
    }
    return { work, seed: this.#periods[0]!.seed };
  }

  /**
   * Gives the work that a payment bids, and takes it. Gives 0 if it is below `price`, false, too old
   * or used. Only what is taken is remembered, so filling that memory costs the full price each time.
   */
  take(given: Payment | undefined, price: number): number {
    const period = given && this.#periods.find(({ seed }) => compareBytes(seed, given.seed) === 0);
    if (!period || this.#runtime.now() - period.start >= 2 * pricing.seedTime) return 0;
    const [work, salt] = [bidOf(subjectOf(given), given.stamp), toHex(given.salt)];
    const isSpent = period.spent.has(salt) || period.spent.size >= 2 * pricing.payments;
    if (work === 0 || work < price || isSpent) return 0;
    period.spent.add(salt);
    return work;
  }
}

export type Bidder = Pick<Payer, 'bid'>;

/** The side that pays. The other side names the price, so the work for each payee has a budget. */
export class Payer {
  readonly #runtime: Runtime;
  /** For each payee, when the hashes that it has had will be made up for. */
  readonly #evenAt = new Recent<string, number>(pricing.payees);

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  /**
   * Bids for something that `payee` has refused for free, and again while its price rises. Gives
   * what `attempt` gives, which is `undefined` if the payee refuses a payment, or none is made.
   */
  async bid<T>(
    payee: string,
    askPrice: () => Promise<Quote>,
    attempt: (payment: Payment) => Promise<T | undefined>,
    context: { signal: AbortSignal; onProgress?: () => void },
  ): Promise<T | undefined> {
    for (let [bids, paid] = [0, 0]; bids < pricing.bids; bids++) {
      context.onProgress?.();
      const quote = await askPrice().catch(() => undefined);
      // Unless the price has risen, the refusal had another cause, such as a full inbox.
      const payment = quote && quote.work > paid && (await this.pay(payee, quote, context));
      if (!payment) break;
      const result = await attempt(payment);
      if (result !== undefined) return result;
      paid = quote.work;
    }
    return undefined;
  }

  /** Gives `undefined` if nothing is asked, or more than this peer pays. */
  async pay(
    payee: string,
    { work, seed }: Quote,
    context: { signal: AbortSignal; onProgress?: () => void },
  ): Promise<Payment | undefined> {
    const now = this.#runtime.now();
    const owed = Math.max(0, (this.#evenAt.get(payee) ?? now) - now);
    const cost = (1000 * 2 ** work) / pricing.hashesPerSecond;
    if (work === 0 || work > pricing.mostWork || owed + cost > pricing.budgetTime) return undefined;
    this.#evenAt.set(payee, now + owed + cost);
    const salt = this.#runtime.random(seedBytes);
    const bid = { work, isBid: true };
    return {
      seed,
      salt,
      stamp: await findStamp(this.#runtime, subjectOf({ seed, salt }), bid, context),
    };
  }
}
