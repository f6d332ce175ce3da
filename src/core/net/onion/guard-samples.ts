// The relays that this peer has taken as guards, and as its second layer of hops. Each new one is
// another chance to take an attacker's, so they are kept across restarts and leave on a schedule.
// In a large network failures cannot push them out: whoever can stop honest relays moves a peer
// through one bounded sample, and then to at most one more relay a day. Only when other relays have
// gone as well, as `Turnover` finds, may a sample be replaced sooner.
import * as v from 'valibot';
import type { PeerId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { Store } from '../../base/platform.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { load } from '../../base/store/typed-rows.js';
import { count, encode, idOf } from '../../base/wire/cbor.js';
import type { Table } from '../routing/table.js';
import { Turnover } from './turnover.js';

const { samples, guardsPerSide, guardLife, secondLayerLife, resampleTime } = limits.onion;

export type Role = keyof typeof samples;
const roles = ['send', 'receive', 'second'] as const;

const storeKey = 'onion/guards';
const ids = v.array(idOf<'peer'>());
const stored = v.object({
  send: ids,
  receive: ids,
  second: v.optional(ids, []),
  /** For each role, when each of its relays expires. */
  expiries: v.optional(v.record(v.string(), v.array(count)), {}),
  lastAdded: v.optional(v.record(v.string(), count), {}),
  largeUntil: v.optional(count, 0),
  network: v.optional(v.string(), ''),
});

interface Member {
  id: PeerId;
  expires: number;
}

export class GuardSamples {
  readonly #runtime: Runtime;
  readonly #store: Store;
  readonly #table: Table;
  readonly #members: Record<Role, Member[]> = { send: [], receive: [], second: [] };
  readonly #turnover: Turnover;
  /** How many relays each role may still replace, since the last turnover. */
  #replacements: Record<Role, number> | undefined;
  #lastAdded: Partial<Record<Role, number>> = {};
  #largeUntil = 0;
  #network = '';

  constructor(runtime: Runtime, store: Store, table: Table) {
    this.#runtime = runtime;
    this.#store = store;
    this.#table = table;
    this.#turnover = new Turnover(runtime, table);
  }

  /**
   * `network` stands for the bootstrap addresses. Only the user changes those, so a change may end
   * the wait of a peer whose samples are of another network.
   */
  async restore(network: string): Promise<void> {
    this.#network = network;
    const saved = await load(this.#store, storeKey, stored);
    if (!saved) return;
    const now = this.#runtime.wall();
    for (const role of roles) {
      this.#members[role] = saved[role].map((id, index) => {
        const expires = saved.expiries[role]?.[index] ?? this.#newExpiry(role);
        // A clock that was once far ahead must not keep a relay for ever.
        return { id, expires: Math.min(expires, now + lifeOf(role)[1]) };
      });
    }
    this.#lastAdded = saved.lastAdded;
    if (saved.network === network) this.#largeUntil = saved.largeUntil;
    this.#pin();
  }

  /**
   * Whether the network has lately been large. That outlasts an outage, or whoever can block most
   * relays could take the second layer and the bound away.
   */
  get isLarge(): boolean {
    return this.#runtime.wall() < this.#largeUntil;
  }

  noteLarge(): void {
    const until = this.#runtime.wall() + secondLayerLife[1];
    if (Math.abs(until - this.#largeUntil) < resampleTime) return;
    this.#largeUntil = until;
    this.#save();
  }

  /** The relays of a role, the first taken first. */
  list(role: Role): PeerId[] {
    const now = this.#runtime.wall();
    const current = this.#members[role].filter(({ expires }) => expires > now);
    if (current.length < this.#members[role].length) {
      this.#members[role] = current;
      this.#save();
    }
    return current.map(({ id }) => id);
  }

  /** When a relay's time in a role ends, if it has that role. */
  expiryOf(role: Role, id: PeerId): number | undefined {
    return this.#members[role].find((member) => member.id === id)?.expires;
  }

  /** Whether a role may take another relay. `isUp` tells which of its own can be used. */
  hasRoom(role: Role, isUp: (id: PeerId) => boolean): boolean {
    const list = this.list(role);
    if (!this.isLarge || list.length < samples[role]) return true;
    if (list.every(isUp)) return false;
    if (this.#turnover.hasHappened()) this.#replacements = { ...samples };
    const waited = Math.abs(this.#runtime.wall() - (this.#lastAdded[role] ?? 0));
    return waited >= resampleTime || !!this.#replacements?.[role];
  }

  /** Adds a relay. If the role then has too many, the last of those that are down leave. */
  add(role: Role, id: PeerId, isUp: (id: PeerId) => boolean): void {
    const members = this.#members[role];
    const most = this.isLarge ? samples[role] : guardsPerSide;
    if (members.length >= most && this.#replacements?.[role]) this.#replacements[role]--;
    while (members.length >= most) {
      const gone = members.findLastIndex((member) => !isUp(member.id));
      members.splice(gone, 1);
    }
    members.push({ id, expires: this.#newExpiry(role) });
    this.#lastAdded[role] = this.#runtime.wall();
    this.#save();
  }

  /** The greater of two draws, as Tor's vanguards have it: few relays leave early. */
  #newExpiry(role: Role): number {
    const [least, most] = lifeOf(role);
    const draws = new Uint16Array(this.#runtime.random(4).slice().buffer);
    return (
      this.#runtime.wall() + least + Math.floor(((most - least) * Math.max(...draws)) / 2 ** 16)
    );
  }

  #pin(): void {
    const { pinned } = this.#table;
    pinned.clear();
    for (const role of roles) for (const { id } of this.#members[role]) pinned.add(id);
  }

  #save(): void {
    this.#pin();
    const each = <T>(field: (member: Member) => T): Record<string, T[]> =>
      Object.fromEntries(roles.map((role) => [role, this.#members[role].map(field)]));
    const row = {
      ...each(({ id }) => id),
      expiries: each(({ expires }) => expires),
      lastAdded: this.#lastAdded,
      largeUntil: this.#largeUntil,
      network: this.#network,
    };
    this.#runtime.background(this.#store.write([[storeKey, encode(row)]]));
  }
}

function lifeOf(role: Role): readonly [number, number] {
  return role === 'second' ? secondLayerLife : guardLife;
}
