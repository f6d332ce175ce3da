// Joins the network, and joins again whenever the last link to a relay is lost. A peer that gets
// no relay and has neighbours stays attached through those, and goes on looking.
import { messageOf, VoileError } from '../../../api/errors.js';
import type { Status } from '../../../api/status.js';
import { keyBytes } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { Link } from '../link/link.js';
import type { Links } from '../link/links.js';
import type { LocalPeer } from '../link/local-peer.js';
import { Emitter } from '../../../common/emitter.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { BackgroundTask } from '../../../common/background-task.js';
import { backoff } from '../../../common/backoff.js';
import { hasRoom, isRelay } from '../../base/wire/dial-info.js';
import type { Handlers } from '../link/handlers.js';
import type { AcceptedRelays } from './accepted-relays.js';
import type { Bootstrap } from './bootstrap.js';
import { closestTo, keyOf } from './distance.js';
import type { Kademlia, Tier } from './kademlia.js';
import type { Reservations } from './reservations.js';
import { countSubnets, type Table } from './table.js';

const { routing } = limits;

function offline(why: string): VoileError {
  return new VoileError('unreachable', `This peer is offline: ${why}`);
}

export interface AttachmentParts {
  self: LocalPeer;
  table: Table;
  links: Links;
  kademlia: Kademlia;
  bootstrap: Bootstrap;
  reservations: Reservations;
  handlers: Handlers;
  accepted: AcceptedRelays;
  /** Whether the peer has opted in to short paths. */
  takesShortPaths: boolean;
}

export class Attachment {
  state: Exclude<Status['state'], 'detached'> = 'attaching';
  /** Set while the program has asked the peer to stay offline. */
  #isDetached = false;
  /**
   * Whether relays or mesh peers hold the network's data, for this peer. Changes only while it is
   * attaching.
   */
  tier: Tier = 'relays';
  readonly changed = new Emitter();
  readonly #runtime: Runtime;
  readonly #self: LocalPeer;
  readonly #table: Table;
  readonly #links: Links;
  readonly #kademlia: Kademlia;
  readonly #bootstrap: Bootstrap;
  readonly #reservations: Reservations;
  readonly #accepted: AcceptedRelays;
  readonly #takesShortPaths: boolean;
  readonly #task: BackgroundTask;
  #problem = 'no relay answers';
  #failures = 0;
  #refreshInterval: number = routing.firstRefresh;
  #tierChangedAt = -Infinity;

