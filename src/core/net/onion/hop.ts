// What this peer does for a circuit that reaches it: it forwards the circuit, or is its end.
// `serve-tunnels.ts` and `headers/serve-headers.ts` find out which, for the two versions.
import type { PublicKey } from '../../base/crypto/ids.js';
import type { ExchangeKey } from '../../base/crypto/primitives.js';
import { limits } from '../../base/limits.js';
import type { Pipe } from '../../base/platform.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { onAbort, Scope } from '../../../common/abort.js';
import type { BandwidthLimiter } from '../link/bandwidth-limiter.js';
import type { BufferBudget } from '../link/buffer-budget.js';
import { FairQuota } from '../link/fair-quota.js';
import type { Handlers } from '../link/handlers.js';
import type { Link } from '../link/link.js';
import type { LoadSource } from '../link/load-sources.js';
import type { LocalPeer } from '../link/local-peer.js';
import { RateLimiter } from '../link/rate-limiter.js';
import type { Session } from '../link/session.js';
import { splice, type SpliceOptions } from '../link/splice.js';
import type { Stream } from '../link/stream.js';
import type { CellShape } from './cells.js';
import { acceptCircuit } from './circuit-session.js';
import type { PrivateRoute } from './private-routes.js';

export interface HopParts {
  self: LocalPeer;
  handlers: Handlers;
  bandwidth: BandwidthLimiter;
  bufferBudget: BufferBudget;
  /** How many circuits this peer forwards or ends at once, not counting those to its own routes. */
  quota: number;
}

/** The next stretch of a circuit that is forwarded. */
export interface Onward extends Pick<SpliceOptions, 'forward' | 'backward'> {
  session: Session;
  open(session: Session): Stream;
  /** Whether to hold the opening and each cell back for a random time. */
  delay?: boolean;
}

/** How a circuit ends at this peer: at its own key, or at that of a `route`. */
interface CircuitEnd {
  shape: CellShape | undefined;
  key: ExchangeKey;
  isLast?: boolean;
  route?: PublicKey;
  life?: Scope;
}

export class Hop {
  readonly #runtime: Runtime;
  readonly #parts: HopParts;
  readonly #forOthers: FairQuota<LoadSource>;
  /** Shares each outgoing session's room for circuits among the addresses that they come from. */
  readonly #onward = new WeakMap<Session, FairQuota<LoadSource>>();
  /** The circuits to this peer's routes that have not opened a stream yet, oldest first. */
  readonly #unused = new Set<Scope>();
  circuits = 0;

  constructor(runtime: Runtime, parts: HopParts) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#forOthers = new FairQuota(parts.quota);
  }

  /** Takes a circuit, if there is room for it. `run` resolves when the circuit has ended. */
  serve(stream: Stream, from: Link, run: () => Promise<void>): void {
    const { self, quota } = this.#parts;
    // A relay has no routes of its own, so it can refuse before any public-key work.
    const hasRoom = self.isRelay
      ? this.#forOthers.allows(from.source)
      : this.circuits < quota + limits.onion.servedCircuits;
    if (!hasRoom) return stream.reset();
    this.circuits++;
    const ended = run().finally(() => {
      this.circuits--;
      stream.close();
    });
    this.#runtime.background(ended);
  }

  /** Joins a circuit to its next stretch, if `find` gives one. */
  forward(near: Stream, from: Link, find: () => Promise<Onward | undefined>): Promise<void> {
    return this.#withinQuota(from, async () => {
      const onward = this.#parts.self.serves && (await find());
      if (!onward) return;
      const { session, forward, backward } = onward;
      const delay = onward.delay ? this.#delay : undefined;
      if (delay) await new Promise<void>(delay);
      const room = this.#onward.get(session) ?? new FairQuota(limits.onion.circuitsPerLink);
      this.#onward.set(session, room);
      if (!room.allows(from.source)) return;
      const far = onward.open(session);
      const leave = room.take(from.source);
      const { bandwidth, bufferBudget } = this.#parts;
      await new Promise<void>((closed) => {
        splice(near, far, bandwidth, { forward, backward, closed, delay, bufferBudget });
      }).finally(leave);
    });
  }

  /** Ends a circuit with this peer's own key. With `isLast`, it cannot be extended from here. */
  deliver(pipe: Pipe, from: Link, shape?: CellShape, isLast?: boolean): Promise<void> {
    const key = this.#parts.self.identity.exchangeKey;
    return this.#withinQuota(from, () => this.#answer(pipe, from, { shape, key, isLast }));
  }

  /**
   * Ends a circuit with a route's key. Circuits that never ask for anything would fill the room that
   * the route's entry has for it, so beyond a few of those the oldest is closed.
   */
  deliverToRoute(route: PrivateRoute, pipe: Pipe, from: Link, shape?: CellShape): Promise<void> {
    const life = new Scope(route.signal);
    if (this.#unused.add(life).size > limits.onion.unusedCircuits) {
      const [oldest] = this.#unused;
      this.#unused.delete(oldest!);
      oldest!.abort();
    }
    const { exchangeKey: key, id } = route.identity;
    return this.#answer(pipe, from, { shape, key, route: id, life }).finally(() => {
      this.#unused.delete(life);
      life.release();
    });
  }

  async #withinQuota(from: Link, work: () => Promise<void>): Promise<void> {
    const leave = this.#forOthers.take(from.source);
    if (leave) await work().finally(leave);
  }

  readonly #delay = (go: () => void): void => {
    this.#runtime.after((limits.cover.hopDelay * this.#runtime.random(1)[0]!) / 255, go);
  };

  async #answer(
    pipe: Pipe,
    from: Link,
    { shape, key, isLast, route, life }: CircuitEnd,
  ): Promise<void> {
    const rateLimiter = new RateLimiter(this.#runtime, limits.fairness.requests, from.rateLimiter);
    const way = route
      ? ({ origin: 'route', route } as const)
      : ({ origin: 'circuit', carrier: from } as const);
    const accept = (stream: Stream, session: Session, cellShift: number): void => {
      if (life) this.#unused.delete(life);
      const shift = isLast ? undefined : cellShift;
      this.#parts.handlers.accept(stream, { ...way, shift, session, party: session, rateLimiter });
    };
    const session = await this.#runtime.within(
      limits.onion.circuitAcceptTime,
      'Accepting a circuit',
      life?.signal,
      (signal) => acceptCircuit(this.#runtime, pipe, key, shape, accept, signal),
    );
    const release = onAbort(life?.signal, () => session.close());
    await new Promise<void>((closed) => session.onClose(closed));
    release();
  }
}
