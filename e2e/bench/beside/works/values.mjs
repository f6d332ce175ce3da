import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { limits } from '../../../../dist/node/core/base/limits.js';
import { quantile } from '../measure.mjs';

const servers = 62;
const figures = ['put, median ms', 'put, 95th ms', 'get, median ms', 'get, 95th ms'];

/** The servers share one process. The writer and the reader each have their own. */
async function runner(bench, name, joining, count = 300) {
  const [writer, reader] = [bench.actor(name), bench.actor(name)];
  await Promise.all([writer('start', joining), reader('start', joining)]);
  return async () => {
    const values = Array.from({ length: count }, () => randomBytes(100).toString('hex'));
    const { pairs, times } = await writer('put', values);
    const all = [times, await reader('get', pairs)];
    const numbers = all.flatMap((each) => [quantile(each, 0.5), quantile(each, 0.95)]);
    return Object.fromEntries(figures.map((figure, place) => [figure, numbers[place]]));
  };
}

const other = (name, count) => async (bench) =>
  runner(bench, name, await bench.actor(name)('network', servers), count);

export const values = {
  title: 'Signed values of 200 bytes, each under a new key, among 64 peers, direct, in memory',
  targets: [
    ...figures.map((figure) => ({ figure, beside: 'kad-dht', most: 0.5 })),
    ...figures.map((figure) => ({ figure, beside: 'hyperdht', most: 1 })),
  ],
  systems: {
    // As many as the others have would take it minutes.
    'kad-dht': other('kad-dht', 30),
    hyperdht: other('hyperdht'),
    async Voile(bench) {
      const { bootstrap } = await bench.voile('devnet', `--relays=${servers}`);
      const run = await runner(bench, 'voile', {
        bootstrap: bootstrap.map((address) => address.replace('ws:', 'tcp:')),
        safety: 'direct',
        storage: ':memory:',
      });
      // After a pause, holders hand copies on and the writer looks for mesh peers. That must not fall into another system's run.
      return () => run().finally(() => sleep(limits.handover.delay + 2000));
    },
  },
};
