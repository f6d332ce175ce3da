import { randomUUID } from 'node:crypto';
import { openTab, startSite } from '../tabs.mjs';
import { supplyDirectly } from './file.mjs';

/** A browser reports only tasks of more than 50 ms, so 0 stands for none. */
export const longTask = { figure: 'long task, ms', most: 50 };

export const tab = {
  title: '64 MB, direct, from Node into a tab, on IndexedDB',
  prepare: (bench) => bench.randomFile(64e6),
  targets: [{ figure: 'MB/s', beside: 'Helia', least: 2 }, longTask],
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
  },
};
