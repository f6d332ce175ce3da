// The app as `voile host` serves it: on one host, as others join and fail, and with a network key.
import {
  button,
  connected,
  inviteOf,
  join,
  oneOperatorLine,
  post,
  postWith,
  visit,
} from '../support/app/app.js';
import { inspect } from '../support/app/screens.js';
import { localHost } from '../support/node/hosts.js';
import { expect, test as base } from './fixtures.js';

const test = base.extend({
  // oxlint-disable-next-line no-empty-pattern -- Playwright reads what a fixture needs from it.
  async hosts({}, use) {
    const hosts = [await localHost(), await localHost(), await localHost()];
    await use(hosts);
    await Promise.all(hosts.map((host) => host.stop()));
  },
});

const line = (page) => page.getByLabel('Connection');

test('the app says who can see what as hosts join and fail, and asks before it hides less @long', async ({
  hosts: [first, ...others],
  person,
}) => {
  await first.run(...others.flatMap(({ url }) => ['--join', url]));
  const page = await person(undefined, { url: first.url });
  await expect(page.getByText('operator can see who talks to whom, but not')).toBeVisible();
  await inspect(page, 'welcome on one host');
  await join(page, 'Ada');
  await expect(line(page)).toHaveText(oneOperatorLine);
  await visit(page, 'Network');
  await expect(page.getByRole('heading', { name: 'The host’s operator' })).toBeVisible();
  await inspect(page, 'network of one host');

  await Promise.all(others.map((host) => host.run('--join', first.url)));
  await expect(line(page)).toHaveText('Connected privately', { timeout: 60_000 });
  await expect(page.getByRole('heading', { name: 'The host’s operator' })).toBeHidden();

  await Promise.all(others.map((host) => host.stop()));
  await page.reload();
  await expect(line(page)).toHaveText('Too few relays');
  await button(page, 'Send anyway…').click();
  await inspect(page, 'too few hosts');
  await button(page, 'Send anyway').click();
  await expect(line(page)).toHaveText(oneOperatorLine);
});

test('a private host lets in only those who have an invite, also after its key has changed', async ({
  hosts: [host],
  person,
}) => {
  const [key, nextKey] = ['the key of the sailing club', 'the key of the next season'];
  const linkWith = (text) => `${host.url}/#key=${encodeURIComponent(text)}`;
  await host.run('--network-key', key);
  const ada = await person('Ada', { url: linkWith(key) });
  await expect(line(ada)).toHaveText(oneOperatorLine);
  await post(ada, 'Members only');
  const invite = await inviteOf(ada);
  expect(ada.url()).not.toContain('key');

  const bo = await person(undefined, { url: linkWith('a guess that is wrong') });
  await expect(bo.getByText('That link does not get you in')).toBeVisible();
  await inspect(bo, 'private network');
  await bo.getByLabel('Invite link').fill(invite);
  await button(bo, 'Join').click();
  await join(bo, 'Bo');
  await expect(postWith(bo, 'Members only')).toBeVisible();

  await host.run('--network-key', nextKey);
  await expect(bo.getByText('its key may have changed')).toBeVisible();
  await bo.goto(linkWith(nextKey));
  await Promise.all([bo.waitForEvent('load'), button(bo, 'Use this key').click()]);
  await connected(bo);
});
