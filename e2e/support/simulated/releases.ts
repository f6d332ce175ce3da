// Networks of today's code, of the first release's, or of both, for tests that run many of them.
import { expect } from 'vitest';
import { Simulation } from '../../../src/hosts/sim/simulation.js';
import { standInPrimitives } from './stand-in-primitives.js';

/** `old` has only the first release. `mixed` has today's clients, and relays of both kinds. */
export type Code = 'old' | 'new' | 'mixed';

/**
 * Runs `work` on a new network, and closes that. `release` is what `loadFirstRelease` gives.
 * `onStart` is called with each peer, before it has a link.
 */
export async function onNetwork(release, setUp, work) {
  const { code, seed, relays = 6, primitives = standInPrimitives(), onStart } = setUp;
  const reports = [];
  const network = new Simulation(seed, (error) => reports.push(error));
  const old = new release.Simulation(`old ${seed}`, (error) => reports.push(error));
  const { clock, wires, rtc } = network;
  clock.eventsPerTurn = 64;
  Object.assign(old, { clock, wires, rtc, relays: network.relays });
  let count = 0;
  async function start(options?, { isOld = code === 'old', ...overrides } = {}) {
    const host = `${90 + (count >> 8)}.${count++ & 255}.0.1`;
    const started = await (isOld ? old : network).addPeer(
      { serve: false, ...options },
      { primitives, host, ...overrides },
    );
    Object.assign(started, { isOld, id: started.parts.self.id });
    onStart?.(started);
    return started;
  }
  async function join(options?, overrides?) {
    const started = await start(options, overrides);
    await started.peer.ready();
    return started;
  }
  try {
    for (let index = 0; index < relays; index++) {
      const isOld = code === 'old' || (code === 'mixed' && index % 2 === 0);
      const address = `ws://relay-${index}.test`;
      const relay = await start({ safety: 'direct' }, { isOld, address });
      network.relays.push(relay);
      await clock.run(relay.parts.attachment.isOnline(relay.parts.runtime.signal));
    }
    return await work({ network, start, join });
  } finally {
    await Promise.all([old.close(), network.close()]);
    expect(reports).toEqual([]);
  }
}
