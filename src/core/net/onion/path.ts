// A path: a chosen run of hops, with a standing tunnel on which circuits are opened. It serves as a
// safety route, or as the way from a private route's entry. A session with its last hop, the probe,
// shows at any time whether it still works.
import { limits } from '../../base/limits.js';
import type { Handlers } from '../link/handlers.js';
import type { Links } from '../link/links.js';
import type { Session } from '../link/session.js';
import type { Connector } from '../routing/connector.js';
import { onAbort, Scope } from '../../../common/abort.js';
import type { Cancel } from '../../base/platform.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { contactOf, isHybrid, type DialInfo } from '../../base/wire/dial-info.js';
import { routeNameBytes } from '../../base/wire/structures.js';
import type { CircuitOptions } from './circuit-session.js';
import { Tunnel } from './tunnel.js';

export interface PathParts {
  links: Links;
  connector: Connector;
  handlers: Handlers;
}

export interface PathOptions {
  /**
   * Whether the path is for private routes. It then takes circuits from its last hop, and is tried
   * once more when it has gone silent, since its routes are published.
   */
  receives: boolean;
  /** With `hasPassedGuard`, a later hop has answered, so the guard has done its part. */
  failed(hasPassedGuard: boolean): void;
  retired(): void;
}

interface Built {
  tunnel: Tunnel;
  probe: Session;
  /** Lets the tunnel close, once the circuits on it have. */
  release: Cancel;
}

export class Path {
  /** The guard comes first. */
  readonly hops: readonly DialInfo[];
  /** The name under which the last hop passes circuits down the tunnel, once it does. */
  nameAtEntry: Uint8Array | undefined;
  readonly #runtime: Runtime;
  readonly #parts: PathParts;
  readonly #buildTime: number;
  readonly #options: PathOptions;
  readonly #life: Scope;
  readonly #probes = new WeakSet<Session>();
  #built: Built | undefined;
  #hasPassedGuard = false;
  #checking: Promise<boolean> | undefined;
  #listening: Promise<boolean> | undefined;
  /** When a circuit last got past the last hop. */
  #passedAt = -Infinity;
  #checkingPassage: Promise<void> | undefined;

