import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { openTab, startSite } from '../tabs.mjs';
import { longTask } from './tab.mjs';

/** A cold load has a new origin, and so no cache or storage. The warm one after it reads another value. */
async function runner(bench, name, joining, publish) {
  const site = { url: '' };
  const { page, load, call } = await openTab(bench, site);
  const visit = async () => {
    const published = await publish(randomUUID());
    await page.goto('about:blank');
    await sleep(500);
    await load();
    const time = await call('firstValue', joining, published);
    // What a page fetches unasked counts too.
    await sleep(500);
    return { time, task: name === 'voile' ? await call('longestTask') : 0 };
  };
  return async () => {
    const origin = await startSite(bench, name);
    site.url = origin.url;
    const [cold, kB, warm] = [await visit(), origin.bytes / 1000, await visit()];
    const task = Math.max(cold.task, warm.task);
    return {
      'cold, ms': cold.time,
      'warm, ms': warm.time,
      'kB, gzipped': kB,
      [longTask.figure]: task,
    };
  };
}

export const load = {
  title: 'From navigation to the first value that a page reads, direct',
  targets: [
    ...['cold, ms', 'warm, ms', 'kB, gzipped'].map((figure) => ({
      figure,
      beside: 'Helia',
      most: 1 / 3,
    })),
    longTask,
  ],
  systems: {
    async Voile(bench) {
      const { bootstrap } = await bench.voile('devnet', '--relays=3');
      const [options, writer] = [{ bootstrap, safety: 'direct' }, bench.actor('voile')];
      await writer('start', { ...options, storage: bench.folder() });
      return runner(
        bench,
        'voile',
        options,
        async (value) => (await writer('put', [value])).pairs[0],
      );
    },
    async Helia(bench) {
      const writer = bench.actor('helia');
      const { ws } = await writer('start', bench.folder());
      return runner(bench, 'helia', ws, async (value) => [await writer('addText', value), value]);
    },
  },
};
