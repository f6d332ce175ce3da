// Keeps replicas of roots on the relays closest to them: finds those that exist, renews their
// leases, and has other relays take the place of those that are lost.
import { hasCode, VoileError } from '../../api/errors.js';
import type { Progress } from '../../api/files.js';
import type { BlockId } from '../crypto/ids.js';
import { limits } from '../limits.js';
import type { Call, Holders } from '../onion/holders.js';
import { inTime, type Journey } from '../onion/journey.js';
import type { Attachment } from '../routing/attachment.js';
import { forEach } from '../runtime/each.js';
import { Recent } from '../runtime/recent.js';
import type { Runtime } from '../runtime/runtime.js';
import { backoff, Upkeep } from '../runtime/upkeep.js';
import { isRelay, type DialInfo } from '../wire/dial-info.js';
import { blockIdOf } from './block-id.js';
import type { Care } from './shelf.js';
import type { Shelves } from './shelves.js';
import type { Supply } from './supply.js';
import { decodeRoot, TreeReader } from './tree.js';

const { replicas, operation, blocks } = limits;

export interface ReplicasParts {
  attachment: Attachment;
  holders: Holders;
  shelves: Shelves;
  supply: Supply;
}

/** A relay that could hold a replica. If it has one, `left` is what remains of its lease. */
export interface Place {
  info: DialInfo;
  left: number | undefined;
}

/** How many replicas there are to be, and for how long. */
interface Order {
  wanted: number;
  time: number;
}

export class Replicas {
  readonly #runtime: Runtime;
  readonly #parts: ReplicasParts;
  readonly #upkeep: Upkeep;
  readonly #due = new Map<BlockId, number>();
  /** When a holder last delivered a block of a root. */
  readonly #checked = new Recent<string, number>(replicas.rememberedChecks);

