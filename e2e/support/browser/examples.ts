// The examples, as `npm run example` serves them.
import { join } from 'node:path';
import { expect, test } from '@playwright/test';
import { createServer } from 'vite';
import { root } from '../node/processes.js';

async function roomLinkOf(page) {
  await page.waitForURL(/#voile:room:/);
  return page.url();
}

/** Opens an example in two browsers, the second at the address that `linkOf` finds in the first. */
export async function withExample(name, { page, browser, bootstrap, linkOf = roomLinkOf }, work) {
  const server = await createServer({
    root: join(root, 'docs/examples', name),
    cacheDir: test.info().outputPath('vite'),
    configFile: false,
    logLevel: 'error',
    server: { host: '127.0.0.1', port: 0 },
  });
  const friend = await browser.newPage({ viewport: { width: 360, height: 500 } });
  const errors = [];
  for (const each of [page, friend]) each.on('pageerror', ({ message }) => errors.push(message));
  try {
    await page.goto(`${(await server.listen()).resolvedUrls.local[0]}?relay=${bootstrap[0]}`);
    await friend.goto(await linkOf(page));
    await work(friend);
    if (process.env.VOILE_SCREENS) {
      await page.screenshot({ path: join(process.env.VOILE_SCREENS, `${name}-first.png`) });
      await friend.screenshot({ path: join(process.env.VOILE_SCREENS, `${name}.png`) });
    }
    expect(errors).toEqual([]);
  } finally {
    await Promise.all([friend.close(), server.close()]);
  }
}
