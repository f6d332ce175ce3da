// Relays that promise long terms, and time that passes for them.
import { limits } from '../../../src/core/base/limits.js';
import { simulate } from './simulated.js';

export const [minute, hour, day] = [60_000, 3_600_000, 86_400_000];

export async function lasting({ relays = 1, quotas = {} } = {}) {
  const network = await simulate({ relays: 0 });
  const allQuotas = { term: limits.terms.most, ...quotas };
  /** How far every wall clock has been put ahead of the simulation's. */
  let skipped = 0;
  const wall = () => Reflect.get(Object.getPrototypeOf(network), 'wall', network);
  Object.defineProperty(network, 'wall', { get: () => wall() + skipped });
  const addLasting = (overrides = {}) => network.addRelay({ quotas: allQuotas, ...overrides });
  while (network.relays.length < relays) await addLasting();
  return Object.assign(network, {
    addLasting,
    /** Skips most of a time, and runs the `last` of it. By default that covers the hourly tasks. */
    async pass(time, last = 1.02 * hour) {
      skipped += time - last;
      await network.sleep(last);
    },
    async restart(relay, overrides = {}) {
      const { store, parts } = relay;
      await network.removeRelay(relay);
      return addLasting({ store, address: parts.self.info.addresses[0], ...overrides });
    },
    daysUntil: ({ until }) => until && Math.round((until - network.wall) / day),
  });
}