  constructor(
    runtime: Runtime,
    parts: PathParts,
    hops: readonly DialInfo[],
    buildTime: number,
    options: PathOptions,
  ) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.hops = hops;
    this.#buildTime = buildTime;
    this.#options = options;
    this.#life = new Scope(runtime.signal);
  }

  get retired(): boolean {
    return this.#life.signal.aborted;
  }

  get working(): boolean {
    return !this.retired && !!this.#built?.probe.healthy;
  }

  /** The newest tunnel, if one has been built. Circuits fail to open on it if it has closed. */
  get tunnel(): Tunnel | undefined {
    return this.#built?.tunnel;
  }

  owns(session: Session): boolean {
    return this.#probes.has(session);
  }

  /** Tests the path, and retires it if it fails. */
  check(): Promise<boolean> {
    this.#checking ??= this.#test().then((works) => {
      this.#checking = undefined;
      if (!works) this.fail();
      return !this.retired;
    });
    return this.#checking;
  }

  notePassage(): void {
    this.#passedAt = this.#runtime.now();
  }

  /** Whether the last hop passes circuits on. Unless one has got through lately, `check` finds out. */
  async passesOn(check: () => Promise<void>): Promise<boolean> {
    if (this.#runtime.now() - this.#passedAt > limits.onion.passageTime) {
      await (this.#checkingPassage ??= check().finally(() => (this.#checkingPassage = undefined)));
    }
    return !this.retired;
  }

  /**
   * Has the last hop of a working path pass circuits down the tunnel, and retires the path if it
   * will not. A hop of version 1 needs no asking: it follows a route's slots.
   */
  listen(): Promise<boolean> {
    const { probe } = this.#built!;
    if (!isHybrid(this.hops.at(-1)!.version) || !isHybrid(probe.version)) {
      // A peer that refuses version 1 never publishes slots.
      if (isHybrid(this.#runtime.versions[0])) this.fail();
      return Promise.resolve(!this.retired);
    }
    this.nameAtEntry ??= this.#runtime.random(routeNameBytes);
    this.#listening ??= this.#inTime((signal) => this.#askEntry(probe, signal)).then(
      () => true,
      (error: unknown) => {
        this.#runtime.reportBug(error);
        this.fail();
        return false;
      },
    );
    return this.#listening;
  }

  /** Retires the path later. Circuits that are open on it go on. */
  retireAfter(milliseconds: number): void {
    const cancel = this.#runtime.after(milliseconds, () => this.retire());
    onAbort(this.#life.signal, cancel);
  }

  retire(): void {
    if (this.retired) return;
    this.#life.abort();
    this.#built?.release();
    this.#options.retired();
  }

  /** Retires the path, and has its hops blamed. */
  fail(): void {
    if (this.retired) return;
    this.#options.failed(this.#hasPassedGuard);
    this.retire();
  }

  async #test(): Promise<boolean> {
    try {
      // Ping the guard too: whether it answers decides who is blamed if the path fails.
      const guard = this.#parts.links.find(this.hops[0]!.id);
      if (guard) this.#runtime.background(guard.session.check(this.#life.signal));
      const probe = this.#built?.probe;
      if (await probe?.check(this.#life.signal)) return true;
      if (probe && !probe.closed && !this.#options.receives) return false;
      // Build a new tunnel on the same hops. After a short outage they work again, and a published
      // route stays valid.
      await this.#inTime((signal, extend) => this.#build(signal, extend));
      return true;
    } catch (error) {
      this.#runtime.reportBug(error);
      return false;
    }
  }

  #inTime<T>(work: (signal: AbortSignal, extend: () => void) => Promise<T>): Promise<T> {
    return this.#runtime.within(this.#buildTime, 'Building a route', this.#life.signal, work);
  }

  /** Builds the tunnel hop by hop. Each step has the whole time for building. */
  async #build(signal: AbortSignal, onStep: () => void): Promise<void> {
    const { connector } = this.#parts;
    const hops = this.hops.map(contactOf);
    const [guard, last] = [hops[0]!, hops.at(-1)!];
    this.#hasPassedGuard = false;
    const link = await connector.guard(guard, signal);
    let tunnel = Tunnel.over(this.#runtime, link, guard, connector.covers);
    let probe: Session | undefined;
    try {
      for (const hop of hops.slice(1, -1)) {
        tunnel = await tunnel.extend(hop, {}, signal);
        this.#hasPassedGuard = !!tunnel.session;
        onStep();
      }
      const before = tunnel;
      const options = this.#probeOptions(tunnel);
      tunnel = await before.extend(last, options, signal);
      // A path of one hop has no session with it yet, and neither has one whose last hop is old.
      const hasOwnProbe = tunnel.session === before.session;
      probe = hasOwnProbe ? await before.toPeer(last, 'tunnel', options, signal) : tunnel.session!;
      this.#hasPassedGuard = hops.length > 1;
      this.#probes.add(probe);
      onStep();
      if (this.nameAtEntry) await this.#askEntry(probe, signal);
      this.#watch(tunnel, probe);
    } catch (error) {
      probe?.close();
      tunnel.session?.close();
      throw error;
    }
  }

  #probeOptions({ link }: Tunnel): CircuitOptions {
    const keepalive = limits.onion.probeInterval;
    if (!this.#options.receives) return { keepalive };
    const caller = { origin: 'entry', carrier: link, rateLimiter: link.rateLimiter } as const;
    return {
      keepalive,
      // A sender whose transfer has broken off looks for the route's next blob for only so long.
      afterTraffic: limits.onion.probeAfterTraffic,
      accept: (stream, session) =>
        this.#parts.handlers.accept(stream, { ...caller, session, party: session }),
    };
  }

  async #askEntry(probe: Session, signal: AbortSignal): Promise<void> {
    const delay = this.#parts.connector.covers || undefined;
    await probe.call('be_entry', { tunnel: this.nameAtEntry!, delay }, signal);
  }

  #watch(tunnel: Tunnel, probe: Session): void {
    const sessions = [...new Set([probe, tunnel.session ?? probe])];
    const holds = sessions.map((session) => session.hold());
    const release = (): void => {
      for (const end of holds.splice(0)) end();
      for (const session of sessions) session.closeWhenIdle();
    };
    this.#built?.release();
    this.#built = { tunnel, probe, release };
    if (this.retired) return release();
    probe.changed.on(() => {
      if (probe === this.#built?.probe && !probe.healthy && !this.retired) void this.check();
    });
  }
}
