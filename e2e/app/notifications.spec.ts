// The app on a real `voile host`: notifications, and the term of a link.
import { expect, test } from '@playwright/test';
import { button, inviteOf, openProfile, visit } from '../support/app/app.js';
import { inspect } from '../support/app/screens.js';
import { nativeUser } from '../support/node/native-user.js';
import { cli, launch } from '../support/node/processes.js';
import { pushService } from '../support/node/push-service.js';
import { newFolder, removeFolders } from '../support/node/scratch.js';
import { parseInvite } from '../../src/social/index.js';

test.describe.configure({ mode: 'serial' });
const patience = { timeout: 30_000 };

let [service, host, url, subscriber, person, page, friend] = [];

/**
 * Runs in the page. Chromium's own subscriptions lie at Google, so this hands out one of the
 * stand-in's. All else is the browser's: the permission, the service worker and the notification.
 */
function subscribeTo(json) {
  const current = () => {
    const key = localStorage.getItem('subscribed');
    if (!key) return null;
    return {
      options: {
        applicationServerKey: Uint8Array.fromBase64(key, { alphabet: 'base64url' }).buffer,
      },
      toJSON: () => json,
      unsubscribe: async () => localStorage.removeItem('subscribed'),
    };
  };
  PushManager.prototype.getSubscription = async () => current();
  PushManager.prototype.subscribe = async ({ applicationServerKey }) => {
    localStorage.setItem('subscribed', applicationServerKey);
    return current();
  };
}

test.beforeAll(async () => {
  service = await pushService();
  const flags = ['--data', newFolder(), '--port', '0', '--json', ...service.flags];
  host = launch([cli, 'host', 'localhost', ...flags], { env: service.env });
  ({ url } = JSON.parse((await host.printed(/^.*\n/))[0]));
  subscriber = service.subscribe((await (await fetch(`${url}/push.json`)).json()).key);
  person = await openProfile('about:blank');
  ({ page } = person);
  await person.profile.addInitScript(subscribeTo, subscriber.json);
  await page.goto(url);
  await page.getByLabel('Your name').fill('Owner');
  await button(page, 'Get started').click();
  friend = await nativeUser([url], 'Friend', url, { safety: { oneOperator: true }, webrtc: false });
});

test.afterAll(async () => {
  await Promise.all([person?.profile.close(), friend?.close()]);
  await host?.stop();
  service?.close();
  removeFolders();
});

test('a link lasts a year or as long as was chosen, and ends when its file is removed', async () => {
  await visit(page, 'Files');
  const add = async (name, days) => {
    const file = { name, mimeType: 'text/plain', buffer: Buffer.from(name) };
    await page.getByLabel('Choose files').setInputFiles(file);
    const date = await page.evaluate(
      (time) => new Date(time).toLocaleDateString(undefined, { dateStyle: 'medium' }),
      Date.now() + days * 86_400_000,
    );
    await expect(page.getByRole('status').filter({ hasText: 'on relays until' })).toContainText(
      date,
      patience,
    );
    return parseInvite(await page.getByLabel('Link', { exact: true }).inputValue()).file;
  };
  const link = await add('year.txt', 365);
  await page.getByLabel('New links last').selectOption('1 day');
  await add('day.txt', 1);
  await expect(page.getByRole('listitem').filter({ hasText: 'day.txt' })).toContainText(
    '1 copy until',
  );
  await inspect(page, 'files with a term');

  await button(page, 'Remove year.txt').click();
  await button(page, 'Remove').click();
  await expect.poll(() => friend.peer.files.replicas(link), patience).toEqual([]);
});

test('after consent, a message wakes the closed app, until that is switched off', async () => {
  const { user } = parseInvite(await inviteOf(page));
  const tickets = async () =>
    Object.keys((await friend.peer.kv.get(user, ['social', '1', 'push'])) ?? {});
  const toggle = () => page.getByRole('switch', { name: 'Tell me when a message waits' });
  await visit(page, 'Settings');
  await expect(toggle()).not.toBeChecked();
  await toggle().click();
  await expect(page.getByRole('dialog')).toContainText(/The server localhost.*push service/s);
  await inspect(page, 'notifications consent');
  await button(page, 'Cancel').click();
  await expect(toggle()).not.toBeChecked();
  expect(await page.evaluate(() => localStorage.getItem('subscribed'))).toBeNull();

  await person.profile.grantPermissions(['notifications']);
  await toggle().click();
  await button(page, 'Turn on').click();
  await expect(toggle()).toBeChecked(patience);
  await expect.poll(tickets, patience).toHaveLength(1);

  await page.goto('about:blank');
  await friend.messages.send(user, { text: 'Land in sight' });
  await expect.poll(() => subscriber.pushes, patience).toHaveLength(1);
  expect(service.faults).toEqual([]);
  const devtools = await person.profile.newCDPSession(page);
  const registered = new Promise((resolve) =>
    devtools.on('ServiceWorker.workerRegistrationUpdated', ({ registrations }) => {
      const found = registrations.find(({ scopeURL }) => scopeURL === `${url}/`);
      if (found) resolve(found);
    }),
  );
  await devtools.send('ServiceWorker.enable');
  const { registrationId } = await registered;
  const worker = person.profile.serviceWorkers().find((each) => each.url().startsWith(url));
  // The list is read only once the notification is up, so that the read cannot cross its showing.
  await worker.evaluate(() => {
    const { registration } = self;
    const show = registration.showNotification.bind(registration);
    self.showing = new Promise((resolve) => {
      registration.showNotification = (...given) => {
        const showing = show(...given);
        resolve(showing);
        return showing;
      };
    });
  });
  const [{ text: data }] = subscriber.pushes;
  await devtools.send('ServiceWorker.deliverPushMessage', { origin: url, registrationId, data });
  await worker.evaluate(() => self.showing);
  const shown = () =>
    worker.evaluate(async () =>
      (await self.registration.getNotifications()).map(({ title, body }) => [title, body]),
    );
  expect(await shown()).toEqual([['Voile', 'A message is waiting']]);

  await page.goto(`${url}/#/messages`);
  await expect(page.getByText('Land in sight')).toBeVisible(patience);
  await expect.poll(shown).toEqual([]);
  await visit(page, 'Settings');
  await expect(toggle()).toBeChecked();
  await inspect(page, 'settings with notifications');
  await toggle().click();
  await expect(toggle()).not.toBeChecked();
  await expect.poll(tickets, patience).toEqual([]);
  expect(await page.evaluate(() => localStorage.getItem('subscribed'))).toBeNull();
  expect(person.errors).toEqual([]);
});
