// Services in tabs that share a peer, and the example as `npm run example` serves it.
import { expect } from '@playwright/test';
import { withExample } from '../support/browser/examples.js';
import { test } from '../support/browser/tabs.js';
import { expectFailure, readAll } from '../support/common/assertions.js';

test("when the hosting tab closes, another tab's address goes on, and its open streams fail at both ends", async ({
  tab,
  outsider,
}) => {
  const [host, guest] = [await tab(), await tab()];
  const serve = (page, name) =>
    page.evaluate(async (own) => {
      window.failures = [];
      const site = await peer.services.serve('site', (request) => {
        request.signal.addEventListener('abort', () => failures.push(request.signal.reason.code));
        const body = request.url.endsWith('/endless')
          ? new ReadableStream()
          : (request.body ?? own);
        return new Response(body);
      });
      return site.address;
    }, name);
  const address = await serve(host, 'host');
  expect(await serve(guest, 'guest')).toBe(address);
  const fetch = (path, init?) => outsider.services.fetch(address, path, init);
  expect(await (await fetch('/')).text()).toBe('guest');
  const body = 'through two tabs '.repeat(100_000);
  expect((await (await fetch('/', { method: 'POST', body })).text()) === body).toBe(true);

  const endless = expectFailure(
    readAll((await fetch('/endless')).body),
    'unreachable',
    /restarted/,
  );
  await host.close();
  await endless;
  expect(await guest.evaluate(() => failures)).toEqual(['interrupted']);
  expect(await (await fetch('/')).text()).toBe('guest');

  // A guest that leaves takes its handler and its streams with it.
  const third = await tab();
  await serve(third, 'third');
  const cut = expectFailure(readAll((await fetch('/endless')).body), 'unreachable');
  await third.close();
  await cut;
  expect(await (await fetch('/')).text()).toBe('guest');
});

test('the example serves its list to another browser, at an address that outlives a reload', ({
  page,
  browser,
  bootstrap,
}) => {
  const linkOf = () => page.getByRole('link').evaluate((link) => link.href);
  return withExample('service', { page, browser, bootstrap, linkOf }, async (friend) => {
    const add = async (text) => {
      await friend.getByRole('textbox').fill(text);
      await friend.getByRole('textbox').press('Enter');
    };
    await expect(friend.getByRole('status')).toHaveText('This list comes from another tab.');
    await add('<b>Rope</b>');
    await expect(page.getByRole('listitem')).toHaveText(['<b>Rope</b>']);
    await page.reload();
    await expect(page.getByRole('status')).toHaveText(/This tab serves/);
    await add('Sailcloth');
    await expect(friend.getByRole('listitem')).toHaveText(['<b>Rope</b>', 'Sailcloth']);
  });
});
