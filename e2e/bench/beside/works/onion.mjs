import { setTimeout as sleep } from 'node:timers/promises';
import { quantile } from '../measure.mjs';
import { startTor } from '../tor.mjs';

/** A compiler needs thousands to reach its speed, as it has in a relay that is in use. */
const trips = 2000;
const [file, echo] = [1, 2];
const bare = 'Bare Node processes';

export const onion = {
  title: '64 MB from disk to disk, and round trips of 1 KB, over six hops, beside an onion service',
  prepare: (bench) => bench.randomFile(64e6),
  targets: [
    { figure: 'MB/s', beside: 'Tor', least: 1 },
    { figure: 'round trip, ms', beside: 'Tor', most: 1 },
    { figure: 'round trip, ms', beside: bare },
    { figure: 'round trip, ms', system: bare, beside: 'Tor' },
  ],
  systems: {
    async Voile(bench, { path }) {
      const bootstrap = await bench.sixRelays();
      const [supplier, reader] = [bench.actor('voile'), bench.actor('voile')];
      const options = () => ({ bootstrap, safety: { hops: 3 }, storage: bench.folder() });
      await supplier('start', options());
      const [link, route] = [await supplier('add', path), await supplier('echo')];
      return async () => {
        await reader('start', options());
        return {
          'MB/s': await reader('read', path, link),
          'round trip, ms': quantile(await reader('roundTrips', route, trips), 0.5),
        };
      };
    },
    async [bare](bench) {
      let port;
      for (let place = 0; place < 7; place++) port = await bench.actor('chain')('listen', port);
      const client = bench.actor('chain');
      return async () => ({
        'round trip, ms': quantile(await client('roundTrips', port, trips), 0.5),
      });
    },
    async Tor(bench, { path }) {
      const sockets = await bench.actor('stream')('serve', path, bench.folder());
      const [service, reader] = [await startTor(bench, sockets), bench.actor('stream')];
      const reach = async () => reader('roundTrips', service(), echo, 1);
      for (let tries = 1; !(await reach().catch(() => false)); tries++) {
        if (tries === 100) throw new Error('The onion service did not come up');
        await sleep(2000);
      }
      return async () => ({
        'MB/s': await reader('read', path, service(), file, `${bench.folder()}/copy`),
        'round trip, ms': quantile(await reader('roundTrips', service(), echo, trips), 0.5),
      });
    },
  },
};
