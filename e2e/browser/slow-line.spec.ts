// A page on a line of 8 kB/s, over which the library comes too.
import { chromium, expect } from '@playwright/test';
import { launchOptions } from '../support/browser/chromium.js';
import { startSite } from '../support/browser/site.js';
import { startSlowProxy } from '../support/browser/slow-proxy.js';
import { test } from '../support/browser/tabs.js';

test('a page loads, reads, writes, watches and moves files at 8 kB/s with 400 ms of delay @long', async ({
  bootstrap,
  outsider,
}) => {
  test.setTimeout(600_000);
  const writer = await outsider.users.create();
  await outsider.kv.set(writer, ['a'], 1);
  const link = await outsider.files.add(crypto.getRandomValues(new Uint8Array(60_000)));
  const site = await startSite(undefined, { isCompressed: true });
  const proxy = await startSlowProxy({ bytesPerSecond: 8000, roundTrip: 400 });
  const browser = await chromium.launch({
    ...launchOptions,
    args: [
      ...launchOptions.args.filter((flag) => flag !== '--no-proxy-server'),
      `--proxy-server=${proxy.server}`,
      '--proxy-bypass-list=<-loopback>',
    ],
  });
  try {
    const page = await browser.newPage();
    await page.goto(site.url);
    const made = await page.evaluate(
      async ([addresses, user, file]) => {
        const seconds = {};
        const timed = async (name, work) => {
          const result = await work;
          seconds[name] = Math.round(performance.now() / 1000);
          return result;
        };
        const { createPeer } = await import('/lib/voile.js');
        const peer = await timed('started', createPeer({ bootstrap: addresses, webrtc: false }));
        const value = await timed('read', peer.kv.get(user, ['a']));
        const own = await peer.users.current();
        const { state } = await timed('written', peer.kv.set(own, ['b'], 2));
        await timed(
          'watching',
          peer.kv.watch(user, ['a'], (change) => (window.heard = change.value)),
        );
        const { size } = await timed('fetched', peer.files.blob(file));
        const shared = await timed('shared', peer.files.add(new Uint8Array(20_000).fill(7)));
        return { seconds, value, own, state, size, shared };
      },
      [bootstrap, writer, link],
    );
    console.log('Seconds from navigation:', made.seconds);
    expect(made).toMatchObject({ value: 1, state: 'stored', size: 60_000 });
    // The line was in the way: the worker alone takes longer than this.
    expect(made.seconds.started).toBeGreaterThan(10);
    expect(await outsider.kv.get(made.own, ['b'])).toBe(2);
    expect((await outsider.files.blob(made.shared)).size).toBe(20_000);
    await outsider.kv.set(writer, ['a'], 3);
    await expect.poll(() => page.evaluate(() => window.heard), { timeout: 60_000 }).toBe(3);
  } finally {
    await browser.close();
    proxy.close();
    site.close();
  }
});
