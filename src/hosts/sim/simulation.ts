// Real peers on a virtual clock and network. One seed gives one run, exactly.
import { VoileError } from '../../api/errors.js';
import type { Peer, PeerOptions } from '../../api/peer.js';
import { assemble, type Parts } from '../../core/peer/assemble.js';
import type { Primitives } from '../../core/base/crypto/primitives.js';
import { peerOf } from '../../core/peer/peer.js';
import type { Clock, Platform, Store, Zstd } from '../../core/base/platform.js';
import { parseBootstrapEntry, parseJoinEntry } from '../../core/net/routing/bootstrap.js';
import { parseHostUrl, socketAddressOf } from '../../core/net/routing/host-file.js';
import {
  defaultQuotas,
  inMemory,
  parseSettings,
  type Quotas,
  type Settings,
} from '../../core/peer/settings.js';
import { MemoryStore } from '../../core/base/store/memory-store.js';
import { openVault } from '../../core/base/store/vault.js';
import { hostAndPort } from '../../core/base/wire/address.js';
import { loggedPeer } from '../console/logged-peer.js';
import { reportToConsole } from '../console/report.js';
import { nativePrimitives } from '../node/crypto/primitives.js';
import { nativeZstd } from '../node/zstd.js';
import { VirtualClock } from './clock.js';
import { driven } from './auto-advance.js';
import { seededRandom } from './random.js';
import { VirtualRtc } from './rtc.js';
import { Machine, Wires } from './network.js';

export interface SimulatedPeer {
  peer: Peer;
  parts: Parts;
  machine: Machine;
  store: Store;
  /** Added to this peer's wall clock, in milliseconds. */
  skew: number;
}

/** How a simulated machine differs from an ordinary one. */
export interface Overrides {
  address?: string;
  host?: string;
  nat?: Machine['nat'];
  /** The machine of an earlier peer, for one that starts again. */
  machine?: Machine;
  /** Replaces the ordinary clock, which is virtual time plus `skew`. */
  clock?: Clock;
  primitives?: Primitives;
  suites?: Platform['suites'];
  versions?: Platform['versions'];
  store?: Store;
  quotas?: Partial<Quotas>;
  lookUpText?: Platform['lookUpText'];
  peering?: Settings['peering'];
}

/** What the operator of a simulated host gives to `voile host`. */
export interface HostOptions extends Pick<PeerOptions, 'networkKey' | 'storage'> {
  join?: readonly string[];
  open?: boolean;
}

const startOfTime = Date.UTC(2030, 0, 1);

export class Simulation {
  readonly clock = new VirtualClock();
  readonly wires = new Wires(this.clock);
  readonly rtc = new VirtualRtc(this.clock, this.wires);
  readonly relays: SimulatedPeer[] = [];
  readonly #seed: string;
  readonly #report: (error: unknown) => void;
  readonly #peers: SimulatedPeer[] = [];
  readonly #stores = new Map<string, { store: Store; inUse: boolean }>();
  #zstd: Promise<Zstd> | undefined;
  #started = 0;
  #sides = 0;
  #relaysAdded = 0;

  constructor(seed: number | string, report: (error: unknown) => void) {
    this.#seed = String(seed);
    this.#report = report;
  }

  /** The addresses of the first few relays. */
  get bootstrap(): string[] {
    return this.relays.slice(0, 3).flatMap(({ parts }) => parts.self.info.addresses);
  }

  /** Each relay is in a subnet of its own, unless it is given an address. */
  async addRelay(overrides: Overrides = {}): Promise<SimulatedPeer> {
    const number = this.#relaysAdded++;
    const address = overrides.address ?? `ws://relay-${number}.test`;
    const relay = await this.addPeer({ safety: 'direct', serve: false }, { ...overrides, address });
    this.relays.push(relay);
    await this.clock.run(relay.parts.attachment.isOnline(relay.parts.runtime.signal));
    return relay;
  }

  /** A host's relay listens at the host's URL, as a WebSocket address. */
  async addHost(
    hostUrl: string,
    { join = [], open = false, ...options }: HostOptions = {},
    overrides: Overrides = {},
  ): Promise<SimulatedPeer> {
    const { url } = parseHostUrl(hostUrl, 'host');
    const host = await this.addPeer(
      { ...options, bootstrap: [], safety: 'direct', serve: false },
      {
        ...overrides,
        address: socketAddressOf(url),
        peering: { join: join.map(parseJoinEntry), open },
      },
    );
    const { parts, machine } = host;
    const text = (): string => JSON.stringify(parts.peering!.file());
    this.wires.pages.set(`${url}/bootstrap.json`, { machine, text });
    this.relays.push(host);
    await this.clock.run(parts.attachment.isOnline(parts.runtime.signal));
    return host;
  }

