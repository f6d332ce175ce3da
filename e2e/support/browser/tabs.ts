// Tabs of one browser profile, and a native peer that looks at them from outside.
import { test as base, expect } from '@playwright/test';
import { createPeer } from '../../../src/hosts/node/index.js';
import { devnet } from '../node/processes.js';
import { startSite } from './site.js';

/** A tab with `peer`, `createPeer` and the assertions as globals. Without options it has no peer. */
export async function openTab(context, url, options?, library = '/lib/voile.js') {
  const page = await context.newPage();
  await page.goto(url);
  await page.evaluate(
    async ([given, path]) => {
      Object.assign(window, await import('/assertions.js'), await import(path));
      if (given) window.peer = await createPeer(given);
    },
    [options, library],
  );
  return page;
}

export const idOf = (page) => page.evaluate(async () => (await peer.status()).id);

export const test = base.extend({
  site: [
    // oxlint-disable-next-line no-empty-pattern -- Playwright reads what a fixture needs from it.
    async ({}, use) => {
      const site = await startSite();
      await use(site);
      site.close();
    },
    { scope: 'worker' },
  ],
  bootstrap: [
    // oxlint-disable-next-line no-empty-pattern -- Playwright reads what a fixture needs from it.
    async ({}, use) => {
      const network = await devnet();
      await use(network.bootstrap);
      await network.stop();
    },
    { scope: 'worker' },
  ],
  async outsider({ bootstrap }, use) {
    const peer = await createPeer({ bootstrap, webrtc: false });
    await use(peer);
    await peer.close();
  },
  /** Opens tabs on the network. The test fails if any of them reports a bug. */
  async tab({ context, site, bootstrap }, use) {
    const reports = [];
    context.on('weberror', (error) => reports.push(error.error().stack));
    context.on('console', (line) => line.text().startsWith('voile:') && reports.push(line.text()));
    await use((options = {}, library?) =>
      openTab(context, site.url, options && { bootstrap, webrtc: false, ...options }, library),
    );
    expect(reports).toEqual([]);
  },
});

/** Has a tab take part in all that outlives a call, and gives what an outsider needs to try each. */
export async function subscribeToAll(page, outsider) {
  const user = await outsider.users.create();
  const { key: record } = await outsider.records.create({ kind: 'DFLT', subkeys: 2 });
  const made = await page.evaluate(
    async ([id, key]) => {
      window.heard = { values: [], subkeys: [], letters: [], messages: [], calls: [] };
      await peer.kv.watch(id, ['a'], ({ value }) => heard.values.push(value));
      await peer.records.open(key);
      await peer.records.watch(key, ({ data }) => heard.subkeys.push(text(data)));
      const { key: inbox } = await peer.records.create({ kind: 'INBOX', work: 0 });
      await peer.records.watchLetters(inbox, ({ data }) => heard.letters.push(text(data)));
      await peer.messages.onMessage(({ data }) => heard.messages.push(text(data)));
      await peer.messages.onCall(({ data }) => heard.calls.push(text(data)) && data);
      return { inbox, route: await peer.routes.create() };
    },
    [user, record],
  );
  await outsider.records.open(made.inbox);
  const bytes = (word) => new TextEncoder().encode(word);
  const words = [];
  const write = async (word) => {
    words.push(word);
    await outsider.kv.set(user, ['a'], word);
    await outsider.records.set(record, words.length % 2, bytes(word));
    await outsider.records.post(made.inbox, bytes(word));
  };
  return {
    ...made,
    /** Changes what the tab watches. */
    write,
    /** Calls the tab, and expects it to have heard of everything exactly once. */
    async expectHeard(word = words.at(-1)) {
      if (word !== words.at(-1)) await write(word);
      expect(await outsider.messages.call(made.route, bytes(word))).toEqual(bytes(word));
      await outsider.messages.send(made.route, bytes(word));
      await expect
        .poll(() => page.evaluate(() => heard))
        .toEqual({ values: words, subkeys: words, letters: words, messages: words, calls: words });
    },
  };
}

/** Three tabs write in a loop, while the one that hosts the peer is closed and replaced. */
export async function closeHosts(times, open) {
  const [resolved, failures, takeovers, tabs] = [[], [], [], []];
  let opened = 0;
  const add = async () => {
    const page = await open();
    await page.exposeFunction('tell', (key, code) =>
      code ? failures.push(code) : resolved.push(key),
    );
    await page.evaluate(async (name) => {
      window.user = await peer.users.current();
      window.writing = (async () => {
        for (let count = 0; !window.isDone; count++) {
          const key = `${name}-${count}`;
          // A transaction that were applied twice would show in the count.
          const raise = async () => {
            const transaction = await peer.tables.transaction(name);
            await transaction.put(
              'count',
              'count',
              ((await transaction.get('count', 'count')) ?? 0) + 1,
            );
            await transaction.put('keys', key, true);
            await transaction.commit();
          };
          await (count % 2 ? raise() : peer.kv.set(user, [key], true)).then(
            () => tell(key),
            ({ code }) => tell(key, code),
          );
        }
      })();
    }, `tab${opened++}`);
    tabs.push(page);
  };
  while (tabs.length < 3) await add();
  for (let round = 0; round < times; round++) {
    const before = resolved.length;
    await expect.poll(() => resolved.length, { intervals: [20] }).toBeGreaterThan(before + 5);
    const closedAt = performance.now();
    await tabs.shift().close();
    await Promise.all(tabs.map(idOf));
    const answering = performance.now() - closedAt;
    await tabs[0].evaluate(() => peer.ready());
    takeovers.push({ answering, ready: performance.now() - closedAt });

    await add();
  }
  await Promise.all(
    tabs.map((page) => page.evaluate(() => Object.assign(window, { isDone: true }).writing)),
  );
  return { resolved, failures, takeovers, last: tabs[0] };
}
