// A host's side of the accepted relays. It watches the hosts that its operator has named, signs its
// own list, and hands the lists to whoever asks.
//
// A named host has joined once its list names this host too, and its relay has answered. It leaves
// only by saying so, or when this operator stops naming it: a host that is down stays accepted.
import { base64urlnopad } from '@scure/base';
import * as v from 'valibot';
import { messageOf } from '../../../api/errors.js';
import { BackgroundTask } from '../../../common/background-task.js';
import { backoff } from '../../../common/backoff.js';
import { Emitter } from '../../../common/emitter.js';
import { limits } from '../../base/limits.js';
import type { Store } from '../../base/platform.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { load } from '../../base/store/typed-rows.js';
import { encode } from '../../base/wire/cbor.js';
import { contact, type Contact } from '../../base/wire/dial-info.js';
import { decodeRelayList, signRelayList, type RelayList } from '../../base/wire/relay-list.js';
import type { Handlers } from '../link/handlers.js';
import type { Links } from '../link/links.js';
import type { LocalPeer } from '../link/local-peer.js';
import type { AcceptedRelays } from './accepted-relays.js';
import type { JoinEntry } from './bootstrap.js';
import type { FetchHost, HostJson } from './host-file.js';
import type { Table } from './table.js';

const { hosts } = limits;
const storeKey = 'routing/peering';
const stored = v.array(v.object({ name: v.string(), relay: contact, isJoined: v.boolean() }));

export interface PeeringSettings {
  join: JoinEntry[];
  /** Whether any relay is accepted. */
  open: boolean;
}

export interface PeeringParts {
  self: LocalPeer;
  store: Store;
  handlers: Handlers;
  links: Links;
  table: Table;
  accepted: AcceptedRelays;
  fetchHost: FetchHost;
  /** Whether the host has a network key. */
  needsKey: boolean;
}

/** How it stands with one host that the operator has named. */
export interface JoinStatus {
  url: string;
  /** A host that is `unreachable` has joined, and is still accepted. */
  state: 'joined' | 'waiting' | 'unreachable';
  problem?: string;
}

/** A host or relay that the operator has named. */
interface Partner {
  entry: JoinEntry;
  name: string;
  /** Known once the host has answered. */
  relay?: Contact;
  isJoined: boolean;
  /** What the last check found wrong. */
  problem?: string;
}

export class Peering {
  /** Fires when the named hosts have been checked. */
  readonly checked = new Emitter();
  readonly isOpen: boolean;
  readonly #runtime: Runtime;
  readonly #parts: PeeringParts;
  readonly #partners: Partner[];
  #saved = '';
  #checks = 0;

