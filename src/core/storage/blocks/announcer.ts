// Announces the roots that this peer supplies, keeps them announced, and says who may have them.
// Each root has a private route with a key of its own, and is served on that route alone, so
// nobody can ask one root's supplier whether it has another.
import { VoileError } from '../../../api/errors.js';
import { utf8 } from '../../base/crypto/bytes.js';
import { PeerIdentity } from '../../base/crypto/peer-identity.js';
import { idBytes, type BlockId, type PublicKey } from '../../base/crypto/ids.js';
import { deriveKey } from '../../base/crypto/vld0.js';
import { limits } from '../../base/limits.js';
import type { LocalPeer } from '../../net/link/local-peer.js';
import type { HolderClient } from '../../net/onion/holder-client.js';
import type { Paths } from '../../net/onion/paths.js';
import type { Privacy } from '../../net/onion/privacy.js';
import type { PrivateRoute, PrivateRoutes } from '../../net/onion/private-routes.js';
import type { Attachment } from '../../net/routing/attachment.js';
import type { Presence } from '../../net/routing/presence.js';
import { forEach } from '../../../common/each.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { Locks } from '../../../common/semaphore.js';
import { BackgroundTask } from '../../../common/background-task.js';
import type { DialInfo } from '../../base/wire/dial-info.js';
import type { RouteBlob } from '../../base/wire/structures.js';
import { asCache, type Retention } from './root-info.js';
import type { BlockStore } from './block-store.js';
import { signSupplier } from './supplier.js';

const { supplierRefresh, supplyPaths, offerPaths, announcementsAtOnce, waitingWrites } =
  limits.blocks;

export interface BlockAnnouncerParts {
  self: LocalPeer;
  attachment: Attachment;
  presence: Presence;
  paths: Paths;
  privateRoutes: PrivateRoutes;
  holders: HolderClient;
  blockStore: BlockStore;
}

/** The state of one root that is being supplied. With zero hops it has no `route`. */
interface Offering {
  /** The hops, freshness and pinning with which the root is supplied, as `termsOf` gives them. */
  terms: string;
  hops: number;
  group: string;
  route?: PrivateRoute;
  announced?: { via: RouteBlob | DialInfo; dueAt: number };
  /** The newest supplier record. */
  record?: Uint8Array;
}

export class BlockAnnouncer {
  readonly #runtime: Runtime;
  readonly #parts: BlockAnnouncerParts;
  readonly #offerings = new Map<BlockId, Offering>();
  readonly #locks = new Locks<BlockId>(waitingWrites);
  readonly #task: BackgroundTask;

