// Finds the browsers and ffmpeg for the tests, and installs those that are missing.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { attempt } from './setup.mjs';

function onPath(...names) {
  const folders = (process.env.PATH ?? '').split(delimiter);
  return names.flatMap((name) => folders.map((folder) => join(folder, name)));
}

export function hasProgram(name) {
  return onPath(name).some((path) => existsSync(path));
}

/** The path in VOILE_CHROMIUM, or a browser on the PATH, or the one that Playwright downloaded. */
export async function findBrowser() {
  if (process.env.VOILE_CHROMIUM) return process.env.VOILE_CHROMIUM;
  const { chromium } = await import('@playwright/test');
  const paths = onPath('chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable');
  return [...paths, chromium.executablePath()].find((path) => existsSync(path));
}

/** The path in VOILE_FIREFOX, or an installed Firefox. */
export function findFirefox() {
  const paths = [
    ...onPath('firefox-esr', 'firefox'),
    '/Applications/Firefox.app/Contents/MacOS/firefox',
  ];
  return process.env.VOILE_FIREFOX || paths.find((path) => existsSync(path));
}

/** The path in VOILE_FFMPEG, or an ffmpeg on the PATH. */
export function findFfmpeg() {
  return process.env.VOILE_FFMPEG || onPath('ffmpeg').find((path) => existsSync(path));
}

/** The path in VOILE_WEBKIT, or WebKitGTK's driver on the PATH, if there is a display server for it. */
export function findWebKitDriver() {
  if (!hasProgram('xvfb-run')) return undefined;
  return process.env.VOILE_WEBKIT || onPath('WebKitWebDriver').find((path) => existsSync(path));
}

function aptInstall(...names) {
  const apt = (...args) => {
    const command = ['env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq', ...args];
    return process.getuid?.() === 0 ? attempt(...command) : attempt('sudo', '-n', ...command);
  };
  return apt('update') && apt('install', '-y', '--no-install-recommends', ...names);
}

async function ensure(name, find, installers) {
  for (const installer of installers) {
    if (!(await find())) installer();
  }
  if (await find()) return;
  const setting = `VOILE_${name.toUpperCase()}`;
  console.error(`No ${name} could be installed. Install one, or set ${setting} to its path.`);
  process.exit(1);
}

export function ensureBrowser() {
  return ensure('Chromium', findBrowser, [
    () => attempt('npx', 'playwright', 'install', '--no-shell', 'chromium'),
    () => aptInstall('chromium'),
  ]);
}

export function ensureFirefox() {
  return ensure('Firefox', findFirefox, [() => aptInstall('firefox-esr')]);
}

/** WebKitGTK is driven on Linux only. Elsewhere its tests are skipped. */
export async function ensureWebKit() {
  if (process.platform !== 'linux') return;
  await ensure('WebKit', findWebKitDriver, [
    () => aptInstall('webkit2gtk-driver', 'xvfb', 'xauth'),
  ]);
}

export function ensureFfmpeg() {
  return ensure('ffmpeg', findFfmpeg, [() => aptInstall('ffmpeg')]);
}

/** It is not installed unasked, since Debian's package starts a service that joins the public network. */
export function adviseTor() {
  if (!hasProgram('tor')) {
    console.error('To measure Tor too, install it: on Debian, `apt-get install tor`.');
  }
}

/** Without these, or without root, the NAT tests report themselves as skipped. */
export function tryToInstallNatPrograms() {
  if (process.getuid?.() !== 0 || ['ip', 'nft', 'certutil', 'pebble'].every(hasProgram)) return;
  aptInstall('iproute2', 'nftables', 'libnss3-tools', 'pebble');
}

/** Without these, or without root, the benchmarks on slow and far lines say that they are left out. */
export function tryToInstallLinePrograms() {
  const programs = ['ip', 'nft', 'vde_switch', 'wirefilter'];
  if (process.getuid?.() !== 0 || programs.every(hasProgram)) return;
  aptInstall('iproute2', 'nftables', 'vde-switch', 'vde-wirefilter');
}

/** Pebble is a certificate authority for tests. Without it, those of ACME are skipped. */
function tryToInstallPebble() {
  if (process.platform === 'linux' && !hasProgram('pebble')) aptInstall('pebble');
}

/** All that `npm test` needs beside the packages. */
export async function ensureTestPrograms() {
  await ensureBrowser();
  await ensureFirefox();
  await ensureWebKit();
  await ensureFfmpeg();
  tryToInstallPebble();
}
