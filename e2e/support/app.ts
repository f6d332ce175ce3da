// Uses the app as a person does, in browser profiles that share nothing.
import { chromium, expect } from '@playwright/test';
import { launchOptions } from './chromium.js';
import { newFolder } from './loopback.js';
import { launch } from './processes.js';

/** Runs `npm start`, and reads from its output where the app and a relay are. */
export async function npmStart() {
  const running = launch(['start'], { command: 'npm', env: { PORT: '0' } });
  const [, url, relay] = await running.printed(/running at (\S+)[^]*--bootstrap (\S+)\n/);
  return { ...running, url, relay };
}

export async function openProfile(url) {
  const profile = await chromium.launchPersistentContext(newFolder(), launchOptions);
  const [page] = profile.pages();
  const errors = [];
  page.on('pageerror', (error) => errors.push(error.message));
  page.on('console', (line) => line.type() === 'error' && errors.push(line.text()));
  await page.goto(url);
  await expect(page.getByLabel('Connection')).toContainText('Connected privately', {
    timeout: 20_000,
  });
  return { profile, page, errors };
}

export async function share(page, path) {
  await page.getByLabel('Drop a file here').setInputFiles(path);
  return page
    .getByLabel(/^Link to/)
    .first()
    .inputValue({ timeout: 60_000 });
}

/** Opens a link, and gives the seconds until the file could be saved. */
export async function receive(page, link) {
  await page.getByLabel('File link').fill(link);
  const start = performance.now();
  await page.getByRole('button', { name: 'Open' }).click();
  await page.evaluate(
    () =>
      new Promise((resolve) => {
        const look = () => document.querySelector('a[download], [role=alert]') && resolve();
        new MutationObserver(look).observe(document.body, { childList: true, subtree: true });
        look();
      }),
  );
  return (performance.now() - start) / 1000;
}

export async function save(page) {
  const downloading = page.waitForEvent('download');
  await page.getByRole('link', { name: 'Save file' }).click();
  return downloading;
}

export async function watchProfile(watcher, owner) {
  await watcher.getByLabel('Their ID').fill(await owner.getByLabel('Your ID').inputValue());
  await watcher.getByRole('button', { name: 'Watch' }).click();
  await watcher.getByLabel('Watched profile').waitFor();
}

/** Edits a profile, and gives the milliseconds until a watcher's page showed it. */
export async function editProfile(owner, watcher, text) {
  const shown = watcher.evaluate(
    (wanted) =>
      new Promise((resolve) => {
        const card = document.querySelector('[aria-label="Watched profile"]');
        const look = () => card.textContent.includes(wanted) && resolve(Date.now());
        new MutationObserver(look).observe(card, {
          childList: true,
          characterData: true,
          subtree: true,
        });
        look();
      }),
    text,
  );
  const start = Date.now();
  await owner.getByLabel('About you').fill(text);
  return (await shown) - start;
}
