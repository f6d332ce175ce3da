// The routing table: relays that this peer has had a direct link with. What is learned through a
// circuit never enters, or a holder could plant a peer here and see who dials it.
import type { PeerId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import { Emitter } from '../../../common/emitter.js';
import { isRelay, type DialInfo } from '../../base/wire/dial-info.js';
import { keyOf, sharedPrefixBits, type Key } from './distance.js';
import { closestApart, subnetsOf } from './subnets.js';

export interface Known {
  info: DialInfo;
  key: Key;
}

export interface Located extends Known {
  /** `undefined` on a local network, where subnets are not compared. */
  subnet: string | undefined;
}

export function countSubnets(peers: readonly Located[]): number {
  return new Set(peers.map(({ subnet, info }) => subnet ?? info.id)).size;
}

/** Whether two peers share a subnet. A peer shares one with itself. */
export function shareSubnet(left: Located, right: Located): boolean {
  if (left.info.id === right.info.id || (left.subnet && left.subnet === right.subnet)) return true;
  const others = subnetsOf(right.info);
  return subnetsOf(left.info).some((subnet) => others.includes(subnet));
}

export interface TableEntry extends Located {
  bucket: number;
  /** False after a failure, and from a restart until the peer answers. */
  alive: boolean;
  failures: number;
  /**
   * Whether the relay was among the closest to a key that this peer drew at random. Liars name each
   * other, and so are met more often than their share; but they cannot be closest more often.
   */
  drawn: boolean;
}

export class Table {
  /** Fires when a peer has entered, left, failed or come back. */
  readonly changed = new Emitter();
  /** Fires when a relay has been drawn, be it new or not. */
  readonly drew = new Emitter();
  /** Peers that enter even a full bucket: the guards. */
  readonly pinned = new Set<PeerId>();
  /** Whether a relay may be a hop or a holder for this peer. No other enters. */
  readonly accepts: (id: PeerId) => boolean;
  readonly #ownId: PeerId;
  readonly #ownKey: Key;
  readonly #entries = new Map<PeerId, TableEntry>();

  constructor(ownId: PeerId, accepts: Table['accepts'] = () => true) {
    this.accepts = accepts;
    this.#ownId = ownId;
    this.#ownKey = keyOf(ownId);
  }

  get(id: PeerId): TableEntry | undefined {
    return this.#entries.get(id);
  }

  all(): TableEntry[] {
    return [...this.#entries.values()];
  }

  alive(): TableEntry[] {
    return this.all().filter((entry) => entry.alive);
  }

  closest(target: Key, count: number): TableEntry[] {
    return closestApart(target, this.alive(), count);
  }

  /**
   * The relays closest to `target` that liars cannot have steered this peer to: those that were
   * drawn or, before any draw, those nearest to its own key.
   */
  unbiased(target: Key, count: number): TableEntry[] {
    const drawn = this.alive().filter((entry) => entry.drawn);
    const fair = drawn.length > 0 ? drawn : this.closest(this.#ownKey, limits.routing.bucketSize);
    return closestApart(target, fair, count);
  }

  /**
   * Adds or updates a relay, whose dial info must be authentic. A live entry is evicted only for a
   * relay that was drawn.
   */
  add(info: DialInfo, alive: boolean, isDrawn = false): void {
    this.#add(info, alive, isDrawn);
    if (isDrawn) this.drew.emit();
  }

  #add(info: DialInfo, alive: boolean, isDrawn: boolean): void {
    if (info.id === this.#ownId || !this.accepts(info.id)) return;
    const before = this.#entries.get(info.id);
    if (before && isDrawn) before.drawn = true;
    if (before?.alive && before.info.sequence >= info.sequence) return;
    this.#entries.delete(info.id);
    if (isRelay(info)) {
      const key = before?.key ?? keyOf(info.id);
      const bucket = sharedPrefixBits(key, this.#ownKey);
      const entry = {
        info,
        key,
        bucket,
        subnet: subnetsOf(info)[0],
        alive,
        failures: 0,
        drawn: before?.drawn ?? isDrawn,
      };
      if (this.pinned.has(info.id) || this.#makeRoom(entry)) this.#entries.set(info.id, entry);
    }
    if (before || this.#entries.has(info.id)) this.changed.emit();
  }

  failed(id: PeerId): void {
    const entry = this.#entries.get(id);
    if (!entry) return;
    const wasAlive = entry.alive;
    entry.alive = false;
    entry.failures++;
    // With nobody alive the fault is likely ours, and these peers are the way back.
    const hopeless = entry.failures >= limits.routing.failuresBeforeRemoval;
    if (hopeless && this.alive().length > 0) this.#entries.delete(id);
    if (wasAlive || !this.#entries.has(id)) this.changed.emit();
  }

  /** Removes the relays that were accepted when they entered, and are not any more. */
  prune(): void {
    const gone = [...this.#entries.keys()].filter((id) => !this.accepts(id));
    for (const id of gone) this.#entries.delete(id);
    if (gone.length > 0) this.changed.emit();
  }

  #makeRoom(newcomer: TableEntry): boolean {
    const { bucketSize, perSubnet, perSubnetInBucket } = limits.routing;
    const inBucket = (entry: TableEntry): boolean => entry.bucket === newcomer.bucket;
    const inSubnet = (entry: TableEntry): boolean => shareSubnet(entry, newcomer);
    return (
      this.#shrinkBelow(perSubnetInBucket, (entry) => inBucket(entry) && inSubnet(entry)) &&
      this.#shrinkBelow(perSubnet, inSubnet) &&
      this.#shrinkBelow(bucketSize, inBucket, newcomer.drawn)
    );
  }

  #shrinkBelow(cap: number, belongs: (entry: TableEntry) => boolean, forDrawn = false): boolean {
    const group = this.all().filter(belongs);
    if (group.length < cap) return true;
    const free = group.filter(({ info }) => !this.pinned.has(info.id));
    const weakest =
      free.find(({ alive }) => !alive) ?? free.findLast(({ drawn }) => forDrawn && !drawn);
    return !!weakest && this.#entries.delete(weakest.info.id);
  }
}