  constructor(runtime: Runtime, parts: PeeringParts, { join, open }: PeeringSettings) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.isOpen = open;
    const byName = new Map(join.map((entry) => [nameOf(entry), entry]));
    this.#partners = Array.from(byName, ([name, entry]) => ({ entry, name, isJoined: false }));
  }

  /** Loads what is known of the named hosts, signs this host's list, and starts to watch them. */
  async start(): Promise<void> {
    const { self, store, handlers, accepted } = this.#parts;
    for (const { name, relay, isJoined } of (await load(store, storeKey, stored)) ?? []) {
      const partner = this.#partners.find((each) => each.name === name);
      if (partner) Object.assign(partner, { relay, isJoined });
    }
    this.#publish();
    handlers.onCall('get_relay_lists', ({ have }) => {
      const known = new Map(have);
      const newer = accepted.lists.filter(
        ({ host, sequence }) => sequence > (known.get(host.id) ?? -1),
      );
      return { lists: newer.map(({ signed }) => signed) };
    });
    const telling = new BackgroundTask(this.#runtime, (signal) => this.#tellPeers(signal));
    accepted.changed.on(() => {
      // Another host may have passed on a list that this one signed before a backup was restored.
      this.#publish();
      telling.wake(hosts.newsDelay);
    });
    self.changed.on(() => this.#publish());
    new BackgroundTask(this.#runtime, (signal) => this.#checkAll(signal)).wake();
  }

  /** The content of `bootstrap.json`. */
  file(): HostJson {
    const { self, accepted, needsKey } = this.#parts;
    return {
      bootstrap: accepted.relays.flatMap(({ id, addresses: [address] }) =>
        address ? `${address}#${id}` : [],
      ),
      host: self.id,
      lists: accepted.lists.map(({ signed }) => base64urlnopad.encode(signed)),
      ...(needsKey && { needsKey }),
    };
  }

  /** An operator may give all hosts the same list of names, so this host's own is left out. */
  status(): JoinStatus[] {
    return this.#others().map(({ name: url, relay, isJoined, problem }): JoinStatus => {
      if (!isJoined) return { url, state: 'waiting', problem: problem ?? 'it is being asked' };
      const entry = this.#parts.table.get(relay!.id);
      if (entry?.alive || !(problem ?? entry?.failures)) return { url, state: 'joined' };
      return { url, state: 'unreachable', problem: problem ?? 'its relay does not answer' };
    });
  }

  #others(): Partner[] {
    return this.#partners.filter(({ relay }) => relay?.id !== this.#parts.self.id);
  }

  /** Signs a new list, if the one in use does not say what this host accepts. */
  #publish(): void {
    const { self, accepted } = this.#parts;
    const relays = (isJoined: boolean): Contact[] =>
      this.#others().flatMap((each) =>
        each.relay && each.isJoined === isJoined ? each.relay : [],
      );
    const fields = {
      host: listed(self.info),
      open: this.isOpen,
      joined: relays(true),
      waiting: relays(false).map(({ id }) => id),
    };
    const before = accepted.listOf(self.id);
    // The clock keeps the number rising where a restored backup has an old one.
    const sequence = Math.max((before?.sequence ?? 0) + 1, Math.floor(this.#runtime.wall()));
    const list = decodeRelayList(signRelayList(self.identity, { ...fields, sequence }))!;
    if (!before || contentOf(before) !== contentOf(list)) accepted.merge([list]);
  }

  /** Tells all linked peers that the lists have changed. Those of the first release refuse the call. */
  async #tellPeers(signal: AbortSignal): Promise<void> {
    const direct = this.#parts.links.all().filter(({ through }) => !through);
    await this.#runtime.within(limits.operation.time, 'Telling', signal, (timed) =>
      Promise.allSettled(
        direct.map(({ session }) => session.call('relay_lists_changed', {}, timed)),
      ),
    );
  }

  async #checkAll(signal: AbortSignal): Promise<number> {
    await Promise.all(
      this.#partners.map(async (partner) => {
        partner.problem = await this.#check(partner, signal).catch((error: unknown) => {
          this.#runtime.reportBug(error);
          return messageOf(error);
        });
        this.#publish();
      }),
    );
    if (signal.aborted) return Infinity;
    this.checked.emit();
    await this.#save();
    if (this.#partners.length === 0) return Infinity;
    const isWaiting = this.#others().some(({ isJoined }) => !isJoined);
    return isWaiting ? backoff(++this.#checks, hosts.waitingChecks) : hosts.joinedCheck;
  }

  /** Brings a partner up to date. Gives what keeps it from joining, if anything does. */
  async #check(partner: Partner, signal: AbortSignal): Promise<string | undefined> {
    const { self, fetchHost, accepted } = this.#parts;
    const { entry } = partner;
    // A plain relay takes anyone, so it need not name this host.
    if (!('url' in entry)) {
      return this.#join(partner, { id: entry.id, addresses: [entry.address] }, true, signal);
    }
    const { own, lists } = await fetchHost(entry.url, signal);
    if (!own) return 'it serves a list of relays, but is no `voile host`';
    const namesThisHost = [...own.joined.map(({ id }) => id), ...own.waiting].includes(self.id);
    const problem = await this.#join(partner, listed(own.host), namesThisHost, signal);
    this.#publish();
    accepted.merge(lists);
    return problem;
  }

  async #join(
    partner: Partner,
    relay: Contact,
    namesThisHost: boolean,
    signal: AbortSignal,
  ): Promise<string | undefined> {
    const { self, links } = this.#parts;
    partner.isJoined &&= namesThisHost && partner.relay?.id === relay.id;
    partner.relay = relay;
    if (partner.isJoined || relay.id === self.id) return undefined;
    if (!namesThisHost) {
      return 'its operator has not named this host with --join, or cannot reach it';
    }
    // A relay that nobody can link to would count towards the three that end short paths.
    for (const address of relay.addresses) {
      partner.isJoined ||= await links.addressVerifier.answersAt(address, relay.id, signal);
    }
    if (partner.isJoined) return undefined;
    return `its relay does not answer at ${relay.addresses[0]}, or has another network key`;
  }

  async #save(): Promise<void> {
    const rows = this.#partners.flatMap(({ name, relay, isJoined }) =>
      relay ? { name, relay, isJoined } : [],
    );
    const text = JSON.stringify(rows);
    if (text === this.#saved) return;
    await this.#parts.store.write([[storeKey, encode(rows)]]);
    this.#saved = text;
  }
}

function nameOf(entry: JoinEntry): string {
  return 'url' in entry ? entry.url : `${entry.address}#${entry.id}`;
}

/** A relay as a list names it. The first address must be one that a page can dial, if any is. */
function listed({ id, addresses }: Contact): Contact {
  const isForPages = (address: string): number => Number(!address.startsWith('tcp:'));
  const sorted = addresses.toSorted((left, right) => isForPages(right) - isForPages(left));
  return { id, addresses: sorted.slice(0, hosts.addresses) };
}

function contentOf({ host, open, joined, waiting }: RelayList): string {
  return JSON.stringify([host, open, joined, waiting]);
}
