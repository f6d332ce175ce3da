// The ways into a network that a program names: `ADDRESS`; `ADDRESS#ID` to pin the relay's ID;
// `dns:NAME` or `dns://SERVER/NAME`, whose TXT records each hold `voile1 ` and one of the first
// two; and `https://DOMAIN`, a host.
import { checkString, invalid } from '../../../api/arguments.js';
import { messageOf, VoileError } from '../../../api/errors.js';
import { parseId, type PeerId } from '../../base/crypto/ids.js';
import { unlessRefused } from '../../../common/unless-refused.js';
import { limits } from '../../base/limits.js';
import type { DnsName, Platform } from '../../base/platform.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { addressProblem, parseAddress } from '../../base/wire/address.js';
import type { Contact } from '../../base/wire/dial-info.js';
import type { AcceptedRelays } from './accepted-relays.js';
import { parseHostUrl, socketAddressOf, type FetchHost, type HostEntry } from './host-file.js';

export interface BootstrapPeer {
  address: string;
  /** No other peer is accepted at the address. */
  id?: PeerId;
}

export type BootstrapEntry = BootstrapPeer | DnsName | HostEntry;

/** What a host's operator may accept: another host, or a relay whose ID is pinned. */
export type JoinEntry = HostEntry | Required<BootstrapPeer>;

export interface BootstrapParts {
  lookUpText: Platform['lookUpText'];
  fetchHost: FetchHost;
  accepted: AcceptedRelays;
}

const recordMark = 'voile1 ';

export function parseBootstrapEntry(value: unknown): BootstrapEntry {
  const text = checkString('bootstrap address', value).trim();
  if (/^https?:/.test(text)) return parseHostUrl(text, 'bootstrap address');
  if (!text.startsWith('dns:')) return parseSeed(text);
  const [, server, name] = /^dns:(?:\/\/([^/]+)\/)?([^/]*)$/.exec(text) ?? [];
  const nameIsValid = name?.split('.').every((label) => /^[\w-]{1,63}$/.test(label));
  const serverIsValid =
    server === undefined || /^([\d.]+|\[[\da-f:]+\])(:[1-9]\d{0,4})?$/i.test(server);
  if (name && nameIsValid && serverIsValid) return { name, server };
  throw invalid(
    `bootstrap address ${JSON.stringify(text.slice(0, 120))}`,
    'expected dns:NAME, or dns://IP:PORT/NAME',
  );
}

export function parseJoinEntry(text: string): JoinEntry {
  const entry = parseBootstrapEntry(text);
  if ('url' in entry) return entry;
  if ('address' in entry && entry.id) return { address: entry.address, id: entry.id };
  throw invalid('host to join', "expected https://DOMAIN, or a relay's ADDRESS#ID");
}

export function hostUrlsIn(entries: readonly BootstrapEntry[]): string[] {
  return [...new Set(entries.flatMap((entry) => ('url' in entry ? entry.url : [])))];
}

/**
 * The addresses, hosts and DNS hosts that the program itself gave. The addresses with which a host
 * or DNS answers are not among them.
 */
export function chosenIn(entries: readonly BootstrapEntry[]): string[] {
  const addresses = entries.map((entry) => {
    if ('name' in entry) return `ws://${entry.server ?? entry.name}`;
    return 'url' in entry ? socketAddressOf(entry.url) : entry.address;
  });
  return addresses.filter((address) => !addressProblem(address));
}

