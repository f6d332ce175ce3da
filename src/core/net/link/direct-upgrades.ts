// Makes a direct link beside a relayed one: by dialling the other peer, by having it dial this one,
// or by a hole punch. New calls then take the direct link. The relayed link finishes its calls and
// then closes as idle, so no call is lost.
import { VoileError } from '../../../api/errors.js';
import type { PeerId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import { Recent } from '../../../common/recent.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { byNumber, offers } from '../../base/wire/dial-info.js';
import { refusal, type Caller, type Handlers } from './handlers.js';
import type { Link } from './link.js';
import type { Links } from './links.js';
import type { HolePuncher } from './hole-punching.js';
import type { LocalPeer } from './local-peer.js';

const { firstRetry, lastRetry, failedPeers, opening } = limits.webrtc;

export interface DirectUpgradesParts {
  self: LocalPeer;
  links: Links;
  handlers: Handlers;
  holePuncher: HolePuncher | undefined;
}

export class DirectUpgrades {
  readonly #runtime: Runtime;
  readonly #parts: DirectUpgradesParts;
  #failed = new Recent<PeerId, { pause: number; until: number }>(failedPeers);
  #dialsForOthers = 0;

  /**
   * A direct link reveals this peer's IP address, so others' requests for one are answered only if
   * `isOpen` is set.
   */
  constructor(runtime: Runtime, parts: DirectUpgradesParts, isOpen: boolean) {
    this.#runtime = runtime;
    this.#parts = parts;
    const { self, handlers, holePuncher } = parts;
    // This peer's dial info has changed, so upgrades that failed may succeed.
    self.changed.on(() => (this.#failed = new Recent(failedPeers)));
    handlers.onCall('await_answer', async (_request, caller) => {
      await holePuncher?.answerTaken(relayedLinkOf(caller).peer);
      return {};
    });
    if (!isOpen) return;
    handlers.onCall('dial_me', ({ addresses }, caller) =>
      this.#dialFor(relayedLinkOf(caller).peer, addresses),
    );
    if (holePuncher) {
      handlers.onCall('offer', (offer, caller) => holePuncher.answer(offer, relayedLinkOf(caller)));
    }
  }

  /** Whether upgrades to `peer` are backing off after a failure. */
  isPaused(peer: PeerId): boolean {
    return (this.#failed.get(peer)?.until ?? -Infinity) > this.#runtime.now();
  }

  pause(peer: PeerId): void {
    if (this.isPaused(peer)) return;
    const pause = Math.min(2 * (this.#failed.get(peer)?.pause ?? firstRetry / 2), lastRetry);
    this.#failed.set(peer, { pause, until: this.#runtime.now() + pause });
  }

  /** Starts an upgrade, if this peer's best link to another is relayed. */
  consider(peer: PeerId): void {
    const link = this.#parts.links.find(peer, 'any');
    if (link?.through && !this.isPaused(peer)) {
      this.#runtime.background(this.direct(link, this.#runtime.signal));
    }
  }

  async direct(link: Link, signal: AbortSignal): Promise<Link> {
    const { links } = this.#parts;
    const direct = links.find(link.peer);
    if (direct?.session.healthy) return direct;
    return links.share(`upgrade ${link.peer}`, signal, () => this.#upgrade(link));
  }

  async #upgrade(link: Link): Promise<Link> {
    const { self, links, holePuncher } = this.#parts;
    const ways = [
      link.info.addresses.length > 0 &&
        (() => links.connect(byNumber(link.info), this.#runtime.signal)),
      self.info.addresses.length > 0 && (() => this.#reverse(link)),
      offers(link.info, 'webrtc') && holePuncher && (() => holePuncher.link(link)),
    ];
    let cause: unknown;
    for (const way of ways) {
      try {
        if (way) return await way();
      } catch (error) {
        if (!(error instanceof VoileError)) throw error;
        cause = error;
      }
    }
    this.pause(link.peer);
    throw new VoileError('unreachable', `There is no direct path to ${link.peer}`, { cause });
  }

  #reverse({ peer, session }: Link): Promise<Link> {
    const { self, links } = this.#parts;
    return this.#runtime.within(
      limits.link.dialTime,
      'A reverse connection',
      undefined,
      async (signal) => {
        await session.call('dial_me', { addresses: self.info.addresses }, signal);
        // The answer may overtake the last message of the handshake.
        return links.whenDirect(peer, signal);
      },
    );
  }

  async #dialFor(id: PeerId, addresses: string[]): Promise<object> {
    if (this.#dialsForOthers >= opening) throw refusal('busy');
    this.#dialsForOthers++;
    try {
      await this.#parts.links.connect(byNumber({ id, addresses }), this.#runtime.signal);
      return {};
    } finally {
      this.#dialsForOthers--;
    }
  }
}

function relayedLinkOf({ link }: Caller): Link {
  if (!link?.through) throw refusal('unsupported');
  return link;
}
