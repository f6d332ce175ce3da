// `voile/testing`: a simulated network of real peers, for the tests of applications.
import {
  checkCount,
  checkFlag,
  checkList,
  checkString,
  checkOptions,
  checkRange,
  invalid,
  kindOf,
} from '../../api/arguments.js';
import type { PeerId } from '../../api/basics.js';
import { VoileError } from '../../api/errors.js';
import type { Peer, PeerOptions } from '../../api/peer.js';
import { limits } from '../../core/base/limits.js';
import { system } from '../system.js';
import { seededRandom } from './random.js';
import { Simulation, type SimulatedPeer } from './simulation.js';

/** Every relay runs in this process, so a mistaken count must not be started. */
const mostRelays = 10_000;

export interface TestNetworkOptions {
  /** 6 by default, and at most 10,000. */
  relays?: number;
  /** The same seed and the same calls give the same run. 0 by default. */
  seed?: number | string;
}

export interface ChurnOptions {
  /** In milliseconds. */
  duration: number;
  /** How many relays are replaced in that time, at even intervals. */
  replaced: number;
}

/** Time is virtual. It passes while a call to a peer or to the network is pending, and 2 s beyond. */
export interface TestNetwork {
  /** A peer on this network. A `storage` name keeps its data until the network closes. */
  createPeer(options?: PeerOptions): Promise<Peer>;
  /** What the peers' clocks show. They start on 1 January 2030. */
  now(): Date;
  sleep(milliseconds: number): Promise<void>;
  /** Makes a peer's clock fast, or with a negative number slow. */
  setClockError(peer: Peer, milliseconds: number): void;
  /** Cuts a peer or a relay off from the network, or lets it back. */
  setOnline(member: Peer | PeerId, online: boolean): void;
  /** From now on these peers and relays reach each other, and nobody else. */
  partition(members: readonly (Peer | PeerId)[]): void;
  /** Ends every partition. */
  heal(): void;
  /** The relays' IDs, oldest first. */
  relays(): PeerId[];
  addRelay(): Promise<PeerId>;
  /**
   * Starts a host as `voile host` does, and gives its relay's ID. Peers join it with
   * `bootstrap: [url]`. The other options are that command's flags.
   */
  addHost(
    url: string,
    options?: { join?: readonly string[]; open?: boolean; networkKey?: string },
  ): Promise<PeerId>;
  /** Stops a relay for good, without warning. */
  removeRelay(relay: PeerId): Promise<void>;
  /** Lets time pass, while relays that the seed picks are replaced by new ones. */
  churn(options: ChurnOptions): Promise<void>;
  /** Closes every peer. */
  close(): Promise<void>;
}

/**
 * @example
 * const network = await createNetwork();
 * const [first, second] = [await network.createPeer(), await network.createPeer()];
 * await second.blocks.get(await first.blocks.put(bytes));
 * await network.close();
 */
export async function createNetwork(options?: TestNetworkOptions): Promise<TestNetwork> {
  const { relays = 6, seed = 0 } = checkOptions('options', options, ['relays', 'seed']);
  if (!['number', 'string', 'bigint'].includes(typeof seed)) {
    throw invalid('seed', `expected a number or a string, got ${kindOf(seed)}`);
  }
  checkRange('relays', relays, 0, mostRelays);
  const simulation = new Simulation(seed, system.report);
  for (let left = relays; left > 0; left--) await simulation.addRelay();
  const random = seededRandom(`${seed} churn`);
  const relayOf = (id: unknown): SimulatedPeer => {
    const relay = simulation.relays.find(({ parts }) => parts.self.id === id);
    if (relay) return relay;
    const advice = 'Pass an ID from relays(). For a peer, pass what createPeer gave';
    throw invalid('relay', `it is not on this network. ${advice}`);
  };
  const memberOf = (member: unknown): SimulatedPeer => {
    const found = typeof member === 'string' ? relayOf(member) : simulation.find(member as Peer);
    if (found) return found;
    const advice = `Pass what this network's createPeer gave; got ${kindOf(member)}`;
    throw invalid('peer', `it is not on this network. ${advice}`);
  };
  let isClosed = false;
  const whileOpen = (): Simulation => {
    if (!isClosed) return simulation;
    throw new VoileError('closed', 'The network is closed. Start another with createNetwork');
  };
  return {
    createPeer: async (peerOptions) => (await whileOpen().addPeer(peerOptions)).peer,
    now: () => new Date(simulation.wall),
    sleep: async (milliseconds) => simulation.sleep(checkCount('duration', milliseconds)),
    setClockError(peer, milliseconds) {
      if (!Number.isSafeInteger(milliseconds)) {
        throw invalid('clock error', 'expected a whole number of milliseconds');
      }
      memberOf(peer).skew = milliseconds;
    },
    setOnline(member, online) {
      // A number is plain enough, but a missing argument or the string 'false' is a mistake.
      if (!['boolean', 'number'].includes(typeof online)) {
        throw invalid('online', `expected true or false, got ${kindOf(online)}`);
      }
      memberOf(member).machine.set(online ? 'up' : 'down');
    },
    partition: (members) =>
      simulation.partition(checkList('members', members, Infinity).map(memberOf)),
    heal: () => simulation.partition(),
    relays: () => simulation.relays.map(({ parts }) => parts.self.id),
    addRelay: async () => (await whileOpen().addRelay()).parts.self.id,
    async addHost(url, hostOptions) {
      const given = checkOptions('options', hostOptions, ['join', 'open', 'networkKey']);
      const host = await whileOpen().addHost(checkString('host', url), {
        ...given,
        join: checkList('join', given.join ?? [], limits.hosts.joins).map((each) =>
          checkString('host to join', each),
        ),
        open: checkFlag('open', given.open),
      });
      return host.parts.self.id;
    },
    removeRelay: async (id) => simulation.removeRelay(relayOf(id)),
    async churn(churnOptions) {
      const given = checkOptions('options', churnOptions, ['duration', 'replaced']);
      const [duration, replaced] = [
        checkCount('duration', given.duration),
        checkRange('replaced', given.replaced, 0, mostRelays),
      ];
      const start = simulation.clock.now;
      const sleepUntil = (share: number): Promise<void> =>
        simulation.sleep(start + share * duration - simulation.clock.now);
      for (let done = 0; done < replaced; done++) {
        await sleepUntil((done + 0.5) / replaced);
        const leaving =
          simulation.relays[
            new DataView(random(4).slice().buffer).getUint32(0) % simulation.relays.length
          ];
        await whileOpen().addRelay();
        if (leaving) await simulation.removeRelay(leaving);
      }
      await sleepUntil(1);
    },
    close() {
      isClosed = true;
      return simulation.close();
    },
  };
}
