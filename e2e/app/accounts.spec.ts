// Several accounts and several tabs on one device, and what is left when an account goes.
import { randomBytes } from 'node:crypto';
import { createPeer } from '../../src/hosts/node/index.js';
import { formatInvite, parseInvite } from '../../src/social/index.js';
import { addAccount, button, inviteOf, join, postWith, visit } from '../support/app/app.js';
import { inspect } from '../support/app/screens.js';
import { expect, test } from './fixtures.js';

const password = 'open sesame';
const secrets = /Confidant|ledger|harbour|VLD0/;

const reloaded = (page, action) => Promise.all([page.waitForEvent('load'), action.click()]);

async function secondTab(page) {
  const other = await page.context().newPage();
  await other.goto(page.url());
  return other;
}

async function setPassword(page) {
  await button(page, 'Set a password').click();
  await page.getByLabel('New password').fill(password);
  await page.getByLabel('The same again').fill(password);
  await button(page, 'Save').click();
  await expect(button(page, 'Lock now')).toBeVisible();
}

async function logOut(page) {
  await button(page, 'Log out').click();
  await reloaded(page, button(page, 'Log out and erase'));
}

async function openChat(page, other, awaited = page.getByLabel('Write a message')) {
  await page.goto(other.invite);
  await page.getByRole('link', { name: 'Message', exact: true }).click();
  await awaited.waitFor();
}

/** Leaves a search, a profile, a chat and an attachment in the tab's history. */
async function leaveTraces(page, confidant) {
  const { user } = parseInvite(await inviteOf(page));
  const file = await confidant.files.add(Buffer.from('Debts'), { name: 'ledger.txt' });
  await confidant.messages.send(user, { attachments: [file] });
  await visit(page, 'Search');
  await page.getByRole('searchbox').fill('harbour');
  await openChat(page, confidant, button(page, 'Accept'));
  await button(page, 'Accept').click();
  await page.getByLabel('Write a message').fill('Hello');
  await page.keyboard.press('Enter');
  await page.getByRole('log').getByRole('link', { name: 'ledger.txt' }).click();
  await button(page, 'Save').waitFor();
  await visit(page, 'Settings');
}

