import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { quantile } from '../measure.mjs';
import { openTab, startSite, tabOn } from '../tabs.mjs';

const sizes = [2, 10];
const [keystrokes, burst] = [20, 2000];

/** All that has crossed loopback, headers and every hop included. Only Linux tells. */
function loopbackBytes() {
  if (process.platform !== 'linux') return NaN;
  return Number(/lo:\s*(\d+)/.exec(readFileSync('/proc/net/dev', 'utf8'))[1]);
}

async function inRoom({ browser, site }, system, given, size) {
  // Each member has an origin of its own, so that no two share a storage or a broadcast channel.
  const open = async (number) => {
    const tab = tabOn(await browser.newPage(), {
      url: site.url.replace('127.0.0.1', `m${number}.localhost`),
    });
    await tab.load();
    await tab.call('timesFrom', 0, 0);
    return tab;
  };
  const tabs = await Promise.all(Array.from({ length: size }, (_, number) => open(number)));
  try {
    const [typist, ...others] = tabs;
    const link = system === 'Voile' && (await typist.call('newLink'));
    const options = { ...given, link, name: randomUUID() };
    await typist.call('join', system, options, true);
    await Promise.all(others.slice(1).map(({ call }) => call('join', system, options)));
    await sleep(2000);
    const join = await others[0].call('join', system, options);
    // Direct links are still being made.
    await sleep(3000);

    const before = loopbackBytes();
    const typed = await typist.call('type', keystrokes, 100);
    await Promise.all(others.map(({ call }) => call('reached', 1 + keystrokes)));
    const bytes = (loopbackBytes() - before) / keystrokes;
    const heard = await Promise.all(others.map(({ call }) => call('timesFrom', 2, keystrokes)));
    const delays = heard.flatMap((times) => times.map((time, place) => time - typed[place]));

    const [start] = await typist.call('type', burst, 0);
    const ends = await Promise.all(
      others.map(({ call }) => call('reached', 1 + keystrokes + burst)),
    );
    return {
      [`join ms, ${size}`]: join,
      [`delay ms, ${size}`]: quantile(delays, 0.5),
      [`messages/s, ${size}`]: (1000 * burst) / (Math.max(...ends) - start),
      [`kB/keystroke, ${size}`]: bytes / 1000,
    };
  } finally {
    await Promise.all(tabs.map(({ page }) => page.close()));
  }
}

const on = (system, setUp) => async (bench, starting) => {
  const [shared, given] = [await starting, await setUp(bench)];
  return async () => {
    const figures = {};
    for (const size of sizes) Object.assign(figures, await inRoom(shared, system, given, size));
    return figures;
  };
};
const withServer = (name) => async (bench) => ({ server: await bench.actor('room-servers')(name) });
const withRelays = (safety) => async (bench) => ({ ...(await bench.voile('devnet')), safety });

const direct = 'Voile, direct';

export const rooms = {
  title: 'A shared document in Chromium, with 2 and with 10 members',
  async prepare(bench) {
    const site = await startSite(bench, 'rooms');
    return { site, browser: (await openTab(bench, site)).browser };
  },
  targets: sizes.flatMap((size) => [
    { figure: `join ms, ${size}`, beside: 'Trystero', most: 1 },
    { figure: `join ms, ${size}`, system: direct, beside: 'Trystero', most: 1 },
    { figure: `delay ms, ${size}`, beside: 'y-websocket', most: 5 },
    { figure: `delay ms, ${size}`, system: direct, beside: 'y-webrtc', most: 1.5 },
    ...[`messages/s, ${size}`, `kB/keystroke, ${size}`].flatMap((figure) => [
      { figure, beside: 'y-websocket' },
      { figure, system: direct, beside: 'y-webrtc' },
      { figure, system: direct, beside: 'Trystero' },
    ]),
  ]),
  systems: {
    Voile: on('Voile', withRelays()),
    [direct]: on('Voile', withRelays('direct')),
    Trystero: on('Trystero', withServer('mqtt')),
    'y-webrtc': on('y-webrtc', withServer('yWebrtc')),
    'y-websocket': on('y-websocket', withServer('yWebsocket')),
  },
};
