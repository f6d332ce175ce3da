// Keeps replicas of roots on the relays closest to them: finds those that exist, renews their
// leases, and has other relays take the place of those that are lost.
import { VoileError } from '../../../api/errors.js';
import type { BlockId } from '../../base/crypto/ids.js';
import { backoff } from '../../../common/backoff.js';
import { limits } from '../../base/limits.js';
import type { LocalPeer } from '../../net/link/local-peer.js';
import { withDeadline, type OperationContext } from '../../net/onion/operation-context.js';
import type { OneOperator } from '../../net/onion/one-operator.js';
import type { AcceptedRelays } from '../../net/routing/accepted-relays.js';
import type { Attachment } from '../../net/routing/attachment.js';
import { quorum } from '../../net/routing/quorum.js';
import { abortable, throwIfAborted } from '../../../common/abort.js';
import { Emitter } from '../../../common/emitter.js';
import { Recent } from '../../../common/recent.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { Semaphore } from '../../../common/semaphore.js';
import { BackgroundTask } from '../../../common/background-task.js';
import { isRelay } from '../../base/wire/dial-info.js';
import type { Request } from '../../base/wire/operations.js';
import { Placement, type Check, type Order, type Place, type PlacementParts } from './placement.js';
import type { Retention } from './root-info.js';

const { replicas, operation, terms } = limits;

export interface ReplicasParts extends Omit<PlacementParts, 'checked'> {
  self: LocalPeer;
  attachment: Attachment;
  accepted: AcceptedRelays;
  oneOperator: OneOperator;
  /** For a relay's replicas: takes a token with which another relay's was withdrawn. */
  onWithdrawn?: (root: BlockId, token: Uint8Array) => Promise<unknown>;
}

type Listeners = Pick<Order, 'onProgress' | 'onEnough'>;

export class Replicas {
  readonly #runtime: Runtime;
  readonly #parts: ReplicasParts;
  readonly #task: BackgroundTask;
  /**
   * When each root is next to be placed. `Infinity` while it is being placed, or queued for that.
   */
  readonly #due = new Map<BlockId, number>();
  /** How often in a row the placing of a root has failed. */
  readonly #failures = new Recent<BlockId, number>(replicas.roots);
  readonly #rootSlots = new Semaphore(replicas.rootsAtOnce, replicas.roots);
  readonly #valueSlots = new Semaphore(replicas.valuesAtOnce, replicas.roots);
  readonly #placingValues = new Map<BlockId, Promise<number>>();
  readonly #valueProgress = new Emitter();
  readonly #checked = new Recent<string, Check>(replicas.rememberedChecks);

