// A feed of 200 followed users and 10,000 posts, beside an empty one: opening it, and scrolling it.
import { expect, test } from '@playwright/test';
import { button, newPerson, openProfile } from '../support/app/app.js';
import { removeFolders } from '../support/node/scratch.js';
import { devnet } from '../support/node/processes.js';
import { hostApp } from '../support/app/static-host.js';
import { populate } from './beside/actors/follows.mjs';

const [authors, postsEach, runs] = [200, 50, 5];

/** From the start of the navigation to the frame that shows `text`, in a browser that has nothing of it in memory. */
async function opening(url, folder, text) {
  const { profile, page } = await openProfile('about:blank', { folder });
  await page.addInitScript((wanted) => {
    globalThis.shown = new Promise((resolve) => {
      const look = () =>
        document.body?.textContent.includes(wanted)
          ? setTimeout(() => resolve(performance.now()))
          : requestAnimationFrame(look);
      look();
    });
  }, text);
  // The browser's own start keeps both cores busy for a while.
  await page.waitForTimeout(2000);
  await page.goto(url, { waitUntil: 'commit' });
  return { profile, page, time: await page.evaluate(() => globalThis.shown) };
}

async function medianOpening(...given) {
  const times = [];
  while (times.length < runs) {
    const { profile, time } = await opening(...given);
    times.push(Math.round(time));
    await profile.close();
  }
  times.sort((left, right) => left - right);
  return { median: times[runs >> 1], least: times[0], most: times.at(-1) };
}

/** From the moment that it shows, to the oldest post or for so many frames. */
async function scrolling(given, pixels, mostFrames = Infinity) {
  const { profile, page } = await opening(...given);
  const result = await page.evaluate(
    async ([step, limit]) => {
      const [tasks, seen] = [[], new Set()];
      new PerformanceObserver((list) =>
        tasks.push(...list.getEntries().map(({ duration }) => duration)),
      ).observe({ type: 'longtask' });
      const start = performance.now();
      let [frames, most] = [0, 0];
      const hasMore = () =>
        document.querySelector('.posts .waiting') ||
        scrollY + innerHeight + 2 < document.body.scrollHeight;
      for (; frames < limit && hasMore(); frames++) {
        scrollBy(0, step);
        await new Promise(requestAnimationFrame);
        const shown = document.querySelectorAll('article .text');
        for (const { textContent } of shown) seen.add(parseInt(textContent.slice(5)));
        most = Math.max(most, shown.length);
      }
      return {
        'posts seen': seen.size,
        'most in the document': most,
        'frames a second': Math.round((1000 * frames) / (performance.now() - start)),
        'tasks over 50 ms': tasks.length,
        'longest (ms)': Math.max(0, ...tasks),
      };
    },
    [pixels, mostFrames],
  );
  await profile.close();
  return result;
}

test('a large feed, beside an empty one', async () => {
  const network = await devnet();
  const host = await hostApp(network.bootstrap);
  try {
    const phrase = await populate(network.bootstrap, authors, postsEach);
    const device = await openProfile(host.url);
    await button(device.page, 'I have a recovery phrase').click();
    await device.page.getByLabel('Recovery phrase').fill(phrase);
    await button(device.page, 'Restore my account').click();
    await device.page.getByText(`Post ${authors * postsEach - 1}:`).waitFor({ timeout: 120_000 });
    await device.page.locator('.fetching').waitFor({ state: 'detached', timeout: 120_000 });
    await device.profile.close();
    const empty = await newPerson(host.url, 'Empty');
    await empty.profile.close();

    const newest = `Post ${authors * postsEach - 1}:`;
    const times = {
      'Empty feed, online': await medianOpening(host.url, empty.folder, 'Your feed starts'),
      'Large feed, online': await medianOpening(host.url, device.folder, newest),
    };
    const large = [host.url, device.folder, newest];
    const scrolls = {
      'Online, 60 px a frame': await scrolling(large, 60, 1200),
      'Online, 300 px a frame': await scrolling(large, 300, 1200),
    };
    await network.stop();
    times['Large feed, offline'] = await medianOpening(...large);
    const whole = (scrolls['Offline, 300 px a frame, to the end'] = await scrolling(large, 300));
    console.log('Milliseconds until it shows:');
    console.table(times);
    console.log(
      `Large over empty: ${(times['Large feed, online'].median / times['Empty feed, online'].median).toFixed(2)}`,
    );
    console.log('Scrolling. Online, the peer catches up with all 200 trees meanwhile:');
    console.table(scrolls);
    expect(whole['posts seen']).toBe(authors * postsEach);
  } finally {
    host.close();
    await network.stop();
    removeFolders();
  }
});
