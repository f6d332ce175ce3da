// Pages in which something is forbidden or missing: each works, or gets one clear error.
import { expect } from '@playwright/test';
import { sample } from '../support/common/assertions.js';
import { openTab, test } from '../support/browser/tabs.js';

const under = (url, policy) => `${url}?policy=${encodeURIComponent(policy)}`;

async function exchange(options) {
  const peer = await createPeer(options);
  const user = await peer.users.create();
  await peer.users.export(user);
  const link = await peer.files.add(bytes('a'.repeat(100_000)), { password: 'a' });
  await readAll(peer.files.read(link, { password: 'a' }));
  const [{ bytes: size }] = await peer.files.kept();
  return [(await peer.kv.set(user, ['a'], 1)).state, size < 10_000 ? 'compressed' : 'plain'];
}

test('the smallest policy in the guide is enough, for the page and for its worker', async ({
  context,
  site,
  bootstrap,
}) => {
  const policy =
    "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; connect-src 'self' ws://127.0.0.1:*";
  const page = await openTab(context, under(site.url, policy));
  const worker = under('/lib/worker.js', policy);
  expect(await page.evaluate(exchange, { bootstrap, worker })).toEqual(['stored', 'compressed']);
  const stricter = under('/lib/worker.js', policy.replace(" 'wasm-unsafe-eval'", ''));
  expect(await page.evaluate(exchange, { bootstrap, worker: stricter, storage: 'other' })).toEqual([
    'stored',
    'plain',
  ]);
});

test('from another origin the worker needs blob:, or else a copy on the page’s own', async ({
  context,
  site,
  bootstrap,
}) => {
  const other = site.url.replace('127.0.0.1', 'localhost');
  const open = (policy) =>
    openTab(context, under(site.url, policy), undefined, `${other}lib/voile.js`);
  const lenient = await open(
    `script-src 'self' ${other} 'wasm-unsafe-eval'; worker-src blob: ${other}`,
  );
  expect(await lenient.evaluate(exchange, { bootstrap, storage: 'a' })).toEqual([
    'stored',
    'compressed',
  ]);
  const strict = await open(`script-src 'self' ${other}; worker-src 'self'`);
  await strict.evaluate(() =>
    expectFailure(createPeer(), 'worker-failed', /worker-src.*`worker` option/),
  );
  const worker = under(
    '/lib/worker.js',
    "script-src 'self' 'wasm-unsafe-eval'; connect-src 'self' ws:",
  );
  expect(await strict.evaluate(exchange, { bootstrap, worker })).toEqual(['stored', 'compressed']);
});

test('with Trusted Types, the page makes the worker', async ({ context, site }) => {
  const page = await openTab(context, under(site.url, "require-trusted-types-for 'script'"));
  const ids = await page.evaluate(async () => {
    await expectFailure(createPeer(), 'worker-failed', /TrustedScriptURL.*`worker` option/);
    await expectFailure(createPeer({ worker: 7 }), 'invalid-argument', /worker: expected a URL/);
    const types = trustedTypes.createPolicy('test', { createScriptURL: (url) => url });
    const start = () => new Worker(types.createScriptURL('/lib/worker.js'), { type: 'module' });
    const peers = [await createPeer({ worker: start }), await createPeer({ worker: start() })];
    return Promise.all(peers.map(async (peer) => (await peer.status()).id));
  });
  expect(ids[1]).toBe(ids[0]);
});

test('a policy that forbids workers', async ({ context, site }) => {
  const page = await openTab(context, under(site.url, "worker-src 'none'"));
  await page.evaluate(() =>
    expectFailure(createPeer(), 'worker-failed', /Content-Security-Policy/),
  );
});

test('a page that is plain HTTP on another machine', async ({ context, site }) => {
  await context.route('http://lan.test/**', async (route) => {
    const url = route.request().url().replace('http://lan.test/', site.url);
    await route.fulfill({ response: await route.fetch({ url }) });
  });
  const page = await openTab(context, 'http://lan.test/');
  await page.evaluate(() => expectFailure(createPeer(), 'unsupported', /HTTPS, or from localhost/));
});

for (const [how, refusal] of Object.entries({
  refused:
    "IDBFactory.prototype.open = () => { throw new DOMException('Denied', 'SecurityError'); }",
  'refused as in old private windows':
    "IDBFactory.prototype.open = () => { throw new DOMException('No', 'InvalidStateError'); }",
  missing: "Object.defineProperty(self, 'indexedDB', { value: undefined })",
  'refused, and Web Locks with it':
    "LockManager.prototype.request = async () => { throw new DOMException('Denied', 'SecurityError'); }",
})) {
  test(`IndexedDB is ${how}`, async ({ context, site }) => {
    await context.route('**/worker.js', async (route) => {
      const body = `${refusal};${await (await route.fetch()).text()}`;
      await route.fulfill({ body, contentType: 'text/javascript' });
    });
    const page = await openTab(context, site.url);
    await page.evaluate(async () => {
      await expectFailure(createPeer(), 'storage-failed', /':memory:'/);
      await (await createPeer({ storage: ':memory:' })).users.create();
    });
  });
}

test('rare parts load on first use, and one that failed to is asked for again', async ({
  tab,
  context,
}) => {
  const loaded = [];
  context.on('request', (request) =>
    loaded.push(/^\/lib\/(.*)/.exec(new URL(request.url()).pathname)?.[1]),
  );
  const page = await tab();
  await page.evaluate(async () => {
    window.user = await peer.users.create();
    await peer.kv.set(user, ['a'], 1);
    await peer.blocks.put(bytes('a'));
  });
  expect(loaded).toContain('files.js');
  expect(loaded.join()).not.toMatch(/argon2|debug|phrases|rooms|services|zstd/);
  await context.route('**/phrases.js', (route) => route.abort(), { times: 1 });
  await page.evaluate(() =>
    expectFailure(
      peer.users.export(user),
      'worker-failed',
      /phrases.js could not be loaded.*Go online/,
    ),
  );
  expect(await page.evaluate(() => peer.users.export(user))).toMatch(/^sail /);
});

test('a file of 50 MiB meets a quota of 20: caches go, it is refused, and older data stays', async ({
  tab,
  context,
  site,
  bootstrap,
  outsider,
}) => {
  const page = await tab(null);
  const session = await context.newCDPSession(page);
  await session.send('Storage.overrideQuotaForOrigin', {
    origin: new URL(site.url).origin,
    quotaSize: 20 * 2 ** 20,
  });
  const cached = await outsider.files.add(sample(2_000_000));

  await page.evaluate(
    async ([link, addresses]) => {
      const peer = await createPeer({ bootstrap: addresses, webrtc: false });
      await readAll(peer.files.read(link));
      const old = sample(1_000_000);
      const kept = await peer.files.add(old, { name: 'old' });
      await expectFailure(
        peer.files.add(streamOf(sample(50 * 2 ** 20), 2 ** 20)),
        'quota-exceeded',
      );
      window.names = (await peer.files.kept()).map(({ name }) => name);
      expectSameBytes(await readAll(peer.files.read(kept)), old);
      await peer.tables.put('t', 'c', 'k', 'still works');
    },
    [cached, bootstrap],
  );
  expect(await page.evaluate(() => names)).toEqual(['old']);
});
