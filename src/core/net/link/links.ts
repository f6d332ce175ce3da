// This peer's links: authenticated, encrypted sessions with other peers, over any pipe.
import { hasCode, VoileError } from '../../../api/errors.js';
import type { PeerId } from '../../base/crypto/ids.js';
import { tagBytes } from '../../base/crypto/primitives.js';
import { limits } from '../../base/limits.js';
import type { Pipe } from '../../base/platform.js';
import { abortable, onAbort, Scope, throwIfAborted } from '../../../common/abort.js';
import { Emitter } from '../../../common/emitter.js';
import { Recent } from '../../../common/recent.js';
import { fromPart, onFirstUse } from '../../../common/lazy-load.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { areNeighbours, siteOf } from '../../base/wire/address.js';
import {
  isAuthentic,
  isHybrid,
  isRelay,
  offers,
  type Contact,
  type DialInfo,
} from '../../base/wire/dial-info.js';
import type { Admission } from './admission.js';
import type { BandwidthLimiter } from './bandwidth-limiter.js';
import { CongestionWindow } from './congestion-window.js';
import { DelayProbe } from './delay-probe.js';
import type { Dialing } from './dialing.js';
import { greet } from './link-handshake.js';
import type { Handlers } from './handlers.js';
import type { Carrier, Link } from './link.js';
import { PendingHandshakes } from './pending-handshakes.js';
import { AddressVerifier } from './address-verifier.js';
import { RateLimiter } from './rate-limiter.js';
import { pipePair } from './pipes.js';
import type { LocalPeer } from './local-peer.js';
import { Session } from './session.js';
import { LoadSources } from './load-sources.js';
import type { Traffic } from './traffic.js';

export interface LinksParts {
  self: LocalPeer;
  handlers: Handlers;
  dialing: Dialing;
  admission: Admission;
  traffic: Traffic;
  /** Limits the bytes that this peer sends in serving others. */
  bandwidth: BandwidthLimiter;
  networkKey: Uint8Array | undefined;
}

export class Links {
  readonly opened = new Emitter<Link>();
  readonly closed = new Emitter<Link>();
  readonly vouched = new Emitter<Link>();
  /** Fires when none of a contact's addresses answered. */
  readonly dialFailed = new Emitter<Contact>();
  readonly addressVerifier: Pick<AddressVerifier, 'locate' | 'answersAt'>;
  readonly #runtime: Runtime;
  readonly #parts: LinksParts;
  readonly #self: LocalPeer;
  readonly #links = new Map<PeerId, Link[]>();
  readonly #toOthers = new Set<Link>();
  readonly #dials = new Map<string, Promise<Link>>();
  /** The peers whose signed dial info has offered the hybrid handshake. */
  readonly #versions = new Recent<PeerId, number>(limits.link.knownVersions);
  /** The relays of the saved table, by those of their addresses that have not been dialled yet. */
  readonly #savedAt = new Map<string | undefined, PeerId>();
  readonly #sources: LoadSources;
  readonly #pendingHandshakes: PendingHandshakes;
  /** The links on which this peer's own paths have started, once there has been one. */
  #toGuards: WeakSet<Link> | undefined;
  #life!: Scope;

