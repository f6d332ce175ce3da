// Whether this peer may use short paths: one relay, which can then tell who talks to whom. A peer
// that opted in does so only until its network has had three relays. If short paths came back by
// themselves, whoever can block two relays could strip the peer of its routes.
import * as v from 'valibot';
import { VoileError } from '../../../api/errors.js';
import { BackgroundTask } from '../../../common/background-task.js';
import { Emitter } from '../../../common/emitter.js';
import { limits } from '../../base/limits.js';
import type { Store } from '../../base/platform.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { load } from '../../base/store/typed-rows.js';
import { subnetOf } from '../../base/wire/address.js';
import { encode } from '../../base/wire/cbor.js';
import { hasRoom, type Contact } from '../../base/wire/dial-info.js';
import type { AcceptedRelays } from '../routing/accepted-relays.js';
import type { Table } from '../routing/table.js';
import type { SafetyChoice } from './privacy.js';

const storeKey = 'onion/one-operator';

/**
 * `small`: the network has not had three relays. `spread`: it has. `waived`: it has, they cannot be
 * used, and the user has allowed short paths until they can.
 */
const stages = v.picklist(['small', 'spread', 'waived']);
type Stage = v.InferOutput<typeof stages>;

export interface OneOperatorParts {
  table: Table;
  accepted: AcceptedRelays;
}

export class OneOperator {
  /** Fires when short paths have become allowed, or ruled out. */
  readonly changed = new Emitter();
  readonly isOptedIn: boolean;
  readonly #store: Store;
  readonly #parts: OneOperatorParts;
  readonly #hops: number;
  readonly #saving: BackgroundTask;
  #stage: Stage = 'small';
  #savedStage: Stage = 'small';
  #isAllowed = false;

  constructor(runtime: Runtime, store: Store, parts: OneOperatorParts, safety: SafetyChoice) {
    this.#store = store;
    this.#parts = parts;
    this.#hops = safety.hops;
    this.isOptedIn = !!safety.oneOperator;
    this.#saving = new BackgroundTask(runtime, () => this.save());
    if (!this.isOptedIn) return;
    for (const part of [parts.table, parts.accepted]) part.changed.on(() => this.#review());
  }

  async restore(): Promise<void> {
    if (!this.isOptedIn) return;
    this.#stage = this.#savedStage = (await load(this.#store, storeKey, stages)) ?? 'small';
    this.#review();
  }

  async save(): Promise<void> {
    const stage = this.#stage;
    if (stage === this.#savedStage) return;
    await this.#store.write([[storeKey, encode(stage)]]);
    this.#savedStage = stage;
  }

  /** Whether a short path may stand in for one of this length. It never does for a stricter call. */
  allows(length: number): boolean {
    return this.#isAllowed && length <= this.#hops;
  }

  /** The user's word: allows short paths until three relays can be used. */
  async waive(): Promise<void> {
    if (!this.isOptedIn) {
      throw new VoileError(
        'unsupported',
        'This peer never uses short paths. Give createPeer safety: { oneOperator: true }',
      );
    }
    this.#review('waived');
    await this.save();
  }

  /** What a program can do about too few relays for paths of this length, beside adding some. */
  adviceFor(length: number): string | undefined {
    const { table, accepted } = this.#parts;
    const isAnyUp = table.alive().length > 0;
    if (!isAnyUp || length > this.#hops || this.allows(length) || this.#areEnoughUp()) {
      return undefined;
    }
    if (this.isOptedIn) return 'call allowOneOperator()';
    return areEnough(accepted.relays) ? undefined : 'set safety: { oneOperator: true }';
  }

  #areEnoughUp(): boolean {
    const up = this.#parts.table.alive().map(({ info }) => info);
    return areEnough(up.filter(hasRoom));
  }

  #review(asked = this.#stage): void {
    const { accepted } = this.#parts;
    const areAccepted = areEnough(accepted.relays);
    let stage = asked;
    if (this.#areEnoughUp() || (stage === 'small' && areAccepted)) stage = 'spread';
    // The user's word does not cover hosts that join later.
    else if (stage === 'waived' && !areAccepted && accepted.isKnown) stage = 'small';
    if (stage !== this.#stage) this.#saving.wake();
    this.#stage = stage;
    // A host that has never answered may have accepted many.
    const isAllowed = stage === 'waived' || (stage === 'small' && accepted.isKnown);
    if (isAllowed === this.#isAllowed) return;
    this.#isAllowed = isAllowed;
    this.changed.emit();
  }
}

/**
 * Whether three of these relays share no subnet at any of their addresses. Hosts with three domains
 * at one provider may not: no path could be built through them.
 */
export function areEnough(relays: readonly Contact[]): boolean {
  const taken = new Set<string>();
  let apart = 0;
  for (const { addresses } of relays) {
    const subnets = addresses.flatMap((address) => subnetOf(address) ?? []);
    if (subnets.some((subnet) => taken.has(subnet))) continue;
    for (const subnet of subnets) taken.add(subnet);
    if (++apart === limits.onion.fewestRelays) return true;
  }
  return false;
}
