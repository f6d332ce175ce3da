// Chooses the hops of a path, starting from the one next to this peer: its guard.
//
// A relay that was the sender's guard and the receiver's guard would see both ends, and neither
// end can know the other's choice. So one bit of a relay's key says whether it may be a guard for
// sending or for receiving. In a network too small for that, the line between the two moves.
import * as v from 'valibot';
import { VoileError } from '../../api/errors.js';
import { compareBytes } from '../crypto/bytes.js';
import { keyBytes, type PeerId } from '../crypto/ids.js';
import { limits } from '../limits.js';
import type { Store } from '../platform.js';
import { closestTo } from '../routing/distance.js';
import type { Table, TableEntry } from '../routing/table.js';
import { Recent } from '../runtime/recent.js';
import type { Runtime } from '../runtime/runtime.js';
import { load } from '../store/stored.js';
import { encode, idOf } from '../wire/cbor.js';
import { offers, type DialInfo } from '../wire/dial-info.js';

export type Side = 'send' | 'receive';

const storeKey = 'onion/guards';
const storedGuards = v.object({ send: v.array(idOf<'peer'>()), receive: v.array(idOf<'peer'>()) });

export class HopChoice {
  readonly #runtime: Runtime;
  readonly #store: Store;
  readonly #table: Table;
  readonly #shunnedUntil = new Recent<PeerId, number>(limits.onion.shunnedHops);
  #guards: Record<Side, PeerId[]> = { send: [], receive: [] };

  constructor(runtime: Runtime, store: Store, table: Table) {
    this.#runtime = runtime;
    this.#store = store;
    this.#table = table;
  }

  async restore(): Promise<void> {
    this.#guards = (await load(this.#store, storeKey, storedGuards)) ?? this.#guards;
    this.#pinGuards();
  }

  /** Why no path of this length can be built, if none can. */
  shortage(length: number): VoileError | undefined {
    if (length === 0) return undefined;
    // One more than the path, because a path never includes its own destination.
    const needed = Math.max(length + 1, limits.onion.fewestRelays);
    const relays = this.#relays();
    const known = new Set(relays.map(({ subnet, info }) => subnet ?? info.id)).size;
    const open = relays.filter(({ info }) => offers(info, 'relay')).length;
    if (known >= needed && open >= limits.onion.fewestRelays) return undefined;
    const have = known >= needed ? `only ${open} that are not full` : known;
    return new VoileError(
      'too-few-peers',
      `Routes of ${length} hop(s) need ${needed} relays in different subnets, and this peer ` +
        `knows ${have}. Nothing was sent; add relays, or opt out with safety: 'direct'`,
    );
  }

  /** Passes over a hop for a while, as long as there are others. */
  shun(id: PeerId): void {
    this.#shunnedUntil.set(id, this.#runtime.now() + limits.onion.shunTime);
  }

  choose(side: Side, length: number, avoid: readonly PeerId[]): DialInfo[] {
    const shortage = this.shortage(length);
    if (shortage) throw shortage;
    const chosen = [this.#guard(side, avoid)];
    while (chosen.length < length) {
      const allowed = this.#relays().filter(
        (relay) => !avoid.includes(relay.info.id) && !chosen.some((hop) => related(hop, relay)),
      );
      chosen.push(this.#pick(this.#preferred(allowed)));
    }
    return chosen.map(({ info }) => info);
  }

  #relays(): TableEntry[] {
    return this.#table.alive().filter(({ info }) => offers(info, 'hop'));
  }

  #half(side: Side): TableEntry[] {
    // By the end of the key: a table is crowded around the start of its owner's key.
    const sorted = this.#relays()
      .filter(({ info }) => offers(info, 'relay'))
      .sort((left, right) => compareBytes(left.key.subarray(-8), right.key.subarray(-8)));
    // A sender needs two guards, since one of them may be its destination.
    const senders = sorted.filter(({ key }) => key.at(-8)! < 128).length;
    const middle = Math.min(Math.max(senders, 2), sorted.length - 1);
    return side === 'send' ? sorted.slice(0, middle) : sorted.slice(middle);
  }

  /** The first listed guard that will do. The list changes only when one of them is gone. */
  #guard(side: Side, avoid: readonly PeerId[]): TableEntry {
    const half = this.#half(side);
    const allowed = half.filter(({ info }) => !avoid.includes(info.id));
    const listedIn = (relays: TableEntry[]): TableEntry[] =>
      this.#guards[side].flatMap((id) => relays.find(({ info }) => info.id === id) ?? []);
    const preferred = this.#preferred(allowed);
    const full = listedIn(half).length >= limits.onion.guardsPerSide;
    const [listed] = [...listedIn(preferred), ...(full ? listedIn(allowed) : [])];
    if (listed) return listed;
    const guard = this.#pick(preferred);
    const guards = [...this.#guards[side], guard.info.id];
    if (guards.length > limits.onion.guardsPerSide) {
      const gone = guards.findLastIndex((id) => !half.some(({ info }) => info.id === id));
      guards.splice(gone, 1);
    }
    this.#guards[side] = guards;
    this.#pinGuards();
    this.#runtime.background(this.#store.write([[storeKey, encode(this.#guards)]]));
    return guard;
  }

  #pinGuards(): void {
    this.#table.pinned.clear();
    for (const id of [...this.#guards.send, ...this.#guards.receive]) this.#table.pinned.add(id);
  }

  #preferred(relays: TableEntry[]): TableEntry[] {
    const now = this.#runtime.now();
    const trusted = relays.filter(({ info }) => (this.#shunnedUntil.get(info.id) ?? now) <= now);
    return trusted.length > 0 ? trusted : relays;
  }

  /** The closest to a random key, since an even draw would favour this peer's own neighbours. */
  #pick(relays: TableEntry[]): TableEntry {
    const [relay] = closestTo(this.#runtime.random(keyBytes), relays);
    if (relay) return relay;
    throw new VoileError('too-few-peers', 'Too few relays are left to build a route');
  }
}

function related(left: TableEntry, right: TableEntry): boolean {
  return left === right || (left.subnet !== undefined && left.subnet === right.subnet);
}