  constructor(runtime: Runtime, parts: AttachmentParts) {
    const { self, table, links, kademlia, bootstrap, reservations, handlers, accepted } = parts;
    this.#accepted = accepted;
    this.#takesShortPaths = parts.takesShortPaths;
    this.#runtime = runtime;
    this.#self = self;
    this.#table = table;
    this.#links = links;
    this.#kademlia = kademlia;
    this.#bootstrap = bootstrap;
    this.#reservations = reservations;
    this.#task = new BackgroundTask(runtime, (signal) => this.#round(signal));
    links.vouched.on(() => {
      const lacksRelays =
        this.state === 'offline' || (this.state === 'attached' && this.tier === 'mesh');
      if (lacksRelays && this.#linked()) this.#rejoin();
    });
    links.closed.on(({ info }) => {
      // A relay that is alone has no link to another, and loses nothing when a client leaves.
      if (this.state !== 'attached' || (self.isRelay && !isRelay(info))) return;
      if (this.tier === 'mesh' ? this.#neighbours().length === 0 : !this.#linked()) this.#rejoin();
    });
    links.opened.on(({ address, peer }) => {
      const isNamed = accepted.hasHosts && bootstrap.named.some((seed) => seed.address === address);
      if (isNamed) accepted.addNamed(address!, peer);
    });
    accepted.changed.on(() => this.state !== 'attaching' && this.wake());
    handlers.onCall('relay_lists_changed', (_request, { link }) => {
      // All of a host's clients hear this at once, and should not all answer at once.
      const delay = (limits.hosts.newsSpread * runtime.random(1)[0]!) / 255;
      if (link?.vouched && accepted.listOf(link.peer)) this.#task.wake(delay);
      return {};
    });
  }

  /**
   * Whether mesh peers may stand in for relays, as hops and holders. Nobody has accepted them, and
   * short paths promise that other users see nothing.
   */
  get usesMesh(): boolean {
    return this.#accepted.isOpen && !this.#takesShortPaths;
  }

  get shownState(): Status['state'] {
    return this.#isDetached ? 'detached' : this.state;
  }

  /** Whether the tier has just changed, so that others may not yet have announced their data anew. */
  get isSettling(): boolean {
    return this.#runtime.now() - this.#tierChangedAt < limits.mesh.settleTime;
  }

  /** Whether a bootstrap relay, or one in the table, is down and so may yet come up. */
  get missesRelays(): boolean {
    const up = new Set([
      ...this.#self.info.addresses,
      ...this.#links.all().map(({ address }) => address),
      ...this.#table.alive().flatMap(({ info }) => info.addresses),
    ]);
    return (
      this.#table.all().some(({ alive }) => !alive) ||
      this.#bootstrap.seeds.some(({ address }) => !up.has(address))
    );
  }

  detach(): void {
    if (this.#isDetached) return;
    this.#isDetached = true;
    this.state = 'offline';
    this.#links.suspend();
    this.changed.emit();
  }

  attach(): void {
    if (!this.#isDetached) return this.wake();
    this.#isDetached = false;
    this.#links.resume();
    this.#failures = 0;
    this.#rejoin();
  }

  /** Attaches anew on the links that are open, so that all work which waits for the network wakes. */
  reattach(): void {
    if (this.state === 'attached') this.#rejoin();
  }

  /** Looks for relays now. */
  wake(): void {
    this.#task.wake();
  }

  /** Whether the peer is attached, once any attempt that is under way has ended. */
  async isOnline(signal: AbortSignal): Promise<boolean> {
    await this.changed.until(() => this.state !== 'attaching', signal);
    return this.state === 'attached';
  }

  async requireOnline(signal: AbortSignal): Promise<void> {
    if (!(await this.isOnline(signal))) throw this.offlineError();
  }

  /** Pings the peers that keep this one attached, and attaches anew if all are silent. */
  async confirm(): Promise<boolean> {
    const { signal } = this.#runtime;
    if (this.state !== 'attached') return this.#neighbours().length > 0 && this.isOnline(signal);
    const check = async (links: Link[]): Promise<boolean> =>
      (await Promise.all(links.map(({ session }) => session.check(signal)))).includes(true);
    const links = this.#lifelines();
    const meshAnswers = check(this.tier === 'relays' ? this.#neighbours() : []);
    this.#runtime.background(meshAnswers);
    const areSilent = links.length > 0 && !(await check(links));
    // Without relays a closed link cannot be opened again, so silent links are left to their
    // watchdogs.
    if (areSilent && this.tier === 'mesh') return false;
    if (areSilent && this.state === 'attached') {
      this.#problem = 'no relay answers';
      this.#setState((await meshAnswers) ? 'attaching' : 'offline');
      for (const { session } of links) session.close();
      this.#task.wake();
    }
    return this.#neighbours().length > 0 ? this.isOnline(signal) : this.state === 'attached';
  }

  /**
   * Whether a call has just failed because the last relay was lost, and mesh neighbours have taken
   * over.
   */
  async hasFallenToMesh(): Promise<boolean> {
    return this.#neighbours().length > 0 && (await this.confirm()) && this.tier === 'mesh';
  }

  /**
   * The error of a peer that can never attach, since it has nobody to dial. Only a relay learns of
   * the network from those who dial it.
   */
  strandedError(): VoileError | undefined {
    const knowsNobody = this.#table.all().length === 0 && this.#neighbours().length === 0;
    if (this.#self.isRelay || !this.#bootstrap.isEmpty || !knowsNobody) return undefined;
    return offline(
      'no bootstrap address was given, and it knows no relay. Give it the address of a relay, as `voile relay` or `voile devnet` prints it, or of a host',
    );
  }

  offlineError(): VoileError {
    if (this.#isDetached) return offline('it is detached. Call `attach` to join the network');
    return (
      this.strandedError() ??
      offline(`${this.#problem}. Check the network and the relays' addresses`)
    );
  }

  readonly #isToRelay = ({ vouched, info }: Link): boolean =>
    !!vouched &&
    this.#table.accepts(info.id) &&
    (this.#self.isRelay ? isRelay(info) : hasRoom(info));

  #neighbours(): Link[] {
    const neighbours = this.#self.isMeshPeer && this.usesMesh ? this.#reservations.meshPeers() : [];
    return neighbours.flatMap(({ info }) => this.#links.find(info.id) ?? []);
  }

  /** The links that keep this peer attached. */
  #lifelines(): Link[] {
    return this.tier === 'mesh' ? this.#neighbours() : this.#links.all().filter(this.#isToRelay);
  }

  #hasMesh(): boolean {
    return this.#neighbours().some(({ session }) => session.healthy);
  }

  #linked(): boolean {
    return !!this.#links.first(this.#isToRelay);
  }

  #rejoin(): void {
    this.#problem = 'no relay answers';
    this.#refreshInterval = routing.firstRefresh;
    this.#setState('attaching');
    this.#task.wake();
  }

  #setState(state: Attachment['state']): void {
    if (state === this.state || this.#isDetached) return;
    this.state = state;
    this.changed.emit();
  }

  #attachTo(tier: Tier): void {
    if (tier !== this.tier) {
      this.#setState('attaching');
      this.tier = tier;
      this.#tierChangedAt = this.#runtime.now();
    }
    this.#setState('attached');
  }

  /** One attempt to attach, or one refresh of the table. Gives the delay until the next. */
  async #round(signal: AbortSignal): Promise<number> {
    if (this.#isDetached) return Infinity;
    await (this.#accepted.hasHosts ? this.#dialAccepted(signal) : this.#dialSeeds(signal));
    // A peer cannot attach through a full relay, but can learn of others from it.
    if (this.#links.first(({ vouched, info }) => vouched && isRelay(info))) {
      await this.#explore(signal);
    }
    if (!this.#linked()) {
      this.#goWithoutRelays();
      return backoff(++this.#failures, {
        ...limits.operation.retry,
        last: routing.lastAttachRetry,
      });
    }
    this.#failures = 0;
    this.#attachTo('relays');
    const known = this.#table.alive();
    const isFew = known.length < routing.comfortableRelays;
    const isTooFew = this.#self.isRelay || countSubnets(known) < limits.onion.fewestRelays;
    // Hosts tell their clients when more relays are accepted.
    const mayGrow = this.#accepted.isOpen || this.missesRelays;
    if (isFew && isTooFew && mayGrow) return routing.firstRefresh;
    // Frequent early lookups find the relays of a network that is just starting. In a large network
    // they are wasted.
    if (!this.#self.isRelay && this.#hasDrawnEnough()) return routing.lastRefresh;
    const longest = isFew ? routing.anxiousRefresh : routing.lastRefresh;
    const interval = Math.min(this.#refreshInterval, longest);
    this.#refreshInterval = Math.min(interval * 4, longest);
    return interval;
  }

  #goWithoutRelays(): void {
    if (this.#hasMesh()) {
      for (const { info } of this.#table.alive()) {
        if (!this.#links.find(info.id)) this.#table.failed(info.id);
      }
      return this.#attachTo('mesh');
    }
    // A relay that was given nobody to join is a network of its own.
    const alone = this.#self.isRelay && this.#bootstrap.isEmpty;
    this.#setState(alone ? 'attached' : 'offline');
  }

  /**
   * Dials the relays that are known to be accepted, brings the lists up to date, and dials those
   * that are new. A host that is down delays nothing while a relay from its saved list answers.
   */
  async #dialAccepted(signal: AbortSignal): Promise<void> {
    const accepted = this.#accepted;
    const { revision } = accepted;
    const asking = this.#bootstrap.askHosts(this.#linked());
    this.#runtime.background(asking);
    await this.#dialSeeds(signal);
    if (!this.#linked() || !accepted.isKnown) await asking;
    else await accepted.update(this.#links, signal);
    if (accepted.revision !== revision) await this.#dialSeeds(signal);
    this.#problem = this.#bootstrap.hostProblem ?? this.#problem;
  }

  /** Dials the bootstrap addresses that are not known to be up, and if need be, saved peers. */
  async #dialSeeds(signal: AbortSignal): Promise<void> {
    const linked = this.#linked();
    if (!linked) await this.#bootstrap.lookUp(signal);
    this.#problem = this.#bootstrap.problem ?? this.#problem;
    const up = new Set([
      ...this.#self.info.addresses,
      ...this.#links.all().map(({ address, vouched }) => vouched && address),
      ...(linked ? this.#table.alive().flatMap(({ info }) => info.addresses) : []),
    ]);
    const seeds = this.#bootstrap.seeds.filter(({ address }) => !up.has(address));
    const addresses = seeds.map(({ address }) => address);
    const saved = (linked ? [] : closestTo(this.#runtime.random(keyBytes), this.#table.all()))
      .filter(({ info }) => !info.addresses.some((address) => addresses.includes(address)))
      .sort((left, right) => this.#savedOrder(left.info.id) - this.#savedOrder(right.info.id));
    const dials = [
      ...seeds.map(({ address, id, contact }) =>
        contact ? this.#links.meet(contact, signal) : this.#links.bootstrap(address, id, signal),
      ),
      ...saved.slice(0, routing.bucketSize).map(({ info }) => this.#links.meet(info, signal)),
    ];
    if (dials.length === 0) return;
    const all = Promise.allSettled(dials);
    try {
      const patience =
        !linked && this.#hasMesh() ? [this.#runtime.sleep(limits.mesh.relayPatience, signal)] : [];
      if (!linked) await Promise.race([Promise.any(dials), ...patience]);
    } catch (error) {
      if (!(error instanceof AggregateError)) throw error;
      const why = messageOf(error.errors[0]).replace(/^C/, 'c');
      this.#problem = !this.#bootstrap.isEmpty
        ? why
        : `no bootstrap address was given, and no saved relay works: ${why}`;
      return;
    }
    await Promise.race([all, this.#runtime.sleep(routing.bootstrapGrace, signal)]);
  }

  /**
   * The order in which saved relays are dialled. Guards come first, so that they are known to be up
   * before any other is chosen.
   */
  #savedOrder(id: LocalPeer['id']): number {
    return this.#table.pinned.has(id) ? 0 : 1;
  }

  /** Finds the relays that are closest to some random keys. Hops are chosen among those. */
  async #draw(signal: AbortSignal): Promise<void> {
    const { draws, relaysPerDraw } = routing;
    const drawOne = async (): Promise<void> => {
      const found = await this.#kademlia.explore(
        this.#runtime.random(keyBytes),
        routing.holders,
        signal,
      );
      for (const { info } of found.slice(0, relaysPerDraw)) {
        const link = this.#links.find(info.id);
        if (link && this.#links.mayDialAll(link.info.addresses)) {
          this.#table.add(link.info, true, true);
        }
      }
    };
    await Promise.all(Array.from({ length: this.#hasDrawnEnough() ? 1 : draws }, drawOne));
    if (!this.#self.isRelay) {
      this.#runtime.after(routing.walkLinkTime, () => this.#closeIdleRelayLinks());
    }
  }

  /**
   * Closes the idle links to relays. Joining a large network opens dozens, and each takes a client
   * slot at a relay.
   */
  #closeIdleRelayLinks(): void {
    for (const { vouched, info, session } of this.#links.all()) {
      if (vouched && isRelay(info)) session.closeIfIdleFor(routing.walkLinkTime / 2);
    }
  }

  #hasDrawnEnough(): boolean {
    const drawn = this.#table.alive().filter((entry) => entry.drawn);
    return 2 * drawn.length >= routing.draws * routing.relaysPerDraw;
  }

  async #explore(signal: AbortSignal): Promise<void> {
    const { bucketSize } = routing;
    try {
      await this.#runtime.within(limits.operation.time, 'Joining', signal, async (joining) => {
        const around = await this.#kademlia.explore(keyOf(this.#self.id), bucketSize, joining);
        // With less than a full bucket, this peer has met every relay, and there is nothing to draw
        // from.
        if (around.length >= bucketSize) await this.#draw(joining);
        else await this.#kademlia.explore(this.#runtime.random(keyBytes), bucketSize, joining);
      });
      this.#problem = 'every relay that answers is full';
    } catch (error) {
      this.#runtime.reportBug(error);
      this.#problem = 'no relay answers';
    }
  }
}
