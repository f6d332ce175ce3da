// Uses the app as a person does, in browser profiles that share nothing.
import { execFileSync } from 'node:child_process';
import { chromium, expect } from '@playwright/test';
import { findFfmpeg } from '../../../scripts/browser.mjs';
import { launchOptions } from '../browser/chromium.js';
import { newFolder } from '../node/scratch.js';
import { launch } from '../node/processes.js';

/** Runs `npm start`, and reads from its output where the app and a relay are. */
export async function npmStart() {
  const running = launch(['start'], { command: 'npm', env: { PORT: '0' } });
  const [, url, relay] = await running.printed(/running at (\S+)[^]*--bootstrap (\S+)\n/);
  return { ...running, url, relay };
}

/** `errors` collects what a page throws or logs as an error, policy violations included. */
export async function openProfile(url, { folder = newFolder(), errors = [], ...options } = {}) {
  const profile = await chromium.launchPersistentContext(folder, { ...launchOptions, ...options });
  const [page] = profile.pages();
  page.on('pageerror', (error) => errors.push(error.message));
  page.on('console', (line) => line.type() === 'error' && errors.push(line.text()));
  await page.goto(url);
  return { profile, page, errors, folder };
}

export const button = (within, name) => within.getByRole('button', { name, exact: true });

export const oneOperatorLine = 'Connected. One operator can see who talks to whom';

/** Only an app that a host serves can show `oneOperatorLine`. */
export function connected(page) {
  const either = new RegExp(`^(Connected privately|${oneOperatorLine})$`);
  return expect(page.getByLabel('Connection')).toHaveText(either, { timeout: 20_000 });
}

export async function join(page, name) {
  await page.getByLabel('Your name').fill(name);
  await button(page, 'Get started').click();
  await connected(page);
}

export async function addAccount(page, name) {
  await visit(page, 'Settings');
  await button(page, 'Add an account').click();
  await join(page, name);
}

export async function newPerson(url, name, options?) {
  const person = await openProfile(url, options);
  await join(person.page, name);
  return person;
}

export function visit(page, screen) {
  return page.getByRole('navigation').getByRole('link', { name: screen }).click();
}

async function linkInDialog(page) {
  const link = await page.getByRole('dialog').getByLabel('Link', { exact: true }).inputValue();
  await button(page, 'Close').click();
  return link;
}

export async function inviteOf(page) {
  await visit(page, 'Profile');
  await button(page, 'Invite').click();
  return linkInDialog(page);
}

export const postWith = (page, text) => page.getByRole('article').filter({ hasText: text });

export async function post(page, text, files?) {
  await visit(page, 'Feed');
  if (files) await page.getByLabel('Attach pictures or files').setInputFiles(files);
  await page.getByLabel('What’s new?').fill(text);
  await button(page, 'Post').click();
  await expect(page.getByLabel('What’s new?')).toHaveValue('');
  // The field is emptied at once, and the post is saved only when it shows.
  await expect(postWith(page, text).first()).toBeAttached();
}

/** Adds a file on the Files screen, and gives its link. */
export async function share(page, file, name) {
  await visit(page, 'Files');
  await page.getByLabel('Choose files').setInputFiles(file);
  return linkOf(page, name);
}

export async function linkOf(page, name) {
  await button(page, `Share ${name}`).click({ timeout: 60_000 });
  return linkInDialog(page);
}

/** Saves what the file's screen shows, and gives the download once it is whole. */
export async function save(page, action = 'Save') {
  const downloading = page.waitForEvent('download');
  await button(page, action).click();
  const download = await downloading;
  return { name: download.suggestedFilename(), url: download.url(), path: await download.path() };
}

/** Makes a picture or a video from one of ffmpeg's own sources. */
export function ffmpeg(name, source, ...flags) {
  const path = `${newFolder()}/${name}`;
  execFileSync(findFfmpeg(), ['-v', 'error', '-f', 'lavfi', '-i', source, ...flags, path]);
  return path;
}