export function parseSeed(text: string, what = 'bootstrap address'): BootstrapPeer {
  const [address, id] = text.split(/#(.*)/s);
  return {
    address: parseAddress(what, address),
    id: id === undefined ? undefined : parseId<'peer'>('pinned relay ID', id),
  };
}

export class Bootstrap {
  readonly isEmpty: boolean;
  /** Why the last look-up gave nothing. */
  problem: string | undefined;
  /** Why a host did not answer when it was last asked. */
  hostProblem: string | undefined;
  readonly #runtime: Runtime;
  readonly #parts: BootstrapParts;
  readonly #given: BootstrapPeer[];
  readonly #found = new Map<DnsName, BootstrapPeer[]>();
  #lookedUpAt = -Infinity;
  #askedHostsAt = -Infinity;
  #askingHosts: Promise<void> | undefined;

  constructor(runtime: Runtime, entries: readonly BootstrapEntry[], parts: BootstrapParts) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.isEmpty = entries.length === 0;
    this.#given = entries.filter((entry) => 'address' in entry);
    for (const entry of entries) if ('name' in entry) this.#found.set(entry, []);
  }

  get pins(): Map<string, PeerId> {
    return new Map(this.#given.flatMap(({ address, id }) => (id ? [[address, id]] : [])));
  }

  /** The relays that the program gave, or that its DNS names and plain web servers list. */
  get named(): BootstrapPeer[] {
    const plain = this.#parts.accepted.plainAddresses.flatMap(
      (address) => unlessRefused(() => parseSeed(address)) ?? [],
    );
    return [...this.#given, ...[...this.#found.values()].flat(), ...plain];
  }

  /**
   * The relays to dial first: those that are named, and the nearest in the hosts' lists. Those
   * have a `contact`, whose other addresses still work when a domain or a certificate has lapsed.
   */
  get seeds(): (BootstrapPeer & { contact?: Contact })[] {
    const listed = this.#parts.accepted.relays
      .slice(0, limits.routing.bucketSize)
      .filter(({ addresses }) => addresses.length > 0)
      .map((contact) => ({ address: contact.addresses[0]!, contact }));
    return [...this.named, ...listed];
  }

  /**
   * Fetches each host's `bootstrap.json`, unless that was done lately. A host that fails keeps its
   * earlier answer. A peer that `isLinked` hears of new lists from the relays, and so seldom asks.
   */
  async askHosts(isLinked: boolean): Promise<void> {
    const { accepted, fetchHost } = this.#parts;
    const pause =
      isLinked && accepted.isKnown ? limits.hosts.refetchTime : limits.routing.lastAttachRetry;
    if (this.#askingHosts || this.#runtime.now() - this.#askedHostsAt < pause) {
      return this.#askingHosts;
    }
    this.#askedHostsAt = this.#runtime.now();
    const askOne = (url: string): Promise<string | void> =>
      fetchHost(url, this.#runtime.signal).then((file) => accepted.learn(url, file), messageOf);
    return (this.#askingHosts = Promise.all(accepted.urls.map(askOne)).then((problems) => {
      this.hostProblem = problems.find((problem) => typeof problem === 'string');
      this.#askingHosts = undefined;
    }));
  }

  /**
   * Looks the DNS names up, unless that was just done. A name that fails keeps its earlier
   * addresses.
   */
  async lookUp(signal: AbortSignal): Promise<void> {
    if (this.#runtime.now() - this.#lookedUpAt < limits.routing.lastAttachRetry) return;
    this.#lookedUpAt = this.#runtime.now();
    this.problem = undefined;
    const lookUpOne = async (name: DnsName): Promise<void> => {
      try {
        this.#found.set(name, await this.#seedsAt(name, signal));
      } catch (error) {
        this.problem = `could not look up ${name.name}: ${messageOf(error)}`;
      }
    };
    await Promise.all([...this.#found.keys()].map(lookUpOne));
  }

  async #seedsAt(name: DnsName, signal: AbortSignal): Promise<BootstrapPeer[]> {
    const { lookUpText } = this.#parts;
    if (!lookUpText) throw new VoileError('unsupported', 'this peer cannot use DNS');
    const records = await this.#runtime.within(limits.routing.dnsTime, 'DNS', signal, (timed) =>
      lookUpText(name, timed),
    );
    const seeds = records
      .filter((record) => record.startsWith(recordMark))
      .flatMap((record) => unlessRefused(() => parseSeed(record.slice(recordMark.length))) ?? []);
    if (seeds.length > 0) return seeds.slice(0, limits.routing.bucketSize);
    throw new VoileError('not-found', `it has no TXT record of the form "${recordMark}ADDRESS"`);
  }
}
