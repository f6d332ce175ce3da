// The receiver's side of private routes. A route has a key of its own, and a blob: the header slots
// that lead backwards along one of this peer's paths. When that path dies, the route gets a new
// blob under the same key.
import { toHex } from '../../base/crypto/bytes.js';
import type { PeerIdentity } from '../../base/crypto/peer-identity.js';
import { keyBytes } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { LocalPeer } from '../link/local-peer.js';
import { Scope, throwIfAborted } from '../../../common/abort.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { widestOf } from '../../base/wire/address.js';
import { contactOf, isRelay } from '../../base/wire/dial-info.js';
import { blobSlots, slotBytes, type RouteBlob } from '../../base/wire/structures.js';
import { readBy, wrap, type Step } from './header.js';
import { makePass } from './route-token.js';
import type { Path } from './path.js';
import type { Paths } from './paths.js';

export interface PrivateRoute {
  readonly identity: PeerIdentity<'key'>;
  /** Fires when the route is closed. */
  readonly signal: AbortSignal;
  /** The current blob, or `undefined` when it has none that works. */
  readonly blob: RouteBlob | undefined;
  /** The current blob, on a new path if need be. */
  refresh(signal: AbortSignal): Promise<RouteBlob>;
  close(): void;
}

/** What the receiver needs to end a circuit that came by one blob. */
export interface RouteEnd {
  route: PrivateRoute;
  /** The secrets of the hops, nearest first. */
  secrets: Uint8Array[];
}

export class PrivateRoutes {
  readonly #runtime: Runtime;
  readonly #self: LocalPeer;
  readonly #paths: Paths;
  readonly #routeEnds = new Map<string, RouteEnd>();
  readonly #routesInGroup = new Map<string, number>();

  constructor(runtime: Runtime, self: LocalPeer, paths: Paths) {
    this.#runtime = runtime;
    this.#self = self;
    this.#paths = paths;
    paths.revoked.on(() => this.#routeEnds.clear());
  }

  routeEnd(token: Uint8Array): RouteEnd | undefined {
    return this.#routeEnds.get(toHex(token));
  }

  /** Routes of one group share a path. */
  open(identity: PeerIdentity<'key'>, length: number, group: string): PrivateRoute {
    const life = new Scope();
    const tokens: string[] = [];
    let current: { path: Path; blob: RouteBlob } | undefined;
    const forget = (keep: number): void => {
      for (const token of tokens.splice(keep)) this.#routeEnds.delete(token);
    };
    this.#countRoute(group, 1);
    const route: PrivateRoute = {
      identity,
      signal: life.signal,
      get blob() {
        return current?.path.retired ? undefined : current?.blob;
      },
      refresh: async (signal) => {
        const path = await this.#paths.get(
          { side: 'receive', length, group, proven: true },
          signal,
        );
        if (life.signal.aborted) this.#countRoute(group, 0);
        throwIfAborted(life.signal);
        if (current?.path !== path) {
          const token = this.#runtime.random(keyBytes);
          current = { path, blob: this.#makeBlob(route, path, token) };
          tokens.unshift(toHex(token));
          forget(limits.onion.blobsPerRoute);
        }
        return current.blob;
      },
      close: () => {
        if (life.signal.aborted) return;
        life.abort();
        forget(0);
        this.#countRoute(group, -1);
      },
    };
    return route;
  }

  /** Changes the count of a group's routes, and lets its paths go when it has none. */
  #countRoute(group: string, change: number): void {
    const count = (this.#routesInGroup.get(group) ?? 0) + change;
    this.#routesInGroup.set(group, count);
    if (count > 0) return;
    this.#routesInGroup.delete(group);
    this.#paths.retireGroup(group);
  }

  #makeBlob(route: PrivateRoute, { hops }: Path, token: Uint8Array): RouteBlob {
    const delay = this.#paths.areCovered;
    const steps = hops.map((hop, index): Step => {
      const secret = this.#runtime.random(keyBytes);
      if (index > 0) {
        const next = contactOf(hops[index - 1]!);
        return { ...readBy(contactOf(hop)), kind: 'forward-again', secret, next, delay };
      }
      const next = { id: this.#self.id, addresses: [] };
      return {
        reader: hop.id,
        kind: 'hand-over',
        delay,
        secret,
        next,
        pass: makePass(this.#self.identity, hop.id, secret),
      };
    });
    this.#routeEnds.set(toHex(token), { route, secrets: steps.map(({ secret }) => secret) });
    const last: Step = { reader: this.#self.id, kind: 'deliver-route', secret: token };
    const filler = this.#runtime.random(blobSlots * slotBytes);
    const entry = hops.at(-1)!;
    // Whoever dials the entry may be a relay or a page. A mesh peer is found by its ID.
    const addresses = (['relay', 'page'] as const).map((reader) =>
      widestOf(entry.addresses, reader)!,
    );
    return {
      key: route.identity.id,
      entry: { id: entry.id, addresses: isRelay(entry) ? [...new Set(addresses)] : [] },
      slots: wrap(this.#runtime, [...steps.toReversed(), last], filler),
    };
  }
}
