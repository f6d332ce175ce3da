// A relay's quota of clients: peers that are no relays. When it is full, its dial info stops
// offering `room`, and a newcomer is only a visitor: it may make calls, which tell it of other
// relays, for a few seconds.
import { limits } from '../limits.js';
import type { Runtime } from '../runtime/runtime.js';
import { hasRoom, isRelay, type DialInfo } from '../wire/dial-info.js';
import type { Carrier, Link } from './link.js';
import type { Self } from './self.js';

export type Role = 'client' | 'visitor' | 'other';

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

  /**
   * How a peer is taken that was greeted with `greeting`. One that was told that this relay is
   * full has acted on that, whatever has changed since. Other relays are no clients, and always
   * enter: the clients that are here need links to them.
   */
  roleOf(remote: DialInfo, carrier: Carrier, greeting: DialInfo): Role {
    if (!this.#self.isRelay || carrier.through || isRelay(remote)) return 'other';
    return this.full || !hasRoom(greeting) ? 'visitor' : 'client';
  }

  admit(link: Link, role: Role): void {
    if (role === 'other') return;
    if (role === 'visitor') {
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
