import { randomUUID } from 'node:crypto';
import { openTab, startSite } from '../tabs.mjs';
import { supplyDirectly } from './file.mjs';

/** A browser reports only tasks of more than 50 ms, so 0 stands for none. */
export const longTask = { figure: 'long task, ms', most: 50 };

const bare = 'A bare worker';

export const tab = {
  title: '64 MB, direct, from Node into a tab, on IndexedDB',
  prepare: (bench) => bench.randomFile(64e6),
  targets: [
    { figure: 'MB/s', beside: 'Helia', least: 2 },
    { figure: 'MB/s', system: bare, beside: 'Helia' },
    longTask,
  ],
  systems: {
    async Voile(bench, { path, rate }) {
      const { options, link } = await supplyDirectly(bench, path);
      const { load, call } = await openTab(bench, await startSite(bench, 'voile'));
      await load();
      return async () => {
        await call('start', { ...options, webrtc: false, storage: randomUUID() });
        const reading = await call('read', link);
        return { 'MB/s': rate(reading), [longTask.figure]: reading.task };
      };
    },
    async Helia(bench, { path, rate }) {
      const supplier = bench.actor('helia');
      const { ws } = await supplier('start', bench.folder());
      const cid = await supplier('add', path);
      const { load, call } = await openTab(bench, await startSite(bench, 'helia'));
      await load();
      return async () => {
        await call('start', randomUUID(), ws);
        return { 'MB/s': rate(await call('read', cid)) };
      };
    },
    async [bare](bench, { path, rate }) {
      const address = await bench.actor('websocket')('servePlainly', path);
      const { load, call } = await openTab(bench, await startSite(bench, 'bare-file'));
      await load();
      return async () => ({ 'MB/s': rate(await call('read', address)) });
    },
  },
};
