// A relay's side of replicas. The relay fetches a root from its suppliers as any peer would, and
// supplies it openly until the lease ends. It also caches and supplies, for a short time, a root
// that many ask for.
import { hasCode, type VoileError } from '../../../api/errors.js';
import { toHex } from '../../base/crypto/bytes.js';
import type { BlockId } from '../../base/crypto/ids.js';
import { hash } from '../../base/crypto/vld0.js';
import { limits } from '../../base/limits.js';
import { ignoreRefusal } from '../../base/store/removal.js';
import { refusal, type Handlers } from '../../net/link/handlers.js';
import type { Traffic } from '../../net/link/traffic.js';
import { Scope } from '../../../common/abort.js';
import { Recent } from '../../../common/recent.js';
import { Semaphore } from '../../../common/semaphore.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { BackgroundTask } from '../../../common/background-task.js';
import type { Request, Response } from '../../base/wire/operations.js';
import type { Refusals } from '../refusals.js';
import { longTermAt } from '../terms.js';
import { copyAll, isSlow } from './copy.js';
import { Download } from './download.js';
import { claimEnd, withClaim, withoutClaim } from './lease.js';
import { isComplete, type Retention } from './root-info.js';
import type { BlockStore } from './block-store.js';
import { SupplierPool, type SupplierPoolParts } from './supplier-pool.js';
import type { BlockAnnouncer } from './announcer.js';
import type { Withdrawals } from './withdrawals.js';

const { replicas, popular, terms } = limits;

export interface ReplicaHolderParts extends SupplierPoolParts {
  handlers: Handlers;

  traffic: Traffic;

  blockStore: BlockStore;
  supply: BlockAnnouncer;
  refusals: Refusals;
  withdrawals: Withdrawals;
  /** The longest lease that this relay grants. */
  longestTerm: number;
}

/** A request for a replica. `withdrawal` is the hash of its token, in hex. */
type Claim = Pick<Request<'hold_replica'>, 'time' | 'copies' | 'isHandover'> & {
  withdrawal: string | undefined;
};

interface RunningDownload {
  sources: SupplierPool;
  scope: Scope;
  start: number;

  done: Promise<void>;
}

interface Demand {
  askers: WeakSet<object>;
  /** How many more sessions must ask before the root is cached. */
  missing: number;
  since: number;
}

export class ReplicaHolder {
  /** The replicas that were refused for lack of room, since the start. */
  refused = 0;
  readonly #runtime: Runtime;
  readonly #parts: ReplicaHolderParts;
  readonly #copies = new Map<BlockId, RunningDownload>();
  readonly #demands = new Recent<BlockId, Demand>(popular.roots);
  readonly #granting = new Semaphore(1, limits.session.handlers);
  readonly #expiry: BackgroundTask;

  constructor(runtime: Runtime, parts: ReplicaHolderParts) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#expiry = new BackgroundTask(runtime, () => this.#expire());
    if (parts.blockStore.roots().length > 0) this.#expiry.wake();
    parts.handlers.onCall('hold_replica', (request) => this.#hold(request));
    parts.handlers.onCall('withdraw_replica', async ({ root, token, atOnce }) => {
      await this.withdraw(root, token, atOnce ? 0 : replicas.withdrawnTime);
      return { left: this.leftOf(root) };
    });
  }

