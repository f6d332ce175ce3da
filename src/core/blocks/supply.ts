// Announces the roots that this peer supplies, keeps them announced, and serves their blocks.
// Each root has a private route with a key of its own, and is served on that route alone, so
// nobody can ask one root's supplier whether it has another.
import { Identity } from '../crypto/identity.js';
import { idBytes, type BlockId } from '../crypto/ids.js';
import { deriveKey } from '../crypto/vld0.js';
import { limits } from '../limits.js';
import { refusal, type Caller, type Handlers } from '../link/handlers.js';
import type { Self } from '../link/self.js';
import type { Holders } from '../onion/holders.js';
import type { Paths } from '../onion/paths.js';
import type { PrivateRoute, PrivateRoutes } from '../onion/private-routes.js';
import type { Attachment } from '../routing/attachment.js';
import type { Presence } from '../routing/presence.js';
import { forEach } from '../runtime/each.js';
import type { Runtime } from '../runtime/runtime.js';
import { Locks, Semaphore } from '../runtime/semaphore.js';
import { Upkeep } from '../runtime/upkeep.js';
import type { DialInfo } from '../wire/dial-info.js';
import type { RouteBlob } from '../wire/structures.js';
import type { Shelves, SupplyTerms } from './shelves.js';
import { signSupplier } from './supplier.js';

const { supplierRefresh, supplyPaths, announcementsAtOnce, waitingWrites } = limits.blocks;

export interface SupplyParts {
  self: Self;
  handlers: Handlers;
  attachment: Attachment;
  presence: Presence;
  paths: Paths;
  privateRoutes: PrivateRoutes;
  holders: Holders;
  shelves: Shelves;
}

interface Offering extends SupplyTerms {
  group: string;
  route?: PrivateRoute;
  announced?: { via: RouteBlob | DialInfo; at: number };
}

export class Supply {
  readonly #runtime: Runtime;
  readonly #parts: SupplyParts;
  readonly #secret: Uint8Array;
  readonly #offerings = new Map<BlockId, Offering>();
  readonly #locks = new Locks<BlockId>(waitingWrites);
  readonly #upkeep: Upkeep;

  /** Route keys come from `secret`, so a restart replaces a root's old supplier record. */
  constructor(runtime: Runtime, parts: SupplyParts, secret: Uint8Array) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#secret = secret;
    this.#upkeep = new Upkeep(runtime, (signal) => this.#round(signal));
    parts.paths.changed.on(() => this.#upkeep.wake());
    parts.self.changed.on(() => this.#upkeep.wake());
    parts.attachment.changed.on(() => {
      // The holders may have restarted, and forgotten.
      for (const offering of this.#offerings.values()) offering.announced = undefined;
      this.#upkeep.wake();
    });
    const reads = new Semaphore(limits.blocks.readsAtOnce, limits.session.handlers);
    parts.handlers.onCall('get_block', async ({ root, id }, caller) => {
      const block =
        this.#serves(root, caller) && (await reads.run(() => parts.shelves.get(root, id)));
      if (!block) throw refusal('not-found');
      return { block };
    });
  }

  /** Resolves once most holders have a current supplier record for a root on the shelves. */
  async announce(root: BlockId, signal: AbortSignal): Promise<void> {
    try {
      await this.#locks.run(root, () => this.#announce(root, signal), signal);
    } finally {
      this.#upkeep.wake(this.#isDue(root) ? limits.operation.firstRetry : supplierRefresh);
    }
  }

  isAnnounced(root: BlockId): boolean {
    return !!this.#offerings.get(root)?.announced;
  }

  async withdraw(root: BlockId): Promise<void> {
    await this.#parts.shelves.remove(root);
    this.#offerings.get(root)?.route?.close();
    this.#offerings.delete(root);
  }

  #serves(root: BlockId, { route }: Caller): boolean {
    if (!route) return this.#parts.shelves.terms(root)?.hops === 0;
    return this.#offerings.get(root)?.route?.identity.id === route;
  }

  #isDue(root: BlockId): boolean {
    const offering = this.#offerings.get(root);
    const { announced, route } = offering ?? {};
    if (!announced || !sameTerms(offering, this.#parts.shelves.terms(root))) return true;
    if (announced.via !== (route ? route.blob : this.#parts.self.info)) return true;
    return this.#runtime.now() - announced.at >= supplierRefresh;
  }

  async #round(signal: AbortSignal): Promise<number> {
    if (this.#parts.attachment.state !== 'attached') return Infinity;
    const due = this.#parts.shelves
      .supplied()
      .filter((root) => !this.#locks.isHeld(root) && this.#isDue(root));
    await forEach(due, announcementsAtOnce, (root) =>
      this.#runtime.within(limits.operation.time, 'Announcing', signal, (announcing) =>
        this.#locks.run(root, () => this.#announce(root, announcing), announcing),
      ),
    );
    return this.#offerings.size > 0 ? supplierRefresh / 10 : Infinity;
  }

  async #announce(root: BlockId, signal: AbortSignal): Promise<void> {
    const { self, presence, shelves, holders } = this.#parts;
    const terms = shelves.terms(root);
    if (!terms || !this.#isDue(root)) return;
    const offering = this.#offering(root, terms);
    const { route, hops, group } = offering;
    if (!route) await presence.changed.until(() => presence.findable, signal);
    const journey = { privacy: { hops, isolation: group }, signal };
    const [blob, closest, sequence] = await Promise.all([
      route?.refresh(signal),
      holders.find(root, journey),
      shelves.nextSequence(root),
    ]);
    const via = blob ?? self.info;
    const destination = blob ? { route: blob } : { peer: self.info };
    const supplier = signSupplier(route?.identity ?? self.identity, root, sequence, destination);
    await holders.tell(closest, 'supply_block', { supplier }, journey);
    offering.announced = { via, at: this.#runtime.now() };
  }

  #offering(root: BlockId, { hops, fresh, tree }: SupplyTerms): Offering {
    const before = this.#offerings.get(root);
    if (before && sameTerms(before, { hops, fresh })) return before;
    before?.route?.close();
    const seed = deriveKey('supply route', this.#secret, idBytes(root));
    const group = `supply ${fresh ? root : (tree ?? deriveKey('supply group', seed)[0]! % supplyPaths)}`;
    const identity = new Identity<'key'>(this.#runtime.primitives, seed);
    const route = hops > 0 ? this.#parts.privateRoutes.open(identity, hops, group) : undefined;
    const offering = { hops, fresh, group, route };
    this.#offerings.set(root, offering);
    return offering;
  }
}

function sameTerms(left: SupplyTerms | undefined, right: SupplyTerms | undefined): boolean {
  return left?.hops === right?.hops && !left?.fresh === !right?.fresh;
}