  constructor(runtime: Runtime, parts: ReplicasParts) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#task = new BackgroundTask(runtime, async (signal) => this.#round(signal));
  }

  /** Starts maintaining the replicas of every root in the block store. */
  start(): void {
    const { attachment, accepted, blockStore } = this.#parts;
    const look = (): unknown => this.#maintained().length > 0 && this.#task.wake();
    look();
    attachment.changed.on(() => {
      // A peer that has lost every relay may find them restarted and empty, so it checks all
      // replicas. The loss of one relay triggers no check: that relay could then tell which of its
      // clients keeps which root.
      if (attachment.state === 'attached') {
        for (const root of this.#maintained()) this.#hasten(root, 0);
      }
      look();
    });
    // A host copies what it holds to those that have just joined, since its owners may be away.
    accepted.grew.on(() => {
      for (const [root, due] of this.#due) {
        const isHeld = blockStore.retentionOf(root).lease && due !== Infinity;
        if (isHeld) this.#postpone(root, limits.handover.delay);
      }
    });
    blockStore.changed.on((root) => {
      const retention = blockStore.retentionOf(root);
      if (!this.#orderOf(retention)) return void this.#due.delete(root);
      // The peer that has just pinned the root, or asked for this replica, is still placing the
      // others.
      const pause = retention.lease ? replicas.interval : replicas.retry;
      if (!this.#due.has(root)) this.#due.set(root, this.#runtime.now() + pause);
      this.#task.wake(pause);
    });
  }

  /** The relays closest to a root, the closest first. */
  async closestRelays(
    root: BlockId,
    outer: Pick<OperationContext, 'privacy'> & Partial<OperationContext>,
  ): Promise<Place[]> {
    const answers = await withDeadline(
      this.#runtime,
      operation.time,
      'Finding replicas',
      outer,
      (timed) =>
        this.#parts.holders.ask(root, 'find_replica', { root }, timed, undefined, replicas.places),
    );
    return answers
      .filter(({ info }) => isRelay(info))
      .map(({ info, answer }) => ({ info, left: answer.left, withdrawn: answer.withdrawn }));
  }

  /** The relays that hold a root. If they are fewer than this peer wants, it places more soon. */
  async count(
    root: BlockId,
    outer: Pick<OperationContext, 'privacy'> & Partial<OperationContext>,
  ): Promise<Place[]> {
    const held = (await this.closestRelays(root, outer)).filter(({ left }) => left);
    if (held.length < (this.#parts.blockStore.retentionOf(root).replicas ?? 0)) {
      this.#hasten(root, this.#failures.get(root) ? replicas.retryAfterCount : 0);
    }
    return held;
  }

  /** Resolves once as many other peers as the root's retention asks for hold all of its blocks. */
  async place(root: BlockId, signal: AbortSignal, listeners?: Listeners): Promise<void> {
    const { self, blockStore, supply, onWithdrawn } = this.#parts;
    if (!this.#orderOf(blockStore.retentionOf(root))) return void this.#due.delete(root);
    this.#due.set(root, Infinity);
    let pause: number = replicas.retry;
    try {
      const context = { privacy: supply.privacyOf(root), signal };
      const closest = await this.closestRelays(root, context);
      for (const token of closest.flatMap(({ withdrawn = [] }) => withdrawn)) {
        await onWithdrawn?.(root, token);
      }
      const retention = blockStore.retentionOf(root);
      const order = this.#orderOf(retention);
      if (!order) return;
      // A relay's own files need their replicas elsewhere. A replica that it holds for others
      // counts.
      const places = closest.filter(({ info }) => retention.lease || info.id !== self.id);
      const parts = { ...this.#parts, checked: this.#checked };
      const isSmall = this.#parts.oneOperator.allows(context.privacy.hops);
      const needed = neededOf(retention, order.wanted, places.length, isSmall);
      await new Placement(this.#runtime, parts, { ...order, root, needed, ...listeners }).fulfil(
        places,
        context,
      );
      const due = this.#runtime.renewals.next(context.privacy.isolation, replicas.interval);
      // What a relay holds for others is public, and keeps an even pace.
      pause = retention.lease ? replicas.interval : due - this.#runtime.now();
      this.#failures.delete(root);
    } finally {
      this.#postpone(root, pause);
    }
  }

  /**
   * Gives their term once most of the relays that are to hold a large value have it. The placing goes on
   * after that, and after the operation has given up, so that a later call need not start anew.
   */
  async placeValue(root: BlockId, { signal, onProgress }: OperationContext): Promise<number> {
    throwIfAborted(signal);
    const placing =
      this.#placingValues.get(root) ??
      this.#valueSlots
        .run(() => this.#placeEnough(root))
        .finally(() => this.#placingValues.delete(root));
    this.#placingValues.set(root, placing);
    // Another value's progress counts too, since this one may be waiting behind it.
    const stop = this.#valueProgress.on(() => onProgress?.());
    return abortable(placing, signal).finally(stop);
  }

  /** Ends the leases that were granted for a token, and gives the replicas that stay. */
  async withdraw(
    request: Request<'withdraw_replica'>,
    context: OperationContext,
  ): Promise<Place[]> {
    const withdrawFrom = (place: Place): Promise<Place> =>
      this.#parts.holders
        .caller(place.info, context)('withdraw_replica', request)
        .then(
          ({ left }) => ({ ...place, left }),
          () => place,
        );
    const places = await this.closestRelays(request.root, context);
    const after = await Promise.all(places.map(withdrawFrom));
    throwIfAborted(context.signal);
    return after.filter(({ left }) => left);
  }

  async #placeEnough(root: BlockId): Promise<number> {
    await this.#announce(root);
    const onProgress = (): void => this.#valueProgress.emit();
    onProgress();
    return new Promise<number>((onEnough, reject) => {
      this.place(root, this.#runtime.signal, { onProgress, onEnough }).then(
        () => reject(new VoileError('storage-failed', 'A large value is gone from this device')),
        reject,
      );
    });
  }

  #maintained(): BlockId[] {
    return this.#parts.blockStore.roots((retention) => this.#orderOf(retention));
  }

  /**
   * Which replicas this peer maintains for a root, if any. A relay that holds one replaces lost
   * ones too, for the rest of its own lease, so that they last while the owner is away.
   */
  #orderOf(
    retention: Retention,
  ): Pick<Order, 'wanted' | 'time' | 'withdrawal' | 'isHandover'> | undefined {
    const { pinned, supply, lease, replicas: wanted, withdrawal, expires = Infinity } = retention;
    if (!pinned || !supply) return undefined;
    if (wanted !== undefined) {
      // A long lease is asked for only with a token, or nobody could end it.
      const longest = wanted > 0 && withdrawal ? terms.most : replicas.lease;
      const time = Math.min(longest, expires - this.#runtime.wall());
      return time > 0 ? { wanted, time, withdrawal } : undefined;
    }
    const time = (lease?.until ?? 0) - this.#runtime.wall();
    if (!lease || lease.copies < 2 || time <= 0) return undefined;
    return { wanted: lease.copies, time, withdrawal, isHandover: true };
  }

  #round(signal: AbortSignal): number {
    if (this.#parts.attachment.state !== 'attached') return Infinity;
    const waitFor = (root: BlockId): number => (this.#due.get(root) ?? 0) - this.#runtime.now();
    // The round does not wait, so one long copy delays no other root.
    for (const root of this.#maintained().filter((each) => waitFor(each) <= 0)) {
      this.#due.set(root, Infinity);
      this.#runtime.background(this.#placeQueued(root, signal));
    }
    return this.#maintained().reduce((soonest, root) => Math.min(soonest, waitFor(root)), Infinity);
  }

  async #placeQueued(root: BlockId, signal: AbortSignal): Promise<void> {
    try {
      await this.#rootSlots.run(async () => {
        // A relay fetches its copy by the supplier's route, which an outage may have replaced.
        if (!this.#parts.blockStore.retentionOf(root).lease) await this.#announce(root, signal);
        await this.place(root, signal);
      }, signal);
    } catch (error) {
      if (signal.aborted || !(error instanceof VoileError)) throw error;
      const { tree, lease } = this.#parts.blockStore.retentionOf(root);
      const what = tree ? 'A large value' : 'A file';
      this.#runtime.warnOnceInAWhile(`${what} lacks replicas. ${error.message}`);
      const failures = (this.#failures.get(root) ?? 0) + 1;
      this.#failures.set(root, failures);
      const pause = backoff(failures, { first: replicas.firstRetry, last: replicas.retry });
      this.#postpone(root, lease ? replicas.retry : pause);
    }
  }

  #announce(root: BlockId, signal?: AbortSignal): Promise<void> {
    return this.#runtime.within(operation.time, 'Announcing', signal, (timed) =>
      this.#parts.supply.announce(root, timed),
    );
  }

  /** Brings the next placing of one of this peer's own roots forward, unless one is under way. */
  #hasten(root: BlockId, pause: number): void {
    const due = this.#due.get(root) ?? 0;
    if (this.#parts.blockStore.retentionOf(root).lease || due === Infinity) return;
    if (due > this.#runtime.now() + pause) this.#postpone(root, pause);
  }

  #postpone(root: BlockId, pause: number): void {
    if (this.#due.has(root)) this.#due.set(root, this.#runtime.now() + pause);
    this.#task.wake(pause);
  }
}

/**
 * How many replicas count as success. A program gets all that it asked for. A large value needs
 * most of them, as an entry does. For a large value, a held replica, or a network that `isSmall`
 * enough for short paths, the number is capped by that of the relays.
 */
function neededOf(
  { tree, lease }: Retention,
  wanted: number,
  relays: number,
  isSmall: boolean,
): number {
  const possible = Math.min(wanted, relays);
  if (tree) return quorum(possible);
  return lease || isSmall ? possible : wanted;
}
