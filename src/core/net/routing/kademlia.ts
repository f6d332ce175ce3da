// Finding peers: `find_node`, and the directory in which clients announce how to reach them. Relays
// and mesh peers are two tiers in one key space, and a lookup stays in one of them.
import { compareBytes, toHex } from '../../base/crypto/bytes.js';
import type { PeerId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import { refusal, type Handlers } from '../link/handlers.js';
import type { Links } from '../link/links.js';
import type { LocalPeer } from '../link/local-peer.js';
import { Recent } from '../../../common/recent.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import {
  decodeDialInfo,
  isAuthentic,
  isMeshPeer,
  isRelay,
  type DialInfo,
} from '../../base/wire/dial-info.js';
import { keyOf, type Key } from './distance.js';
import { lookup, type Answer } from './lookup.js';
import type { Response } from '../../base/wire/operations.js';
import type { Reservations } from './reservations.js';
import type { Known, Table } from './table.js';

const { bucketSize, briefAnswer, directorySize, announcementLife, disjointPaths } = limits.routing;

export type Tier = 'relays' | 'mesh';

const belongsTo = { relays: isRelay, mesh: isMeshPeer };

export interface KademliaParts {
  self: LocalPeer;
  table: Table;
  links: Links;
  handlers: Handlers;
  reservations: Reservations;
}

export interface Search<T> {
  tier: Tier;
  /** Where to start, beside the table or the chosen neighbours. */
  seeds?: Known[];
  target: Key;
  width: number;
  ask(peer: DialInfo, signal: AbortSignal, isBrief: boolean): Promise<T>;
  needsSeveral?: boolean;
  suffices?: (answer: T) => boolean;
}

export class Kademlia {
  readonly #runtime: Runtime;
  readonly #self: LocalPeer;
  readonly #table: Table;
  readonly #links: Links;
  readonly #reservations: Reservations;
  readonly #directory = new Recent<string, { info: DialInfo; expires: number }>(directorySize);

  constructor(runtime: Runtime, { self, table, links, handlers, reservations }: KademliaParts) {
    this.#runtime = runtime;
    this.#self = self;
    this.#table = table;
    this.#links = links;
    this.#reservations = reservations;
    if (!self.serves) return;
    handlers.onCall('find_node', ({ key, mesh, brief }) => ({
      closer: this.closer(key, brief, mesh),
      found: this.#find(key)?.signed,
      subnets: mesh
        ? reservations
            .closest(key, bucketSize)
            .flatMap(({ info, subnet }) => (subnet ? [[info.id, subnet] as [PeerId, string]] : []))
        : undefined,
    }));
    if (!self.isRelay) return;
    handlers.onCall('announce', async ({ info: signed }, { link }) => {
      const info = this.read(signed);
      if (!info || info.id !== link?.peer) throw refusal('bad-data');
      const key = keyOf(info.id);
      if (info.sequence >= (this.#find(key)?.sequence ?? 0)) {
        this.#directory.set(toHex(key), { info, expires: runtime.now() + announcementLife });
      }
      // A relay announces itself when it has moved. The table takes its new addresses once they are
      // verified.
      const mayHaveMoved = isRelay(info) && links.mayDialAll(info.addresses) && !link.through;
      if (mayHaveMoved && (await links.addressVerifier.locate(link, info))) {
        table.add(info, true);
      }
      return {};
    });
  }

  /**
   * The signed dial info of the peers closest to `target`, which every answer to a lookup carries.
   */
  closer(target: Key, isBrief = false, withMesh = false): Uint8Array[] {
    const meshPeers =
      withMesh || this.#self.isMeshPeer ? this.#reservations.closest(target, bucketSize) : [];
    const relays = this.#table.closest(target, isBrief ? briefAnswer : bucketSize);
    return [...relays, ...meshPeers].map(({ info }) => info.signed);
  }

  /**
   * The peers of one tier that an answer names, without relays that are not accepted. Their
   * signatures are not checked.
   */
  named({ closer }: { closer: Uint8Array[] }, tier: Tier): Known[] {
    const peers: Known[] = [];
    for (const signed of closer) {
      const info = this.#decode(signed);
      if (info && belongsTo[tier](info) && (tier === 'mesh' || this.#table.accepts(info.id))) {
        peers.push({ info, key: keyOf(info.id) });
      }
    }
    return peers;
  }

  /** Decodes dial info and checks its signature. */
  read(signed: Uint8Array): DialInfo | undefined {
    const info = this.#decode(signed);
    return info && this.#isAuthentic(info) ? info : undefined;
  }

  search<T extends { closer: Uint8Array[] }>(
    search: Search<T>,
    signal: AbortSignal,
  ): Promise<Answer<T>[]> {
    const { tier, target } = search;
    const own =
      tier === 'mesh' ? this.#reservations.chosen() : this.#table.closest(target, bucketSize);
    const seeds: Known[] = [...own, ...(search.seeds ?? [])];
    const { info: ownInfo, id, isRelay: amRelay } = this.#self;
    if (tier === 'relays' && amRelay) seeds.push({ info: ownInfo, key: keyOf(id) });
    const ask = async (
      peer: DialInfo,
      asking: AbortSignal,
      isBrief: boolean,
    ): Promise<{ answer: T; closer: Known[] }> => {
      const answer = await search.ask(peer, asking, isBrief && tier === 'relays');
      // This peer's own answer is not followed. Anyone can get into it by reserving here, and would
      // know who then comes asking.
      const isOwn = tier === 'mesh' && peer.id === id;
      return { answer, closer: isOwn ? [] : this.named(answer, tier) };
    };
    const check = (info: DialInfo): boolean =>
      this.#table.get(info.id)?.info === info || this.#isAuthentic(info);
    const leads = tier === 'relays' ? this.#table.unbiased(target, disjointPaths) : [];
    return lookup(this.#runtime, { ...search, seeds, leads, ask, isAuthentic: check }, signal);
  }

  /** Looks a key up over direct links, which fills the table. Never for a user's data. */
  explore(key: Key, width: number, signal: AbortSignal): Promise<Answer<Response<'find_node'>>[]> {
    return this.search(
      {
        tier: 'relays',
        target: key,
        width,
        ask: async (peer, asking) => {
          const { session } = await this.#links.meet(peer, asking);
          return session.call('find_node', { key }, asking);
        },
      },
      signal,
    );
  }

  #find(key: Key): DialInfo | undefined {
    if (compareBytes(key, keyOf(this.#self.id)) === 0) return this.#self.info;
    const announced = this.#directory.get(toHex(key));
    return announced && announced.expires > this.#runtime.now() ? announced.info : undefined;
  }

  #decode(signed: Uint8Array): DialInfo | undefined {
    const info = decodeDialInfo(signed);
    if (!info) this.#runtime.dropped++;
    return info;
  }

  #isAuthentic(info: DialInfo): boolean {
    if (isAuthentic(this.#runtime.primitives, info)) return true;
    this.#runtime.dropped++;
    return false;
  }
}
