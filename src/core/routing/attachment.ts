// Joins the network, and joins again whenever the last link to a relay is lost.
import { messageOf, VoileError } from '../../api/errors.js';
import type { Status } from '../../api/peer.js';
import { keyBytes } from '../crypto/ids.js';
import { limits } from '../limits.js';
import type { Link } from '../link/link.js';
import type { Links } from '../link/links.js';
import type { Self } from '../link/self.js';
import { Emitter } from '../runtime/emitter.js';
import type { Runtime } from '../runtime/runtime.js';
import { backoff, Upkeep } from '../runtime/upkeep.js';
import { offers } from '../wire/dial-info.js';
import type { Bootstrap } from './bootstrap.js';
import { closestTo, keyOf } from './distance.js';
import type { Kademlia } from './kademlia.js';
import type { Table } from './table.js';

const { routing } = limits;

export class Attachment {
  state: Status['state'] = 'attaching';
  readonly changed = new Emitter();
  readonly #runtime: Runtime;
  readonly #self: Self;
  readonly #table: Table;
  readonly #links: Links;
  readonly #kademlia: Kademlia;
  readonly #bootstrap: Bootstrap;
  readonly #upkeep: Upkeep;
  #problem = 'no bootstrap address was given';
  #failures = 0;
  #refreshInterval: number = routing.firstRefresh;

  constructor(
    runtime: Runtime,
    self: Self,
    table: Table,
    links: Links,
    kademlia: Kademlia,
    bootstrap: Bootstrap,
  ) {
    this.#runtime = runtime;
    this.#self = self;
    this.#table = table;
    this.#links = links;
    this.#kademlia = kademlia;
    this.#bootstrap = bootstrap;
    this.#upkeep = new Upkeep(runtime, (signal) => this.#round(signal));
    links.opened.on(() => {
      if (this.state === 'offline' && this.#linked()) this.#rejoin();
    });
    links.closed.on(() => {
      if (this.state === 'attached' && !this.#linked()) this.#rejoin();
    });
  }

  /** Looks for relays now. */
  wake(): void {
    this.#upkeep.wake();
  }

  /** Waits for an attempt to attach that is under way, and tells how things stand. */
  async isOnline(signal: AbortSignal): Promise<boolean> {
    await this.changed.until(() => this.state !== 'attaching', signal);
    return this.state === 'attached';
  }

  async requireOnline(signal: AbortSignal): Promise<void> {
    if (!(await this.isOnline(signal))) throw this.offlineError();
  }

  /** Pings the relays that this peer has links to, and goes offline if all are silent. */
  async confirm(): Promise<boolean> {
    if (this.state !== 'attached') return false;
    const links = this.#relayLinks();
    const answers = await Promise.all(
      links.map(({ session }) => session.check(this.#runtime.signal)),
    );
    if (links.length > 0 && !answers.includes(true) && this.state === 'attached') {
      this.#problem = 'no relay answers';
      this.#setState('offline');
      for (const { session } of links) session.close();
      this.#upkeep.wake();
    }
    return this.state === 'attached';
  }

  offlineError(): VoileError {
    return new VoileError('unreachable', `This peer is offline: ${this.#problem}`);
  }

  #relayLinks(): Link[] {
    const offer = this.#self.dialable ? 'hop' : 'relay';
    return this.#links.all().filter(({ relay, info }) => !relay && offers(info, offer));
  }

  #linked(): boolean {
    return this.#relayLinks().length > 0;
  }

  #rejoin(): void {
    this.#problem = 'no relay answers';
    this.#refreshInterval = routing.firstRefresh;
    this.#setState('attaching');
    this.#upkeep.wake();
  }

  #setState(state: Status['state']): void {
    if (state === this.state) return;
    this.state = state;
    this.changed.emit();
  }

  async #round(signal: AbortSignal): Promise<number> {
    await this.#dialSeeds(signal);
    // A full relay is no way in, but it names others.
    if (this.#links.all().some(({ info }) => info.addresses.length > 0)) {
      await this.#explore(signal);
    }
    if (!this.#linked()) {
      // A relay that was given nobody to join is a network of its own.
      const alone = this.#self.dialable && this.#bootstrap.isEmpty;
      this.#setState(alone ? 'attached' : 'offline');
      return backoff(++this.#failures, routing.lastAttachRetry);
    }
    this.#failures = 0;
    this.#setState('attached');
    if (this.#table.alive().length < routing.comfortableRelays) return routing.firstRefresh;
    const interval = this.#refreshInterval;
    this.#refreshInterval = Math.min(interval * 4, routing.lastRefresh);
    return interval;
  }

  /** Dials the bootstrap addresses that are not known to be up, and if need be, saved peers. */
  async #dialSeeds(signal: AbortSignal): Promise<void> {
    const linked = this.#linked();
    if (!linked) await this.#bootstrap.lookUp(signal);
    this.#problem = this.#bootstrap.problem ?? this.#problem;
    const up = new Set([
      ...this.#self.info.addresses,
      ...this.#links.all().map(({ address }) => address),
      ...(linked ? this.#table.alive().flatMap(({ info }) => info.addresses) : []),
    ]);
    const seeds = this.#bootstrap.seeds.filter(({ address }) => !up.has(address));
    const addresses = seeds.map(({ address }) => address);
    const saved = (linked ? [] : closestTo(this.#runtime.random(keyBytes), this.#table.all()))
      .filter(({ info }) => !info.addresses.some((address) => addresses.includes(address)))
      .sort((left, right) => this.#savedOrder(left.info.id) - this.#savedOrder(right.info.id));
    const dials = [
      ...seeds.map(({ address, id }) => this.#links.bootstrap(address, id, signal)),
      ...saved.slice(0, routing.bucketSize).map(({ info }) => this.#links.connect(info, signal)),
    ];
    if (dials.length === 0) return;
    const all = Promise.allSettled(dials);
    try {
      if (!linked) await Promise.any(dials);
    } catch (error) {
      this.#problem = messageOf((error as AggregateError).errors[0]).replace(/^C/, 'c');
      return;
    }
    await Promise.race([all, this.#runtime.sleep(routing.bootstrapGrace, signal)]);
  }

  /** Guards come first, so that they are known to be up before any other is chosen. */
  #savedOrder(id: Self['id']): number {
    return this.#table.pinned.has(id) ? 0 : 1;
  }

  async #explore(signal: AbortSignal): Promise<void> {
    const keys = [keyOf(this.#self.id), this.#runtime.random(keyBytes)];
    try {
      await this.#runtime.within(limits.operation.time, 'Joining', signal, async (joining) => {
        for (const key of keys) await this.#kademlia.explore(key, routing.bucketSize, joining);
      });
      this.#problem = 'every relay that answers is full';
    } catch (error) {
      this.#runtime.reportBug(error);
      this.#problem = 'no relay answers';
    }
  }
}