  async removeRelay(relay: SimulatedPeer): Promise<void> {
    this.relays.splice(this.relays.indexOf(relay), 1);
    relay.machine.set('down');
    await relay.peer.close();
  }

  async addPeer(options?: PeerOptions, overrides: Overrides = {}): Promise<SimulatedPeer> {
    const { address, primitives = nativePrimitives } = overrides;
    const settings = parseSettings(options, inMemory);
    if (options?.bootstrap === undefined) {
      settings.bootstrap = this.bootstrap.map(parseBootstrapEntry);
    }
    if (settings.proxy) throw new VoileError('unsupported', 'A simulated peer cannot use a proxy');
    settings.quotas = { ...(address ? defaultQuotas : settings.quotas), ...overrides.quotas };
    if (address) settings.addresses = [address];
    settings.peering = overrides.peering;
    const port = settings.listen && (settings.listen.port || 1);
    if (port) settings.listening = [`ws://127.0.0.1:${port}`];

    // Each machine has a subnet of its own. These addresses are only names: no packet leaves.
    const host = overrides.host ?? `${20 + (this.#started >> 8)}.${this.#started & 255}.0.1`;
    const name = `peer ${this.#started++}`;
    const random = seededRandom(`${this.#seed} ${name}`);

    const machine = overrides.machine ?? new Machine(name, host, 5 + random(1)[0]! / 16);
    machine.nat = overrides.nat ?? machine.nat;
    const time = { skew: 0 };
    const clock = overrides.clock ?? {
      now: () => this.clock.now,
      wall: () => this.wall + time.skew,
      after: this.clock.after.bind(this.clock),
    };
    const device = { clock, primitives, random: seededRandom(`${this.#seed} store of ${name}`) };
    const store = overrides.store ?? (await this.#openStore(settings, device));
    const dialers = [this.wires.dialer(machine)];
    const parts = await assemble(
      {
        clock,
        random,
        primitives,
        suites: overrides.suites,
        versions: overrides.versions,
        store,
        dialers,
        rtc: settings.webrtc ? this.rtc.of(machine) : undefined,
        lookUpText: overrides.lookUpText,
        fetchText: this.wires.fetcher(machine),
        zstd: () => (this.#zstd ??= this.clock.pause(nativeZstd())),
        report: this.#report,
      },
      settings,
    );
    machine.accept = (pipe, from) =>
      parts.links.accept(pipe, { transport: 'websocket', host: from });
    if (address) this.wires.listeners.set(address, machine);
    if (port) this.wires.listeners.set(`ws://${hostAndPort(machine.host, port)}`, machine);
    // Tests go offline on purpose, so a simulated peer warns only if it is asked to.
    if (options?.log) reportToConsole(parts, settings);
    const plain = peerOf(parts, settings.safety);
    const logged = settings.log === 'debug' ? loggedPeer(plain, () => this.clock.now) : plain;
    const peer = driven(logged, this.clock);
    const simulated = Object.assign(time, { peer, parts, machine, store });
    this.#peers.push(simulated);
    return simulated;
  }

  /** Puts some machines on a side of their own. With none, all are on one side again. */
  partition(some?: readonly SimulatedPeer[]): void {
    const side = some ? ++this.#sides : 0;
    for (const { machine } of some ?? this.#peers) machine.side = side;
    for (const { machine } of some ?? []) machine.changed.emit();
  }

  get wall(): number {
    return startOfTime + Math.floor(this.clock.now);
  }

  find(peer: Peer): SimulatedPeer | undefined {
    return this.#peers.find((simulated) => simulated.peer === peer);
  }

  sleep(milliseconds: number): Promise<void> {
    return this.clock.run(new Promise((resolve) => this.clock.after(milliseconds, resolve)));
  }

  async close(): Promise<void> {
    await Promise.all(this.#peers.map(({ peer }) => peer.close()));
  }

  /** A named store outlives its peer, as a folder would. */
  async #openStore(
    { storage: name, password }: Settings,
    device: Parameters<typeof openVault>[1],
  ): Promise<Store> {
    if (name === inMemory) return new MemoryStore();
    const kept = this.#stores.get(name) ?? { store: new MemoryStore(), inUse: false };
    if (kept.inUse) {
      throw new VoileError(
        'storage-in-use',
        `The storage ${JSON.stringify(name)} is in use by another peer`,
      );
    }
    kept.inUse = true;
    kept.store.close = async () => void (kept.inUse = false);
    this.#stores.set(name, kept);
    return openVault(kept.store, device, { password });
  }
}
