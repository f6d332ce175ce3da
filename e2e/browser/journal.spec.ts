// The example journal, served from the checkout as `npm run example journal` serves it.
import { join } from 'node:path';
import { expect } from '@playwright/test';
import { createServer } from 'vite';
import { picture } from '../support/browser/picture.js';
import { test } from '../support/browser/tabs.js';
import { root } from '../support/node/processes.js';

test('entries and photos outlive a reload, and reach a second device', async ({
  page,
  browser,
  bootstrap,
}) => {
  const server = await createServer({
    root: join(root, 'docs/examples/journal'),
    cacheDir: test.info().outputPath('vite'),
    configFile: false,
    logLevel: 'error',
    server: { host: '127.0.0.1', port: 0 },
  });
  const url = `${(await server.listen()).resolvedUrls.local[0]}?relay=${bootstrap[0]}`;
  const phone = await browser.newPage({
    viewport: { width: 360, height: 740 },
    colorScheme: 'dark',
  });
  const errors = [];
  for (const each of [page, phone]) each.on('pageerror', ({ message }) => errors.push(message));
  const texts = (on) => on.locator('article > p');
  const add = async (on, text, photo?) => {
    await on.getByLabel('Entry').fill(text);
    if (photo) await on.getByLabel('Photo').setInputFiles(photo);
    await on.getByRole('button', { name: 'Add', exact: true }).click();
    await expect(texts(on).first()).toHaveText(text);
  };
  try {
    await page.goto(url);
    await expect(page.getByText('Nothing yet.')).toBeVisible();
    await add(page, 'Left at <b>dawn</b>.', await picture(page, 'dawn.png', 930));
    await add(page, 'No wind all day.');
    await page.reload();
    await expect(texts(page)).toHaveText(['No wind all day.', 'Left at <b>dawn</b>.']);
    await expect(page.getByRole('status')).toHaveText('Connected');
    await page.getByText('Use another device').click();
    await page.getByRole('button', { name: 'Show the words' }).click();

    await phone.goto(url);
    await phone.getByText('Use another device').click();
    const logIn = async (words) => {
      await phone.getByLabel('Words').fill(words);
      await phone.getByRole('button', { name: 'Open that journal' }).click();
    };
    await logIn('one two');
    await expect(phone.getByRole('alert')).toContainText('expected 24 words');
    await logIn(await page.locator('code').innerText());
    await expect(phone.locator('img')).toHaveJSProperty('naturalWidth', 930);
    await phone.reload();
    await expect(phone.locator('img')).toHaveJSProperty('naturalWidth', 930);
    const saving = phone.waitForEvent('download');
    await phone.getByRole('link', { name: 'Save the photo' }).click();
    expect((await saving).suggestedFilename()).toBe('photo.png');
    for (const [name, each] of Object.entries(process.env.VOILE_SCREENS ? { page, phone } : {})) {
      const path = join(process.env.VOILE_SCREENS, `journal-${name}.png`);
      await each.screenshot({ path, fullPage: true });
    }

    await phone.getByRole('button', { name: 'Delete' }).first().click();
    await expect(texts(page)).toHaveText(['Left at <b>dawn</b>.']);
    expect(errors).toEqual([]);
  } finally {
    await Promise.all([phone.close(), server.close()]);
  }
});
