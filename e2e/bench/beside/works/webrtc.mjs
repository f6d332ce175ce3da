import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { openTab, startSite } from '../tabs.mjs';
import { longTask } from './tab.mjs';

/** Two browsers, whose site has the file. */
async function twoTabs(bench, name, path) {
  const site = await startSite(bench, name);
  site.offer('file', readFileSync(path));
  const tabs = await Promise.all([openTab(bench, site), openTab(bench, site)]);
  await Promise.all(tabs.map(({ load }) => load()));
  return tabs.map(({ call }) => call);
}

const channel =
  (isStored) =>
  async (bench, { path, size, rate }) => {
    const [sender, receiver] = await twoTabs(bench, 'channel', path);
    await sender('serve', await receiver('describe', await sender('describe')), '/file');
    return async () => ({ 'MB/s': rate(await receiver('read', size, isStored)) });
  };

export const webrtc = {
  title: '64 MB from tab to tab, over WebRTC',
  prepare: (bench) => bench.randomFile(64e6),
  targets: [
    { figure: 'MB/s', beside: 'channel, IndexedDB', least: 0.8 },
    { figure: 'MB/s', beside: 'channel, memory', least: 0.8 },
    longTask,
  ],
  systems: {
    'channel, IndexedDB': channel(true),
    'channel, memory': channel(false),
    async Voile(bench, { path, rate }) {
      const { bootstrap } = await bench.voile('devnet', '--relays=3');
      const [supplier, reader] = await twoTabs(bench, 'voile', path);
      const options = { bootstrap, safety: 'direct' };
      await supplier('start', options);
      const link = await supplier('add', '/file');
      return async () => {
        await reader('start', { ...options, storage: randomUUID() });
        const reading = await reader('read', link);
        if (!reading.transports.includes('webrtc')) throw new Error('It did not go over WebRTC');
        const task = Math.max(reading.task, await supplier('longestTask'));
        return { 'MB/s': rate(reading), [longTask.figure]: task };
      };
    },
  },
};
