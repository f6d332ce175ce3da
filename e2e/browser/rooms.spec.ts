// Rooms in tabs that share a peer, and the two examples as `npm run example` serves them.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from '@playwright/test';
import { withExample } from '../support/browser/examples.js';
import { test } from '../support/browser/tabs.js';
import { root } from '../support/node/processes.js';

test("when the hosting tab closes, another tab's room goes on: each entry once, and its presence", async ({
  tab,
  outsider,
}) => {
  const link = await outsider.rooms.create();
  const there = await outsider.rooms.join(link);
  const seen = { entries: [], present: [] };
  await there.onEntry(({ value }) => seen.entries.push(value));
  await there.onPresence((others) => (seen.present = others.map(({ value }) => value).toSorted()));
  const [host, guest] = [await tab(), await tab()];
  for (const [name, page] of Object.entries({ host, guest })) {
    await page.evaluate(
      async ([given, own]) => {
        window.room = await peer.rooms.join(given);
        window.heard = { entries: [], messages: [], present: [] };
        await room.onEntry(({ value }) => heard.entries.push(value));
        await room.onMessage(({ value }) => heard.messages.push(value));
        await room.onPresence((others) => (heard.present = others.map(({ value }) => value)));
        await room.setPresence(own);
      },
      [link, name],
    );
  }
  await host.evaluate(() => room.send('from the other tab'));
  await expect.poll(() => seen.present).toEqual(['guest', 'host']);
  await expect.poll(() => guest.evaluate(() => heard.present)).toEqual(['host']);

  const numbers = Array.from({ length: 40 }, (_, index) => index);
  for (const number of numbers) {
    await there.append(number);
    if (number === 10) await host.close();
  }
  expect(await guest.evaluate(() => room.append('after'))).toEqual({ state: 'stored' });
  await expect.poll(() => seen).toEqual({ entries: [...numbers, 'after'], present: ['guest'] });
  await there.send('still heard');
  await expect
    .poll(() =>
      guest.evaluate(() => ({
        ...heard,
        entries: heard.entries.filter((each) => each !== 'after'),
      })),
    )
    .toEqual({ entries: numbers, messages: ['from the other tab', 'still heard'], present: [] });
  await guest.close();
  await expect.poll(() => seen.present, { timeout: 10_000 }).toEqual([]);
});

test('the chat, in under 40 lines, shows who is there and outlives a reload', ({
  page,
  browser,
  bootstrap,
}) =>
  withExample('room', { page, browser, bootstrap }, async (friend) => {
    const source = readFileSync(join(root, 'docs/examples/room/index.html'), 'utf8');
    expect(source.trimEnd().split('\n').length).toBeLessThan(40);
    for (const [each, text] of [
      [page, '<b>Hello</b>'],
      [friend, 'Hi'],
    ]) {
      await expect(each.getByRole('status')).toHaveText('Here: 2.');
      await each.getByRole('textbox').fill(text);
      await each.getByRole('textbox').press('Enter');
      await expect(friend.getByRole('listitem').last()).toContainText(text);
    }
    await page.close();
    await friend.reload();
    await expect(friend.getByRole('listitem')).toHaveText([/^\S{6}: <b>Hello<\/b>$/, 'You: Hi']);
    await expect(friend.getByRole('status')).toHaveText('Here: 1.');
  }));

test("the editor shares its text, and shows the other's cursor", ({ page, browser, bootstrap }) =>
  withExample('editor', { page, browser, bootstrap }, async (friend) => {
    for (const each of [page, friend]) {
      await expect(each.getByRole('status')).toHaveText('Up to date.');
    }
    await page.getByRole('textbox').pressSequentially('Tides');
    await expect(friend.getByRole('textbox')).toContainText('Tides');
    await friend.getByRole('textbox').press('Home');
    await friend.getByRole('textbox').pressSequentially('High ');
    await expect(page.getByRole('textbox')).toContainText(/High .*Tides/);
    await page.getByRole('textbox').press('End');
    await expect(friend.locator('.cm-ySelectionInfo')).toHaveText(/^Guest \d+$/);
  }));
