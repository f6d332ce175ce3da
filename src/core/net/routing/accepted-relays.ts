// Which relays this peer takes as hops and holders. A peer that names no host takes any. One that
// names a host takes the relays in that host's signed list, those in their lists, and so on; and
// the relays that its program named itself.
//
// A list has no expiry, and only a later one from the same host replaces it. So a host that is
// gone for good still vouches for the others, and nobody can shrink the set by blocking a host.
import * as v from 'valibot';
import { BackgroundTask } from '../../../common/background-task.js';
import { Emitter } from '../../../common/emitter.js';
import type { PeerId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { Store } from '../../base/platform.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { load } from '../../base/store/typed-rows.js';
import { encode, idOf } from '../../base/wire/cbor.js';
import type { Contact } from '../../base/wire/dial-info.js';
import {
  decodeRelayList,
  isAuthenticList,
  signedRelayList,
  type RelayList,
} from '../../base/wire/relay-list.js';
import type { Links } from '../link/links.js';
import type { HostFile } from './host-file.js';

const storeKey = 'routing/hosts';

/** What a URL answered: its relay's ID or, from a plain web server, only addresses. */
const site = v.object({ id: v.optional(idOf<'peer'>()), bootstrap: v.array(v.string()) });
type Site = v.InferOutput<typeof site>;

const stored = v.object({
  sites: v.array(v.tuple([v.string(), site])),
  lists: v.array(signedRelayList),
});

export class AcceptedRelays {
  /** Fires when a list has changed, or what a URL answers. */
  readonly changed = new Emitter();
  /** Fires before `changed`, if a relay that was accepted may be so no more. */
  readonly shrank = new Emitter();
  /** Fires after `changed`, if the lists name a relay that they did not before. */
  readonly grew = new Emitter();
  /** Counts the changes. */
  revision = 0;
  /** Whether any relay is taken. */
  isOpen = true;
  readonly #runtime: Runtime;
  readonly #store: Store;
  readonly #sites: Map<string, Site | undefined>;
  readonly #ownId: PeerId | undefined;
  /** The relay that answered at each address that the program named. */
  readonly #named = new Map<string, PeerId>();
  readonly #saving: BackgroundTask;
  #lists = new Map<PeerId, RelayList>();
  #relays = new Map<PeerId, Contact>();

  /** `urls` are the hosts that the program named. A host passes the ID of its own relay. */
  constructor(runtime: Runtime, store: Store, urls: readonly string[], ownId?: PeerId) {
    this.#runtime = runtime;
    this.#store = store;
    this.#sites = new Map(urls.map((url) => [url, undefined]));
    this.#ownId = ownId;
    this.#saving = new BackgroundTask(runtime, () => this.save());
  }

  get urls(): string[] {
    return [...this.#sites.keys()];
  }

  get hasHosts(): boolean {
    return this.#sites.size > 0 || !!this.#ownId;
  }

  /** Whether every named host has answered, in this run or an earlier one. */
  get isKnown(): boolean {
    return [...this.#sites.values()].every(Boolean);
  }

  /** The relays in the lists, those of the named hosts first. */
  get relays(): Contact[] {
    return [...this.#relays.values()];
  }

  get lists(): RelayList[] {
    return [...this.#lists.values()];
  }

  /** The addresses in the files of plain web servers. */
  get plainAddresses(): string[] {
    return [...this.#sites.values()].flatMap((each) => each?.bootstrap ?? []);
  }

  has(id: PeerId): boolean {
    return this.isOpen || this.#relays.has(id) || [...this.#named.values()].includes(id);
  }

  listOf(id: PeerId): RelayList | undefined {
    return this.#lists.get(id);
  }

  /** A peer with no bootstrap address `staysOnNetwork` of its last run, and so keeps its hosts. */
  async restore(staysOnNetwork: boolean): Promise<void> {
    const saved = await load(this.#store, storeKey, stored);
    for (const [url, answer] of saved?.sites ?? []) {
      if (staysOnNetwork || this.#sites.has(url)) this.#sites.set(url, answer);
    }
    // The hosts that are left out must not come back in a later run.
    if (saved && saved.sites.some(([url]) => !this.#sites.has(url))) this.revision++;
    this.#followLists((saved?.lists ?? []).flatMap((signed) => decodeRelayList(signed) ?? []));
  }

  async save(): Promise<void> {
    if (this.revision === 0) return;
    const sites = [...this.#sites].filter(([, answer]) => answer);
    const lists = this.lists.map(({ signed }) => signed);
    await this.#store.write([[storeKey, encode({ sites, lists })]]);
  }

  /** Accepts the relay that has answered at an address which the program named. */
  addNamed(address: string, id: PeerId): void {
    this.#named.set(address, id);
  }

  /** Takes in what a named host's URL has answered. */
  learn(url: string, { own, bootstrap, lists }: HostFile): void {
    const answer: Site = own
      ? { id: own.host.id, bootstrap: [] }
      : { bootstrap: bootstrap.slice(0, limits.routing.bucketSize) };
    const isNew = JSON.stringify(answer) !== JSON.stringify(this.#sites.get(url));
    this.#sites.set(url, answer);
    this.merge(lists, isNew);
  }

  /** Takes in those of the `offered` lists that are authentic, newer, and of accepted hosts. */
  merge(offered: readonly RelayList[], hasChanged = false): void {
    const [wasOpen, before] = [this.isOpen, this.#relays];
    if (!this.#followLists(offered) && !hasChanged) return;
    this.revision++;
    this.#saving.wake();
    const hasLost = [...before.keys()].some((id) => !this.has(id));
    if (hasLost || (wasOpen && !this.isOpen)) this.shrank.emit();
    this.changed.emit();
    if (this.relays.some(({ id }) => !before.has(id))) this.grew.emit();
  }

  /**
   * Asks the linked hosts for newer lists, and resolves once one has answered or all have failed.
   * Several are asked, since one could hold a list back. The wait is long, or whoever can slow a
   * link down could keep a peer on an old list.
   */
  async update(links: Links, signal: AbortSignal): Promise<void> {
    const asked = links
      .all()
      .filter(({ vouched, peer }) => vouched && this.#relays.has(peer))
      // A relay of which no list is known is most likely no host.
      .sort(
        (left, right) => Number(this.#lists.has(right.peer)) - Number(this.#lists.has(left.peer)),
      )
      .slice(0, limits.hosts.asked);
    const have = this.lists.map(({ host, sequence }): [PeerId, number] => [host.id, sequence]);
    const asking = asked.map(async ({ session }) => {
      const { lists } = await this.#runtime.within(limits.operation.time, 'Asking', signal, (s) =>
        session.call('get_relay_lists', { have }, s),
      );
      this.merge(lists.flatMap((signed) => decodeRelayList(signed) ?? []));
    });
    for (const each of asking) this.#runtime.background(each);
    await Promise.any(asking).catch(() => {});
  }

  /**
   * Finds the accepted relays, breadth first from the named hosts, so that the bound on their
   * number cuts off the most distant. Gives true if one of the `offered` lists was taken.
   */
  #followLists(offered: readonly RelayList[]): boolean {
    const sites = [...this.#sites.values()];
    const roots = [this.#ownId, ...sites.map((each) => each?.id)].filter((id) => !!id) as PeerId[];
    const relays = new Map(roots.map((id): [PeerId, Contact] => [id, { id, addresses: [] }]));
    const lists = new Map<PeerId, RelayList>();
    // The loop also visits the relays that it adds.
    for (const id of relays.keys()) {
      const list = this.#newerList(id, offered) ?? this.#lists.get(id);
      if (!list) continue;
      lists.set(id, list);
      relays.set(id, list.host);
      for (const relay of list.joined) {
        if (!relays.has(relay.id) && relays.size < limits.hosts.relays) relays.set(relay.id, relay);
      }
    }
    const tookOne = [...lists.values()].some((list) => offered.includes(list));
    [this.#relays, this.#lists] = [relays, lists];
    this.isOpen = this.isKnown && roots.every((id) => lists.get(id)?.open);
    return tookOne;
  }

  #newerList(id: PeerId, offered: readonly RelayList[]): RelayList | undefined {
    const held = this.#lists.get(id)?.sequence ?? -1;
    const list = offered.find(({ host, sequence }) => host.id === id && sequence > held);
    if (!list || isAuthenticList(this.#runtime.primitives, list)) return list;
    this.#runtime.dropped++;
    return undefined;
  }
}
