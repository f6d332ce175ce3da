// Finding peers: `find_node`, and the directory in which peers that cannot be dialled announce
// which relays carry their traffic.
import { compareBytes, toHex } from '../crypto/bytes.js';
import { limits } from '../limits.js';
import { refusal, type Handlers } from '../link/handlers.js';
import type { Links } from '../link/links.js';
import type { Self } from '../link/self.js';
import { Recent } from '../runtime/recent.js';
import type { Runtime } from '../runtime/runtime.js';
import { decodeDialInfo, isAuthentic, offers, type DialInfo } from '../wire/dial-info.js';
import { keyOf, type Key } from './distance.js';
import { lookup, type Answer } from './lookup.js';
import type { Known, Table } from './table.js';

const { bucketSize, directorySize, announcementLife, dialInfoCache } = limits.routing;

export interface Search<T> {
  target: Key;
  width: number;
  ask(peer: DialInfo, signal: AbortSignal): Promise<T>;
  needsSeveral?: boolean;
  suffices?: (answer: T) => boolean;
}

interface Received extends Known {
  authentic?: boolean;
}

export class Kademlia {
  readonly #runtime: Runtime;
  readonly #self: Self;
  readonly #table: Table;
  readonly #links: Links;
  readonly #directory = new Recent<string, { info: DialInfo; expires: number }>(directorySize);
  /** Decoded dial info by the start of its signature, since the same comes again and again. */
  readonly #received = new Recent<string, Received>(dialInfoCache);

  constructor(runtime: Runtime, self: Self, table: Table, links: Links, handlers: Handlers) {
    this.#runtime = runtime;
    this.#self = self;
    this.#table = table;
    this.#links = links;
    if (!self.dialable) return;
    handlers.onCall('find_node', ({ key }) => ({
      closer: this.closer(key),
      found: this.#find(key)?.signed,
    }));
    handlers.onCall('announce', ({ info: signed }, { link }) => {
      const info = this.read(signed);
      if (!info || info.id !== link?.peer) throw refusal('bad-data');
      const key = keyOf(info.id);
      if (info.sequence >= (this.#find(key)?.sequence ?? 0)) {
        this.#directory.set(toHex(key), { info, expires: runtime.now() + announcementLife });
      }
      return {};
    });
  }

  /** The part of an answer that lets a lookup go on. */
  closer(target: Key): Uint8Array[] {
    return this.#table.closest(target, bucketSize).map(({ info }) => info.signed);
  }

  /** Decodes dial info and checks its signature. */
  read(signed: Uint8Array): DialInfo | undefined {
    const info = this.#decode(signed)?.info;
    return info && this.#isAuthentic(info) ? info : undefined;
  }

  search<T extends { closer: Uint8Array[] }>(
    search: Search<T>,
    signal: AbortSignal,
  ): Promise<Answer<T>[]> {
    const seeds: Known[] = this.#table.closest(search.target, bucketSize);
    if (this.#self.dialable) seeds.push({ info: this.#self.info, key: keyOf(this.#self.id) });
    const ask = async (
      peer: DialInfo,
      asking: AbortSignal,
    ): Promise<{ answer: T; closer: Known[] }> => {
      const answer = await search.ask(peer, asking);
      const closer = answer.closer.flatMap((signed) => this.#decode(signed) ?? []);
      return { answer, closer: closer.filter(({ info }) => offers(info, 'storage')) };
    };
    const check = (info: DialInfo): boolean =>
      this.#table.get(info.id)?.info === info || this.#isAuthentic(info);
    return lookup(this.#runtime, { ...search, seeds, ask, isAuthentic: check }, signal);
  }

  /** Walks to a key over direct links, which fills the table. Never for a user's data. */
  explore(key: Key, width: number, signal: AbortSignal): Promise<Known[]> {
    return this.search(
      {
        target: key,
        width,
        ask: async (peer, asking) => {
          const { session } = await this.#links.connect(peer, asking);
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

  #decode(signed: Uint8Array): Received | undefined {
    const name = toHex(signed.subarray(-64, -48));
    const cached = this.#received.get(name);
    if (cached && compareBytes(cached.info.signed, signed) === 0) return cached;
    const info = decodeDialInfo(signed);
    if (!info) {
      this.#runtime.dropped++;
      return undefined;
    }
    const received = { info, key: keyOf(info.id) };
    this.#received.set(name, received);
    return received;
  }

  #isAuthentic(info: DialInfo): boolean {
    const received = this.#decode(info.signed)!;
    received.authentic ??= isAuthentic(this.#runtime.primitives, info);
    if (!received.authentic) this.#runtime.dropped++;
    return received.authentic;
  }
}
