// Keeps this peer findable. It holds links to a few relays. Unless it is a relay itself, it makes a
// reservation at each, names them in its dial info, and announces that to the relays closest to its
// key. Without relays, a mesh peer is found by a lookup of its key.
import { VoileError } from '../../../api/errors.js';
import { limits } from '../../base/limits.js';
import type { Link } from '../link/link.js';
import type { Links } from '../link/links.js';
import type { LocalPeer } from '../link/local-peer.js';
import { Emitter } from '../../../common/emitter.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { BackgroundTask } from '../../../common/background-task.js';
import { contactOf, hasRoom, isRelay, type DialInfo } from '../../base/wire/dial-info.js';
import type { Attachment } from './attachment.js';
import { keyOf } from './distance.js';
import type { Kademlia } from './kademlia.js';
import { reachQuorum } from './quorum.js';
import type { Table } from './table.js';

const { relaysPerPeer, holders, bucketSize, announcementLife, reserveTime } = limits.routing;

export class Presence {
  readonly changed = new Emitter();
  readonly #runtime: Runtime;
  readonly #self: LocalPeer;
  readonly #table: Table;
  readonly #links: Links;
  readonly #kademlia: Kademlia;
  readonly #attachment: Attachment;
  readonly #held = new Set<Link>();
  #announced: DialInfo | undefined;
  /** How many holders the last announcement went to. */
  #told = Infinity;

  constructor(
    runtime: Runtime,
    self: LocalPeer,
    table: Table,
    links: Links,
    kademlia: Kademlia,
    attachment: Attachment,
  ) {
    this.#runtime = runtime;
    this.#self = self;
    this.#table = table;
    this.#links = links;
    this.#kademlia = kademlia;
    this.#attachment = attachment;
    if (self.isRelay) this.#announced = self.info;
    const task = new BackgroundTask(runtime, async (signal) => {
      if (attachment.state !== 'attached') return Infinity;
      if (attachment.tier === 'mesh') {
        self.setRelays([]);
        this.changed.emit();
        return Infinity;
      }
      await runtime.within(limits.operation.time, 'Announcing', signal, (s) => this.#round(s));
      return this.#hasMoved() ? 0 : announcementLife / 3;
    });
    attachment.changed.on(() => task.wake());
    self.changed.on(() => this.#hasMoved() && task.wake());
    self.duplicateLeaving.on(() => task.wake(reserveTime));
    table.changed.on(() => {
      // A holder that was out of reach may have a dial info from a copy of this storage.
      const hasNewHolder = this.#told < Math.min(holders, table.alive().length);
      if (this.#held.size < relaysPerPeer) task.wake();
      else if (hasNewHolder) task.wake(reserveTime);
    });
    links.closed.on((link) => this.#held.delete(link) && task.wake());
  }

  /** Whether others can find this peer by its ID. */
  get findable(): boolean {
    if (this.#self.isRelay || this.#attachment.tier === 'mesh') return true;
    // Only the relays are compared: until new addresses are announced, the same relays still lead
    // here.
    return this.#held.size > 0 && this.#announced?.relays === this.#self.info.relays;
  }

  #hasMoved(): boolean {
    return !!this.#announced && this.#announced.addresses !== this.#self.info.addresses;
  }

  async #round(signal: AbortSignal): Promise<void> {
    const key = keyOf(this.#self.id);
    for (const { info } of this.#table.closest(key, bucketSize)) {
      if (this.#held.size >= relaysPerPeer) break;
      if (!hasRoom(info) || [...this.#held].some(({ peer }) => peer === info.id)) continue;
      await this.#hold(info, signal).catch((error: unknown) => this.#runtime.reportBug(error));
    }
    if (this.#self.isRelay) return this.#tellOfMove(signal);
    if (this.#held.size === 0) throw new VoileError('unreachable', 'No relay took a reservation');
    const relays = [...this.#held].map(({ info }) => contactOf(info));
    this.#self.setRelays(relays);
    const closest = (await this.#kademlia.explore(key, holders, signal)).slice(0, holders);
    for (const { answer } of closest) {
      const earlier = answer.found && this.#kademlia.read(answer.found);
      if (earlier?.id === this.#self.id) this.#self.outrank(earlier);
    }
    const { info } = this.#self;
    await reachQuorum(
      closest.map(async (holder) => {
        const { session } = await this.#links.connect(holder.info, signal);
        await session.call('announce', { info: info.signed }, signal);
      }),
    );
    this.#announced = info;
    this.#told = closest.length;
    this.changed.emit();
  }

  /**
   * Announces a relay's new addresses to the relays that it is linked to, which would otherwise go
   * on handing out the dial info from the handshake.
   */
  async #tellOfMove(signal: AbortSignal): Promise<void> {
    if (!this.#hasMoved()) return;
    const info = (this.#announced = this.#self.info);
    const others = this.#links.all().filter((link) => isRelay(link.info));
    await Promise.allSettled(
      others.map(({ session }) => session.call('announce', { info: info.signed }, signal)),
    );
  }

  #hold(relay: DialInfo, signal: AbortSignal): Promise<void> {
    return this.#runtime.within(reserveTime, 'Reserving', signal, async (reserving) => {
      const link = await this.#links.connect(relay, reserving);
      if (!this.#self.isRelay) await link.session.call('reserve', {}, reserving);
      if (link.session.closed) return;
      link.session.hold();
      this.#held.add(link);
    });
  }
}
