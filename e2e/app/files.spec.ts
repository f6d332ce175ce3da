// The main job, from `npm start` on. It prints its times; `npm run bench` measures them properly.
import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from '@playwright/test';
import {
  editProfile,
  npmStart,
  openProfile,
  receive,
  save,
  share,
  watchProfile,
} from '../support/app.js';
import { newFolder, removeFolders } from '../support/loopback.js';
import { voile } from '../support/processes.js';

const realFile = process.execPath;
const isSame = (path) => readFileSync(path).equals(readFileSync(realFile));

let app;
let first;
let second;

test.beforeAll(async () => {
  app = await npmStart();
  [first, second] = [await openProfile(app.url), await openProfile(app.url)];
});

test.afterAll(async () => {
  await Promise.all([first?.profile.close(), second?.profile.close(), app?.stop()]);
  removeFolders();
});

test.afterEach(() => expect([...first.errors, ...second.errors]).toEqual([]));

test('one profile shares a real file, a second saves the same bytes, and so does voile fetch', async () => {
  test.setTimeout(240_000);
  const { size } = statSync(realFile);
  expect(size).toBeGreaterThan(20e6);
  const link = await share(first.page, realFile);

  const seconds = await receive(second.page, link);
  await expect(second.page.getByRole('progressbar', { name: 'Received' })).toHaveJSProperty(
    'value',
    1,
  );
  const download = await save(second.page);
  expect(download.suggestedFilename()).toBe(basename(realFile));
  expect(isSame(await download.path())).toBe(true);
  console.log(`${(size / 1e6).toFixed(0)} MB at ${(size / 1e6 / seconds).toFixed(1)} MB/s`);

  // The link outlives a reload of the page that shared it.
  await first.page.reload();
  await expect(first.page.getByLabel(/^Link to/)).toHaveValue(link);
  await expect(first.page.getByLabel('Connection')).toContainText('Connected privately');
  const out = join(newFolder(), 'fetched');
  expect(await voile('fetch', link, '--out', out, '--bootstrap', app.relay).ended).toMatchObject({
    code: 0,
  });
  expect(isSame(out)).toBe(true);
});

test('a profile edit in one shows in the other, as text', async () => {
  await watchProfile(second.page, first.page);
  const text = '<img src=x onerror=alert(1)> Hello';
  console.log(`The edit showed after ${await editProfile(first.page, second.page, text)} ms`);
  await first.page.getByLabel('Name').pressSequentially('Typed quickly');
  await expect(second.page.getByLabel('Watched profile')).toHaveText(`Typed quickly${text}`);
  await expect(second.page.getByLabel('Watched profile').locator('img')).toHaveCount(0);
});

test('a dropped file gets a link, and a bad link gets a reason', async () => {
  const dataTransfer = await second.page.evaluateHandle(() => {
    const transfer = new DataTransfer();
    transfer.items.add(new File(['Hello'], 'dropped.txt'));
    return transfer;
  });
  await second.page.getByLabel('Drop a file here').dispatchEvent('drop', { dataTransfer });
  const link = await second.page.getByLabel('Link to dropped.txt (5 bytes)').inputValue();
  await receive(first.page, link.slice(0, -5));
  await expect(first.page.getByRole('alert')).toContainText('Invalid file link');
});

test('a folder is shared behind a password, gets copies, and is browsed and saved', async () => {
  const top = join(newFolder(), 'trip');
  mkdirSync(join(top, 'day 1'), { recursive: true });
  writeFileSync(join(top, 'day 1', 'notes.txt'), 'Rain again. '.repeat(100));
  await first.page.getByLabel('Password for new links').fill('sesame');
  await first.page.getByLabel('Choose a folder').setInputFiles(top);
  const item = first.page.locator('.item', { hasText: 'Link to trip (1.2 kB)' });
  const link = await item.getByRole('textbox').inputValue();
  await item.getByRole('button', { name: 'Keep copies on relays' }).click();
  await expect(item).toContainText('2 copies on relays until');
  await item.getByRole('button', { name: 'Remove' }).click();
  await expect(item).toHaveCount(0);

  const { page } = second;
  await page.goto(`${app.url}#${link}`);
  await page.getByLabel('This link needs a password').fill('sesame');
  await page.getByRole('button', { name: 'Unlock' }).click();
  await page.getByRole('button', { name: 'day 1/' }).click();
  await page.getByRole('button', { name: 'notes.txt' }).click();
  expect(readFileSync(await (await save(page)).path(), 'utf8')).toBe('Rain again. '.repeat(100));
  await page.getByRole('button', { name: 'Up' }).click();
  await page.getByRole('button', { name: 'Get all' }).click();
  await expect(page.getByRole('heading', { name: 'trip.zip' })).toBeVisible();
  expect(readFileSync(await (await save(page)).path(), 'latin1')).toMatch(
    /^PK[^]*day 1\/notes.txtRain again/,
  );
  expect(page.url()).not.toContain('voile:');
});

test('a second tab of one profile is the same user', async () => {
  const tab = await first.profile.newPage();
  await tab.goto(app.url);
  await expect(tab.getByLabel('Connection')).toContainText('Connected privately');
  await expect(tab.getByLabel('Your ID')).toHaveValue(
    await first.page.getByLabel('Your ID').inputValue(),
  );
  await tab.close();
});
