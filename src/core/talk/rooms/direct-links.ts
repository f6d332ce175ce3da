// Links the members of a room who all opted out of routes, for the least delay. They still use the
// holders, so a link that cannot be made loses nothing.
import { equalBytes } from '@noble/ciphers/utils.js';
import { idBytes, type PeerId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import type { DialInfo } from '../../base/wire/dial-info.js';
import type { ChannelMessage } from '../../base/wire/rooms.js';
import type { LogKeys } from '../../data/logs/log-keys.js';
import type { DirectUpgrades } from '../../net/link/direct-upgrades.js';
import type { Link } from '../../net/link/link.js';
import type { LocalPeer } from '../../net/link/local-peer.js';
import { RateLimiter } from '../../net/link/rate-limiter.js';
import type { Stream } from '../../net/link/stream.js';
import type { Connector } from '../../net/routing/connector.js';
import type { Kademlia } from '../../net/routing/kademlia.js';
import { onAbort } from '../../../common/abort.js';
import { BackgroundTask } from '../../../common/background-task.js';
import { Channel } from './channel.js';

const { rooms, operation } = limits;

export interface DirectLinksParts {
  self: LocalPeer;
  connector: Connector;
  upgrades: DirectUpgrades;
  kademlia: Kademlia;
}

export interface DirectLinksOptions {
  keys: LogKeys;
  hear: (message: ChannelMessage, channel: Channel) => Promise<unknown> | void;
  opened: (channel: Channel) => void;
}

export class DirectLinks {
  readonly channels = new Map<PeerId, Channel>();
  readonly #runtime: Runtime;
  readonly #parts: DirectLinksParts;
  readonly #options: DirectLinksOptions;
  readonly #life: AbortSignal;
  /** The members that this peer is to dial, each with the task that does so. */
  readonly #dialled = new Map<PeerId, { info: DialInfo; task: BackgroundTask }>();

  constructor(
    runtime: Runtime,
    parts: DirectLinksParts,
    options: DirectLinksOptions,
    life: AbortSignal,
  ) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#options = options;
    this.#life = life;
  }

  /** Takes the signed dial infos of those who are present. Of two members, the lower ID dials. */
  linkTo(present: Uint8Array[]): void {
    const { self, kademlia } = this.#parts;
    const wanted = present
      .flatMap((signed) => kademlia.read(signed) ?? [])
      .filter(({ id }) => id > self.id)
      .slice(0, rooms.directLinks);
    for (const [id, { task }] of this.#dialled) {
      if (wanted.some((info) => info.id === id)) continue;
      task.stop();
      this.#dialled.delete(id);
    }
    for (const info of wanted) {
      const known = this.#dialled.get(info.id);
      const task =
        known?.task ??
        new BackgroundTask(this.#runtime, (signal) => this.#dial(info.id, signal), this.#life);
      this.#dialled.set(info.id, { info, task });
      if (known?.info.sequence !== info.sequence) task.wake();
    }
  }

  /** Takes a channel that another member has opened. Gives false if its token is not this room's. */
  accept(link: Link, stream: Stream, token: Uint8Array): boolean {
    if (!equalBytes(token, this.#tokenOf(link.peer, this.#parts.self.id))) return false;
    this.channels.get(link.peer)?.close();
    if (this.channels.size >= 2 * rooms.directLinks) return false;
    this.#open(link, stream);
    return true;
  }

  async #dial(id: PeerId, life: AbortSignal): Promise<void> {
    const { self, connector, upgrades } = this.#parts;
    if (this.channels.has(id)) return;
    const { info, task } = this.#dialled.get(id)!;
    // A link through a relay would be no quicker than the way through the holders.
    const link = await this.#runtime.within(operation.time, 'Linking', life, async (signal) =>
      upgrades.direct(await connector.peer(info, signal), signal),
    );
    const request = { record: this.#options.keys.record.id, token: this.#tokenOf(self.id, id) };
    const channel = this.#open(link, link.session.open('link_room', request));
    onAbort(channel.signal, () => task.wake(rooms.relinkTime));
  }

  #open({ peer, session }: Link, stream: Stream): Channel {
    const channel = new Channel(this.#runtime, {
      session,
      stream,
      limiter: new RateLimiter(this.#runtime, rooms.heardSignalRate),
      life: this.#life,
      hear: this.#options.hear,
    });
    this.channels.set(peer, channel);
    onAbort(channel.signal, () => this.channels.delete(peer));
    this.#options.opened(channel);
    channel.start();
    return channel;
  }

  /** Shows that the dialler has the room's link. Without it, a stranger could ask who is in a room. */
  #tokenOf(from: PeerId, to: PeerId): Uint8Array {
    return this.#options.keys.derive('room link token', idBytes(from), idBytes(to));
  }
}
