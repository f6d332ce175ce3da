// What a page downloads, and that nothing is lost by the code for files coming after the rest.
import { gzipSync } from 'node:zlib';
import { expect } from '@playwright/test';
import { mailbox } from '../support/common/assertions.js';
import { test } from '../support/browser/tabs.js';

const nameIn = (request) => /^\/lib\/(.*)/.exec(new URL(request.url()).pathname)?.[1];

async function gzippedBytes(requests) {
  const bodies = await Promise.all(requests.map(async (each) => (await each.response()).body()));
  return bodies.reduce((sum, body) => sum + gzipSync(body).length, 0);
}

const arrivalOfFilesCode = (context) =>
  context.waitForEvent('requestfinished', (request) => nameIn(request) === 'files.js');

test('a page downloads at most 185 kB until its first value, and after it only the code for files', async ({
  tab,
  context,
  bootstrap,
}) => {
  const requests = [];
  context.on('request', (request) => nameIn(request) && requests.push(request));
  // The code for files is held back, so the first value cannot have waited for it.
  const asked = mailbox();
  await context.route('**/files.js', (route) => asked.listener({ route, at: Date.now() }));
  const page = await tab(null);
  const { value, writtenFrom } = await page.evaluate(async (addresses) => {
    const peer = await createPeer({ bootstrap: addresses });
    await peer.ready();
    const user = await peer.users.current();
    const now = Date.now();
    await peer.kv.set(user, ['a'], 1);
    return { value: await peer.kv.get(user, ['a']), writtenFrom: now };
  }, bootstrap);
  expect(value).toBe(1);
  const { route, at } = await asked.next();
  expect(at).toBeGreaterThanOrEqual(writtenFrom);
  await route.continue();
  expect(requests.map(nameIn)).toEqual(['voile.js', 'worker.js', 'data.js', 'files.js']);
  expect(await gzippedBytes(requests.slice(0, 3))).toBeLessThanOrEqual(186_500);
  expect(await gzippedBytes(requests)).toBeLessThanOrEqual(211_000);
});

test('a page that has made no call can go offline, and add its first file and large value', async ({
  tab,
  context,
}) => {
  const arrival = arrivalOfFilesCode(context);
  const page = await tab({ bootstrap: [] });
  await arrival;
  await context.route('**/lib/*', (route) => route.abort());
  await page.evaluate(async () => {
    const user = await peer.users.current();
    const large = sample(200_000);
    await peer.kv.set(user, ['large'], large);
    expectSameBytes(await peer.kv.get(user, ['large']), large);
    expectSameBytes(await readAll(peer.files.read(await peer.files.add(large))), large);
  });
});

test('after a reload, a page that makes no call supplies its file', async ({ tab, outsider }) => {
  const first = await tab();
  const link = await first.evaluate(async () => {
    const made = await peer.files.add(bytes('A file'));
    await peer.close();
    return made;
  });
  await first.close();
  await tab();
  const read = async () => new Response(await outsider.files.read(link)).text();
  await expect.poll(() => read().catch(String)).toBe('A file');
});
