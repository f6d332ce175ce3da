// Simulated hosts, whose operators can restart them with other flags.
import { simulate } from './simulated.js';

export const [a, b, c, d, e] = ['a', 'b', 'c', 'd', 'e'].map((name) => `https://${name}.test`);
export const oneOperator = { bootstrap: [a], safety: { oneOperator: true } };

/** Long enough for hosts to join, and for their clients to hear of it. */
export const joinTime = 40_000;

export async function simulateHosts(options = {}) {
  const network = await simulate({ relays: 0, ...options });
  const running = new Map();
  const stop = async (url) => {
    const host = running.get(url);
    running.delete(url);
    if (host) await network.removeRelay(host);
  };
  /** Starts a host, or starts it again from its data folder. */
  const run = async (url, flags = {}) => {
    await stop(url);
    running.set(url, await network.addHost(url, { storage: url, ...flags }));
    return running.get(url);
  };
  return Object.assign(network, {
    run,
    stop,
    host: (url) => running.get(url),
    idsOf: (...urls) => urls.map((url): string => running.get(url).parts.self.id).sort(),
    /** The first host names the others, and each of those names the first. */
    async star(first, ...others) {
      for (const url of others) await run(url, { join: [first] });
      await run(first, { join: others });
      await network.sleep(joinTime);
    },
    /** Stands for a firewall between one peer and some hosts. */
    block({ machine }, ...urls) {
      machine.cutFrom.clear();
      for (const url of urls) machine.cutFrom.add(running.get(url).machine);
      machine.changed.emit();
    },
  });
}

export const anonymityOf = async ({ peer }) => (await peer.status()).anonymity;

export const knownTo = async ({ peer }) =>
  (await peer.status()).knownRelays.map(({ id }) => id).sort();
