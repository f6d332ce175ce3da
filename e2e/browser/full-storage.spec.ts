// IndexedDB at its quota. The profile is on disk, since Chromium counts room differently in memory.
import { chromium, expect, test as base } from '@playwright/test';
import { launchOptions } from '../support/browser/chromium.js';
import { root } from '../support/node/processes.js';
import { newFolder, removeFolders } from '../support/node/scratch.js';
import { startSite } from '../support/browser/site.js';

const MiB = 2 ** 20;

const test = base.extend({
  // oxlint-disable-next-line no-empty-pattern -- Playwright requires the pattern.
  async site({}, use) {
    const site = await startSite();
    const context = await chromium.launchPersistentContext(newFolder(), launchOptions);
    await context.route('**/each-write.js', (route) =>
      route.fulfill({
        path: `${root}e2e/support/common/writes.mjs`,
        contentType: 'text/javascript',
      }),
    );
    const newTab = async () => {
      const page = await context.newPage();
      await page.goto(site.url);
      await page.evaluate(async () => {
        Object.assign(globalThis, await import('/each-write.js'));
        const { createPeer } = await import('/lib/voile.js');
        globalThis.restart = async (options) => {
          await globalThis.peer?.close();
          globalThis.peer = await createPeer({ webrtc: false, ...options });
        };
        await restart();
      });
      return page;
    };
    const session = await context.newCDPSession(context.pages()[0]);
    const origin = new URL(site.url).origin;
    const setQuota = (quotaSize) =>
      session.send('Storage.overrideQuotaForOrigin', { origin, quotaSize });
    // Chromium remembers for half a minute how much room there was, so this comes before any write.
    await setQuota(20 * MiB);
    await use({ page: await newTab(), newTab, setQuota });
    await context.close();
    site.close();
    removeFolders();
  },
});

test('a full storage opens, is read, and takes every kind of removal', async ({ site }) => {
  const outcome = await site.page.evaluate(async () => {
    const kept = [];
    for (const [kind, prepared] of Object.entries(await prepareAll(peer, additions))) {
      kept.push(await perform(peer, kind, prepared));
    }
    // Caches would go to make room, so there must be none.
    const { 'files.collect': _, ...kinds } = removals;
    const prepared = await prepareAll(peer, kinds);
    const links = await fillUp(peer, 'files');
    await restart();
    const unreadable = await missing(peer, kept);
    for (const kind of Object.keys(kinds)) {
      await fillUp(peer);
      kept.push(await perform(peer, kind, prepared[kind]));
    }
    await fillUp(peer);
    await peer.files.unpin(links[0]);
    kept.push(await perform(peer, 'files.collect', links[0]));
    for (const link of links.slice(1)) await peer.files.remove(link);
    await peer.files.add(noise(10e6));
    await restart();
    return { unreadable, lost: await missing(peer, kept) };
  });
  expect(outcome).toEqual({ unreadable: [], lost: [] });
});

for (const [removal, tag] of [
  ['drop', ''],
  ['delete', ' @long'],
]) {
  test(`tables.${removal} frees the room of a table that filled the storage${tag}`, async ({
    site,
  }) => {
    const keys = await site.page.evaluate(async (removal) => {
      await fillUp(peer);
      await restart();
      const { tables } = peer;
      if (removal === 'drop') await tables.drop('filling');
      else await deleteFilling(peer);
      await refill(peer, 10);
      return (await tables.keys('refilling', 'column', { limit: 1000 })).keys;
    }, removal);
    expect(keys).toHaveLength(200);
  });
}

test('far over its quota, a storage opens, is read and can be emptied @long', async ({ site }) => {
  const { page, setQuota } = site;
  await page.evaluate(async () => {
    globalThis.prepared = await prepareAll(peer, removals);
    await peer.files.collect();
    globalThis.links = await fillUp(peer, 'files');
  });
  await setQuota(5 * MiB);
  const outcome = await page.evaluate(async () => {
    await restart();
    const size = await sizeOf(peer.files.read(links[0]));
    const done = [];
    for (const kind of ['tables.delete', 'tables.drop', 'files.remove']) {
      done.push(await perform(peer, kind, prepared[kind]));
    }
    for (const link of links) await peer.files.remove(link);
    done.push(await perform(peer, 'files.add'));
    await restart();
    return { size, lost: await missing(peer, done) };
  });
  expect(outcome).toEqual({ size: 1e6, lost: [] });
});

test('after a refused write of each kind, the next is kept once there is room', async ({
  site,
}) => {
  const { page, setQuota } = site;
  await page.evaluate(async () => {
    globalThis.prepared = await prepareAll(peer, additions);
    await fillUp(peer, 'files');
  });
  await setQuota(1 * MiB);
  const codes = await page.evaluate(async () => {
    const writes = Object.keys(additions).map((kind) => perform(peer, kind, prepared[kind]));
    const outcomes = await Promise.allSettled([...writes, peer.setPassword('lost')]);
    return outcomes.map(({ reason }) => reason?.code);
  });
  expect(new Set(codes)).toEqual(new Set(['quota-exceeded']));
  await setQuota(100 * MiB);
  const lost = await page.evaluate(async () => {
    const kept = [];
    for (const kind of Object.keys(additions)) kept.push(await perform(peer, kind, prepared[kind]));
    await peer.setPassword('kept');
    await restart({ password: 'kept' });
    return missing(peer, kept);
  });
  expect(lost).toEqual([]);
});

test('a peer that starts detached on a full storage stays so in the next tab', async ({ site }) => {
  await site.page.evaluate(() => fillUp(peer, 'files'));
  await site.setQuota(1 * MiB);
  await site.page.evaluate(() => restart({ attach: false }));
  const guest = await site.newTab();
  await site.page.evaluate(() => peer.close());
  expect(await guest.evaluate(async () => (await peer.status()).state)).toBe('detached');
});
