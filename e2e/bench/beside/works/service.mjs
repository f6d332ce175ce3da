import { setTimeout as sleep } from 'node:timers/promises';
import { quantile } from '../measure.mjs';
import { startTor } from '../tor.mjs';

const trips = 2000;
const [file, echo] = [1, 2];

export const service = {
  title: 'A new service in each run, over six hops, beside an onion service',
  prepare: (bench) => bench.randomFile(64e6),
  targets: [
    { figure: 'publish, ms', beside: 'Tor', most: 1 },
    { figure: 'first byte, ms', beside: 'Tor', most: 1 },
    { figure: 'round trip, ms', beside: 'Tor', most: 1 },
    { figure: 'MB/s', beside: 'Tor', least: 1 },
  ],
  systems: {
    async Voile(bench, { path }) {
      const bootstrap = await bench.sixRelays();
      const [owner, client] = [bench.actor('service'), bench.actor('service')];
      for (const actor of [owner, client]) {
        await actor('start', { bootstrap, safety: { hops: 3 }, storage: bench.folder() });
      }
      return async () => {
        const { address, milliseconds } = await owner('publish', path);
        return {
          'publish, ms': milliseconds,
          'first byte, ms': await client('firstByte', address),
          'round trip, ms': quantile(await client('roundTrips', address, trips), 0.5),
          'MB/s': await client('read', path, address),
        };
      };
    },
    async Tor(bench, { path }) {
      const sockets = await bench.actor('stream')('serve', path, bench.folder());
      const [lasting, client] = [await startTor(bench, sockets), bench.actor('stream')];
      const reach = async () => client('roundTrips', lasting(), echo, 1);
      for (let tries = 1; !(await reach().catch(() => false)); tries++) {
        if (tries === 100) throw new Error('The onion service did not come up');
        await sleep(2000);
      }
      return async () => {
        const { milliseconds, ...onion } = await lasting().publishAnother();
        return {
          'publish, ms': milliseconds,
          'first byte, ms': await client('firstByte', onion, echo),
          'round trip, ms': quantile(await client('roundTrips', onion, echo, trips), 0.5),
          'MB/s': await client('readInMemory', path, onion, file),
        };
      };
    },
  },
};
