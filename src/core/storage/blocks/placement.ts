// Places replicas of a root on the relays closest to it. Relays are not trusted: one that claims a
// replica must renew it at once and prove that it has a random block, and if one copies slowly, another is
// asked as well.
import { hasCode, VoileError } from '../../../api/errors.js';
import type { Progress } from '../../../api/files.js';
import { compareBytes, fromHex } from '../../base/crypto/bytes.js';
import type { BlockId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { Call, HolderClient } from '../../net/onion/holder-client.js';
import { withDeadline, type OperationContext } from '../../net/onion/operation-context.js';
import { hedge } from '../../base/runtime/hedge.js';
import type { Recent } from '../../../common/recent.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { backoff } from '../../../common/backoff.js';
import type { DialInfo } from '../../base/wire/dial-info.js';
import { blockIdOf } from './block-id.js';
import { isSlow } from './copy.js';
import type { BlockStore } from './block-store.js';
import type { BlockAnnouncer } from './announcer.js';
import { decodeRoot, MerkleTreeReader } from './merkle-tree.js';

const { replicas, operation, blocks } = limits;

export interface PlacementParts {
  holders: HolderClient;
  blockStore: BlockStore;
  supply: BlockAnnouncer;
  checked: Recent<string, Check>;
}

/** What is remembered of one relay's replica of one root. */
export interface Check {
  /** When the relay last passed a spot check. */
  at: number;
  /** The lease that it last granted, and the hash of the token for which it did. */
  granted: number;
  withdrawal: string | undefined;
}

/** A relay that could hold a replica. If it has one, `left` is what remains of its lease. */
export interface Place {
  info: DialInfo;
  left: number | undefined;
  /** The tokens with which replicas of the root were withdrawn from it. */
  withdrawn?: Uint8Array[];
}

export interface Order {
  root: BlockId;
  /** The number of replicas to have. With 0, those that exist are renewed. */
  wanted: number;
  /** The placement fails with fewer replicas than this. `onEnough` is called once they exist, with the shortest of their leases. */
  needed: number;
  onEnough?: (term: number) => void;
  /** The length of the lease to ask for. */
  time: number;
  /** The hash, in hex, of the token that withdraws the replicas. */
  withdrawal: string | undefined;
  /** A relay places them, to keep its own promise. */
  isHandover?: true;
  onProgress?: (progress: Progress) => void;
}

/** A relay's answer: the lease that it has granted, or else how much of the root it has copied. */
interface Holding {
  granted?: number;
  bytes?: number;
}

export class Placement {
  readonly #runtime: Runtime;
  readonly #parts: PlacementParts;
  readonly #order: Order;
  readonly #cost: number;
  readonly #copied = new Map<Place, number>();
  readonly #failures: VoileError[] = [];
  /** How many of the wanted replicas there are relays for. */
  #possible = 0;
  #hasFirstCopy = false;
  #candidates: { place: Place; tries: number }[] = [];

  constructor(runtime: Runtime, parts: PlacementParts, order: Order) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#order = order;
    this.#cost = parts.blockStore.rootInfo(order.root)?.extent.cost ?? 0;
  }

  /**
   * Renews or makes the wanted replicas. Any beyond that number are not renewed, so they expire.
   */
  async fulfil(places: Place[], context: OperationContext): Promise<void> {
    const { wanted, needed, onEnough } = this.#order;
    const held = places.filter(({ left }) => left);
    if (places.length < needed && held.length === 0) {
      throw this.#shortage(`there are only ${places.length} relays`);
    }
    this.#possible = Math.min(wanted, places.length);
    const empty = wanted > 0 ? places.filter(({ left }) => !left) : [];
    this.#candidates = [...held, ...empty].map((place) => ({ place, tries: 0 }));
    const terms: number[] = [];
    const place = async (): Promise<void> => {
      const term = await this.#placeOne(context);
      if (term !== undefined && terms.push(term) === needed) onEnough?.(Math.min(...terms));
    };
    // A slow connection carries the blocks once, and the other relays copy them from the first.
    const goesAhead = this.#runtime.networkClock.isSlow && wanted > 1;
    if (goesAhead) await place();
    this.#hasFirstCopy = terms.length > 0;
    await Promise.all(Array.from({ length: (wanted || held.length) - Number(goesAhead) }, place));
    if (terms.length < needed) throw this.#shortage(`${terms.length} could be made`);
  }

  /** Gives the lease of the replica, or `undefined` if no relay took it. */
  async #placeOne(context: OperationContext): Promise<number | undefined> {
    const tryAll = async (signal: AbortSignal, onSlow: () => void): Promise<number> => {
      for (let next = this.#candidates.shift(); next; next = this.#candidates.shift()) {
        if (next.tries > 0) {
          await this.#runtime.sleep(backoff(next.tries, limits.operation.retry), signal);
        }
        try {
          const term = await this.#secure(next.place, { ...context, signal }, onSlow);
          this.#report(next.place, this.#cost);
          return term;
        } catch (error) {
          this.#copied.delete(next.place);
          if (signal.aborted || !(error instanceof VoileError)) throw error;
          this.#failures.push(error);
          const mayRetry = hasCode(error, 'busy') && ++next.tries < replicas.busyTries;
          if (mayRetry) this.#candidates.push(next);
        }
      }
      throw new VoileError('too-few-peers', 'No relay is left to ask');
    };
    return hedge(2, context.signal, tryAll).catch((error: unknown) => {
      if (hasCode(error, 'too-few-peers')) return undefined;
      throw error;
    });
  }

  /** Gives the lease once one relay holds the root on a fresh one, and has passed a spot check. */
  async #secure(place: Place, context: OperationContext, onSlow: () => void): Promise<number> {
    const { holders, checked } = this.#parts;
    const { root, withdrawal } = this.#order;
    const { info, left = 0 } = place;
    const call = holders.caller(info, context);
    const name = `${root} ${info.id}`;
    const last = left > 0 ? checked.get(name) : undefined;
    const recent = last && this.#runtime.now() - last.at < replicas.renewal ? last : undefined;
    // A replica that someone else placed is asked for too, or they could still withdraw it.
    if (recent && recent.withdrawal === withdrawal && left >= recent.granted - replicas.renewal) {
      return Math.min(left, recent.granted);
    }
    const { granted } =
      left > 0
        ? await this.#hold(call, this.#parts.supply.recordOf(root))
        : await withDeadline(
            this.#runtime,
            blocks.fetchTime,
            'Making a replica',
            context,
            (timed) => this.#copy(place, timed, onSlow),
          );
    if (granted === undefined) {
      throw new VoileError('bad-data', 'A relay lacks the replica that it claims');
    }
    if (!recent) await this.#check(call);
    checked.set(name, { at: recent?.at ?? this.#runtime.now(), granted, withdrawal });
    return granted;
  }

  async #copy(place: Place, context: OperationContext, onSlow: () => void): Promise<Holding> {
    const call = this.#parts.holders.caller(place.info, context);
    const clock = this.#runtime.networkClock;
    const start = clock.now();
    let told: Uint8Array | undefined;
    for (let most = 0; ;) {
      // The record takes a large cell, so a relay that has started to copy gets only a new one.
      const record = this.#hasFirstCopy ? undefined : this.#parts.supply.recordOf(this.#order.root);
      const { bytes = 0, granted } = await this.#hold(call, record === told ? undefined : record);
      told = bytes > 0 ? record : undefined;
      if (granted !== undefined) return { granted };
      // Only real progress extends the deadline, so no relay can keep the owner waiting for ever.
      if (bytes >= most + replicas.leastStepBytes && bytes <= this.#cost) {
        this.#report(place, (most = bytes));
        context.onProgress?.();
      }
      if (isSlow(most, clock.now() - start)) onSlow();
      await this.#runtime.sleep(operation.retry.first, context.signal);
    }
  }

  async #hold(call: Call, supplier: Uint8Array | undefined): Promise<Holding> {
    const { root, time, wanted: copies, isHandover } = this.#order;
    const withdrawal = this.#order.withdrawal ? fromHex(this.#order.withdrawal) : undefined;
    const request = { root, time, copies, supplier, withdrawal, isHandover };
    // A relay of the first release names no lease, and grants up to the least term.
    const { isHeld, bytes, left = limits.terms.least } = await call('hold_replica', request);
    return isHeld ? { granted: Math.min(left, time) } : { bytes };
  }

  /** The spot check: has a relay prove that it holds all of a random leaf of the root. */
  async #check(call: Call): Promise<void> {
    const { root } = this.#order;
    const local = async (id: BlockId): Promise<Uint8Array> => {
      const block = await this.#parts.blockStore.get(root, id);
      if (block) return block;
      throw new VoileError('aborted', 'The file was removed');
    };
    const tree = decodeRoot(await local(root));
    const random = new DataView(this.#runtime.random(4).slice().buffer).getUint32(0);
    const id = tree?.leaves
      ? (await new MerkleTreeReader(tree, local).locate(random % tree.leaves)).id
      : root;
    const { primitives } = this.#runtime;
    // A read of the block is the better check, since the relay cannot tell it from any other. But
    // on a slow connection each would take half a minute.
    const challenge = this.#runtime.networkClock.isSlow ? this.#runtime.random(16) : undefined;
    const { block } = await call('get_block', { root, id, challenge });
    // A relay of the first release knows no challenge, and sends the block.
    if (blockIdOf(block, primitives) === id) return;
    const proof = challenge && primitives.hmac(challenge, await local(id));
    if (proof && compareBytes(block, proof) === 0) return;
    this.#runtime.dropped++;
    throw new VoileError('bad-data', 'A holder sent a block that fails its hash');
  }

  #report(place: Place, bytes: number): void {
    const [wanted, { onProgress }] = [this.#possible, this.#order];
    this.#copied.set(place, bytes);
    const furthest = [...this.#copied.values()].sort((left, right) => right - left);
    const sum = furthest.slice(0, wanted).reduce((all, each) => all + each, 0);
    if (wanted > 0) onProgress?.({ bytes: sum, total: wanted * this.#cost, replicating: true });
  }

  #shortage(why: string): VoileError {
    const { needed } = this.#order;
    const message = `${needed} ${needed === 1 ? 'replica is' : 'replicas are'} wanted, and ${why}`;
    const failures = this.#failures;
    const cause = failures.find(({ code }) => code === 'quota-exceeded') ?? failures.at(-1);
    if (cause?.code === 'quota-exceeded') {
      return new VoileError(cause.code, `${message}: the relays have no room`, { cause });
    }
    if (cause?.code === 'not-authorized') {
      return new VoileError(cause.code, `${message}: the relays refuse that file`, { cause });
    }
    if (cause?.code === 'busy') {
      return new VoileError(cause.code, `${message}: the relays are busy`, { cause });
    }
    return new VoileError('too-few-peers', message + (cause ? `. ${cause.message}` : ''), {
      cause,
    });
  }
}
