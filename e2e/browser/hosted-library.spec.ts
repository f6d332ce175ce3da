// A page of another origin that takes the library from a host, with no build and no option.
import { expect, test } from '@playwright/test';
import { startSite } from '../support/browser/site.js';
import { startHost } from '../support/node/hosts.js';
import { removeFolders } from '../support/node/scratch.js';

let [host, site] = [];

test.beforeAll(async () => ([host, site] = await Promise.all([startHost({}), startSite()])));
test.afterAll(async () => {
  site?.close();
  await host?.stop();
  removeFolders();
});

test('two pages share a value and a file through the host, which loads every part for them', async ({
  browser,
}) => {
  const pages = [await browser.newPage(), await browser.newPage()];
  for (const page of pages) {
    await page.goto(site.url);
    await page.evaluate(async (url) => {
      globalThis.peer = await (await import(`${url}/voile.js`)).createPeer();
    }, host.url);
  }
  const [writer, reader] = pages;
  const shared = await writer.evaluate(async () => {
    const user = await peer.users.current();
    const text = new Blob(['Ahoy. '.repeat(20_000)], { type: 'text/plain' });
    const link = await peer.files.add(text, { password: 'secret' });
    const { state } = await peer.kv.set(user, ['link'], link);
    return { user, state, words: (await peer.users.export(user)).split(' ').length };
  });
  expect(shared).toMatchObject({ state: 'stored', words: 24 });
  const found = await reader.evaluate(async (user) => {
    const blob = await peer.files.blob(await peer.kv.get(user, ['link']), { password: 'secret' });
    return { text: await blob.text(), anonymity: (await peer.status()).anonymity };
  }, shared.user);
  expect(found).toEqual({ text: 'Ahoy. '.repeat(20_000), anonymity: 'one-operator' });
  await Promise.all(pages.map((page) => page.close()));
});

test("a page's own options come first", async ({ page }) => {
  await page.goto(site.url);
  const outcomes = await page.evaluate(
    async ({ url, port }) => {
      const { createPeer, VoileError } = await import(`${url}/voile.js`);
      const outcomeOf = async (options) => {
        const peer = await createPeer({ storage: ':memory:', ...options });
        const user = await peer.users.create();
        const { state } = await peer.kv.set(user, ['a'], 1).catch(({ code }) => ({ state: code }));
        await peer.close();
        return state === 'stored';
      };
      const [...stored] = await Promise.all([
        outcomeOf({ bootstrap: [`${url}/`], safety: { hops: 2 } }),
        outcomeOf({ safety: 'direct' }),
        outcomeOf({ safety: { oneOperator: false } }),
        // An address that is not the host's own may be any operator's.
        outcomeOf({ bootstrap: [`ws://127.0.0.1:${port}`] }),
      ]);
      const refusal = await createPeer({ safety: 7 }).catch((error) => error);
      return { stored, isRefused: refusal instanceof VoileError };
    },
    { url: host.url, port: host.port },
  );
  expect(outcomes).toEqual({ stored: [true, true, false, false], isRefused: true });
});