  constructor(runtime: Runtime, parts: ReplicasParts) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#upkeep = new Upkeep(runtime, (signal) => this.#round(signal));
  }

  /** Sees to the replicas of every root on the shelves, from here on. */
  start(): void {
    const { attachment, shelves } = this.#parts;
    attachment.changed.on(() => this.#cared().length > 0 && this.#upkeep.wake());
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
  async place(
    root: BlockId,
    signal: AbortSignal,
    onProgress?: (progress: Progress) => void,
  ): Promise<void> {
    const { shelves, supply } = this.#parts;
    const order = this.#orderOf(shelves.care(root));
    if (!order) return;
    this.#due.set(root, Infinity);
    let pause: number = replicas.retry;
    try {
      await this.#fulfil(root, order, { privacy: supply.privacyOf(root), signal }, onProgress);
      pause = replicas.interval;
    } finally {
      if (this.#due.has(root)) this.#due.set(root, this.#runtime.now() + pause);
      this.#upkeep.wake(pause);
    }
  }

  #cared(): BlockId[] {
    return this.#parts.shelves.roots((care) => this.#orderOf(care));
  }

  /** A holder replaces the others too, for the rest of its own lease, while the owner is away. */
  #orderOf({ pinned, supply, lease, replicas: wanted }: Care): Order | undefined {
    if (!pinned || !supply) return undefined;
    if (wanted !== undefined) return { wanted, time: replicas.lease };
    const time = (lease?.until ?? 0) - this.#runtime.wall();
    if (!lease || lease.copies < 2 || time <= 0) return undefined;
    return { wanted: lease.copies, time };
  }

  async #round(signal: AbortSignal): Promise<number> {
    if (this.#parts.attachment.state !== 'attached') return Infinity;
    const waitFor = (root: BlockId): number => (this.#due.get(root) ?? 0) - this.#runtime.now();
    const due = this.#cared().filter((root) => waitFor(root) <= 0);
    await forEach(due, replicas.rootsAtOnce, async (root) => {
      if (waitFor(root) > 0) return;
      await this.place(root, signal).catch((error: unknown) => {
        if (!(error instanceof VoileError)) throw error;
        if (!signal.aborted) {
          this.#runtime.log('warning', `A file lacks replicas. ${error.message}`);
        }
      });
    });
    return this.#cared().reduce((soonest, root) => Math.min(soonest, waitFor(root)), Infinity);
  }

  async #fulfil(
    root: BlockId,
    order: Order,
    journey: Journey,
    onProgress?: (progress: Progress) => void,
  ): Promise<void> {
    const places = await this.survey(root, journey);
    if (places.length < order.wanted && !places.some(({ left }) => left)) {
      throw shortage(order, `there are only ${places.length} relays`, []);
    }
    const cost = this.#parts.shelves.shelf(root)?.extent.cost ?? 0;
    const failures: VoileError[] = [];
    const copied = new Map<Place, number>();
    const secure = async (place: Place): Promise<boolean> => {
      const report = (bytes: number): void => {
        copied.set(place, bytes);
        const [sum, total] = [[...copied.values()].reduce((a, b) => a + b), order.wanted * cost];
        if (total > 0) onProgress?.({ bytes: Math.min(sum, total), total, replicating: true });
      };
      try {
        await this.#secure(root, place, order, journey, report);
        report(cost);
        return true;
      } catch (error) {
        if (journey.signal.aborted || !(error instanceof VoileError)) throw error;
        report(0);
        failures.push(error);
        return false;
      }
    };

    const held = await Promise.all(places.filter(({ left }) => left).map(secure));
    let missing = order.wanted - held.filter(Boolean).length;
    const others = places.filter(({ left }) => !left).map((place) => ({ place, tries: 0 }));
    const placeOne = async (): Promise<void> => {
      for (let next = others.shift(); next; next = others.shift()) {
        if (next.tries > 0) await this.#runtime.sleep(backoff(next.tries), journey.signal);
        if (await secure(next.place)) {
          missing--;
          return;
        }
        const isBusy = hasCode(failures.at(-1), 'busy');
        if (isBusy && ++next.tries < replicas.busyTries) others.push(next);
      }
    };
    await Promise.all(Array.from({ length: Math.max(missing, 0) }, placeOne));
    if (missing > 0) throw shortage(order, `${order.wanted - missing} could be made`, failures);
  }

  /** Resolves once one relay has the root, on a lease that is long enough, and has shown it. */
  async #secure(
    root: BlockId,
    { info, left = 0 }: Place,
    { wanted: copies, time }: Order,
    journey: Journey,
    report: (bytes: number) => void,
  ): Promise<void> {
    const { holders, shelves, supply } = this.#parts;
    const cost = shelves.shelf(root)?.extent.cost ?? 0;
    const copy = async (timed: Journey): Promise<void> => {
      const call = holders.caller(info, timed);
      for (let most = 0; ;) {
        const request = { root, time, copies, supplier: supply.recordOf(root) };
        const { bytes = 0, isHeld } = await call('hold_replica', request);
        if (isHeld) return;
        // Only a real step starts the time anew, so no holder can keep the owner waiting for ever.
        if (bytes >= most + replicas.leastStepBytes && bytes <= cost) {
          report((most = bytes));
          timed.onProgress?.();
        }
        await this.#runtime.sleep(operation.firstRetry, timed.signal);
      }
    };
    if (left === 0 || left < time - replicas.renewal) {
      await inTime(this.#runtime, blocks.fetchTime, 'Making a replica', journey, copy);
    }
    const name = `${root} ${info.id}`;
    const age = this.#runtime.now() - (this.#checked.get(name) ?? -Infinity);
    if (left > 0 && age < replicas.renewal) return;
    await this.#check(root, holders.caller(info, journey));
    this.#checked.set(name, this.#runtime.now());
  }

  /** A relay may say that it has a replica, and have none. */
  async #check(root: BlockId, call: Call): Promise<void> {
    const local = async (id: BlockId): Promise<Uint8Array> => {
      const block = await this.#parts.shelves.get(root, id);
      if (block) return block;
      throw new VoileError('aborted', 'The file was removed');
    };
    const tree = decodeRoot(await local(root));
    const random = new DataView(this.#runtime.random(4).slice().buffer).getUint32(0);
    const id = tree?.leaves
      ? (await new TreeReader(tree, local).locate(random % tree.leaves)).id
      : root;
    if (blockIdOf((await call('get_block', { root, id })).block) === id) return;
    this.#runtime.dropped++;
    throw new VoileError('bad-data', 'A holder sent a block that fails its hash');
  }
}

function shortage({ wanted }: Order, why: string, failures: VoileError[]): VoileError {
  const message = `${wanted} ${wanted === 1 ? 'replica is' : 'replicas are'} wanted, and ${why}`;
  const cause = failures.find(({ code }) => code === 'quota-exceeded') ?? failures.at(-1);
  if (cause?.code === 'quota-exceeded') {
    return new VoileError(cause.code, `${message}: the relays have no room`, { cause });
  }
  if (cause?.code === 'busy') {
    return new VoileError(cause.code, `${message}: the relays are busy`, { cause });
  }
  return new VoileError('too-few-peers', message + (cause ? `. ${cause.message}` : ''), { cause });
}