  constructor(runtime: Runtime, parts: LinksParts) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#self = parts.self;
    const verifier = onFirstUse(async () => {
      const Built = await fromPart('peers', AddressVerifier);
      return new Built(runtime, { ...parts, to: (peer) => this.to(peer) });
    });
    this.addressVerifier = {
      locate: async (...args) => (await verifier()).locate(...args),
      answersAt: async (...args) => (await verifier()).answersAt(...args),
    };
    this.#sources = new LoadSources(runtime);
    this.#pendingHandshakes = new PendingHandshakes(runtime, limits.link.handshakes);
    this.resume();
  }

  /** Ends every link and dial, and makes none until `resume`. */
  suspend(): void {
    this.#life.abort(new VoileError('unreachable', 'This peer is offline: it is detached'));
  }

  resume(): void {
    this.#life = new Scope(this.#runtime.signal);
    onAbort(this.#life.signal, () => {
      for (const link of [...this.#links.values()].flat()) link.session.close();
    });
  }

  /** Every link to another peer. */
  all(): Link[] {
    return [...this.#toOthers];
  }

  /** The oldest link to another peer that passes a test. */
  first(test: (link: Link) => unknown): Link | undefined {
    for (const link of this.#toOthers) if (test(link)) return link;
    return undefined;
  }

  /**
   * The best link to a peer: healthy, then direct, then the newest, as an older one may be dead
   * without our knowing.
   */
  find(peer: PeerId, kind: 'direct' | 'any' = 'direct'): Link | undefined {
    const links = this.to(peer).filter((link) => !link.apart && (kind === 'any' || !link.through));
    const healthy = links.filter((link) => link.session.healthy);
    return healthy.findLast((link) => !link.through) ?? healthy.at(-1) ?? links.at(-1);
  }

  /** Waits for a direct link that the other side is opening. */
  async whenDirect(peer: PeerId, signal: AbortSignal): Promise<Link> {
    let link: Link | undefined;
    await this.opened.until(() => !!(link = this.find(peer))?.session.healthy, signal);
    return link!;
  }

  /** All links to a peer, oldest first. */
  to(peer: PeerId): readonly Link[] {
    return this.#links.get(peer) ?? [];
  }

  get onLocalNetwork(): boolean {
    return this.#parts.dialing.onLocalNetwork;
  }

  mayDial(address: string): boolean {
    return this.#parts.dialing.mayDial(address);
  }

  mayDialAll(addresses: readonly string[]): boolean {
    return addresses.every((address) => this.mayDial(address));
  }

  /** Remembers the version that a peer has signed. Links with that peer then never take less. */
  noteVersion(info: DialInfo): void {
    if (!isHybrid(info.version) || this.#versions.get(info.id)) return;
    if (isAuthentic(this.#runtime.primitives, info)) this.#versions.set(info.id, info.version!);
  }

  /**
   * Like `noteVersion`, for a relay of the saved table, whose signature was checked before it was
   * saved. The first dial of one of its addresses then skips the round trip that finds the version
   * out. Only the first, since another relay may be there now.
   */
  noteSaved(info: DialInfo): void {
    if (isHybrid(info.version)) this.#versions.set(info.id, info.version!);
    for (const address of info.addresses) this.#savedAt.set(address, info.id);
  }

  /**
   * From the first call on, only guards can slow the `networkClock`. It times all circuits, so any
   * other relay could put a pattern of its choice on them, for their far ends to recognise.
   */
  noteGuard(link: Link): void {
    (this.#toGuards ??= new WeakSet()).add(link);
  }

  /** A direct link to a peer, dialled if there is none. */
  async connect(contact: Contact | DialInfo, signal: AbortSignal): Promise<Link> {
    // The version in a plain contact may be a stranger's claim, made to spoil links with that peer.
    if ('signed' in contact) this.noteVersion(contact);
    const link = this.find(contact.id);
    // A link that a client opened is not reused: that would tell whoever named the client that it
    // is linked to this peer.
    if (link && (link.vouched || link.address || link.peer === this.#self.id)) return link;
    return this.#linkAt(contact) ?? this.#connectAnew(contact, signal);
  }

  /**
   * A healthy link to a relay that was seen in the subnet of one of these addresses. Links marked
   * `apart` do not count.
   */
  #linkAt({ id, addresses }: Contact): Link | undefined {
    return this.to(id).findLast(
      ({ seenAt, session, apart }) =>
        !apart &&
        seenAt !== undefined &&
        session.healthy &&
        addresses.some((address) => areNeighbours(address, seenAt)),
    );
  }

  #connectAnew(contact: Contact, signal: AbortSignal): Promise<Link> {
    // The addresses are part of the key, so that a false one cannot spoil a dial to the true one.
    const key = [contact.id, ...contact.addresses].join(' ');
    return this.share(key, signal, () =>
      contact.id === this.#self.id ? this.#connectToSelf() : this.#dialContact(contact),
    );
  }

  /**
   * Like `connect`, and marks the link as vouched. For a relay that this peer's own lookup has led
   * to.
   */
  meet(contact: Contact, signal: AbortSignal): Promise<Link> {
    return abortable(
      this.connect(contact, this.#runtime.signal).then((link) => this.vouch(link)),
      signal,
    );
  }

  /**
   * Whether others' circuits may use a link. Which relays a peer has reserved at is public. Its own
   * links to any other relay are not, and their speed would show its guards.
   */
  isPublic(link: Link): boolean {
    if (link.through) return this.isPublic(link.through);
    if (this.#self.isRelay || link.apart || !isRelay(link.info)) return true;
    return this.#self.info.relays.some(({ id }) => id === link.peer);
  }

  /** A link to a relay, for others' circuits. */
  async connectForOthers(contact: Contact, signal: AbortSignal): Promise<Link> {
    if (this.#self.isRelay) {
      // Senders choose by subnet, so a relay must not be reached under an address where it is not.
      if (contact.id === this.#self.id) return this.connect(contact, signal);
      return this.#linkAt(contact) ?? this.#connectAnew(contact, signal);
    }
    const { id, addresses } = contact;
    const dial = (): Promise<Link> => this.#dial(addresses, id, true);
    return (
      this.to(id).findLast(
        (link) =>
          isRelay(link.info) && !link.through && link.session.healthy && this.isPublic(link),
      ) ??
      this.share(['apart', id, ...addresses].join(' '), signal, dial, limits.link.dialsForOthers)
    );
  }

  /** A link to whichever peer is at a bootstrap address. With `id`, only that peer is accepted. */
  bootstrap(address: string, id: PeerId | undefined, signal: AbortSignal): Promise<Link> {
    return this.share(`${address}#${id}`, signal, async () =>
      this.vouch(await this.#dial([address], id)),
    );
  }

  /** Marks a link as one that no stranger caused: see `Link.vouched`. */
  vouch(link: Link): Link {
    if (link.vouched || link.session.closed) return link;
    link.vouched = true;
    this.vouched.emit(link);
    return link;
  }

  /** Resolves once the dials that are under way now have ended. */
  async whenDialled(): Promise<void> {
    await Promise.allSettled(this.#dials.values());
  }

  /**
   * Lets callers with the same `key` share one attempt to make a link. The attempt outlives any one
   * caller's signal.
   */
  share(
    key: string,
    signal: AbortSignal,
    attempt: () => Promise<Link>,
    room: number = limits.link.handshakes,
  ): Promise<Link> {
    let dial = this.#dials.get(key);
    if (!dial) {
      if (this.#dials.size >= room) return Promise.reject(tooMany());
      dial = attempt().finally(() => this.#dials.delete(key));
      this.#dials.set(key, dial);
    }
    return abortable(dial, signal);
  }

  /** Answers a pipe that another peer opened. */
  accept(pipe: Pipe, carrier: Carrier, expected?: PeerId): void {
    const source = this.#sources.of(carrier);
    if (this.#life.signal.aborted || !source.handshakes.take()) return pipe.close();
    const handshaking = new Scope();
    const from = carrier.through?.peer ?? siteOf(carrier.host);
    const release = this.#pendingHandshakes.enter(from, () => handshaking.abort(tooMany()));
    if (!release) return pipe.close();
    const link = this.#withDeadline((signal) => {
      onAbort(signal, () => handshaking.abort());
      return this.#greet(pipe, carrier, handshaking.signal, false, expected, source);
    });
    this.#runtime.background(link.finally(release));
  }

  /** Makes a link of a pipe that we opened. */
  initiate(pipe: Pipe, carrier: Carrier, expected: PeerId): Promise<Link> {
    if (this.#life.signal.aborted) pipe.close();
    return this.#withDeadline((signal) => this.#greet(pipe, carrier, signal, true, expected));
  }

  #connectToSelf(): Promise<Link> {
    const [near, far] = pipePair();
    const carrier: Carrier = { transport: 'websocket' };
    this.accept(far, carrier);
    return this.initiate(near, carrier, this.#self.id);
  }

  async #dialContact({ id, addresses }: Contact): Promise<Link> {
    try {
      return await this.#dial(addresses, id);
    } catch (error) {
      if (hasCode(error, 'unreachable') && !this.#life.signal.aborted) {
        this.dialFailed.emit({ id, addresses });
      }
      throw error;
    }
  }

  async #dial(addresses: string[], expected: PeerId | undefined, apart?: true): Promise<Link> {
    throwIfAborted(this.#life.signal);
    return this.#parts.dialing.dial(
      addresses,
      expected,
      (pipe, carrier, signal) => this.#greet(pipe, { ...carrier, apart }, signal, true, expected),
      this.#life.signal,
    );
  }

  #withDeadline(work: (signal: AbortSignal) => Promise<Link>): Promise<Link> {
    return this.#runtime.within(limits.link.dialTime, 'Opening a link', this.#life.signal, work);
  }

  #greet(
    pipe: Pipe,
    carrier: Carrier,
    signal: AbortSignal,
    initiator: boolean,
    expected?: PeerId,
    source = this.#sources.of(carrier),
  ): Promise<Link> {
    const { admission, traffic, networkKey } = this.#parts;
    const greeting = carrier.apart ? this.#self.apartInfo() : admission.greetingFor(source);
    const likely = this.#savedAt.get(carrier.address);
    this.#savedAt.delete(carrier.address);
    return greet(this.#runtime, pipe, signal, {
      likely,
      networkKey,
      identity: this.#self.identity,
      info: greeting,
      initiator,
      expected,
      versionOf: (peer) => this.#versions.get(peer),
      established: (secured, info, roundTrip, version) => {
        this.noteVersion(info);
        const role = admission.roleOf(info, carrier, greeting, source);
        const release = admission.enter(role, source, initiator);
        if (!release) throw tooMany();
        // Handshakes are not metered, or a stranger could spend the quota. A relayed link is part
        // of another link, and is counted there.
        const metered = carrier.through ? secured : traffic.meter(secured);
        const window = new CongestionWindow(this.#runtime, limits.congestion.link);
        // Only a relay that this peer has dialled is believed: any other peer may itself be slow.
        const isGauge = !!carrier.address && isRelay(info) && !carrier.apart && !this.#self.isRelay;
        const probe = isGauge ? new DelayProbe(this.#runtime, traffic) : undefined;
        if (probe) {
          window.onDelay = (time, queued) => {
            if (this.#toGuards?.has(link) ?? true) probe.measured(time, queued);
          };
        }
        const session: Session = new Session(this.#runtime, probe?.meter(metered) ?? metered, {
          initiator,
          roundTrip,
          version,
          window,
          wantsProbe: () => !!probe?.isDue(),
          packetBytes: (bytes) => Math.floor(Math.min(bytes, limits.link.packetBytes - tagBytes)),
          idleTime: limits.link.idleTime,
          coverBandwidth: this.#self.serves && !carrier.through ? this.#parts.bandwidth : undefined,
          accept: (stream) =>
            this.#parts.handlers.accept(stream, {
              origin: 'link',
              session,
              link,
              party: source,
              rateLimiter,
            }),
        });
        session.onClose(release);
        // A relay's link carries many clients' circuits, so it is limited only by its IP address.
        const rateLimiter = isRelay(info)
          ? source.rateLimiter
          : new RateLimiter(this.#runtime, limits.fairness.requests, source.rateLimiter);
        const link: Link = {
          ...carrier,
          peer: info.id,
          info,
          session,
          source,
          rateLimiter,
        };
        link.seenAt = carrier.address;
        if (!initiator && offers(info, 'apart')) link.apart = true;
        admission.admit(link, role);
        this.#add(link);
        session.start();
        return link;
      },
    });
  }

  #add(link: Link): void {
    this.#links.set(link.peer, [...(this.#links.get(link.peer) ?? []), link]);
    if (link.peer !== this.#self.id) this.#toOthers.add(link);
    link.session.onClose(() => {
      this.#toOthers.delete(link);
      const others = this.#links.get(link.peer)!.filter((other) => other !== link);
      if (others.length > 0) this.#links.set(link.peer, others);
      else this.#links.delete(link.peer);
      this.closed.emit(link);
    });
    this.opened.emit(link);
  }
}

function tooMany(): VoileError {
  return new VoileError('busy', 'This peer has too many links');
}
