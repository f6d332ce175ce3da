// The app as an installed one, from a plain file server under a sub-path.
import { expect, test } from '@playwright/test';
import {
  button,
  connected,
  inviteOf,
  join,
  newPerson,
  openProfile,
  post,
  postWith,
  save,
  visit,
} from '../support/app/app.js';
import { freePorts } from '../support/node/loopback.js';
import { newFolder, removeFolders } from '../support/node/scratch.js';
import { nativeUser } from '../support/node/native-user.js';
import { devnet } from '../support/node/processes.js';
import { inspect } from '../support/app/screens.js';
import { hostApp } from '../support/app/static-host.js';
import { formatInvite, parseInvite } from '../../src/social/index.js';

test.describe.configure({ mode: 'serial' });

let [flags, network, host, person, page, friend] = [];

test.beforeAll(async () => {
  flags = ['--port', String(await freePorts(6)), '--data', newFolder()];
  network = await devnet(6, ...flags);
  host = await hostApp(network.bootstrap);
  [person, friend] = await Promise.all([
    newPerson(host.url, 'Owner'),
    nativeUser(network.bootstrap, 'Friend', host.url),
  ]);
  ({ page } = person);
});

test.afterAll(async () => {
  await Promise.all([person?.profile.close(), friend?.close()]);
  host?.close();
  await network?.stop();
  removeFolders();
});

test('Chromium finds it installable, and it loads only its own files', async () => {
  await page.evaluate(() => navigator.serviceWorker.ready);
  const session = await person.profile.newCDPSession(page);
  expect(await session.send('Page.getInstallabilityErrors')).toEqual({ installabilityErrors: [] });
  expect((await session.send('Page.getAppManifest')).errors).toEqual([]);
  const loaded = await page.evaluate(() =>
    performance.getEntriesByType('resource').map(({ name }) => name),
  );
  expect(loaded.filter((url) => !url.startsWith(host.url))).toEqual([]);
  expect(person.errors).toEqual([]);
});

test('with the server and the network gone it starts, shows the feed, and queues a post', async () => {
  await friend.posts.create({ text: 'Storm coming' });
  await friend.people.set(parseInvite(await inviteOf(page)).user, { following: true });
  await page.goto(friend.invite);
  await button(page, 'Follow').click();
  await visit(page, 'Feed');
  await expect(postWith(page, 'Storm coming')).toBeVisible();

  await person.profile.close();
  host.close();
  await network.stop();
  person = await openProfile(host.url, { folder: person.folder });
  ({ page } = person);
  await expect(postWith(page, 'Storm coming')).toContainText('Friend');
  await expect(page.getByLabel('Connection')).toHaveText('Offline');
  await post(page, 'Riding it out');
  await page.reload();
  await expect(postWith(page, 'Riding it out')).toContainText('Waiting to be sent');
  await page.getByText('You are offline').waitFor();
  await inspect(page, 'offline');
  await visit(page, 'Settings');
  await button(page, 'Log out').click();
  await expect(page.getByRole('dialog')).toContainText('not been sent, and would be lost');
  await expect(page.getByRole('dialog').getByRole('listitem')).toHaveCount(24);
  await page.reload();
  await visit(page, 'Feed');
  await expect(postWith(page, 'Riding it out')).toContainText('Waiting to be sent');

  network = await devnet(6, ...flags);
  await host.reopen();
  await expect(postWith(page, 'Riding it out')).not.toContainText('Waiting', { timeout: 60_000 });
  await friend.peer.ready();
  await expect.poll(async () => (await friend.posts.feed()).items[0].text).toBe('Riding it out');
});

test('an update waits for a click, and keeps the draft', async () => {
  await page.getByLabel('What’s new?').fill('Half a thought');
  await page
    .getByLabel('Attach pictures or files')
    .setInputFiles({ name: 'log.txt', mimeType: 'text/plain', buffer: Buffer.from('Rain') });
  // While a file is still being added, the update would first ask whether to stop that.
  await button(page, 'Remove log.txt').waitFor();
  host.additions['service-worker.js'] = '\n// A later release';
  await page.evaluate(async () => {
    await (await navigator.serviceWorker.ready).update();
  });
  await button(page, 'Update').waitFor();
  await page.getByLabel('What’s new?').pressSequentially(', and more');
  await Promise.all([page.waitForEvent('load'), button(page, 'Update').click()]);
  await expect(page.getByLabel('What’s new?')).toHaveValue('Half a thought, and more');
  await expect(button(page, 'Remove log.txt')).toBeVisible();
  await expect(button(page, 'Update')).toBeHidden();
});