/** Goes back to the tab's first screen, and looks at each screen and entry on the way. */
async function expectNoTraces(page) {
  let screens = 0;
  for (; page.url() !== 'about:blank'; screens++) {
    await expect(page.getByRole('heading', { level: 1 }).first()).not.toHaveText('Voile');
    const seen = await page.evaluate(() => [
      JSON.stringify([history.state, sessionStorage, localStorage]),
      document.title,
      document.body.innerText,
      [...document.querySelectorAll('input')].map(({ value }) => value),
    ]);
    expect(JSON.stringify(seen).replaceAll(/#VLD0/g, '')).not.toMatch(secrets);
    if (await page.evaluate(() => navigation.currentEntry.index === 0)) break;
    await page.evaluate(() => navigation.back().finished.then(() => {}));
  }
  expect(screens).toBeGreaterThan(5);
}

const endings = {
  'logging out': logOut,
  async 'a forgotten password'(page) {
    await setPassword(page);
    await reloaded(page, button(page, 'Lock now'));
    await button(page, 'I forgot the password').click();
    await reloaded(page, button(page, 'Erase'));
  },
  'a change of account': (page) => addAccount(page, 'Second'),
};

for (const [ending, end] of Object.entries(endings)) {
  test(`after ${ending}, Back shows nothing of the account`, async ({ person, friend }) => {
    const [page, confidant] = await Promise.all([person('First'), friend('Confidant')]);
    await leaveTraces(page, confidant);
    await end(page);
    await expectNoTraces(page);
  });
}

test('each tab keeps its own account and its chat over a reload', async ({ person, friend }) => {
  const [page, confidant] = await Promise.all([person('First'), friend('Confidant')]);
  await addAccount(page, 'Second');
  await openChat(page, confidant);
  const other = await secondTab(page);
  await visit(other, 'Settings');
  await button(other, 'Switch').click();
  await expect(other.getByRole('link', { name: 'First' })).toBeVisible();

  await page.reload();
  await expect(page.getByRole('heading', { name: 'Confidant' })).toBeVisible();
  await visit(page, 'Profile');
  await expect(page.getByRole('heading', { name: 'Second' })).toBeVisible();

  // A tab whose account is gone says whose it shows instead.
  await visit(page, 'Settings');
  await logOut(page);
  await expect(page.getByText('This tab uses First')).toBeVisible();
});

test('a restart asks first while another tab saves a file', async ({ person, friend, app }) => {
  const [page, slow] = await Promise.all([
    person('First'),
    friend('Slow', { files: { upload: 100_000 } }),
  ]);
  const { link } = await slow.files.add(randomBytes(20e6), { name: 'large.bin', replicas: 0 });
  const other = await secondTab(page);
  await other.goto(formatInvite({ file: link }, app.url));
  await button(other, 'Save').click();
  await other.getByRole('progressbar').first().waitFor();

  await visit(page, 'Settings');
  await page.getByLabel('Help the network').uncheck();
  await button(page, 'Save and restart').click();
  await expect(page.getByRole('dialog')).toContainText('1 transfer');
  await inspect(page, 'restart');
  await button(page, 'Wait').click();
  await expect(button(page, 'Save and restart')).toBeEnabled();
  await expect(other.getByRole('progressbar').first()).toBeVisible();

  await button(page, 'Save and restart').click();
  await Promise.all([other.waitForEvent('load'), reloaded(page, button(page, 'Stop and go on'))]);
  await expect(page.getByLabel('Help the network')).not.toBeChecked();
});

test('logging out shows a phrase that was never saved', async ({ person }) => {
  const page = await person('First');
  await visit(page, 'Settings');
  await button(page, 'Log out').click();
  const dialog = page.getByRole('dialog');
  await expect(dialog).toContainText('You have not saved your recovery phrase');
  await expect(dialog.getByRole('listitem')).toHaveCount(24);
  await inspect(page, 'log out');
});

test('a phrase for which the network has nothing gets an explanation, and Import', async ({
  person,
  friend,
}) => {
  const [page, author, peer] = await Promise.all([person(), friend('Author'), createPeer()]);
  const phrase = await peer.users.export(await peer.users.create());
  await peer.close();
  await author.posts.create({ text: 'From the archive' });
  const buffer = Buffer.from(await new Response(await author.export()).arrayBuffer());

  await button(page, 'I have a recovery phrase').click();
  await page.getByLabel('Recovery phrase').fill(phrase);
  await button(page, 'Restore my account').click();
  const notice = page.getByRole('region', { name: 'Nothing was found for this phrase' });
  await expect(notice).toContainText('a week to a year');
  await inspect(page, 'nothing restored');
  await notice
    .getByLabel('Import an export')
    .setInputFiles({ name: 'export.zip', mimeType: 'application/zip', buffer });
  await expect(postWith(page, 'From the archive')).toBeVisible();
  await expect(notice).toBeHidden();
});

test('the password and the theme hold in every tab, and the password guards the phrase and goes with the last account', async ({
  person,
}) => {
  const page = await person('First');
  await visit(page, 'Settings');
  const other = await secondTab(page);
  await button(other, 'Set a password').waitFor();
  await page.getByLabel('Theme').selectOption('Dark');
  await expect(other.locator('html')).toHaveAttribute('data-theme', 'dark');
  await expect(other.getByLabel('Theme')).toHaveValue('Dark');
  await setPassword(page);
  await expect(button(other, 'Change password')).toBeVisible();

  await button(other, 'Show recovery phrase').click();
  const dialog = other.getByRole('dialog');
  await dialog.getByLabel('Device password').fill('a guess');
  await other.keyboard.press('Enter');
  await expect(dialog.getByRole('alert')).toHaveText('That password is not right.');
  await expect(dialog.getByRole('listitem')).toHaveCount(0);
  await inspect(other, 'phrase behind the password');
  await dialog.getByLabel('Device password').fill(password);
  await other.keyboard.press('Enter');
  await expect(dialog.getByRole('listitem')).toHaveCount(24);

  await logOut(page);
  for (const tab of [page, other]) await expect(tab.getByLabel('Your name')).toBeVisible();
  await join(page, 'Next');
  await visit(other, 'Settings');
  await expect(button(other, 'Set a password')).toBeVisible();
});

test('a locked tab keeps its place, and opens when another removes the password @long', async ({
  person,
  friend,
}) => {
  const [page, confidant] = await Promise.all([person('First'), friend('Confidant')]);
  await addAccount(page, 'Second');
  await visit(page, 'Settings');
  await setPassword(page);
  await inspect(page, 'accounts');
  await openChat(page, confidant);
  await page.reload();
  await expect(page.getByLabel('Device password')).toBeFocused();
  await inspect(page, 'locked');
  await button(page, 'I forgot the password').click();
  await inspect(page, 'erase');
  await page.goBack();
  await expect(page.getByRole('dialog')).toBeHidden();
  await page.getByLabel('Device password').fill(password);
  await page.keyboard.press('Enter');
  await expect(page.getByRole('heading', { name: 'Confidant' })).toBeVisible();

  const other = await secondTab(page);
  await other.getByLabel('Device password').waitFor();
  await visit(page, 'Settings');
  await button(page, 'Remove password').click();
  await page.getByLabel('Current password').fill(password);
  await page.keyboard.press('Enter');
  await expect(other.getByRole('heading', { name: 'Messages', exact: true })).toBeVisible();
});
