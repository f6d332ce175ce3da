import { expect } from '@playwright/test';
import { launchFirefox } from '../support/browser/firefox.js';
import { freePort } from '../support/node/loopback.js';
import { devnet } from '../support/node/processes.js';
import { isFull } from '../support/common/size.js';
import { idOf, openTab, subscribeToAll, test } from '../support/browser/tabs.js';
import { runInPage } from './in-page.js';
import { caseNames } from './suite.js';

let firefox;
let networks;
let page;
const reports = [];

test.beforeAll(async ({ site }) => {
  [firefox, ...networks] = await Promise.all([launchFirefox(), devnet(6), devnet(2)]);
  page = await firefox.newPage();
  // Firefox tells of each socket that fails or is cut short as if the page had thrown.
  const isNotice = ({ message }) => /connection to (the server at )?ws:/.test(message);
  page.on('pageerror', (error) => isNotice(error) || reports.push(error.stack));
  page.on('console', (line) => line.text().startsWith('voile:') && reports.push(line.text()));
  await page.goto(site.url);
});

test.afterAll(() => Promise.all([firefox.close(), ...networks.map((network) => network.stop())]));

for (const name of caseNames(isFull ? 'all' : ['@host'])) {
  test(name, async () => {
    const host = {
      transport: 'websocket',
      bootstrap: networks[0].bootstrap,
      tooFew: networks[1].bootstrap,
      nowhere: `ws://127.0.0.1:${await freePort()}`,
    };
    await page.evaluate(runInPage, [name, host]);
    // BiDi does not give the message of an error that was logged.
    expect(reports.splice(0)).toHaveLength(name.includes('failing handler') ? 1 : 0);
  });
}

test('a tab takes the peer over from another, which can then write nothing', async ({
  site,
  bootstrap,
  outsider,
}) => {
  const open = () => openTab(firefox, site.url, { bootstrap, webrtc: false });
  const [host, guest] = [await open(), await open()];
  const id = await idOf(host);
  const all = await subscribeToAll(guest, outsider);
  await host.close();
  await all.expectHeard('after');
  expect(await idOf(guest)).toBe(id);
  await guest.evaluate(async () => (await import('/fence.js')).expectFenced());
  await guest.close();
});

test('Firefox and Chromium exchange a file each way, over a WebRTC link of their own', async ({
  site,
  bootstrap,
  tab,
}) => {
  const options = { bootstrap, safety: 'direct', serve: false, webrtc: true, storage: 'direct' };
  const tabs = [await openTab(firefox, site.url, options), await tab(options)];
  const ids = await Promise.all(tabs.map(idOf));
  await Promise.all(tabs.map((each) => each.evaluate(() => peer.ready())));
  await tabs[0].evaluate(() => peer.messages.onMessage(() => {}).then(() => {}));
  await tabs[1].evaluate((id) => {
    const create = Reflect.get(RTCPeerConnection.prototype, 'createDataChannel');
    RTCPeerConnection.prototype.createDataChannel = function (...args) {
      window.connection = this;
      return create.apply(this, args);
    };
    return peer.messages.send(id, bytes(''));
  }, ids[0]);
  for (const number of [0, 1]) {
    const links = () => tabs[number].evaluate(async () => (await peer.status()).links);
    await expect.poll(links).toContainEqual({ peer: ids[1 - number], transport: 'webrtc' });
  }
  for (const number of [0, 1]) {
    const [link, hash] = await tabs[number].evaluate(async () => {
      const data = await peer.crypto.randomBytes(3_000_000);
      return [await peer.files.add(data), await peer.crypto.hash(data)];
    });
    const read = async (shared) => peer.crypto.hash(await readAll(peer.files.read(shared)));
    expect(await tabs[1 - number].evaluate(read, link)).toBe(hash);
  }
  const { bytesSent, bytesReceived } = await tabs[1].evaluate(async () =>
    [...(await connection.getStats()).values()].find(({ type }) => type === 'transport'),
  );
  expect(Math.min(bytesSent, bytesReceived)).toBeGreaterThan(3_000_000);
  await tabs[0].close();
});

test('Firefox sends a file through relays that have only udp:// addresses, and reads one', async ({
  site,
}) => {
  const network = await devnet(3, '--transports', 'udp');
  try {
    const open = (storage) =>
      openTab(firefox, site.url, {
        bootstrap: network.bootstrap,
        webrtc: true,
        serve: false,
        storage,
      });
    const [owner, reader] = [await open('udp-owner'), await open('udp-reader')];
    const [link, hash] = await owner.evaluate(async () => {
      const data = await peer.crypto.randomBytes(1_000_000);
      return [await peer.files.add(data), await peer.crypto.hash(data)];
    });
    const read = async (shared) => peer.crypto.hash(await readAll(peer.files.read(shared)));
    expect(await reader.evaluate(read, link)).toBe(hash);
    await Promise.all([owner.close(), reader.close()]);
  } finally {
    await network.stop();
  }
});