test('what another app shares waits for a word, and a post can be for chosen people', async () => {
  await button(page, 'Remove log.txt').click();
  await page.getByLabel('What’s new?').fill('');
  const other = await person.profile.newPage();
  await other.setContent(`<form method="post" enctype="multipart/form-data" action="${host.url}share">
    <input name="text" value="From the gallery"><input type="file" name="files"><button>Go</button></form>`);
  await other
    .locator('[type=file]')
    .setInputFiles({ name: 'chart.pdf', mimeType: 'application/pdf', buffer: Buffer.from('%PDF') });
  await button(other, 'Go').click();
  await expect(other.getByText('chart.pdf')).toBeVisible();
  await inspect(other, 'shared');
  await button(other, 'Put in a post').click();
  await other.getByRole('button', { name: 'Who can read it' }).click();
  await button(other, 'Chosen people').click();
  await other.getByRole('checkbox', { name: 'Friend' }).check();
  await inspect(other, 'audience');
  await button(other, 'Done').click();
  await button(other, 'Post').click();

  // The first tab hears of it, and sends it.
  await expect(postWith(page, 'From the gallery')).toContainText(/For Friend.*chart.pdf/);
  await expect
    .poll(async () => (await friend.posts.feed()).items[0])
    .toMatchObject({ private: true });
  await page.close();
  page = other;
  await friend.posts.create({ text: 'Sky is clear' });
  await expect(postWith(page, 'Sky is clear')).toBeVisible();
});

test('settings refuse a bad relay and restart every tab, and an export goes into a second account @long', async () => {
  const other = await person.profile.newPage();
  await other.goto(host.url);
  await connected(other);
  await visit(page, 'Settings');
  await page.getByLabel('Your own relays').fill('relay.example');
  await button(page, 'Save and restart').click();
  await expect(page.getByRole('alert')).toContainText('is not a relay’s address');
  await page.getByLabel('Your own relays').fill('');
  await page.getByLabel('Help the network').uncheck();
  await Promise.all([
    page.waitForEvent('load'),
    other.waitForEvent('load'),
    button(page, 'Save and restart').click(),
  ]);
  await visit(other, 'Network');
  await expect(other.getByText('It passes on and stores nothing for others.')).toBeVisible();
  await other.close();

  const archive = await save(page, 'Export');
  await button(page, 'Add an account').click();
  await join(page, 'Heir');
  await visit(page, 'Settings');
  await page.getByLabel('Import', { exact: true }).setInputFiles(archive.path);
  await expect(page.getByText(/Imported \d+ items/)).toBeVisible();
  await visit(page, 'Feed');
  await expect(postWith(page, 'Riding it out')).toContainText('Heir');
  await visit(page, 'Settings');
  await button(page, 'Log out').click();
  await Promise.all([page.waitForEvent('load'), button(page, 'Log out and erase').click()]);
  await expect(page.getByRole('link', { name: 'Owner' })).toBeVisible();
  await expect(button(page, 'Switch')).toHaveCount(0);
});

test("an invite's relays are dialled only once the person agrees", async () => {
  const bare = await hostApp([]);
  const newcomer = await openProfile(
    formatInvite({ user: friend.user, relays: network.bootstrap }, bare.url),
  );
  await newcomer.page.getByLabel('Your name').fill('Newcomer');
  await button(newcomer.page, 'Get started').click();
  await expect(newcomer.page.getByLabel('Connection')).toHaveText('Offline');
  await button(newcomer.page, 'Add these relays').click();
  await expect(postWith(newcomer.page, 'Sky is clear')).toBeVisible();
  await newcomer.profile.close();
  bare.close();
});
