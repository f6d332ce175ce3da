import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { extname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { openTab } from '../tabs.mjs';

const [authors, postsEach, screen] = [200, 50, 9];
const types = {
  '.html': 'text/html',
  '.js': 'text/javascript',
  '.css': 'text/css',
  '.svg': 'image/svg+xml',
  '.wasm': 'application/wasm',
};

export async function serveApp(bench, bootstrap) {
  const server = createServer(async ({ url }, response) => {
    const name = new URL(url, 'http://localhost').pathname.slice(1) || 'index.html';
    const body =
      name === 'bootstrap.json'
        ? JSON.stringify({ bootstrap })
        : await readFile(`dist/app/${name}`).catch(() => {});
    if (!body) return response.writeHead(404).end();
    return response
      .writeHead(200, { 'content-type': types[extname(name)] ?? 'text/plain' })
      .end(body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  bench.onClose(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}/` };
}

/** Runs in the page: submits the phrase, and notes in `times` when the feed shows what. */
export function timeRestoring(posts, count) {
  const newest = Array.from({ length: count }, (_, at) => posts - 1 - at).join();
  const [start, times] = [performance.now(), {}];
  globalThis.times = times;
  document.querySelector('form').requestSubmit();
  new MutationObserver(() => {
    const seconds = (performance.now() - start) / 1000;
    const shown = [...document.querySelectorAll('article .text')]
      .slice(0, count)
      .map(({ textContent }) => parseInt(textContent.slice('Post '.length)));
    if (shown.length === count) times['first posts, s'] ??= seconds;
    if (shown.join() !== newest) return;
    times['newest screen, s'] ??= seconds;
    if (!document.querySelector('.fetching')) times['all posts, s'] ??= seconds;
  }).observe(document.body, { subtree: true, childList: true, characterData: true });
}

export const restore = {
  title: `The app on a new device, from the phrase to ${authors} follows with ${authors * postsEach} posts`,
  targets: [
    { figure: 'first posts, s', of: 'median' },
    { figure: 'newest screen, s', most: 3, of: 'median' },
    { figure: 'all posts, s', most: 20, of: 'median' },
  ],
  systems: {
    async Voile(bench) {
      const { bootstrap } = await bench.voile('devnet');
      const phrase = await bench.actor('follows')('populate', bootstrap, authors, postsEach);
      const site = await serveApp(bench, bootstrap);
      return async () => {
        const { browser, page, load } = await openTab(bench, site);
        await load();
        await page.locator('::-p-text(I have a recovery phrase)').click();
        await page.locator('textarea').fill(phrase);
        await page.evaluate(timeRestoring, authors * postsEach, screen);
        // One call into the page may not last as long as a slow machine needs.
        while (!(await page.evaluate(() => globalThis.times['all posts, s']))) await sleep(1000);
        const times = await page.evaluate(() => globalThis.times);
        await browser.close();
        return times;
      };
    },
  },
};
