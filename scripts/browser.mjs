// Finds a Chromium for the tests, and installs one if there is none.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { attempt } from './setup.mjs';

const names = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable'];

/** The path in VOILE_CHROMIUM, or a browser on the PATH, or the one that Playwright downloaded. */
export async function findBrowser() {
  if (process.env.VOILE_CHROMIUM) return process.env.VOILE_CHROMIUM;
  const { chromium } = await import('@playwright/test');
  const folders = (process.env.PATH ?? '').split(delimiter);
  const onPath = names.flatMap((name) => folders.map((folder) => join(folder, name)));
  return [...onPath, chromium.executablePath()].find((path) => existsSync(path));
}

export async function ensureBrowser() {
  const apt = (...args) => {
    const command = ['env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq', ...args];
    return process.getuid?.() === 0 ? attempt(...command) : attempt('sudo', '-n', ...command);
  };
  const installers = [
    () => attempt('npx', 'playwright', 'install', '--no-shell', 'chromium'),
    () => apt('update') && apt('install', '-y', '--no-install-recommends', 'chromium'),
  ];
  for (const installer of installers) {
    if (!(await findBrowser())) installer();
  }
  if (await findBrowser()) return;
  console.error('No Chromium could be installed. Install one, or set VOILE_CHROMIUM to its path.');
  process.exit(1);
}
