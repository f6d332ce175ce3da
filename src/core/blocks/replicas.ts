// Keeps replicas of roots on the relays closest to them: finds those that exist, renews their
// leases, and has other relays take the place of those that are lost.
import { VoileError } from '../../api/errors.js';
import type { BlockId } from '../crypto/ids.js';
import { limits } from '../limits.js';
import type { Self } from '../link/self.js';
import { inTime, type Journey } from '../onion/journey.js';
import type { Attachment } from '../routing/attachment.js';
import { Recent } from '../../common/recent.js';
import type { Runtime } from '../runtime/runtime.js';
import { Semaphore } from '../../common/semaphore.js';
import { Upkeep } from '../runtime/upkeep.js';
import { isRelay } from '../wire/dial-info.js';
import { Placement, type Order, type Place, type PlacementParts } from './placement.js';
import type { Care } from './shelf.js';

const { replicas, operation } = limits;

export interface ReplicasParts extends Omit<PlacementParts, 'checked'> {
  self: Self;
  attachment: Attachment;
}

export class Replicas {
  readonly #runtime: Runtime;
  readonly #parts: ReplicasParts;
  readonly #upkeep: Upkeep;
  /** `Infinity` while a root is being placed, or waits for its turn. */
  readonly #due = new Map<BlockId, number>();
  readonly #turns = new Semaphore(replicas.rootsAtOnce, replicas.roots);
  readonly #checked = new Recent<string, number>(replicas.rememberedChecks);

  constructor(runtime: Runtime, parts: ReplicasParts) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#upkeep = new Upkeep(runtime, async (signal) => this.#round(signal));
  }

  /** Sees to the replicas of every root on the shelves, from here on. */
  start(): void {
    const { attachment, shelves } = this.#parts;
    const look = (): unknown => this.#cared().length > 0 && this.#upkeep.wake();
    look();
    attachment.changed.on(look);
    shelves.changed.on((root) => {
      const care = shelves.care(root);
      if (!this.#orderOf(care)) return void this.#due.delete(root);
      // Whoever has just pinned it, or asked for a replica, is still placing the others.
      const pause = care.lease ? replicas.interval : replicas.retry;
      if (!this.#due.has(root)) this.#due.set(root, this.#runtime.now() + pause);
      this.#upkeep.wake(pause);
    });
  }

  /** The relays closest to a root, the closest first. */
  async survey(
    root: BlockId,
    outer: Pick<Journey, 'privacy'> & Partial<Journey>,
  ): Promise<Place[]> {
    const answers = await inTime(
      this.#runtime,
      operation.time,
      'Finding replicas',
      outer,
      (timed) =>
        this.#parts.holders.ask(root, 'find_replica', { root }, timed, undefined, replicas.places),
    );
    return answers
      .filter(({ info }) => isRelay(info))
      .map(({ info, answer }) => ({ info, left: answer.left }));
  }

  /** Resolves once as many other peers as the root's care asks for hold all of it. */
  async place(root: BlockId, signal: AbortSignal, onProgress?: Order['onProgress']): Promise<void> {
    const { self, shelves, supply } = this.#parts;
    const care = shelves.care(root);
    const order = this.#orderOf(care);
    if (!order) return void this.#due.delete(root);
    this.#due.set(root, Infinity);
    let pause: number = replicas.retry;
    try {
      const journey = { privacy: supply.privacyOf(root), signal };
      // A relay's own files need their replicas elsewhere. What it holds for others is one.
      const places = (await this.survey(root, journey)).filter(
        ({ info }) => care.lease || info.id !== self.id,
      );
      const parts = { ...this.#parts, checked: this.#checked };
      await new Placement(this.#runtime, parts, { ...order, root, onProgress }).fulfil(
        places,
        journey,
      );
      pause = replicas.interval;
    } finally {
      this.#postpone(root, pause);
    }
  }

  #cared(): BlockId[] {
    return this.#parts.shelves.roots((care) => this.#orderOf(care));
  }

  /** A holder replaces the others too, for the rest of its own lease, while the owner is away. */
  #orderOf({ pinned, supply, lease, replicas: wanted }: Care): Omit<Order, 'root'> | undefined {
    if (!pinned || !supply) return undefined;
    if (wanted !== undefined) return { wanted, time: replicas.lease };
    const time = (lease?.until ?? 0) - this.#runtime.wall();
    if (!lease || lease.copies < 2 || time <= 0) return undefined;
    return { wanted: lease.copies, time };
  }

  #round(signal: AbortSignal): number {
    if (this.#parts.attachment.state !== 'attached') return Infinity;
    const waitFor = (root: BlockId): number => (this.#due.get(root) ?? 0) - this.#runtime.now();
    // The round does not wait, so one long copy delays no other root.
    for (const root of this.#cared().filter((each) => waitFor(each) <= 0)) {
      this.#due.set(root, Infinity);
      this.#runtime.background(this.#placeInTurn(root, signal));
    }
    return this.#cared().reduce((soonest, root) => Math.min(soonest, waitFor(root)), Infinity);
  }

  async #placeInTurn(root: BlockId, signal: AbortSignal): Promise<void> {
    try {
      await this.#turns.run(() => this.place(root, signal), signal);
    } catch (error) {
      if (signal.aborted || !(error instanceof VoileError)) throw error;
      this.#runtime.log('warning', `A file lacks replicas. ${error.message}`);
      this.#postpone(root, replicas.retry);
    }
  }

  #postpone(root: BlockId, pause: number): void {
    if (this.#due.has(root)) this.#due.set(root, this.#runtime.now() + pause);
    this.#upkeep.wake(pause);
  }
}
