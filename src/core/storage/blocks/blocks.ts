// The block store as the layers above see it: publish a root, download under one, or pin one.
import { hasCode, VoileError } from '../../../api/errors.js';
import type { Progress } from '../../../api/files.js';
import type { BlockId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import { withDeadline } from '../../net/onion/operation-context.js';
import type { Privacy } from '../../net/onion/privacy.js';
import type { Attachment } from '../../net/routing/attachment.js';
import type { Table } from '../../net/routing/table.js';
import { Scope } from '../../../common/abort.js';
import { Recent } from '../../../common/recent.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { Locks, Semaphore } from '../../../common/semaphore.js';
import { blockIdOf, type Block } from './block-id.js';
import { copyAll } from './copy.js';
import { Download } from './download.js';
import type { Place } from './placement.js';
import type { Replicas } from './replicas.js';
import { asCache, isComplete, type Retention } from './root-info.js';
import { endSharingInTime, hasEnded, sharingOf, tokenFor, unshared } from './sharing.js';
import type { Draft, BlockStore } from './block-store.js';
import { SupplierPool, type SupplierPoolParts } from './supplier-pool.js';
import { withdraw, type BlockAnnouncer } from './announcer.js';
import type { Throttle } from './throttle.js';

const { operation, blocks } = limits;

export interface BlocksParts extends SupplierPoolParts {
  attachment: Attachment;
  table: Table;
  blockStore: BlockStore;
  supply: BlockAnnouncer;
  replicas: Replicas;
  /** Limits the rate of downloads. */
  throttle: Throttle;
}

export interface Transfer {
  /** The user on whose paths the root is supplied. */
  actor?: { label: string };
  privacy: Privacy;
  signal: AbortSignal | undefined;
  onProgress?: (progress: Progress) => void;
  /** A large value is saved whatever the state of the network, like the rest of its user's tree. */
  isLargeValue?: boolean;
  /** A block that is not on this device fails the download with `not-found`. */
  isLocal?: boolean;
}

export class Blocks {
  readonly #runtime: Runtime;
  readonly #parts: BlocksParts;
  /**
   * One change to a root at a time. A call that fails rolls back, and must not undo another call
   * for the same root.
   */
  readonly #changes = new Locks<BlockId>(blocks.waitingWrites);
  /** Limits concurrent announcements. The deadline of each starts only when it leaves the queue. */
  readonly #announcements = new Semaphore(operation.atOnce, operation.waiting);
  /**
   * Recent supplier pools. Reads of one root come in bursts, as when a player seeks, and need not
   * each search anew.
   */
  readonly #sources = new Recent<string, SupplierPool>(blocks.rememberedRoots);

  constructor(runtime: Runtime, parts: BlocksParts) {
    this.#runtime = runtime;
    this.#parts = parts;
    endSharingInTime(runtime, parts.blockStore);
  }

  async put(data: Uint8Array, transfer: Transfer): Promise<BlockId> {
    await this.#checkPrivacy(transfer);
    const { blockStore } = this.#parts;
    const id = blockIdOf(data, this.#runtime.primitives);
    const release = blockStore.use(id);
    await this.#saveAndSpread(id, {}, transfer, async (retention) => {
      await blockStore.add(id, [{ id, data, place: 0 }], true);
      await blockStore.update(id, () => retention);
    }).finally(release);
    return id;
  }

  async get(id: BlockId, transfer: Transfer): Promise<Uint8Array> {
    const download = this.download(id, transfer);
    try {
      return await download.get(id, 0);
    } finally {
      await download.close();
    }
  }

  /** Publishes the blocks that `fill` puts, under the root that it gives. All or nothing. */
  async publish(
    transfer: Transfer,
    fill: (put: Draft['put']) => Promise<{ root: Block; retention: Retention }>,
  ): Promise<BlockId> {
    await this.#checkPrivacy(transfer);
    const draft = await this.#parts.blockStore.draft();
    try {
      const { root, retention } = await fill((made) => draft.put(made));
      await this.#saveAndSpread(root.id, retention, transfer, (whole) => draft.commit(root, whole));
      return root.id;
    } catch (error) {
      await this.#cleanUp(draft.discard());
      throw error;
    }
  }

  /** Fetches all that is missing under a root, and keeps and supplies it from then on. */
  async pin(
    root: BlockId,
    given: Retention,
    transfer: Transfer,
    mostBytes?: number,
  ): Promise<void> {
    const { blockStore } = this.#parts;
    await this.#checkPrivacy(transfer);
    const download = this.download(root, transfer, true);
    try {
      let told: number | undefined;
      const onProgress = (progress: Progress): void => {
        if (told !== progress.bytes) this.#runtime.notify(transfer.onProgress, progress);
        told = progress.bytes;
      };
      await copyAll(this.#runtime, blockStore, download, {
        mostBytes,
        onProgress,
        verifies: !given.tree,
      });
      await this.#saveAndSpread(root, given, transfer, async (retention) => {
        await blockStore.update(root, (_, rootInfo) =>
          isComplete(rootInfo) ? retention : undefined,
        );
        if (blockStore.retentionOf(root) === retention) return;
        throw new VoileError('aborted', 'It was removed while it was being copied');
      });
    } finally {
      await download.close();
    }
  }

  /** Turns a root into a cache, and lets its replicas expire. A large value is left as it is. */
  async unpin(root: BlockId): Promise<void> {
    await this.#changes.run(root, () =>
      this.#parts.blockStore.update(root, (retention) =>
        retention.tree ? undefined : asCache(retention),
      ),
    );
  }

  /**
   * Has relays drop the replicas that were placed with a token, by default this device's, and gives
   * those that stay. If the token is this device's, it stops sharing the root too.
   */
  async withdraw(root: BlockId, given: string | undefined, transfer: Transfer): Promise<Place[]> {
    const { blockStore, replicas } = this.#parts;
    const token = given ?? blockStore.retentionOf(root).token;
    if (token === undefined) {
      throw new VoileError(
        'not-found',
        'This device has no token for that file. Pass the one that its replicas were placed with',
      );
    }
    const scope = new Scope(this.#runtime.signal, transfer.signal);
    const context = { privacy: transfer.privacy, signal: scope.signal };
    const request = { root, token: tokenFor(root, token), atOnce: true };
    const staying = await replicas.withdraw(request, context).finally(() => scope.release());
    await this.#changes.run(root, () =>
      blockStore.update(root, (retention) =>
        retention.token === token
          ? unshared(retention, Math.max(0, this.#runtime.wall()))
          : undefined,
      ),
    );
    return staying;
  }

  remove(root: BlockId, test?: (retention: Retention) => unknown): Promise<void> {
    return this.#changes.run(root, () => this.#parts.blockStore.remove(root, test));
  }

  /** Supplies a root that was fetched, if all of it is here, for as long as the cache keeps it. */
  async offer(root: BlockId, { privacy: { hops }, actor }: Transfer): Promise<void> {
    const { blockStore } = this.#parts;
    await blockStore.update(root, (retention, rootInfo) =>
      isComplete(rootInfo) && !retention.supply && !hasEnded(retention, this.#runtime.wall())
        ? { ...retention, supply: { hops, user: actor?.label } }
        : undefined,
    );
    const offered = blockStore.roots(({ supply, pinned }) => supply && !pinned);
    await withdraw(blockStore, offered.slice(0, -blocks.offeredRoots));
  }

  /** Starts a download, which the caller must close. */
  download(root: BlockId, { privacy, signal, isLocal }: Transfer, needed = false): Download {
    const key = `${root} ${privacy.hops} ${privacy.isolation}`;
    let sources = this.#sources.get(key);
    if (!sources?.anyFound || this.#runtime.now() - sources.usedAt > blocks.searchInterval) {
      sources = new SupplierPool(this.#runtime, this.#parts, root, privacy);
      this.#sources.set(key, sources);
    }
    return new Download(this.#runtime, { ...this.#parts, sources, isLocal }, root, signal, needed);
  }

  async #checkPrivacy({ privacy, signal, isLargeValue }: Transfer): Promise<void> {
    const { blockStore, attachment, table } = this.#parts;
    if (
      privacy.fresh &&
      blockStore.roots(({ supply }) => supply?.fresh).length >= blocks.freshRoots
    ) {
      throw new VoileError(
        'busy',
        `At most ${blocks.freshRoots} files and blocks can be supplied on fresh routes`,
      );
    }
    if (isLargeValue || (await this.#isOnline(privacy, signal))) return;
    // A peer that has had routes, or knows of relays that are down, saves the root and announces it
    // later, as it does offline. On a network that was never large enough the call fails, or it
    // would hand out a file link that nobody can use.
    if (table.pinned.size > 0 || attachment.missesRelays) return;
    await this.#isOnline({ ...privacy, isStricter: true }, signal);
  }

  #isOnline(privacy: Privacy, signal: AbortSignal | undefined): Promise<boolean> {
    return withDeadline(
      this.#runtime,
      operation.time,
      'Attaching',
      { privacy, signal },
      (context) => this.#parts.router.isOnline(context),
    );
  }

  /** After a failure: whether the network is gone, or has shrunk below what a route needs. */
  async #isOutage({ privacy, signal }: Transfer): Promise<boolean> {
    if (!(await this.#parts.attachment.confirm())) return true;
    return !(await this.#isOnline(privacy, signal).catch(() => true));
  }

  /**
   * Saves a root as pinned, then announces and replicates it. If the call fails, nothing has
   * changed.
   */
  async #saveAndSpread(
    root: BlockId,
    given: Retention,
    transfer: Transfer,
    save: (retention: Retention) => Promise<void>,
  ): Promise<void> {
    const { blockStore } = this.#parts;
    const { hops, fresh } = transfer.privacy;
    const keep = async (): Promise<void> => {
      const before = blockStore.rootInfo(root)?.care;
      const replicas = given.replicas || (before?.replicas ?? given.replicas);
      const label = given.label ?? before?.label;
      const sharing = sharingOf(this.#runtime, root, { ...given, replicas }, before);
      const supply = { hops, fresh, user: transfer.actor?.label };
      await save({ ...given, ...sharing, label, replicas, pinned: true, supply });
      // A large value is announced and replicated by its write, once its entry is saved too.
      if (given.written) return;
      try {
        await this.#spread(root, given, transfer);
      } catch (error) {
        // The copy of a large value is kept all the same, and announced when that becomes possible.
        if (given.tree) return this.#runtime.reportBug(error);
        const mayBeOffline = hasCode(error, 'unreachable', 'timeout', 'too-few-peers');
        if (mayBeOffline && (await this.#isOutage(transfer))) return;
        await this.#cleanUp(
          before ? blockStore.update(root, () => before) : blockStore.remove(root),
        );
        throw error;
      }
    };
    await this.#changes.run(root, keep, transfer.signal);
  }

  /**
   * Announces a root and places its replicas. Offline it does nothing, and background tasks do both
   * later.
   */
  async #spread(root: BlockId, retention: Retention, transfer: Transfer): Promise<void> {
    const { router, supply, replicas } = this.#parts;
    const { privacy, signal, onProgress } = transfer;
    const announce = (): Promise<boolean> =>
      withDeadline(
        this.#runtime,
        operation.time,
        'Announcing',
        { privacy, signal },
        async (context) => {
          if (!(await router.isOnline(context))) return false;
          await supply.announce(root, context.signal);
          return true;
        },
      );
    const isOnline = await this.#announcements.run(announce, signal);
    if (!isOnline || retention.replicas === undefined) return;
    const scope = new Scope(this.#runtime.signal, signal);
    await replicas
      .place(root, scope.signal, {
        onProgress: (progress) => this.#runtime.notify(onProgress, progress),
      })
      .catch((error: unknown) => {
        // A pin that asks for no replicas only renews others', which the background task retries.
        if (retention.replicas || scope.signal.aborted || !(error instanceof VoileError)) {
          throw error;
        }
      })
      .finally(() => scope.abort());
  }

  /** Awaits a rollback without throwing, so that the caller sees the failure that led to it. */
  async #cleanUp(work: Promise<unknown>): Promise<void> {
    await work.catch((error: unknown) => this.#runtime.reportBug(error));
  }
}