  /**
   * Counts a request for the suppliers of a root that too few relays supply. Enough requests start
   * a cache of it.
   */
  asked(root: BlockId, asker: object, suppliers: Uint8Array[]): void {
    const now = this.#runtime.now();
    let demand = this.#demands.get(root);
    if (!demand || now - demand.since > popular.window) {
      // The holders of a root all see the same demand, and should not all act on it at once.
      const missing = popular.askers + (this.#runtime.random(1)[0]! % popular.askers);
      this.#demands.set(root, (demand = { askers: new WeakSet(), missing, since: now }));
    }
    if (demand.askers.has(asker)) return;
    demand.askers.add(asker);
    if (--demand.missing > 0 || !this.#isIdle(1) || this.leftOf(root)) return;
    this.#demands.delete(root);
    const mostBytes = this.#parts.blockStore.room.quota * popular.share;
    this.#start(root, mostBytes, () => this.#cache(root)).sources.learn(suppliers);
  }

  /** What remains of the lease, if a replica is held here. */
  leftOf(root: BlockId): number | undefined {
    const { pinned, lease } = this.#parts.blockStore.retentionOf(root);
    const left = (lease?.until ?? 0) - this.#runtime.wall();
    return pinned && left > 0 ? left : undefined;
  }

  /** The tokens with which replicas of a root were withdrawn from this relay. */
  withdrawnOf(root: BlockId): Uint8Array[] | undefined {
    return this.#parts.withdrawals.tokensOf(root);
  }

  /** The long lease on offer, if there is room for one, with `root` counted as held. */
  async offer(root?: BlockId): Promise<number | undefined> {
    const { blockStore, longestTerm } = this.#parts;
    const capacity = await blockStore.capacity();
    const held = new Set([...blockStore.roots(({ pinned }) => pinned), ...(root ? [root] : [])]);
    let bytes = 0;
    for (const each of held) bytes += blockStore.rootInfo(each)?.extent.cost ?? 0;
    return longTermAt(Math.max(bytes / capacity, held.size / replicas.roots), longestTerm);
  }

  /** Ends the claim that a token made on a replica, after `grace` milliseconds. */
  async withdraw(root: BlockId, token: Uint8Array, grace = 0): Promise<void> {
    const { blockStore, withdrawals } = this.#parts;
    const [now, withdrawal] = [Math.max(0, this.#runtime.wall()), toHex(hash(token))];
    withdrawals.hear(root, withdrawal);
    let after: Retention | undefined;
    const without = (retention: Retention): Retention | undefined =>
      (after = withoutClaim(retention, withdrawal, now + grace));
    // A removal needs no room on the disk, as a change of the lease would.
    await blockStore.remove(
      root,
      (retention) => (without(retention)?.lease?.until ?? Infinity) <= now,
    );
    await blockStore.update(root, without);
    if (!after) return;
    this.#expiry.wake(grace);
    await withdrawals.save(root, token, now).catch(ignoreRefusal);
  }

  /** Removes a root whatever its lease, and ends a copy of it that is under way. */
  async remove(root: BlockId): Promise<void> {
    const copy = this.#copies.get(root);
    copy?.scope.abort(refusal('not-authorized'));
    await Promise.allSettled([copy?.done]);
    await this.#parts.blockStore.remove(root);
  }

  /**
   * Whether another copy may start. The peer's own downloads do not count, or anyone could find out
   * when a relay is reading.
   */
  #isIdle(mostCopies: number): boolean {
    return this.#copies.size < mostCopies && !this.#parts.traffic.isSaturated;
  }

  /** Ends one copy that crawls, so that a few slow suppliers cannot keep all others out. */
  async #makeWay(): Promise<void> {
    const { blockStore } = this.#parts;
    const [, slow] =
      [...this.#copies].find(([root, { start }]) =>
        isSlow(blockStore.rootInfo(root)?.bytes ?? 0, this.#runtime.now() - start),
      ) ?? [];
    if (!slow) return;
    slow.scope.abort(refusal('busy'));
    await Promise.allSettled([slow.done]);
  }

  /**
   * Handles `hold_replica`. It answers within a short time, and the caller asks again until the
   * replica is held.
   */
  async #hold(request: Request<'hold_replica'>): Promise<Response<'hold_replica'>> {
    const { root, supplier } = request;
    const { blockStore } = this.#parts;
    const claim = { ...request, withdrawal: request.withdrawal && toHex(request.withdrawal) };
    const lease = (): Promise<number | undefined> => this.#lease(root, claim);
    if (!this.leftOf(root) && blockStore.roots(({ pinned }) => pinned).length >= replicas.roots) {
      throw this.#refuseAsFull();
    }
    const renewed = await lease();
    if (renewed !== undefined) return { isHeld: true, left: renewed };
    if (!this.#copies.has(root) && this.#copies.size >= replicas.copiesAtOnce) {
      await this.#makeWay();
    }
    if (!this.#copies.has(root) && !this.#isIdle(replicas.copiesAtOnce)) throw refusal('busy');
    const copy = this.#copies.get(root) ?? this.#start(root, Infinity, lease);
    if (supplier) copy.sources.learn([supplier]);
    let cancel: (() => void) | undefined;
    const pause = new Promise<void>((resolve) => {
      cancel = this.#runtime.after(replicas.answerTime, resolve);
    });
    try {
      await Promise.race([copy.done, pause]);
    } catch (error) {
      if (hasCode(error, 'quota-exceeded')) throw this.#refuseAsFull();
      // `too-large` comes from a copy that was started as a cache, whose size limit a replica does
      // not have.
      if (!hasCode(error, 'too-large')) throw error;
    } finally {
      cancel?.();
    }
    const left = await lease();
    return left !== undefined
      ? { isHeld: true, left }
      : { bytes: blockStore.rootInfo(root)?.bytes };
  }

  #refuseAsFull(): VoileError {
    this.refused++;
    this.#runtime.warnOnceInAWhile(
      "The room for others' files and large values is full, so new replicas are refused. What is " +
        `held stays. It takes up to ${replicas.roots} of them, within --max-replicas and the disk`,
    );
    return refusal('quota-exceeded');
  }

  #start(root: BlockId, mostBytes: number, lease: () => Promise<unknown>): RunningDownload {
    const { blockStore, router } = this.#parts;
    const sources = new SupplierPool(this.#runtime, this.#parts, root, {
      hops: 0,
      isolation: 'held',
    });
    const parts = { router, blockStore, sources };
    const scope = new Scope(this.#runtime.signal);
    const download = new Download(this.#runtime, parts, root, scope.signal, true);
    const run = async (): Promise<void> => {
      try {
        await copyAll(this.#runtime, blockStore, download, { mostBytes });
        await lease();
      } finally {
        await download.close();
        scope.release();
        this.#copies.delete(root);
        this.#expiry.wake(replicas.interval);
      }
    };
    const copy = { sources, scope, start: this.#runtime.now(), done: run() };
    this.#copies.set(root, copy);
    this.#runtime.background(copy.done);
    return copy;
  }

  /**
   * Grants or extends a lease, and gives how long the claim then lasts. Gives `undefined` if blocks
   * are missing, and throws if this relay does not take the root.
   */
  async #lease(root: BlockId, claim: Claim): Promise<number | undefined> {
    const { blockStore, refusals, withdrawals } = this.#parts;
    const { withdrawal, copies, isHandover } = claim;
    const checkWanted = (): void => {
      if (refusals.has(root)) throw refusal('not-authorized');
      if (withdrawal && withdrawals.has(root, withdrawal)) throw refusal('not-found');
    };
    checkWanted();
    // Leases are granted one by one, so that each counts the room that the others have taken.
    const left = await this.#granting.run(async () => {
      const time = await this.#timeFor(root, claim);
      let granted: number | undefined;
      await blockStore.update(root, (retention, rootInfo) => {
        checkWanted();
        if (!isComplete(rootInfo)) return undefined;
        const now = Math.max(0, this.#runtime.wall());
        const after = withClaim(
          retention,
          { withdrawal, until: now + time, copies, isHandover },
          now,
        );
        granted = Math.max(time, claimEnd(after, withdrawal) - now);
        return after;
      });
      return granted;
    });
    if (left !== undefined) await this.#announce(root, left);
    return left;
  }

  async #timeFor(root: BlockId, { time, isHandover }: Claim): Promise<number> {
    if (time <= terms.least) return time;
    const offered = await this.offer(root);
    if (offered !== undefined) return Math.min(time, offered);
    if (!isHandover) return terms.least;
    // Another relay would renew a short lease for all of its own long one, and so keep this one full.
    if (this.leftOf(root)) return 0;
    throw refusal('quota-exceeded');
  }

