// Keeps the routing table current: fills it from links, checks doubtful peers, and saves it.
import * as v from 'valibot';
import { hasCode } from '../../../api/errors.js';
import type { PeerId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { Exclusions } from '../link/exclusions.js';
import type { Link } from '../link/link.js';
import type { Links } from '../link/links.js';
import type { Store } from '../../base/platform.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { BackgroundTask } from '../../../common/background-task.js';
import { backoff } from '../../../common/backoff.js';
import { load } from '../../base/store/typed-rows.js';
import { encode, listOf } from '../../base/wire/cbor.js';
import { decodeDialInfo, hasRoom, offers, signedDialInfo } from '../../base/wire/dial-info.js';
import type { Table, TableEntry } from './table.js';

const { checkInterval, checksAtOnce, saveDelay } = limits.routing;
const [storeKey, seedsKey] = ['routing/table', 'routing/seeds'];

export class TableMaintenance {
  readonly #runtime: Runtime;
  readonly #store: Store;
  readonly #table: Table;
  readonly #links: Links;
  readonly #checkAt = new WeakMap<TableEntry, number>();
  readonly #checking: BackgroundTask;
  #seeds: string[] = [];

  constructor(runtime: Runtime, store: Store, table: Table, links: Links, isRelay: boolean) {
    this.#runtime = runtime;
    this.#store = store;
    this.#table = table;
    this.#links = links;
    this.#checking = new BackgroundTask(runtime, (signal) => this.#checkDue(signal));
    const saving = new BackgroundTask(runtime, () => this.save().then(() => Infinity));
    table.changed.on(() => {
      saving.wake(saveDelay);
      this.#checking.wake(checkInterval);
    });
    // A relay adds the relays that link to it. Any other peer adds no strangers: a relay planted in
    // its table alone would know who sent every request that it gets.
    links.opened.on((link) => {
      const known = table.get(link.peer)?.info;
      if (link.through || link.apart || !(isRelay || known)) return;
      const isSame = known?.addresses.join(' ') === link.info.addresses.join(' ');
      if (link.address || isSame) {
        links.vouch(link);
      } else if (offers(link.info, 'relay')) {
        runtime.background(
          links.addressVerifier
            .locate(link, link.info)
            .then((isThere) => isThere && links.vouch(link)),
        );
      }
    });
    links.vouched.on((link) => this.#linked(link));
    links.dialFailed.on(({ id, addresses }) => {
      // Anyone can make a hop dial a false address for an honest peer.
      if (addresses.join(' ') === table.get(id)?.info.addresses.join(' ')) this.#failed(id);
    });
    // A full relay closes a visitor's link by itself, and checking on it would only open another.
    links.closed.on(({ peer, session, info }) => {
      if (session.closed === 'lost' && hasRoom(info)) this.doubt(peer);
    });
  }

  /**
   * Loads the saved table, without excluded relays. If every bootstrap address of the previous
   * start is excluded, it loads nothing: the saved relays were met through those, and would keep
   * the peer on a network that it was told to leave.
   */
  async restore(seeds: string[], exclusions: Exclusions): Promise<void> {
    this.#seeds = seeds;
    const earlier = await load(this.#store, seedsKey, v.array(v.string()));
    if (earlier?.length && earlier.every((address) => exclusions.covers([address]))) return;
    const saved = await load(this.#store, storeKey, listOf(signedDialInfo, Infinity));
    for (const signed of saved ?? []) {
      const info = decodeDialInfo(signed);
      if (!info || exclusions.covers(info.addresses, info.id)) continue;
      this.#table.add(info, false);
      this.#links.noteSaved(info);
    }
  }

  save(): Promise<void> {
    return this.#store.write([
      [storeKey, encode(this.#table.all().map(({ info }) => info.signed))],
      [seedsKey, encode(this.#seeds)],
    ]);
  }

  /** Brings the table in line with the accepted relays, once those have changed. */
  review(): void {
    this.#table.prune();
    for (const link of this.#links.all()) {
      if (link.vouched && !this.#table.get(link.peer)) this.#linked(link);
    }
  }

  /** Has a peer checked soon. */
  doubt(id: PeerId): void {
    this.#schedule(id, 0);
  }

  #linked({ info, address, session }: Link): void {
    // A relay that keeps no storage comes back at its old address under a new ID.
    for (const { info: old } of address ? this.#table.alive() : []) {
      if (old.id !== info.id && old.addresses.includes(address!)) this.#failed(old.id);
    }
    if (!this.#links.mayDialAll(info.addresses)) return;
    this.#table.add(info, true);
    session.changed.on(() => {
      if (session.healthy && this.#table.get(info.id)?.alive === false) this.#table.add(info, true);
    });
  }

  #schedule(id: PeerId, delay: number): void {
    const entry = this.#table.get(id);
    if (!entry) return;
    this.#checkAt.set(entry, this.#runtime.now() + delay);
    this.#checking.wake(delay);
  }

  #failed(id: PeerId): void {
    this.#table.failed(id);
    this.#schedule(
      id,
      backoff((this.#table.get(id)?.failures ?? 0) + 1, {
        ...limits.operation.retry,
        last: checkInterval,
      }),
    );
  }

  #dueTime(entry: TableEntry): number {
    if (!this.#checkAt.has(entry)) this.#checkAt.set(entry, this.#runtime.now() + checkInterval);
    return this.#checkAt.get(entry)!;
  }

  async #checkDue(signal: AbortSignal): Promise<number> {
    const due = this.#table.all().filter((entry) => this.#dueTime(entry) <= this.#runtime.now());
    await Promise.all(due.slice(0, checksAtOnce).map((entry) => this.#check(entry, signal)));
    const next = Math.min(...this.#table.all().map((entry) => this.#dueTime(entry)));
    return Math.max(next - this.#runtime.now(), 1);
  }

  async #check({ info }: TableEntry, signal: AbortSignal): Promise<void> {
    this.#schedule(info.id, checkInterval);
    try {
      const link = await this.#links.connect(info, signal);
      if (await link.session.check(signal)) this.#table.add(link.info, true);
      else this.#failed(info.id);
    } catch (error) {
      // A failed dial has been counted through `dialFailed`.
      if (!hasCode(error, 'unreachable')) throw error;
    }
  }
}
