import { expect, test } from '@playwright/test';
import { newCertificate } from '../support/certificate.js';
import { removeFolders } from '../support/loopback.js';
import { launchRelay } from '../support/processes.js';
import { startSite } from '../support/site.js';

test.use({ ignoreHTTPSErrors: true });

let certificate;
let site;

test.beforeAll(async () => {
  certificate = await newCertificate();
  site = await startSite(certificate);
});

test.afterAll(() => {
  site.close();
  removeFolders();
});

test.beforeEach(({ page }) => page.goto(site.url));

test('a page on HTTPS joins through a wss:// address', async ({ page }) => {
  const relay = launchRelay(...certificate.flags);
  try {
    const { addresses } = await relay.started;
    const bootstrap = addresses.filter((address) => !address.startsWith('ws:'));
    const links = await page.evaluate(
      async (options) => {
        const peer = await (await import('/lib/voile.js')).createPeer(options);
        await peer.ready();
        return (await peer.status()).links;
      },
      { bootstrap, safety: 'direct' },
    );
    expect(links).toMatchObject([{ address: expect.stringMatching(/^wss:/) }]);
  } finally {
    await relay.stop();
  }
});

test('addresses that a page cannot use get an error that names those that would work', async ({
  page,
}) => {
  await page.evaluate(async () => {
    const { createPeer } = await import('/lib/voile.js');
    const { expectFailure } = await import('/assertions.js');
    const refused = (address, message) =>
      expectFailure(createPeer({ bootstrap: [address] }), 'invalid-argument', message);
    await refused(
      'ws://relay.test:5150',
      /HTTPS cannot open ws:\/\/relay.test:5150.*wss:\/\/ address/,
    );
    await refused('tcp://127.0.0.1:1', /only ws:\/\/ and wss:\/\/ addresses/);
    await refused('dns:relays.test', /cannot look up TXT/);
    await expectFailure(
      createPeer({ proxy: 'socks5://127.0.0.1:1' }),
      'unsupported',
      /browser's own proxy/,
    );
  });
});