  /** Supplies a root for a while as a cache, which is evicted when its room is needed. */
  async #cache(root: BlockId): Promise<void> {
    const lease = { until: this.#runtime.wall() + popular.time, copies: 0 };
    await this.#parts.blockStore.update(root, ({ pinned }, rootInfo) =>
      isComplete(rootInfo) && !pinned ? { supply: { hops: 0 }, lease } : undefined,
    );
    await this.#announce(root, popular.time);
  }

  async #announce(root: BlockId, time: number): Promise<void> {
    const { supply } = this.#parts;
    this.#expiry.wake(Math.min(time, replicas.interval));
    // Whoever is told that a replica is held may leave at once, so others must be able to find it.
    await this.#runtime
      .within(limits.records.readBeforeWriteTime, 'Announcing', undefined, (signal) =>
        supply.announce(root, signal),
      )
      .catch((error: unknown) => this.#runtime.reportBug(error));
  }

  /**
   * Removes the roots whose leases have ended. An unfinished copy is kept for a while, since its
   * owner may ask again.
   */
  async #expire(): Promise<number> {
    const { blockStore } = this.#parts;
    const leftOf = (root: BlockId): number => {
      const { care: retention, usedAt } = blockStore.rootInfo(root) ?? {};
      if (!retention || this.#copies.has(root)) return Infinity;
      return (retention.lease?.until ?? usedAt! + popular.time) - this.#runtime.wall();
    };
    for (const root of blockStore.roots()) await blockStore.remove(root, () => leftOf(root) <= 0);
    return blockStore
      .roots()
      .reduce((soonest, root) => Math.min(soonest, leftOf(root), replicas.interval), Infinity);
  }
}
