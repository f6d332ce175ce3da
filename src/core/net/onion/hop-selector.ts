// Chooses the hops of a path, starting from the one next to this peer: its guard.
//
// The second hop learns the guard. If it were drawn anew for each path, whoever runs a few relays and
// can make this peer build paths would soon find the guard. So in a large network the second hop is
// one of a few steady relays, as in Tor's vanguards-lite, and a third, random hop follows it: a steady
// last hop would be a fingerprint of this peer.
//
// A relay that was the sender's guard and the receiver's guard would see both ends, and neither
// end can know the other's choice. So one bit of a relay's key says whether it may be a guard for
// sending or for receiving. In a network too small for that, the split between the two moves.
//
// Hops are relays. Where there are not even three, mesh peers stand in: a chosen neighbour as the
// guard, and after it peers from all over. Who is whose neighbour is public, so a later hop that
// was always a neighbour would point at this peer. A peer that `OneOperator` allows short paths
// takes one relay instead.
import { VoileError } from '../../../api/errors.js';
import { compareBytes } from '../../base/crypto/bytes.js';
import { keyBytes, type PeerId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import { closestTo } from '../routing/distance.js';
import type { Attachment } from '../routing/attachment.js';
import type { GuardSamples } from './guard-samples.js';
import type { OneOperator } from './one-operator.js';
import type { Mesh } from '../routing/mesh.js';
import type { Reservations } from '../routing/reservations.js';
import { countSubnets, shareSubnet, type Located, type Table } from '../routing/table.js';
import { backoff } from '../../../common/backoff.js';
import { Emitter } from '../../../common/emitter.js';
import { Recent } from '../../../common/recent.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { hasRoom, isRelay, offers, type DialInfo } from '../../base/wire/dial-info.js';

export type Side = 'send' | 'receive';

const { defaultHops, guardsPerSide, secondLayer, largeNetwork } = limits.onion;

export interface HopSelectorParts {
  table: Table;
  reservations: Reservations;
  mesh: Pick<Mesh, 'sample'>;
  attachment: Attachment;
  oneOperator: OneOperator;
  samples: GuardSamples;
}

export class HopSelector {
  /** Fires when the peers from which hops can be chosen have changed. */
  readonly changed = new Emitter();
  readonly #runtime: Runtime;
  readonly #samples: GuardSamples;
  readonly #hasExactHops: boolean;
  readonly #table: Table;
  readonly #reservations: Reservations;
  readonly #mesh: Pick<Mesh, 'sample'>;
  readonly #attachment: Attachment;
  readonly #oneOperator: OneOperator;
  readonly #shunned = new Recent<PeerId, { until: number; times: number }>(
    limits.onion.shunnedHops,
  );
  /**
   * The mesh peers that stand in as guards. They are never saved, or an outage of the relays would
   * replace the lasting guards.
   */
  readonly #standInGuards: Partial<Record<Side, PeerId[]>> = {};

  constructor(runtime: Runtime, parts: HopSelectorParts, hasExactHops: boolean) {
    const { table, reservations, mesh, attachment, oneOperator } = parts;
    this.#attachment = attachment;
    this.#oneOperator = oneOperator;
    this.#mesh = mesh;
    this.#runtime = runtime;
    this.#samples = parts.samples;
    this.#hasExactHops = hasExactHops;
    this.#table = table;
    this.#reservations = reservations;
    for (const part of [table, reservations, oneOperator]) {
      part.changed.on(() => this.changed.emit());
    }
    table.drew.on(() => {
      const wasLarge = this.#samples.isLarge;
      if (this.#measureNetwork() && !wasLarge) this.changed.emit();
    });
  }

  /** The length of a path for a caller that asks for this many hops, and did not name the number. */
  lengthFor(hops: number): number {
    return hops === defaultHops && !this.#hasExactHops && this.#isLarge() ? hops + 1 : hops;
  }

  /** When the first of a path's steady hops expires. */
  expiryOf(side: Side, [guard, second]: readonly DialInfo[]): number {
    const ends = [
      this.#samples.expiryOf(side, guard!.id),
      second && this.#samples.expiryOf('second', second.id),
    ];
    return Math.min(...ends.map((end) => end ?? Infinity));
  }

  /** Why no path of this length can be built, if none can. */
  shortage(length: number): VoileError | undefined {
    if (length === 0 || (this.isShort(length) && this.relays().some(mayGuard))) return undefined;
    const lack = shortageOf(this.#candidates(), this.lengthFor(length));
    if (!lack) return undefined;
    const advice = this.#oneOperator.adviceFor(length);
    let shorter = advice ? `${advice} to let one operator see who talks to whom, ` : '';
    if (!shortageOf(this.#candidates(), length)) {
      shorter = `set safety: { hops: ${length} } if the network has shrunk for good, `;
    }
    return new VoileError(
      'too-few-peers',
      `Routes of ${this.lengthFor(length)} hop(s) ${lack}. Nothing was sent; add relays, ${shorter}or opt out with safety: 'direct'`,
    );
  }

  /** Whether a short path, of one relay, stands in for a path of this length. */
  isShort(length: number): boolean {
    return length > 0 && this.#oneOperator.allows(length);
  }

  /** Whether a short path can keep off these peers, through a relay that has not just failed. */
  canAvoid(avoid: readonly PeerId[]): boolean {
    const usable = this.#unshunned(this.relays().filter(mayGuard));
    return usable.some(({ info }) => !avoid.includes(info.id));
  }

  get relaysSuffice(): boolean {
    return !shortageOf(this.relays(), defaultHops);
  }

  /**
   * Avoids a hop for a while, as long as there are others. The time grows with each failure in a row,
   * up to that in which the routing table finds a dead relay by itself.
   */
  shun(id: PeerId): void {
    const [before, now] = [this.#shunned.get(id), this.#runtime.now()];
    // Paths that fail together count once.
    const times = (before?.times ?? 0) + Number(!before || before.until <= now);
    const time = backoff(times, {
      first: limits.onion.shunTime,
      last: limits.routing.checkInterval,
    });
    this.#shunned.set(id, { until: now + time, times });
  }

  /** Notes that a path through a hop works. */
  forgive(id: PeerId): void {
    this.#shunned.delete(id);
  }

  choose(side: Side, length: number, avoid: readonly PeerId[]): DialInfo[] {
    const shortage = this.shortage(length);
    if (shortage) throw shortage;
    if (this.isShort(length)) {
      const others = this.relays().filter((one) => mayGuard(one) && !avoid.includes(one.info.id));
      return [this.#pick(this.#preferred(others)).info];
    }
    const candidates = this.#candidates();
    const chosen = [this.#guard(side, halfOf(candidates, side), avoid, this.relaysSuffice)];
    const isApart = (peer: Located): boolean => !chosen.some((hop) => shareSubnet(hop, peer));
    const fits = (peer: Located): boolean => !avoid.includes(peer.info.id) && isApart(peer);
    if (length > defaultHops && this.#isLarge()) chosen.push(this.#secondHop(fits));
    while (chosen.length < length) {
      // A mesh peer counts only if it was named by peers outside the earlier hops' subnets, so that
      // a hop cannot choose its successor.
      const sampled = this.#needsStandIns
        ? this.#mesh.sample.filter((peer) => fits(peer) && peer.namedBy.every(isApart))
        : [];
      const allowed = sampled.length > 0 ? [...this.relays(), ...sampled] : candidates;
      chosen.push(this.#pick(this.#preferred(allowed.filter(fits))));
    }
    return chosen.map(({ info }) => info);
  }

  /** The relays that are up, and offer to be hops. */
  relays(): Located[] {
    return this.#table.alive().filter(({ info }) => offers(info, 'hop'));
  }

  #candidates(): Located[] {
    return [...this.relays(), ...(this.#needsStandIns ? this.#reservations.chosen() : [])];
  }

  /** The note that the network is large may have lapsed while the device slept, with no draw since. */
  #isLarge(): boolean {
    return this.#samples.isLarge || this.#measureNetwork();
  }

  /** Tells whether the relays that were drawn make a large network, and notes it if so. */
  #measureNetwork(): boolean {
    const drawn = this.#table.alive().filter((entry) => entry.drawn);
    if (drawn.length < largeNetwork || countSubnets(drawn) < largeNetwork) return false;
    this.#samples.noteLarge();
    return true;
  }

  get #needsStandIns(): boolean {
    return this.#attachment.usesMesh && !this.relaysSuffice;
  }

  #unshunned(relays: Located[]): Located[] {
    const now = this.#runtime.now();
    return relays.filter(({ info }) => (this.#shunned.get(info.id)?.until ?? now) <= now);
  }

  /** Gives the first of this side's guards that can be used, and takes a new one only if none can. */
  #guard(side: Side, half: Located[], avoid: readonly PeerId[], lasting: boolean): Located {
    const list = (lasting ? undefined : this.#standInGuards[side]) ?? this.#samples.list(side);
    const allowed = half.filter(({ info }) => !avoid.includes(info.id));
    const isUp = (id: PeerId): boolean => half.some(({ info }) => info.id === id);
    const preferred = this.#preferred(allowed, list);
    const mayAdd = !(lasting && this.#isLarge()) || this.#samples.hasRoom(side, isUp);
    const isFull = !mayAdd || list.filter(isUp).length >= guardsPerSide;
    const [listed] = [...listedIn(list, preferred), ...(isFull ? listedIn(list, allowed) : [])];
    if (listed) return listed;
    if (!mayAdd) throw sampleIsDown('guards');

    const guard = this.#pick(preferred);
    if (lasting) this.#samples.add(side, guard.info.id, isUp);
    else this.#standInGuards[side] = [...list.filter(isUp), guard.info.id].slice(-guardsPerSide);
    return guard;
  }

  /**
   * Gives one of the second layer: the first few of its sample that are up. One that has failed a
   * path is passed over for a while, but is not replaced, or a later hop could hurry this peer through
   * the sample.
   */
  #secondHop(fits: (peer: Located) => boolean): Located {
    // After a restart, a relay counts as up until it has failed.
    const usable = this.#table
      .all()
      .filter(({ info, alive, failures }) => offers(info, 'hop') && (alive || failures === 0));
    const isUp = (id: PeerId): boolean => usable.some(({ info }) => info.id === id);
    for (;;) {
      const list = this.#samples.list('second');
      const up = listedIn(list, usable);
      const layer = up.slice(0, secondLayer).filter(fits);
      const choices = layer.length > 0 ? layer : up.filter(fits).slice(0, 1);
      const isComplete = up.length >= secondLayer && choices.length > 0;
      const others = this.relays().filter((relay) => !list.includes(relay.info.id) && fits(relay));
      if (!isComplete && others.length > 0 && this.#samples.hasRoom('second', isUp)) {
        this.#samples.add('second', this.#pick(this.#preferred(others)).info.id, isUp);
        continue;
      }
      if (choices.length === 0) throw sampleIsDown('second hops');
      const trusted = this.#unshunned(choices);
      return this.#pick(trusted.length > 0 ? trusted : choices);
    }
  }

  #preferred(relays: Located[], guards: readonly PeerId[] = []): Located[] {
    const trusted = this.#unshunned(relays);
    if (trusted.length === 0) return relays;
    const table = this.#table;
    const drawn = trusted.filter(({ info }) => table.get(info.id)?.drawn);
    // Prefer relays that were found by a lookup of a random key, which liars cannot steer. A guard
    // was found that way, perhaps before a restart.
    const isFair = (relay: Located): boolean =>
      drawn.includes(relay) || guards.includes(relay.info.id);
    return drawn.length > 0 ? trusted.filter(isFair) : trusted;
  }

  /**
   * Picks the relay closest to a random key. An even draw from the table would favour this peer's
   * own neighbours.
   */
  #pick(relays: Located[]): Located {
    const [relay] = closestTo(this.#runtime.random(keyBytes), relays);
    if (relay) return relay;
    throw new VoileError('too-few-peers', 'Too few relays are left to build a route');
  }
}

/** Those of the peers that a list names, in its order. */
function listedIn(list: readonly PeerId[], peers: Located[]): Located[] {
  return list.flatMap((id) => peers.find(({ info }) => info.id === id) ?? []);
}

function sampleIsDown(role: string): VoileError {
  return new VoileError(
    'too-few-peers',
    `None of the relays that this peer has taken as its ${role} can be reached. Someone may be blocking them, to steer it to others. Nothing was sent; try another network connection, or wait: it takes one more each day`,
  );
}

function mayGuard({ info }: Located): boolean {
  return !isRelay(info) || hasRoom(info);
}

/** Why these peers are too few for paths of this length, as the end of a sentence about routes. */
export function shortageOf(peers: Located[], length: number): string | undefined {
  // One more peer than hops is needed, because a path never includes its own destination.
  const needed = Math.max(length + 1, limits.onion.fewestRelays);
  const [known, open] = [countSubnets(peers), peers.filter(mayGuard).length];
  if (known >= needed && open >= limits.onion.fewestRelays) return undefined;
  const have = known >= needed ? `only ${open} that are not full` : known;
  return `need ${needed} relays or neighbours in different subnets, and this peer knows ${have}`;
}

function halfOf(peers: Located[], side: Side): Located[] {
  // Sort by the end of the key: a routing table is crowded around the start of its owner's key.
  const sorted = peers
    .filter(mayGuard)
    .sort((left, right) => compareBytes(left.key.subarray(-8), right.key.subarray(-8)));
  // A sender needs two guards, since one of them may be its destination.
  const senders = sorted.filter(({ key }) => key.at(-8)! < 128).length;
  const middle = Math.min(Math.max(senders, 2), sorted.length - 1);
  return side === 'send' ? sorted.slice(0, middle) : sorted.slice(middle);
}
