// What a developer meets in a page: tabs that race for a user, the console, and the entry that
// development servers load.
import { expect } from '@playwright/test';
import { test } from '../support/browser/tabs.js';
import { expectDebugLog, useEverything } from '../support/common/debug-log.js';
import { freePort } from '../support/node/loopback.js';

function linesOf(page) {
  const lines = [];
  page.on('console', (line) => line.text().startsWith('[voile]') && lines.push(line.text()));
  return lines;
}

test('tabs that start together get one user, and each hears of a login', async ({ tab }) => {
  const pages = await Promise.all([tab(null), tab(null), tab(null)]);
  const start = async () => {
    window.peer = await createPeer({ attach: false });
    window.heard = mailbox();
    const users = await Promise.all([peer.users.current(), peer.users.current()]);
    await peer.events.on('user', heard.listener);
    return users;
  };
  const users = new Set((await Promise.all(pages.map((page) => page.evaluate(start)))).flat());
  expect([...users]).toEqual(await pages[0].evaluate(() => peer.users.list()));
  const user = await pages[1].evaluate(() => peer.users.create());
  for (const page of pages) expect(await page.evaluate(() => heard.next())).toEqual({ user });
});

test('a peer that reaches no relay warns once, unless it is silent', async ({ tab }) => {
  const page = await tab(null);
  const lines = linesOf(page);
  await page.evaluate(
    async (nowhere) => {
      for (const options of [{ log: 'silent' }, {}]) {
        const peer = await createPeer({ bootstrap: [nowhere], storage: ':memory:', ...options });
        for (let round = 0; round < 2; round++) {
          await expectFailure(peer.routes.create(), 'unreachable');
          await peer.detach();
          await peer.attach();
        }
      }
    },
    `ws://127.0.0.1:${await freePort()}`,
  );
  await expect.poll(() => lines).toEqual([expect.stringMatching(/offline.*relays' addresses/)]);
});

test("log: 'debug' tells of a guest tab's calls in its own console", async ({ tab }) => {
  const [host, guest] = [await tab(), await tab({ log: 'debug' })];
  const [ofHost, ofGuest] = [linesOf(host), linesOf(guest)];
  const secrets = await guest.evaluate(`(${String(useEverything)})(peer)`);
  await expect(() => expectDebugLog(ofGuest, secrets)).toPass();
  expect(ofHost).toEqual([]);
});

test('under a development server, peers with equal options share a worker and close alone', async ({
  tab,
  bootstrap,
  outsider,
}) => {
  const page = await tab(null, '/lib/development.js');
  const routes = await page.evaluate(
    async (options) => {
      window.peers = await Promise.all([createPeer(options), createPeer({ ...options })]);
      window.calls = [];
      const answering = peers.map(async (peer, index) => {
        await peer.messages.onMessage(() => calls.push(index));
        return peer.routes.create();
      });
      return Promise.all(answering);
    },
    { bootstrap, webrtc: false },
  );
  expect(page.workers()).toHaveLength(1);
  await page.evaluate(async () => {
    await peers[0].close();
    await expectFailure(peers[0].status(), 'closed');
  });
  await outsider.messages.send(routes[1], new Uint8Array());
  await expect.poll(() => page.evaluate(() => calls)).toEqual([1]);
  const signal = AbortSignal.timeout(2000);
  await expect(outsider.messages.send(routes[0], new Uint8Array(), { signal })).rejects.toThrow();

  await page.evaluate(
    async (options) => {
      await peers[1].setPassword('a password');
      await expectFailure(createPeer(options), 'wrong-password');
      await peers[1].close();
    },
    { bootstrap, webrtc: false },
  );
  await expect.poll(() => page.workers()).toEqual([]);
});
