// Gives a bounded number of places to those who bid the most work, as Tor's onion services rank their
// clients. A flood must pay for every place, and an honest client only for one. Bids lose their worth
// with time, so the flood must go on paying, and the price falls when it stops.

export interface Bid {
  /** In bits. */
  work: number;
  time: number;
}

export interface AuctionRules {
  places: number;
  /** The price of a place that nobody has. */
  leastWork: number;
  /** The time in which a bid loses one bit. */
  halfLife: number;
}

export class Auction {
  readonly #rules: AuctionRules;
  readonly #now: number;

  /** The auction as it stands at `now`. Whoever has the places keeps the bids. */
  constructor(rules: AuctionRules, now: number) {
    this.#rules = rules;
    this.#now = now;
  }

  /** What a bid is still worth, in bits. To be dated ahead costs as much as to be old. */
  worthOf({ work, time }: Bid): number {
    return work - Math.abs(this.#now - time) / this.#rules.halfLife;
  }

  /** The least work with which a bid of that `time` gets a place, beside or in place of `bids`. */
  price(bids: Iterable<Bid>, time = this.#now): number {
    const { places, leastWork } = this.#rules;
    let [count, lowest] = [0, Infinity];
    for (const bid of bids) [count, lowest] = [count + 1, Math.min(lowest, this.worthOf(bid))];
    if (count < places) return leastWork;
    // A bid must be half a bit better. Any later one is a little better, and the price would never rise.
    return Math.max(leastWork, Math.round(lowest - this.worthOf({ work: 0, time })) + 1);
  }

  /** The bids for which there is no place. Of equal ones, the later in the list go. */
  losers<Item extends Bid>(bids: readonly Item[]): Item[] {
    if (bids.length <= this.#rules.places) return [];
    return bids
      .toSorted((left, right) => this.worthOf(right) - this.worthOf(left))
      .slice(this.#rules.places);
  }
}
