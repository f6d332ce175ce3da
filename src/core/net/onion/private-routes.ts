// The receiver's side of private routes. A route has a key of its own, and a blob that leads to one
// of this peer's paths: the path's last hop is the route's entry, and passes circuits down the
// path's tunnel. When that path dies, the route gets a new blob under the same key.
import { toHex } from '../../base/crypto/bytes.js';
import type { PeerIdentity } from '../../base/crypto/peer-identity.js';
import { keyBytes } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { Cancel } from '../../base/platform.js';
import type { LocalPeer } from '../link/local-peer.js';
import type { Session } from '../link/session.js';
import { abortable, Scope, throwIfAborted } from '../../../common/abort.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { widestOf } from '../../base/wire/address.js';
import { isHybrid, isRelay } from '../../base/wire/dial-info.js';
import { routeNameBytes, type RouteBlob } from '../../base/wire/structures.js';
import { VoileError } from '../../../api/errors.js';
import { makeRouteSlots } from './headers/route-slots.js';
import type { Path } from './path.js';
import type { Paths } from './paths.js';
import { sealTicket } from './route-ticket.js';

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

export interface RouteOptions {
  /** The caller named the number of hops, so the path gets no further one. */
  hasExactHops?: boolean;
  /** No sender of version 1 will use the route, so it needs no slots unless its entry does. */
  isForNewPeers?: boolean;
}

/** What the receiver needs to end a circuit that came by a blob's slots. */
export interface RouteEnd {
  route: PrivateRoute;
  /** The secrets of the hops, nearest first. */
  secrets: Uint8Array[];
}

export class PrivateRoutes {
  readonly #runtime: Runtime;
  readonly #self: LocalPeer;
  readonly #paths: Paths;
  readonly #bySlots = new Map<string, RouteEnd>();
  readonly #byTicket = new Map<string, { route: PrivateRoute; path: Path }>();
  readonly #routesInGroup = new Map<string, number>();

  constructor(runtime: Runtime, self: LocalPeer, paths: Paths) {
    this.#runtime = runtime;
    this.#self = self;
    this.#paths = paths;
    paths.revoked.on(() => {
      this.#bySlots.clear();
      this.#byTicket.clear();
    });
  }

  routeEnd(token: Uint8Array): RouteEnd | undefined {
    return this.#bySlots.get(toHex(token));
  }

  /**
   * The route that an entry names in one of this peer's tunnels. A name counts only in its own
   * path, or two entries could find out that they serve the same peer.
   */
  namedIn(tunnel: Session, name: Uint8Array): PrivateRoute | undefined {
    const found = this.#byTicket.get(toHex(name));
    return found?.path.owns(tunnel) ? found.route : undefined;
  }

  /** Routes of one group share a path. */
  open(
    identity: PeerIdentity<'key'>,
    length: number,
    group: string,
    options: RouteOptions = {},
  ): PrivateRoute {
    const life = new Scope();
    /** For each blob, newest first, the function that ends it. */
    const blobs: Cancel[] = [];
    let current: { path: Path; blob: RouteBlob } | undefined;
    this.#countRoute(group, 1);
    const route: PrivateRoute = {
      identity,
      signal: life.signal,
      get blob() {
        return current?.path.retired ? undefined : current?.blob;
      },
      refresh: async (signal) => {
        const path = await this.#listeningPath(length, group, options, signal);
        if (life.signal.aborted) this.#countRoute(group, 0);
        throwIfAborted(life.signal);
        if (current?.path !== path) {
          const { blob, end } = this.#makeBlob(route, path, options);
          current = { path, blob };
          blobs.unshift(end);
          for (const endOld of blobs.splice(limits.onion.blobsPerRoute)) endOld();
        }
        return current.blob;
      },
      close: () => {
        if (life.signal.aborted) return;
        life.abort();
        for (const end of blobs.splice(0)) end();
        this.#countRoute(group, -1);
      },
    };
    return route;
  }

  /** A path of the group that has just been seen to work, and whose last hop takes its circuits. */
  async #listeningPath(
    length: number,
    group: string,
    { hasExactHops }: RouteOptions,
    signal: AbortSignal,
  ): Promise<Path> {
    for (let attempt = 0; attempt < limits.onion.entryAttempts; attempt++) {
      const need = { side: 'receive', length, group, hasExactHops, proven: true } as const;
      const path = await this.#paths.get(need, signal);
      if (await abortable(path.listen(), signal)) return path;
    }
    throw new VoileError('unreachable', 'No route could be made: relays refuse to be its entry');
  }

  /** Changes the count of a group's routes, and lets its paths go when it has none. */
  #countRoute(group: string, change: number): void {
    const count = (this.#routesInGroup.get(group) ?? 0) + change;
    this.#routesInGroup.set(group, count);
    if (count > 0) return;
    this.#routesInGroup.delete(group);
    this.#paths.retireGroup(group);
  }

  #makeBlob(
    route: PrivateRoute,
    path: Path,
    { isForNewPeers }: RouteOptions,
  ): { blob: RouteBlob; end: Cancel } {
    const runtime = this.#runtime;
    const { hops, nameAtEntry } = path;
    const entry = hops.at(-1)!;
    // Whoever dials the entry may be a relay or a page. A mesh peer is found by its ID.
    const addresses = (['relay', 'page'] as const).map((reader) =>
      widestOf(entry.addresses, reader)!,
    );
    const blob: RouteBlob = {
      key: route.identity.id,
      entry: { id: entry.id, addresses: isRelay(entry) ? [...new Set(addresses)] : [] },
    };
    const [oldest, newest] = runtime.versions;
    if (isHybrid(newest)) blob.version = newest;
    // The entry learns the name. With the token, it could ask any peer whether the route is its own.
    const [name, token] = [runtime.random(routeNameBytes), runtime.random(keyBytes)];
    if (nameAtEntry) {
      blob.entry.version = entry.version;
      blob.ticket = sealTicket(runtime, entry.id, { tunnel: nameAtEntry, route: name });
      this.#byTicket.set(toHex(name), { route, path });
    }
    if (!nameAtEntry || !(isForNewPeers || isHybrid(oldest))) {
      const delay = this.#paths.areCovered;
      const { slots, secrets } = makeRouteSlots(runtime, this.#self, hops, token, delay);
      blob.slots = slots;
      this.#bySlots.set(toHex(token), { route, secrets });
    }
    const end = (): void => {
      this.#byTicket.delete(toHex(name));
      this.#bySlots.delete(toHex(token));
    };
    return { blob, end };
  }
}
