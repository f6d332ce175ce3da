// `voile/testing`: a simulated network of real peers, for the tests of applications.
import { checkCount, checkOptions, invalid } from '../api/arguments.js';
import type { Peer, PeerOptions } from '../api/peer.js';
import { system } from '../host/system.js';
import { Simulation } from './simulation.js';

export interface TestNetworkOptions {
  /** 6 by default. */
  relays?: number;
  /** The same seed and the same calls give the same run. 0 by default. */
  seed?: number | string;
}

/** Time is virtual. It passes while a call to a peer or to `sleep` is pending, and 2 s beyond. */
export interface TestNetwork {
  /** A peer on this network. A `storage` name keeps its data until the network closes. */
  createPeer(options?: PeerOptions): Promise<Peer>;
  sleep(milliseconds: number): Promise<void>;
  /** Cuts a peer off from the network, or lets it back. */
  setOnline(peer: Peer, online: boolean): void;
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
  const simulation = new Simulation(seed, system.report);
  for (let left = checkCount('relays', relays); left > 0; left--) await simulation.addRelay();
  return {
    createPeer: async (peerOptions) => (await simulation.addPeer(peerOptions)).peer,
    sleep: async (milliseconds) => simulation.sleep(checkCount('duration', milliseconds)),
    setOnline(peer, online) {
      const simulated = simulation.find(peer);
      if (!simulated) throw invalid('peer', 'it is not on this network');
      simulated.machine.set(online ? 'up' : 'down');
    },
    close: () => simulation.close(),
  };
}
