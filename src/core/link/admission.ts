// A relay's quota of clients: peers that cannot be dialled. When it is full, its dial info stops
// offering `relay`, and a newcomer is only a visitor, who may ask for other relays and must then go.
import { limits } from '../limits.js';
import type { Runtime } from '../runtime/runtime.js';
import type { Link } from './link.js';
import type { Self } from './self.js';

export class Admission {
  clients = 0;
  /** How many newcomers were sent on. */
  refused = 0;
  readonly #runtime: Runtime;
  readonly #self: Self;
  readonly #quota: number;

  constructor(runtime: Runtime, self: Self, quota: number) {
    this.#runtime = runtime;
    this.#self = self;
    this.#quota = quota;
  }

  get full(): boolean {
    return this.clients >= this.#quota;
  }

  /** Other relays always enter: the clients that are here need links to them. */
  admit(link: Link): void {
    if (!this.#self.dialable || link.relay || link.info.addresses.length > 0) return;
    if (this.full) {
      this.refused++;
      link.visitor = true;
      link.session.onClose(this.#runtime.after(limits.link.visitTime, () => link.session.close()));
      return;
    }
    this.#count(1);
    link.session.onClose(() => this.#count(-1));
  }

  #count(change: number): void {
    const wasFull = this.full;
    this.clients += change;
    if (this.full !== wasFull) this.#self.setFull(this.full);
  }
}
