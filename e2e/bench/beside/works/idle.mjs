import { setTimeout as sleep } from 'node:timers/promises';
import { openTab, startSite } from '../tabs.mjs';

const seconds = 30;

export const idle = {
  title: 'A tab with the default options that does nothing, and all of its browser',
  targets: [
    { figure: '% of a core', most: 1, of: 'mean' },
    { figure: 'kB/s', most: 1, of: 'mean' },
  ],
  systems: {
    async Voile(bench) {
      const { bootstrap } = await bench.voile('devnet');
      const { page, load, call } = await openTab(bench, await startSite(bench, 'voile'));
      await load();
      await call('start', { bootstrap, serve: true });
      const browser = await page.browser().target().createCDPSession();
      const spent = async () => {
        const { processInfo } = await browser.send('SystemInfo.getProcessInfo');
        return processInfo.reduce((sum, { cpuTime }) => sum + cpuTime, 0);
      };
      return async () => {
        const [bytes, time] = [await call('traffic'), await spent()];
        await sleep(seconds * 1000);
        return {
          '% of a core': (100 * ((await spent()) - time)) / seconds,
          'kB/s': ((await call('traffic')) - bytes) / 1000 / seconds,
        };
      };
    },
  },
};
