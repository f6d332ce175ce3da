// Phones suspend background tabs without a `freeze` event. SIGSTOP on a tab's process does the same.
import { chromium, expect } from '@playwright/test';
import { build } from 'rolldown';
import { launchOptions } from '../support/browser/chromium.js';
import { nativeUser } from '../support/node/native-user.js';
import { root } from '../support/node/processes.js';
import { textsOf } from '../support/common/texts.js';
import { openTab, test } from '../support/browser/tabs.js';

async function socialScript() {
  const input = `${root}src/social/index.ts`;
  const output = { format: 'esm', codeSplitting: false } as const;
  return (await build({ input, platform: 'browser', write: false, output })).output[0].code;
}

/** The ID of the process that runs a tab. A trace starts by naming it. */
async function processOf(page) {
  const session = await page.context().newCDPSession(page);
  const events = [];
  session.on('Tracing.dataCollected', ({ value }) => events.push(...value));
  const traced = new Promise((resolve) => session.once('Tracing.tracingComplete', resolve));
  await session.send('Tracing.start', { categories: '-*,disabled-by-default-devtools.timeline' });
  await session.send('Tracing.end');
  await traced;
  const { frames } = events.find(({ name }) => name === 'TracingStartedInBrowser').args.data;
  expect(frames[0].processId).toBeGreaterThan(1);
  return frames[0].processId;
}

/**
 * Suspends a tab at a known point: between two tasks of its worker, or with `database`, just after
 * that worker has begun a transaction. A synchronous request holds the worker there for the signal.
 */
async function suspend(page, processId, database?) {
  let onRequest;
  const asked = new Promise((resolve) => (onRequest = resolve));
  await page.context().route('**/suspend', onRequest);
  const hold = async (name) => {
    if (name) {
      const opening = indexedDB.open(name);
      await new Promise((opened) => opening.addEventListener('success', opened));
      opening.result.transaction('voile', 'readwrite');
      opening.result.close();
    }
    const request = new XMLHttpRequest();
    request.open('GET', `${location.origin}/suspend`, false);
    request.send();
  };
  // It ends only when the tab wakes, and fails if the tab is closed first.
  page
    .workers()[0]
    .evaluate(hold, database)
    .catch(() => {});
  const route = await asked;
  process.kill(processId, 'SIGSTOP');
  await route.fulfill({ body: '' });
}

for (const role of ['hosts the peer', 'is a guest of the peer']) {
  test(`a suspended tab that ${role} holds up no post or message of another tab`, async ({
    site,
    bootstrap,
  }) => {
    const browser = await chromium.launch(launchOptions);
    const friend = await nativeUser(bootstrap, 'Friend', site.url);
    let suspended;
    try {
      const context = await browser.newContext();
      const body = await socialScript();
      await context.route('**/social.js', (route) =>
        route.fulfill({ body, contentType: 'text/javascript' }),
      );
      const open = () => openTab(context, site.url, { bootstrap, webrtc: false });
      const openSocial = (page) =>
        page.evaluate(async () => {
          window.social = await (await import('/social.js')).createSocial(peer);
          await social.sync();
          return social.user;
        });

      const [host, guest] = [await open(), await open()];
      const [hidden, visible] = role === 'hosts the peer' ? [host, guest] : [guest, host];
      const id = await processOf(hidden);
      const user = await openSocial(hidden);
      await openSocial(visible);
      await friend.people.set(user, { following: true });
      const old = await hidden.evaluate(() => social.posts.create({ text: 'Before' }));
      await expect.poll(async () => textsOf(await friend.posts.feed())).toEqual(['Before']);

      await suspend(hidden, (suspended = id));
      let isAwake = false;
      const waking = hidden.evaluate(() => true).then(() => (isAwake = true));
      await visible.evaluate(
        async ([post, to]) => {
          await social.posts.delete(post);
          await social.posts.create({ text: 'Meanwhile' });
          await social.messages.send(to, { text: 'Hello' });
        },
        [old.id, friend.user],
      );
      await expect.poll(async () => textsOf(await friend.posts.feed())).toEqual(['Meanwhile']);
      await expect.poll(async () => textsOf(await friend.messages.requests())).toEqual(['Hello']);
      await friend.messages.send(user, { text: 'Ahoy' });
      const chatIn = async (page) =>
        textsOf(await page.evaluate((other) => social.messages.list(other), friend.user));
      await expect.poll(() => chatIn(visible)).toEqual(['Ahoy', 'Hello']);

      // The tab that wakes catches up, and undoes nothing.
      expect(isAwake).toBe(false);
      process.kill(id, 'SIGCONT');
      await waking;
      await expect.poll(() => chatIn(hidden)).toEqual(['Ahoy', 'Hello']);
      await hidden.evaluate(() => social.posts.create({ text: 'After' }).then(() => social.sync()));
      await expect
        .poll(async () => textsOf(await friend.posts.feed()))
        .toEqual(['After', 'Meanwhile']);
      for (const page of [hidden, visible]) {
        expect(textsOf(await page.evaluate(() => social.posts.feed()))).toEqual([
          'After',
          'Meanwhile',
        ]);
      }
    } finally {
      if (suspended) process.kill(suspended, 'SIGCONT');
      await Promise.all([friend.close(), browser.close()]);
    }
  });
}

// No page can end another's transaction, so the others can only say why they wait, and lose nothing.
test('a host that is suspended inside a transaction is named as the cause, and all goes on when it wakes', async ({
  site,
  bootstrap,
}) => {
  // Each of the two other tabs waits for the database in turn.
  test.slow();
  const browser = await chromium.launch(launchOptions);
  let suspended;
  try {
    const context = await browser.newContext();
    const options = { bootstrap, webrtc: false, storage: 'held' };
    const [host, guest] = [
      await openTab(context, site.url, options),
      await openTab(context, site.url, options),
    ];
    const newcomer = await openTab(context, site.url);
    const id = await processOf(host);
    const user = await guest.evaluate(() => peer.users.create());
    await guest.evaluate((me) => peer.kv.set(me, ['a'], 1), user);

    await suspend(host, (suspended = id), options.storage);
    const failures = await Promise.all([
      guest.evaluate(
        (me) => peer.kv.get(me, ['a']).catch(({ code, message }) => ({ code, message })),
        user,
      ),
      newcomer.evaluate(
        (given) => createPeer(given).catch(({ code, message }) => ({ code, message })),
        options,
      ),
    ]);
    const failure = {
      code: 'timeout',
      message: expect.stringContaining("Show or close the site's other tabs"),
    };
    expect(failures).toEqual([failure, failure]);

    process.kill(id, 'SIGCONT');
    await guest.evaluate((me) => peer.kv.set(me, ['b'], 2), user);
    expect(await host.evaluate((me) => peer.kv.get(me, []), user)).toEqual({ a: 1, b: 2 });
  } finally {
    if (suspended) process.kill(suspended, 'SIGCONT');
    await browser.close();
  }
});
