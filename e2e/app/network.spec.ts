// The app while its relays come and go, and the person's say in which of them it uses.
import { button, connected, inviteOf, visit } from '../support/app/app.js';
import { ownNetwork } from '../support/app/own-network.js';
import { inspect } from '../support/app/screens.js';
import { expect, test as base } from './fixtures.js';

const test = base.extend({
  // oxlint-disable-next-line no-empty-pattern -- Playwright reads what a fixture needs from it.
  async network({}, use) {
    let started;
    await use(async (count, transports) => (started = await ownNetwork(count, transports)));
    await started?.close();
  },
});

const note = { name: 'note.txt', mimeType: 'text/plain', buffer: Buffer.from('A note') };
const rowOf = (page, text) => page.getByRole('listitem').filter({ hasText: text });

async function add(page) {
  await visit(page, 'Files');
  await page.getByLabel('Choose files').setInputFiles(note);
}

function restartBy(page, action) {
  return Promise.all([page.waitForEvent('load'), button(page, action).click()]);
}

/** Whether the page has the browser ask before it closes. */
function asksBeforeClosing(page) {
  return page.evaluate(() => !dispatchEvent(new Event('beforeunload', { cancelable: true })));
}

test('a file that is added with two of five relays up is queued', async ({ network, person }) => {
  const { url, stop, restart } = await network(5);
  await stop(2);
  const page = await person(undefined, { url });
  await page.getByLabel('Your name').fill('Owner');
  await button(page, 'Get started').click();
  await expect(page.getByText('There are too few relays')).toBeVisible();
  await add(page);
  await expect(rowOf(page, 'note.txt')).toContainText('No copy yet');
  await inspect(page, 'files queued');
  await restart(2);
  await expect(rowOf(page, 'note.txt')).toContainText('2 copies', { timeout: 60_000 });
});

test('a link that no relay holds has a warning, and closing its tab a prompt', async ({
  network,
  person,
}) => {
  const { url, relays } = await network(4);
  const setRoom = (bytes) => relays.forEach(({ parts }) => (parts.replicaStore.room.quota = bytes));
  setRoom(0);
  const page = await person('Owner', { url });
  await add(page);
  await button(page, 'Share note.txt').click();
  await expect(page.getByRole('dialog')).toContainText('Keep Voile open');
  await inspect(page, 'share dialog');
  await button(page, 'Close').click();
  await expect(page.getByRole('group', { name: 'note.txt is added' })).toContainText(
    'Keep Voile open',
  );
  await visit(page, 'Feed');
  const asking = page.waitForEvent('dialog');
  await page.close({ runBeforeUnload: true });
  await (await asking).dismiss();
  setRoom(1e9);
  await expect.poll(() => asksBeforeClosing(page), { timeout: 60_000 }).toBe(false);
});

test('when the relays restart empty, copies are counted again and made again', async ({
  network,
  person,
}) => {
  const { url, relays, stop, restart } = await network(4);
  const page = await person('Owner', { url });
  const holders = () =>
    relays.filter(({ parts }) => parts.replicaStore.roots(({ pinned }) => pinned).length > 0);
  await add(page);
  await expect(rowOf(page, 'note.txt')).toContainText('2 copies');
  await stop();
  await expect(rowOf(page, 'note.txt')).not.toContainText('2 copies');
  await restart();
  await expect(rowOf(page, 'note.txt')).toContainText('2 copies', { timeout: 60_000 });
  expect(holders()).toHaveLength(2);
});

test('a relay that is removed, forgotten or switched off is not dialled', async ({
  network,
  person,
}) => {
  const { url, bootstrap } = await network(5);
  const page = await person('Owner', { url });
  const dialled = new Set();
  page.on('load', () => dialled.clear());
  page.on('websocket', (socket) => dialled.add(socket.url().replace(/\/$/, '')));
  const expectToDial = async (addresses) => {
    await connected(page);
    await expect.poll(() => dialled).toEqual(new Set(addresses));
  };
  const setOwn = async (addresses) => {
    await page.getByLabel('Your own relays').fill(addresses.join('\n'));
    await restartBy(page, 'Save and restart');
  };

  await visit(page, 'Settings');
  await page.getByLabel('Use this site’s relays').uncheck();
  await setOwn(bootstrap.slice(1));
  await expectToDial(bootstrap.slice(1));
  await page.getByLabel('Use this site’s relays').check();
  await setOwn(bootstrap.slice(2));
  await expectToDial(bootstrap.toSpliced(1, 1));

  await visit(page, 'Network');
  await button(page, `Forget ${bootstrap[0]}`).click();
  await inspect(page, 'forget');
  await restartBy(page, 'Forget and restart');
  await expectToDial(bootstrap.slice(2));
  await expect(page.getByText(/Post-quantum encryption protects all/)).toBeVisible();
  await inspect(page, 'network');
  await restartBy(page, `Allow ${bootstrap[1]}`);
  await expectToDial(bootstrap.slice(1));

  await visit(page, 'Settings');
  await page.getByLabel('Use this site’s relays').uncheck();
  await setOwn([]);
  await expect(page.getByLabel('Connection')).toHaveText('Offline');
  expect(dialled).toEqual(new Set());
});

test('relays at udp:// addresses show as relays', async ({ network, person }) => {
  const { url } = await network(5, ['udp']);
  const page = await person('Owner', { url });
  await visit(page, 'Network');
  await expect(page.locator('.map rect.node')).toHaveCount(5);
  await expect(page.locator('.map circle.node')).toHaveCount(0);
  await expect(rowOf(page, /^udp:.*Up/)).toHaveCount(5);
});

test('dead relays show as down and stay out of links, and tcp:// is refused', async ({
  network,
  person,
}) => {
  const { url, bootstrap, stop } = await network(5);
  await stop(3);
  const page = await person('Owner', { url });
  await visit(page, 'Network');
  await page.getByRole('link', { name: 'Add a relay' }).click();
  await expect(page.getByLabel('Your own relays')).toBeInViewport();
  await page.getByLabel('Your own relays').fill(bootstrap[0].replace('ws:', 'tcp:'));
  await button(page, 'Save and restart').click();
  await expect(page.getByRole('alert')).toContainText('A browser cannot use tcp://');
  await inspect(page, 'own relays');
  await page.getByLabel('Your own relays').fill(bootstrap.slice(3).join('\n'));
  await restartBy(page, 'Save and restart');
  await connected(page);
  const named = new URLSearchParams(await inviteOf(page)).getAll('relay');
  expect(named).toEqual(bootstrap.slice(0, 2));
  await visit(page, 'Network');
  await expect(rowOf(page, 'Down · Added by you')).toHaveCount(2);
  await expect(rowOf(page, 'Up · From this site')).toHaveCount(3);
});
