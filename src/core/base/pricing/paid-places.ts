// Places that last while something is open, such as a watch or a connection, for those who pay when
// the free ones are taken. A higher bid takes the place of the lowest.
import type { Cancel } from '../platform.js';
import type { Runtime } from '../runtime/runtime.js';
import type { Payment, Quote } from '../wire/payments.js';
import { Auction, type AuctionRules, type Bid } from './auction.js';
import { Payee } from './payments.js';

export class PaidPlaces {
  readonly #runtime: Runtime;
  readonly #rules: AuctionRules;
  readonly #payee: Payee;
  readonly #taken = new Set<Bid & { evict(): void }>();

  constructor(runtime: Runtime, rules: AuctionRules) {
    this.#runtime = runtime;
    this.#rules = rules;
    this.#payee = new Payee(runtime);
  }

  quote(): Quote {
    return this.#payee.quote(this.#auction().price(this.#taken));
  }

  /**
   * Takes a place, and gives the function that frees it, or `undefined` if the payment does not
   * suffice. `evict` is called if a later bid gets the place.
   */
  take(payment: Payment | undefined, evict: () => void): Cancel | undefined {
    const auction = this.#auction();
    const work = payment && this.#payee.take(payment, auction.price(this.#taken));
    if (!work) return undefined;
    const place = { work, time: this.#runtime.now(), evict };
    for (const loser of auction.losers([...this.#taken.add(place)])) {
      this.#taken.delete(loser);
      loser.evict();
    }
    return () => void this.#taken.delete(place);
  }

  #auction(): Auction {
    return new Auction(this.#rules, this.#runtime.now());
  }
}
