// What a page downloads, and that nothing is lost by most of the code coming after its first value.
import { gzipSync } from 'node:zlib';
import { expect } from '@playwright/test';
import { mailbox } from '../support/common/assertions.js';
import { test } from '../support/browser/tabs.js';

const nameIn = (request) => /^\/lib\/(.*)/.exec(new URL(request.url()).pathname)?.[1];

async function gzippedBytes(requests) {
  const bodies = await Promise.all(requests.map(async (each) => (await each.response()).body()));
  return bodies.reduce((sum, body) => sum + gzipSync(body).length, 0);
}

const usualParts = ['data', 'files', 'holder', 'peers', 'wasm', 'watches', 'webrtc', 'writes'].map(
  (name) => `${name}.js`,
);

const arrivalOfUsualParts = (context) =>
  Promise.all(
    usualParts.map((name) =>
      context.waitForEvent('requestfinished', (request) => nameIn(request) === name),
    ),
  );

/** Holds the usual parts back, but for those that are `allowed`, and notes every request. */
async function holdPartsBack(context, ...allowed) {
  const requests = [];
  context.on('request', (request) => nameIn(request) && requests.push(request));
  const held = usualParts.filter((name) => !allowed.includes(name));
  const asked = mailbox();
  await context.route(
    ({ pathname }) => held.some((name) => pathname.endsWith(`/${name}`)),
    (route) => asked.listener({ route, at: Date.now() }),
  );
  /** Checks that each part that was held is asked for, and none before `time`. */
  const release = async (time) => {
    for (let left = held.length; left > 0; left--) {
      const { route, at } = await asked.next();
      expect(at, route.request().url()).toBeGreaterThanOrEqual(time);
      await route.continue();
    }
  };
  return { requests, release };
}

test('a page downloads only the worker until it is ready and has read a value, and then the usual parts', async ({
  tab,
  context,
  bootstrap,
  outsider,
}) => {
  const writer = await outsider.users.create();
  await outsider.kv.set(writer, ['a'], 1);
  const { requests, release } = await holdPartsBack(context);
  const page = await tab(null);
  const { value, readFrom } = await page.evaluate(
    async ([addresses, user]) => {
      const peer = await createPeer({ bootstrap: addresses });
      await peer.ready();
      return { readFrom: Date.now(), value: await peer.kv.get(user, ['a']) };
    },
    [bootstrap, writer],
  );
  expect(value).toBe(1);
  await release(readFrom);
  expect(requests.slice(0, 2).map(nameIn)).toEqual(['voile.js', 'worker.js']);
  expect(requests).toHaveLength(2 + usualParts.length);
  expect(await gzippedBytes(requests.slice(0, 2))).toBeLessThanOrEqual(110_000);
  expect(await gzippedBytes(requests)).toBeLessThanOrEqual(192_500);
});

test("Chromium's own ML-KEM gives what noble's does", async ({ tab }) => {
  const page = await tab(null);
  expect(await page.evaluate(async () => (await import('/kem.js')).expectKemLikeNoble())).toBe(
    true,
  );
});

test('a browser without ML-KEM starts no peer until it has loaded that, and then has hybrid links', async ({
  tab,
  context,
  bootstrap,
}) => {
  await context.route('**/kem.js', (route) => route.abort());
  const page = await tab(null, '/no-kem/voile.js');
  await page.evaluate(
    (addresses) =>
      expectFailure(createPeer({ bootstrap: addresses }), 'worker-failed', /kem.js could not/),
    bootstrap,
  );
  await context.unrouteAll({ behavior: 'wait' });
  const { hybrid } = await page.evaluate(async (addresses) => {
    const peer = await createPeer({ bootstrap: addresses });
    await peer.ready();
    return peer.status();
  }, bootstrap);
  expect(hybrid).toBe('all');
});

test('a listing is made as the users of the moment of its call, though its part comes after a logout', async ({
  tab,
  context,
}) => {
  const asked = mailbox();
  await context.route('**/watches.js', asked.listener);
  const page = await tab();
  await page.evaluate(async () => {
    const [owner, reader] = [await peer.users.create(), await peer.users.create()];
    await peer.kv.set(owner, ['a'], 1, { readers: [reader] });
    window.listing = peer.kv.list(owner, [], { as: reader, values: true });
    await peer.users.logout(reader);
  });
  await (await asked.next()).continue();
  expect(await page.evaluate(() => listing)).toMatchObject({ keys: ['a'], values: [1] });
});

test('a first write takes one part more', async ({ tab, context, bootstrap }) => {
  const { requests, release } = await holdPartsBack(context, 'writes.js');
  const page = await tab(null);
  const { value, readFrom } = await page.evaluate(async (addresses) => {
    const peer = await createPeer({ bootstrap: addresses });
    await peer.ready();
    const user = await peer.users.current();
    await peer.kv.set(user, ['a'], 1);
    return { readFrom: Date.now(), value: await peer.kv.get(user, ['a']) };
  }, bootstrap);
  expect(value).toBe(1);
  await release(readFrom);
  expect(requests.slice(0, 3).map(nameIn)).toEqual(['voile.js', 'worker.js', 'writes.js']);
  expect(await gzippedBytes(requests.slice(0, 3))).toBeLessThanOrEqual(124_500);
});

test('a page that has made no call can go offline, and use all but the rare parts', async ({
  tab,
  context,
}) => {
  const arrival = arrivalOfUsualParts(context);
  const page = await tab({ bootstrap: [], webrtc: true });
  await arrival;
  await context.route('**/lib/*', (route) => route.abort());
  await page.evaluate(async () => {
    const user = await peer.users.current();
    const large = sample(200_000);
    await peer.kv.set(user, ['large'], large);
    expectSameBytes(await peer.kv.get(user, ['large']), large);
    expectSameBytes(await readAll(peer.files.read(await peer.files.add(large))), large);
    await peer.kv.list(user, []);
    await peer.kv.watch(user, [], () => {});
    await peer.tables.put('table', 'column', 'key', 1);
    await peer.records.create({ kind: 'DFLT', subkeys: 1 });
    await peer.crypto.keyPair();
    await peer.messages.onMessage(() => {});
  });
});

test('a part that cannot be fetched, or is of another build, fails its calls until it comes', async ({
  tab,
  context,
  outsider,
}) => {
  const writer = await outsider.users.create();
  await outsider.kv.set(writer, ['a'], 1);
  await context.route('**/writes.js', (route) => route.abort());
  await context.route('**/watches.js', (route) =>
    route.fulfill({ contentType: 'text/javascript', body: 'export const build = "other"' }),
  );
  const page = await tab();
  const value = await page.evaluate(async (user) => {
    await expectFailure(peer.users.create(), 'worker-failed', /writes.js could not.*Go online/);
    await expectFailure(peer.kv.list(user, []), 'worker-failed', /another build.*reload the page/);
    return peer.kv.get(user, ['a']);
  }, writer);
  expect(value).toBe(1);
  await context.unrouteAll({ behavior: 'wait' });
  const written = await page.evaluate(async (user) => {
    await peer.kv.list(user, []);
    return peer.kv.set(await peer.users.create(), ['a'], 1);
  }, writer);
  expect(written).toMatchObject({ state: 'stored' });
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
