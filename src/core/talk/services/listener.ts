// One instance of a service: its private route, and its entry in the service's record.
import { onAbort, Scope } from '../../../common/abort.js';
import { BackgroundTask } from '../../../common/background-task.js';
import { idBytes, keyBytes, type PublicKey } from '../../base/crypto/ids.js';
import { PeerIdentity } from '../../base/crypto/peer-identity.js';
import { deriveKey } from '../../base/crypto/vld0.js';
import { limits } from '../../base/limits.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import type { RouteBlob } from '../../base/wire/structures.js';
import type { Caller } from '../../net/link/handlers.js';
import type { LocalPeer } from '../../net/link/local-peer.js';
import { withDeadline, type OperationContext } from '../../net/onion/operation-context.js';
import type { Privacy } from '../../net/onion/privacy.js';
import type { PrivateRoute } from '../../net/onion/private-routes.js';
import { keepPublished } from '../calls/keep-published.js';
import type { RoutesParts } from '../calls/routes.js';
import { Acceptor } from './acceptor.js';
import type { ServiceSecrets } from './address.js';
import { ServiceRecord, type Instance, type ServiceRecordParts } from './service-record.js';
import type { WindowBudget } from './window.js';

const { publishInterval, farewellTime } = limits.services;

export interface ListenerParts extends RoutesParts, ServiceRecordParts {
  self: LocalPeer;
}

export class Listener {
  readonly key: PublicKey;
  readonly privacy: Privacy;
  readonly acceptor: Acceptor;
  /** Resolves once clients can find the instance. */
  readonly published: Promise<void>;
  readonly #runtime: Runtime;
  readonly #parts: ListenerParts;
  readonly #secrets: ServiceSecrets;
  readonly #record: ServiceRecord;
  readonly #life: Scope;
  /** Absent if the caller opted out of routes. */
  readonly #route: PrivateRoute | undefined;
  #isPublished = false;

  constructor(
    runtime: Runtime,
    parts: ListenerParts,
    budget: WindowBudget,
    secrets: ServiceSecrets,
    privacy: Privacy,
  ) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#secrets = secrets;
    this.#record = new ServiceRecord(runtime, parts, secrets);
    this.#life = new Scope(runtime.signal);
    const identity = new PeerIdentity<'key'>(runtime.primitives, runtime.random(keyBytes));
    this.key = identity.id;
    const { hops, hasExactHops } = (this.privacy = { ...privacy, isolation: identity.id });
    this.acceptor = new Acceptor(runtime, budget, secrets.address);
    this.#route =
      hops > 0
        ? parts.privateRoutes.open(identity, hops, identity.id, {
            hasExactHops,
            isForNewPeers: true,
          })
        : undefined;
    this.published = this.#inTime(this.#life.signal, (context) => this.#start(context));
  }

  /** A hidden instance answers on its own route alone: any other answer would tell whose it is. */
  isReachedBy(caller: Caller): boolean {
    return this.#route ? caller.route === this.key : caller.origin !== 'route';
  }

  /**
   * Tells the record that the instance has stopped, so that clients need not wait for it. The route
   * stays until then, and carries the streams' last messages.
   */
  async close(): Promise<void> {
    this.#life.abort();
    const tell = (context: OperationContext): Promise<void> => this.#publish({}, context);
    if (this.#isPublished) {
      await withDeadline(this.#runtime, farewellTime, 'Stopping', this, tell).catch(
        (error: unknown) => this.#runtime.reportBug(error),
      );
    }
    this.#route?.close();
  }

  async #start(context: OperationContext): Promise<void> {
    const { router, self } = this.#parts;
    await router.requireOnline(context);
    const publishing = await (this.#route
      ? this.#publishRoute(this.#route, context)
      : this.#publishPeer(context));
    this.#isPublished = true;
    // A copy of this storage that leaves the peer's ID may write over this entry as it goes. The
    // wait has a timer of its own, since an earlier round of the task would use up a delayed wake.
    const restoreLater = (): void =>
      void this.#runtime.after(limits.routing.reserveTime, () => publishing.wake());
    onAbort(this.#life.signal, self.duplicateLeaving.on(restoreLater));
  }

  /** Publishes the route, and gives the task that keeps it published. */
  async #publishRoute(route: PrivateRoute, context: OperationContext): Promise<BackgroundTask> {
    const publish = (blob: RouteBlob, timed: AbortSignal): Promise<void> =>
      this.#publish({ route: blob }, { privacy: this.privacy, signal: timed });
    const published = await route.refresh(context.signal);
    await publish(published, context.signal);
    const upkeep = { published, publish, interval: publishInterval, signal: this.#life.signal };
    return keepPublished(this.#runtime, this.#parts, route, upkeep);
  }

  /** The same for the peer's ID, if the caller opted out of routes. */
  async #publishPeer(context: OperationContext): Promise<BackgroundTask> {
    const { self, attachment } = this.#parts;
    const { signal } = this.#life;
    const publish = (timed: OperationContext): Promise<void> =>
      this.#publish({ peer: self.id }, timed);
    const firstId = self.id;
    await publish(context);
    const renew = async (round: AbortSignal): Promise<number> => {
      if (attachment.state === 'attached') await this.#inTime(round, publish);
      return publishInterval;
    };
    const task = new BackgroundTask(this.#runtime, renew, signal);
    task.wake(self.id === firstId ? publishInterval : 0);
    for (const change of [self.keyReplaced, attachment.changed]) {
      onAbort(
        signal,
        change.on(() => task.wake()),
      );
    }
    return task;
  }

  #publish(way: Pick<Instance, 'route' | 'peer'>, context: OperationContext): Promise<void> {
    // A copy of a storage takes a new peer ID when it meets the original, and so an entry of its own.
    const peer = idBytes(this.#parts.self.id);
    const tag = deriveKey('service instance', this.#secrets.seed, peer).slice(0, 16);
    return this.#record.publish(this.#secrets, { tag, key: this.key, ...way }, context);
  }

  #inTime(signal: AbortSignal, work: (context: OperationContext) => Promise<void>): Promise<void> {
    const outer = { privacy: this.privacy, signal };
    return withDeadline(this.#runtime, limits.operation.time, 'Publishing a service', outer, work);
  }
}
