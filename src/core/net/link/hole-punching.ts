// Direct links over WebRTC, between two peers of which neither can dial the other. The offer and
// the answer travel inside a relayed link, so whoever carries that link can neither read nor change
// them.
import { hasCode, VoileError } from '../../../api/errors.js';
import type { PeerId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { Endpoint, Rtc, RtcConnection } from '../../base/platform.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { addressAt, endpointOf, isLoopback, plainHost, schemeOf } from '../../base/wire/address.js';
import { fromSdp, toCandidates, toSdp, type Description } from '../../base/wire/rtc-description.js';
import { isRelay } from '../../base/wire/dial-info.js';
import type { Link } from './link.js';
import type { Links } from './links.js';
import type { LocalPeer } from './local-peer.js';
import { withConnection } from './rtc-pipes.js';

const { webrtc } = limits;

export class HolePuncher {
  readonly #runtime: Runtime;
  readonly #links: Links;
  readonly #rtc: Rtc;
  readonly #self: Pick<LocalPeer, 'id'>;
  readonly #answering = new Set<PeerId>();
  /** For each offer under way: resolves once its answer has been taken, or it has failed. */
  readonly #offering = new Map<PeerId, Promise<void>>();
  /**
   * The loopback address to use for WebRTC. Set while every relay that this peer has met is on this
   * machine, since the whole network then is.
   */
  #loopback: string | undefined;
  #metOtherRelays = false;

  constructor(runtime: Runtime, links: Links, rtc: Rtc, self: Pick<LocalPeer, 'id'>) {
    this.#self = self;
    this.#runtime = runtime;
    this.#links = links;
    this.#rtc = rtc;
    const noteRelay = ({ info, through }: Link): void => {
      if (through || !isRelay(info)) return;
      const hosts = info.addresses.map((address) => endpointOf(address).host);
      this.#metOtherRelays ||= !links.onLocalNetwork || !hosts.every(isLoopback);
      this.#loopback = this.#metOtherRelays ? undefined : (plainHost(hosts[0]) ?? '127.0.0.1');
    };
    links.vouched.on(noteRelay);
    for (const link of links.all()) if (link.vouched) noteRelay(link);
  }

  /**
   * Makes a direct link to the peer of a relayed one. When two peers offer at once, the one with
   * the lower ID refuses, and its own offer stands.
   */
  async link(relayed: Link): Promise<Link> {
    try {
      if (!this.#answering.has(relayed.peer)) return await this.offer(relayed);
    } catch (error) {
      if (!hasCode(error, 'busy') || this.#self.id < relayed.peer) throw error;
    }
    return this.#runtime.within(webrtc.punchTime, 'A hole punch', undefined, (signal) =>
      this.#links.whenDirect(relayed.peer, signal),
    );
  }

  async offer({ peer, session }: Link): Promise<Link> {
    if (this.#offering.size >= webrtc.opening || this.#punched().length >= webrtc.links) {
      throw tooMany();
    }
    let onTaken!: () => void;
    this.#offering.set(peer, new Promise((resolve) => (onTaken = resolve)));
    try {
      return await this.#connect(async (connection, signal) => {
        const answer = await session.call('offer', await this.#describe(connection), signal);
        await connection.accept(toSdp(this.#screen(answer), 'active'));
        onTaken();
        const { pipe, host } = await connection.opened();
        return this.#links.initiate(pipe, { transport: 'webrtc', host: plainHost(host) }, peer);
      });
    } finally {
      onTaken();
      this.#offering.delete(peer);
    }
  }

  /** Resolves once no offer to `peer` awaits its answer. */
  async answerTaken(peer: PeerId): Promise<void> {
    await this.#offering.get(peer);
  }

  /** Answers a WebRTC offer. The link follows later, if the hole punch works. */
  answer(offer: Description, { peer, session }: Link): Promise<Description> {
    const punched = this.#punched();
    const hasRoom =
      !this.#answering.has(peer) &&
      !(this.#offering.has(peer) && this.#self.id < peer) &&
      this.#answering.size < webrtc.opening &&
      punched.filter((link) => link.peer === peer).length < webrtc.linksPerPeer &&
      // Some connections are reserved for the neighbours that this peer chooses.
      punched.length + this.#answering.size < webrtc.links - limits.mesh.neighboursWithoutRelays;
    if (!hasRoom) throw tooMany();
    this.#answering.add(peer);
    return new Promise((resolve, reject) => {
      this.#connect(async (connection, signal) => {
        resolve(await this.#describe(connection, toSdp({ ...offer, candidates: [] }, 'actpass')));
        // ICE checks must not reach the other side before it has taken the answer. libdatachannel
        // would start DTLS while it is still storing that answer, and then refuse this side's
        // certificate, or miss the first flight and stall for a second. An older peer refuses the
        // call, by which time it has the answer too.
        session
          .call('await_answer', {}, signal)
          .catch(() => {})
          .then(() => connection.addCandidates(toCandidates(this.#screen(offer).candidates)))
          // The other side's own checks may open the connection even so.
          .catch(() => {});
        const { pipe, host } = await connection.opened();
        this.#links.accept(pipe, { transport: 'webrtc', host: plainHost(host) }, peer);
      })
        .catch(reject)
        .finally(() => this.#answering.delete(peer));
    });
  }

  #punched(): Link[] {
    return this.#links
      .all()
      .filter(({ transport, through, address }) => transport === 'webrtc' && !through && !address);
  }

  #connect<T>(work: (connection: RtcConnection, signal: AbortSignal) => Promise<T>): Promise<T> {
    const options = { stun: this.#stunServers(), loopback: this.#loopback };
    return this.#runtime.within(webrtc.punchTime, 'A hole punch', undefined, (signal) =>
      withConnection(this.#rtc, options, signal, (connection) => work(connection, signal)),
    );
  }

  async #describe(connection: RtcConnection, offer?: string): Promise<Description> {
    return this.#screen(fromSdp(await connection.describe(offer, webrtc.gatherTime)));
  }

  /**
   * Filters the ICE candidates. On a public network, local addresses are neither told to others nor
   * tried.
   */
  #screen(description: Description): Description {
    const fits = ({ host }: Endpoint): boolean =>
      this.#loopback ? isLoopback(host) : this.#links.mayDial(addressAt(host));
    return { ...description, candidates: description.candidates.filter(fits) };
  }

  /**
   * The STUN servers to ask: only relays that this peer has a link to, which know its address
   * already.
   */
  #stunServers(): Endpoint[] {
    const servers = this.#links.all().flatMap(({ info, vouched, host: linked, session }) => {
      if (!vouched || !isRelay(info) || !session.healthy) return [];
      const endpoints = info.addresses
        .filter((address) => schemeOf(address) === 'udp:' && this.#links.mayDial(address))
        .map(endpointOf);
      // If a relay was dialled by name, its IP address is known only from its own dial info.
      return (
        (plainHost(linked) ? endpoints.find(({ host }) => host === linked) : endpoints[0]) ?? []
      );
    });
    return servers.slice(0, webrtc.stunServers);
  }
}

function tooMany(): VoileError {
  return new VoileError('busy', 'This peer has too many WebRTC connections');
}
