// The private routes that the program has made for messages, kept working until released.
import { VoileError } from '../../../api/errors.js';
import type { EventMap } from '../../../api/events.js';
import { PeerIdentity } from '../../base/crypto/peer-identity.js';
import { keyBytes, type PublicKey } from '../../base/crypto/ids.js';
import { deriveKey } from '../../base/crypto/vld0.js';
import { limits } from '../../base/limits.js';
import type { Paths } from '../../net/onion/paths.js';
import type { PrivateRoute, PrivateRoutes } from '../../net/onion/private-routes.js';
import type { OperationContext } from '../../net/onion/operation-context.js';
import type { Router } from '../../net/onion/router.js';
import type { Attachment } from '../../net/routing/attachment.js';
import { onAbort } from '../../../common/abort.js';
import { Emitter } from '../../../common/emitter.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { keepPublished } from './keep-published.js';
import { publishBlob, type RouteRecordParts } from './route-record.js';
import { formatRoute, parseRoute, type RouteKeys } from './route-text.js';

export interface RoutesParts extends RouteRecordParts {
  attachment: Attachment;
  router: Router;
  paths: Paths;
  privateRoutes: PrivateRoutes;
}

/** What the next hosting tab needs to restore a route. */
export interface SavedRoute {
  hops: number;
  salt: Uint8Array;
}

export class Routes {
  readonly changed = new Emitter<EventMap['route']>();
  readonly #runtime: Runtime;
  readonly #parts: RoutesParts;
  readonly #seed: Uint8Array;
  readonly #routes = new Map<PublicKey, { route: PrivateRoute; text?: string }>();

  /** A route's key comes from `seed` and a salt that is never stored, so the storage cannot give it. */
  constructor(runtime: Runtime, parts: RoutesParts, seed: Uint8Array) {
    this.#seed = seed;
    this.#runtime = runtime;
    this.#parts = parts;
  }

  async create(context: OperationContext): Promise<{ text: string; salt: Uint8Array }> {
    await this.#parts.router.requireOnline(context);
    if (this.#routes.size >= limits.messages.routes) {
      throw new VoileError(
        'busy',
        `A peer keeps at most ${limits.messages.routes} routes: release one`,
      );
    }
    const { hops, hasExactHops } = context.privacy;
    const [secret, salt] = [this.#runtime.random(keyBytes), this.#runtime.random(keyBytes)];
    const identity = this.#identityOf(salt);
    const route = this.#parts.privateRoutes.open(identity, hops, identity.id, { hasExactHops });
    this.#routes.set(identity.id, { route });
    try {
      const keys = { blob: await route.refresh(context.signal), secret };
      const text = formatRoute(keys);
      this.#routes.set(identity.id, { route, text });
      this.#keepWorking(route, keys, hops, text);
      return { text, salt };
    } catch (error) {
      this.release(identity.id);
      throw error;
    }
  }

  /** Restores a route from a previous hosting period. False if the route is not this peer's. */
  restore(text: string, { hops, salt }: SavedRoute): boolean {
    const keys = parseRoute(text);
    const identity = this.#identityOf(salt);
    if (identity.id !== keys.blob.key) return false;
    this.release(identity.id);
    const route = this.#parts.privateRoutes.open(identity, hops, identity.id);
    this.#routes.set(identity.id, { route, text });
    this.#keepWorking(route, keys, hops, text);
    return true;
  }

  release(key: PublicKey): void {
    this.#routes.get(key)?.route.close();
    this.#routes.delete(key);
  }

  textOf(key: PublicKey): string | undefined {
    return this.#routes.get(key)?.text;
  }

  #identityOf(salt: Uint8Array): PeerIdentity<'key'> {
    return new PeerIdentity(this.#runtime.primitives, deriveKey('message route', this.#seed, salt));
  }

  /** Keeps the route's newest blob in its record, and emits the route's state. */
  #keepWorking(route: PrivateRoute, first: RouteKeys, hops: number, text: string): void {
    const privacy = { hops, isolation: route.identity.id };
    keepPublished(this.#runtime, this.#parts, route, {
      published: first.blob,
      isHandedOut: true,
      publish: (blob, signal) =>
        publishBlob(
          this.#runtime,
          this.#parts,
          route.identity,
          { ...first, blob },
          { privacy, signal },
        ),
      interval: limits.records.refreshInterval,
      onChange: (state) => this.changed.emit({ route: text, state }),
      signal: route.signal,
    });
    onAbort(route.signal, () => this.changed.emit({ route: text, state: 'released' }));
  }
}
