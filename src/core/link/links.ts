// This peer's links: authenticated, encrypted sessions with other peers, over any pipe.
import { hasCode, messageOf, VoileError } from '../../api/errors.js';
import type { PeerId } from '../crypto/ids.js';
import { tagBytes } from '../crypto/primitives.js';
import { limits } from '../limits.js';
import type { Dialer, Pipe } from '../platform.js';
import { abortable, onAbort } from '../runtime/abort.js';
import { Emitter } from '../runtime/emitter.js';
import type { Runtime } from '../runtime/runtime.js';
import { isLocal } from '../wire/address.js';
import type { Contact } from '../wire/dial-info.js';
import { greet } from './greeting.js';
import type { Handlers } from './handlers.js';
import type { Carrier, Link } from './link.js';
import { pipePair } from './pipes.js';
import type { Self } from './self.js';
import { Session } from './session.js';

export class Links {
  readonly opened = new Emitter<Link>();
  readonly closed = new Emitter<Link>();
  /** No address of this peer answered. */
  readonly dialFailed = new Emitter<Contact>();
  readonly #runtime: Runtime;
  readonly #self: Self;
  readonly #handlers: Handlers;
  readonly #dialers: readonly Dialer[];
  readonly #onLocalNetwork: boolean;
  readonly #links = new Map<PeerId, Link[]>();
  readonly #dials = new Map<string, Promise<Link>>();
  #count = 0;
  #handshakes = 0;

  constructor(
    runtime: Runtime,
    self: Self,
    handlers: Handlers,
    dialers: readonly Dialer[],
    bootstrap: readonly string[],
  ) {
    this.#runtime = runtime;
    this.#self = self;
    this.#handlers = handlers;
    this.#dialers = dialers;
    this.#onLocalNetwork = [...bootstrap, ...self.info.addresses].some(isLocal);
    onAbort(runtime.signal, () => {
      for (const link of [...this.#links.values()].flat()) link.session.close();
    });
  }

  /** Every link to another peer. */
  all(): Link[] {
    return [...this.#links.values()].flat().filter((link) => link.peer !== this.#self.id);
  }

  /** The best link to a peer, which is the newest healthy one: an older one may be a ghost. */
  find(peer: PeerId, kind: 'direct' | 'any' = 'direct'): Link | undefined {
    const links = (this.#links.get(peer) ?? []).filter((link) => kind === 'any' || !link.relay);
    return links.findLast((link) => link.session.healthy) ?? links.at(-1);
  }

  /** Addresses learned from the network must not make a public peer dial into its own network. */
  mayDial(address: string): boolean {
    return this.#onLocalNetwork || !isLocal(address);
  }

  /** A direct link to a peer, dialled if there is none. */
  async connect(contact: Contact, signal: AbortSignal): Promise<Link> {
    const link = this.find(contact.id);
    // Using a link from a peer that cannot be dialled would tell whoever named it that it is here.
    if (link && link.info.addresses.length > 0) return link;
    // The addresses are part of the key, so that a false one cannot spoil a dial to the true one.
    const key = [contact.id, ...contact.addresses].join(' ');
    return this.share(key, signal, () =>
      contact.id === this.#self.id ? this.#connectToSelf() : this.#dialAny(contact),
    );
  }

  /** A link to whichever peer answers at an address that the program gave us. */
  bootstrap(address: string, signal: AbortSignal): Promise<Link> {
    return this.share(address, signal, () => this.#dial(address));
  }

  /** Lets callers share one attempt to make a link. It outlives any one caller's signal. */
  share(key: string, signal: AbortSignal, attempt: () => Promise<Link>): Promise<Link> {
    let dial = this.#dials.get(key);
    if (!dial) {
      if (this.#dials.size >= limits.link.handshakes) return Promise.reject(tooMany());
      dial = attempt().finally(() => this.#dials.delete(key));
      this.#dials.set(key, dial);
    }
    return abortable(dial, signal);
  }

  /** Answers a pipe that another peer opened. */
  accept(pipe: Pipe, carrier: Carrier): void {
    if (this.#handshakes >= limits.link.handshakes || this.#runtime.signal.aborted) {
      return pipe.close();
    }
    this.#handshakes++;
    const link = this.#inTime((signal) => this.#greet(pipe, carrier, signal, false));
    this.#runtime.background(link.finally(() => this.#handshakes--));
  }

  /** Makes a link of a pipe that we opened. */
  initiate(pipe: Pipe, carrier: Carrier, expected: PeerId): Promise<Link> {
    return this.#inTime((signal) => this.#greet(pipe, carrier, signal, true, expected));
  }

  #connectToSelf(): Promise<Link> {
    const [near, far] = pipePair();
    const carrier: Carrier = { transport: 'websocket' };
    this.accept(far, carrier);
    return this.initiate(near, carrier, this.#self.id);
  }

  async #dialAny({ id, addresses }: Contact): Promise<Link> {
    let failure: unknown = new VoileError('unreachable', 'The peer has no address to dial');
    for (const address of addresses.filter((candidate) => this.mayDial(candidate))) {
      try {
        return await this.#dial(address, id);
      } catch (error) {
        failure = error;
      }
    }
    if (hasCode(failure, 'unreachable')) this.dialFailed.emit({ id, addresses });
    throw failure;
  }

  async #dial(address: string, expected?: PeerId): Promise<Link> {
    const dialer = this.#dialers.find(({ schemes }) => schemes.includes(new URL(address).protocol));
    try {
      if (!dialer) throw new Error('this host has no transport for it');
      return await this.#inTime(async (signal) => {
        const pipe = await dialer.dial(address, signal);
        return this.#greet(pipe, { transport: dialer.transport, address }, signal, true, expected);
      });
    } catch (cause) {
      if (hasCode(cause, 'closed', 'busy')) throw cause;
      throw new VoileError('unreachable', `Could not reach ${address}: ${messageOf(cause)}`, {
        cause,
      });
    }
  }

  #inTime(work: (signal: AbortSignal) => Promise<Link>): Promise<Link> {
    return this.#runtime.within(limits.link.dialTime, 'Opening a link', undefined, work);
  }

  #greet(
    pipe: Pipe,
    carrier: Carrier,
    signal: AbortSignal,
    initiator: boolean,
    expected?: PeerId,
  ): Promise<Link> {
    return greet(this.#runtime, pipe, signal, {
      identity: this.#self.identity,
      info: this.#self.info,
      initiator,
      expected,
      established: (secured, info, roundTrip) => {
        if (this.#count >= limits.link.count) throw tooMany();
        const session: Session = new Session(this.#runtime, secured, {
          initiator,
          roundTrip,
          packetBytes: limits.link.packetBytes - tagBytes,
          idleTime: limits.link.idleTime,
          accept: (stream) => this.#handlers.accept(stream, { origin: 'link', session, link }),
        });
        const link: Link = { ...carrier, peer: info.id, info, session };
        this.#add(link);
        session.start();
        return link;
      },
    });
  }

  #add(link: Link): void {
    this.#links.set(link.peer, [...(this.#links.get(link.peer) ?? []), link]);
    this.#count++;
    link.session.onClose(() => {
      const others = this.#links.get(link.peer)!.filter((other) => other !== link);
      if (others.length > 0) this.#links.set(link.peer, others);
      else this.#links.delete(link.peer);
      this.#count--;
      this.closed.emit(link);
    });
    this.opened.emit(link);
  }
}

function tooMany(): VoileError {
  return new VoileError('busy', 'This peer has too many links');
}
