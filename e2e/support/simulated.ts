import { expect, onTestFinished } from 'vitest';
import { Simulation } from '../../src/sim/simulation.js';

/** A simulation that closes with the test, and fails it if any peer reported a bug. */
export async function simulate({ relays = 6, seed = 1 } = {}) {
  const reports = [];
  const simulation = new Simulation(seed, (error) => reports.push(error));
  onTestFinished(async () => {
    await simulation.close();
    expect(reports.filter((error) => !/expected by the test/.test(error.message))).toEqual([]);
  });
  for (let index = 0; index < relays; index++) await simulation.addRelay();
  return Object.assign(simulation, {
    reports,
    async join(options?, fittings?) {
      const simulated = await simulation.addPeer(options, fittings);
      await simulated.peer.ready();
      return simulated;
    },
    relay: (id) => simulation.relays.findLast(({ parts }) => parts.self.id === id),

    /** How much virtual time `work` takes. */
    async time(work) {
      const start = simulation.clock.now;
      await simulation.clock.run(work());
      return simulation.clock.now - start;
    },
  });
}
