// A tunnel: the way from this peer through some hops, on which circuits are opened. It starts as the
// link to the guard. Each further hop adds a session inside the one before, with fresh keys from both
// sides. So a hop notices any cell that was altered, dropped or replayed on the way to it, and
// passes nothing of it on.
//
// A hop that speaks only version 1 cannot end such a session. It is passed by a header instead, and
// the next hop that can, or the destination, ends the session.
import { VoileError } from '../../../api/errors.js';
import { abortable } from '../../../common/abort.js';
import type { Pipe } from '../../base/platform.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { isHybrid, type Contact } from '../../base/wire/dial-info.js';
import type { RouteBlob } from '../../base/wire/structures.js';
import type { Link } from '../link/link.js';
import type { Session } from '../link/session.js';
import { headerCells, linkShift, type CellShape } from './cells.js';
import { startCircuit, type CircuitOptions, type FarEnd } from './circuit-session.js';
import { headerThrough } from './headers/header.js';
import { unlayered } from './headers/layer.js';
import { addressFor, entryOf, noAnswerFrom } from './target.js';
import { fromPart } from '../../../common/lazy-load.js';

interface TunnelState {
  /** The link to the first peer on the way. */
  link: Link;
  /** The innermost session, and the peer at its far end. */
  session: Session;
  end: Contact;
  shift: number;
  /** The hops of version 1 from `end` on, which the next circuit must pass by a header. */
  oldHops: readonly Contact[];
  /** Asks each hop to hold cells back for a random time. */
  delay: boolean;
}

export class Tunnel {
  readonly #runtime: Runtime;
  readonly #state: TunnelState;

  private constructor(runtime: Runtime, state: TunnelState) {
    this.#runtime = runtime;
    this.#state = state;
  }

  /** A tunnel through the peer at the other end of a link. */
  static over(runtime: Runtime, link: Link, contact: Contact, delay: boolean): Tunnel {
    const { session } = link;
    const end = { ...contact, version: session.version };
    const oldHops = isHybrid(session.version) ? [] : [end];
    return new Tunnel(runtime, { link, session, end, shift: linkShift, oldHops, delay });
  }

  get link(): Link {
    return this.#state.link;
  }

  /** The innermost session, unless the tunnel is no more than a link. */
  get session(): Session | undefined {
    const { session, link } = this.#state;
    return session === link.session ? undefined : session;
  }

  /**
   * Gives this tunnel with one more hop. A session of this tunnel that `isShared` with other
   * circuits outlives the new one; any other is closed with it.
   */
  async extend(
    hop: Contact,
    options: CircuitOptions & { isShared?: boolean },
    signal: AbortSignal,
  ): Promise<Tunnel> {
    const state = this.#state;
    if (hop.id === state.end.id) return this;
    if (!this.#speaksHybridWith(hop)) {
      return new Tunnel(this.#runtime, { ...state, oldHops: [...state.oldHops, hop] });
    }
    const { session, shift } = await this.#reach(hop, 'tunnel', options, signal);
    if (!options.isShared) session.onClose(() => this.session?.close());
    return new Tunnel(this.#runtime, { ...state, session, end: hop, shift, oldHops: [] });
  }

  /** Opens a circuit to a peer beyond the last hop or, on a path of one hop, to that hop. */
  async toPeer(
    peer: Contact,
    kind: 'end' | 'tunnel',
    options: CircuitOptions,
    signal: AbortSignal,
  ): Promise<Session> {
    return (await this.#reach(peer, kind, options, signal)).session;
  }

  /**
   * Opens a circuit into a private route. The ticket is shown inside a session with the entry, so
   * the last hop sees only a circuit to that relay, like one to a holder.
   */
  async toRoute(route: RouteBlob, options: CircuitOptions, signal: AbortSignal): Promise<Session> {
    const runtime = this.#runtime;
    const { key, version, ticket, slots } = route;
    const farEnd: FarEnd = { key, version, whenClosed: noAnswerFrom({ route }) };
    const entry = entryOf(route);
    if (!ticket || !isHybrid(runtime.versions[1])) {
      if (!slots) throw new VoileError('unreachable', 'That route needs a later release of Voile');
      const pipe = await this.#openByHeader(entry, signal, slots);
      return startCircuit(runtime, pipe, farEnd, headerCells, options, signal);
    }
    const { end, delay } = this.#state;
    const isAtEntry = entry.id === end.id;
    const atEntry = isAtEntry
      ? this.#state
      : await this.#reach(entry, 'end', {}, signal, farEnd.whenClosed);
    const release = (): void => {
      if (!isAtEntry) atEntry.session.close();
    };
    try {
      const stream = atEntry.session.open('enter_route', { ticket, ...(delay && { delay }) });
      stream.carryCircuit();
      const shape: CellShape = { kind: 'end', shift: Math.min(atEntry.shift, 0) - 1 };
      const session = await startCircuit(runtime, stream, farEnd, shape, options, signal);
      session.onClose(release);
      return session;
    } catch (error) {
      release();
      throw error;
    }
  }

  #speaksHybridWith(peer: Contact): boolean {
    const { end } = this.#state;
    const version = peer.id === end.id ? end.version : peer.version;
    return isHybrid(version) && isHybrid(this.#runtime.versions[1]);
  }

  async #reach(
    peer: Contact,
    kind: 'end' | 'tunnel',
    options: CircuitOptions,
    signal: AbortSignal,
    whenClosed = noAnswerFrom({ peer }),
  ): Promise<{ session: Session; shift: number }> {
    const { oldHops, shift: outerShift } = this.#state;
    const needsHeader = oldHops.length > 0 || !this.#speaksHybridWith(peer);
    const shift = kind === 'end' ? Math.min(outerShift - 1, 0) : outerShift - 1;
    const shape = needsHeader ? headerCells : { kind, shift };
    const pipe = needsHeader ? await this.#openByHeader(peer, signal) : this.#openStream(peer);
    const farEnd = { key: peer.id, version: peer.version, whenClosed };
    const session = await startCircuit(this.#runtime, pipe, farEnd, shape, options, signal);
    return { session, shift: shape.shift };
  }

  /** A pipe through the old hops to `next`. It ends there, or goes on by a route's `slots`. */
  async #openByHeader(next: Contact, signal: AbortSignal, slots?: Uint8Array): Promise<Pipe> {
    const { oldHops, delay } = this.#state;
    if (isHybrid(this.#runtime.versions[0])) {
      throw new VoileError(
        'unreachable',
        `${(oldHops[0] ?? next).id} is on the way, and takes circuits only in version 1 of the protocol, which hybridOnly refuses. It must upgrade Voile`,
      );
    }
    const [makeHeader, unlayer] = await abortable(
      Promise.all([fromPart('peers', headerThrough), fromPart('peers', unlayered)]),
      signal,
    );
    const { header, layers } = makeHeader(this.#runtime, oldHops, next, slots, delay);
    return unlayer(this.#openStream(oldHops[0] ?? next, header), layers, 'sender');
  }

  #openStream(next: Contact, header?: Uint8Array): Pipe {
    const { session, end, delay } = this.#state;
    if (next.id === end.id && !this.session) {
      return header ? session.open('route', { header }) : session.open('circuit', {});
    }
    const request = { peer: next.id, address: addressFor(end, next), header };
    const stream = session.open('extend', { ...request, ...(delay && { delay }) });
    if (this.session) stream.carryCircuit();
    return stream;
  }
}