  constructor(runtime: Runtime, parts: BlockAnnouncerParts) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#task = new BackgroundTask(runtime, (signal) => this.#round(signal));
    this.#task.wake();
    parts.paths.changed.on(() => this.#task.wake());
    parts.self.changed.on(() => this.#task.wake());
    parts.self.keyReplaced.on(() => {
      for (const { route } of this.#offerings.values()) route?.close();
      this.#offerings.clear();
    });
    parts.attachment.changed.on(() => {
      // The holders may have restarted, and lost their supplier records.
      for (const offering of this.#offerings.values()) offering.announced = undefined;
      this.#task.wake();
    });
    parts.blockStore.changed.on((root) => {
      const retention = parts.blockStore.retentionOf(root);
      const { supply, pinned } = retention;
      // The call that pins a root announces it too, so the task only has to retry later.
      if (supply && !pinned) this.#task.wake();
      else if (supply) this.#task.wake(limits.operation.retry.last);
      const offering = this.#offerings.get(root);
      if (!offering || offering.terms === termsOf(retention)) return;
      offering.route?.close();
      this.#offerings.delete(root);
    });
  }

  /** Resolves once most holders have a current supplier record for a root in the block store. */
  async announce(root: BlockId, signal: AbortSignal): Promise<void> {
    try {
      await this.#locks.run(root, () => this.#announce(root, signal), signal);
    } finally {
      const pause = this.#pauseFor(this.#offerings.get(root));
      this.#task.wake(this.#isDue(root) ? limits.operation.retry.first : pause);
    }
  }

  isAnnounced(root: BlockId): boolean {
    return !!this.#offerings.get(root)?.announced;
  }

  recordOf(root: BlockId): Uint8Array | undefined {
    return this.#offerings.get(root)?.record;
  }

  /** The privacy of the calls that this peer makes as the supplier of a root. */
  privacyOf(root: BlockId): Privacy {
    const { hops, group } = this.#offering(root);
    return { hops, isolation: group };
  }

  /**
   * Whether a request may have a root's blocks. `route` is the key of the private route by which
   * the request came, and is absent if it was sent to the peer's ID.
   */
  serves(root: BlockId, route?: PublicKey): boolean {
    if (!route) return this.#parts.blockStore.retentionOf(root).supply?.hops === 0;
    return this.#offerings.get(root)?.route?.identity.id === route;
  }

  get(root: BlockId, id: BlockId): Promise<Uint8Array | undefined> {
    return this.#parts.blockStore.get(root, id);
  }

  /** The mean size of a root's blocks. */
  usualBytes(root: BlockId): number {
    const { cost = 0, blocks = 1 } = this.#parts.blockStore.rootInfo(root)?.extent ?? {};
    return Math.min(cost / blocks, limits.blocks.bytes);
  }

  #isDue(root: BlockId): boolean {
    const { announced, route } = this.#offerings.get(root) ?? {};
    if (!announced) return true;
    if (announced.via !== (route ? route.blob : this.#parts.self.info)) return true;
    return this.#runtime.now() >= announced.dueAt;
  }

  /** The time until a supplier record is to be renewed, or until the task should look again. */
  #pauseFor(offering: Offering | undefined): number {
    const dueAt = offering?.announced?.dueAt ?? Infinity;
    return Math.min(
      Math.max(dueAt - this.#runtime.now(), limits.operation.retry.first),
      supplierRefresh / 10,
    );
  }

  async #round(signal: AbortSignal): Promise<number> {
    if (this.#parts.attachment.state !== 'attached') return Infinity;
    const due = this.#parts.blockStore
      .roots(({ supply }) => supply)
      .filter((root) => !this.#locks.isHeld(root) && this.#isDue(root));
    await forEach(due, announcementsAtOnce, (root) =>
      this.#runtime.within(limits.operation.time, 'Announcing', signal, (announcing) =>
        this.#locks.run(root, () => this.#announce(root, announcing), announcing),
      ),
    );
    return [...this.#offerings.values()].reduce(
      (soonest, offering) => Math.min(soonest, this.#pauseFor(offering)),
      Infinity,
    );
  }

  async #announce(root: BlockId, signal: AbortSignal): Promise<void> {
    const { self, presence, blockStore, holders } = this.#parts;
    if (!blockStore.retentionOf(root).supply || !this.#isDue(root)) return;
    const offering = this.#offering(root);
    const { route } = offering;
    const context = { privacy: this.privacyOf(root), signal };
    if (!route) await presence.changed.until(() => presence.findable, signal);

    const [blob, closest, sequence] = await Promise.all([
      route?.refresh(signal),
      holders.find(root, context),
      blockStore.nextSequence(root),
    ]);
    const via = blob ?? self.info;
    const destination = blob ? { route: blob } : { peer: self.info };
    const supplier = signSupplier(route?.identity ?? self.identity, root, sequence, destination);
    // The root may have been removed meanwhile, or be supplied on other terms.
    if (this.#offerings.get(root) !== offering) return;
    offering.record = supplier;
    await holders.tell(closest, 'supply_block', { supplier }, context);
    offering.announced = {
      via,
      dueAt: this.#runtime.renewals.next(offering.group, supplierRefresh),
    };
  }

  #offering(root: BlockId): Offering {
    const before = this.#offerings.get(root);
    if (before) return before;
    const retention = this.#parts.blockStore.retentionOf(root);
    if (!retention.supply) throw new VoileError('aborted', 'The file is no longer supplied');
    const [{ hops }, terms] = [retention.supply, termsOf(retention)];
    // A route's key comes from the peer's, so a restart replaces a root's old supplier record.
    const secret = deriveKey('supply secret', this.#parts.self.seed);
    const seed = deriveKey('supply route', secret, idBytes(root), utf8(terms));
    const group = groupOf(root, retention, deriveKey('supply group', seed)[0]!);
    const identity = new PeerIdentity<'key'>(this.#runtime.primitives, seed);
    const route = hops > 0 ? this.#parts.privateRoutes.open(identity, hops, group) : undefined;
    const offering = { terms, hops, group, route };
    this.#offerings.set(root, offering);
    return offering;
  }
}

/**
 * Names the group of routes with which a root's route shares a path. Roots that were only fetched
 * share none with pinned roots, since that would tie the two together. Nor do those of two users or
 * trees. `bucket` spreads the roots over the groups.
 */
function groupOf(root: BlockId, { supply, tree, pinned }: Retention, bucket: number): string {
  if (supply?.fresh) return `supply ${root}`;
  if (pinned && tree) return `supply ${tree}`;
  const user = supply?.user ?? '';
  return pinned ? `supply ${user} ${bucket % supplyPaths}` : `offer ${user} ${bucket % offerPaths}`;
}

/**
 * Sums up how a root is supplied. The route's key is derived from this text, so it changes with the
 * terms: one key would tie the root's old path to its new one.
 */
function termsOf({ supply, pinned }: Retention): string {
  if (!supply) return '';
  const terms = `${supply.hops} ${supply.fresh ? 'fresh' : 'shared'} ${pinned ? 'kept' : 'fetched'}`;
  return supply.user ? `${terms} ${supply.user}` : terms;
}

/** Stops supplying those of the roots that are not pinned. */
export async function withdraw(blockStore: BlockStore, roots: readonly BlockId[]): Promise<void> {
  for (const root of roots) {
    await blockStore.update(root, (retention) =>
      retention.pinned ? undefined : asCache(retention),
    );
  }
}
