import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocketServer } from 'ws';
import { openTab, startSite } from '../tabs.mjs';
import { longTask } from './tab.mjs';

const bare = 'A bare worker';

/**
 * A cold load has a new origin, and so no cache or storage. The warm one after it reads another value.
 * `weigh` gives the figures for the download.
 */
async function runner(bench, name, joining, publish, weigh) {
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
  const newOrigin = async () => {
    const origin = await startSite(bench, name);
    site.url = origin.url;
    return origin;
  };
  // The delay keeps out of the count what a page asks for as the call ends.
  const kBUntil = async (...args) => {
    const origin = Object.assign(await newOrigin(), { delay: 200 });
    await load();
    await call(...args);
    return origin.libraryBytes / 1000;
  };
  const weights = await weigh?.(kBUntil);
  return async () => {
    const origin = await newOrigin();
    const [cold, kB, warm] = [await visit(), origin.bytes / 1000, await visit()];
    return {
      'cold, ms': cold.time,
      'warm, ms': warm.time,
      ...weights,
      'kB in all': kB,
      [longTask.figure]: Math.max(cold.task, warm.task),
    };
  };
}

export const load = {
  title: 'From navigation to the first value that a page reads, direct; and its download, gzipped',
  targets: [
    { figure: 'kB until ready and a first value', most: 110 },
    { figure: 'kB until ready and a first write' },
    { figure: 'kB in all', beside: 'Helia' },
    { figure: 'cold, ms', beside: 'Helia' },
    { figure: 'warm, ms', beside: 'Helia', most: 0.5 },
    { figure: 'warm, ms', system: bare, beside: 'Helia' },
    longTask,
  ],
  systems: {
    async Voile(bench) {
      const { bootstrap } = await bench.voile('devnet', '--relays=3');
      const [options, writer] = [{ bootstrap, safety: 'direct' }, bench.actor('voile')];
      await writer('start', { ...options, storage: bench.folder() });
      const publish = async (value) => (await writer('put', [value])).pairs[0];
      // These peers have the default options, and so use routes.
      return runner(bench, 'voile', options, publish, async (kBUntil) => ({
        'kB until ready and a first value': await kBUntil(
          'readWhenReady',
          bootstrap,
          await publish('a value'),
        ),
        'kB until ready and a first write': await kBUntil('writeWhenReady', bootstrap),
      }));
    },
    async Helia(bench) {
      const writer = bench.actor('helia');
      const { ws } = await writer('start', bench.folder());
      return runner(bench, 'helia', ws, async (value) => [await writer('addText', value), value]);
    },
    async [bare](bench) {
      const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
      server.on('connection', (socket) =>
        socket.on('message', (data) => socket.send(data, { binary: false })),
      );
      await once(server, 'listening');
      bench.onClose(() => server.close());
      return runner(bench, 'bare', `ws://127.0.0.1:${server.address().port}`, (value) => value);
    },
  },
};
