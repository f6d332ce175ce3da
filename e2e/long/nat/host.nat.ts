// The life of one host, from the packed product, on a rented server that lacks its public address.
import { randomBytes } from 'node:crypto';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join as joinPath } from 'node:path';
import { expect as expectOnPage } from '@playwright/test';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { button, inviteOf, post, postWith, save, share, visit } from '../../support/app/app.js';
import { bubble, say } from '../../support/app/chat.js';
import { newFolder } from '../../support/node/scratch.js';
import { buildHostedInternet, installedCommand, whyNoHosts } from './hosts.js';

const obstacle = whyNoHosts();
const eventually = expectOnPage.configure({ timeout: 40_000 });
/** A renewal comes every 40 s, and the file takes longer than that at the host's 1 MB/s. */
const [certificateSeconds, fileBytes] = [60, 48_000_000];
const errors = [];
let [net, host, skipper, mate] = [];

beforeAll(async () => {
  if (obstacle) return;
  net = await buildHostedInternet({ command: await installedCommand(), certificateSeconds });
}, 400_000);
beforeEach(({ skip }) => skip(!!obstacle, obstacle));
afterAll(() => net?.remove());

async function arrive(url, name) {
  const person = await net.browse(net.addHome(), url, { errors });
  await person.page.getByLabel('Your name').fill(name);
  await button(person.page, 'Get started').click();
  await eventually(person.page.getByLabel('Connection')).toContainText('Connected');
  return person;
}

const admin = async (server, ...args) => {
  const { code, stdout, stderr } = await net.voile(server, 'admin', ...args, '--data', server.data)
    .ended;
  expect(code, stderr).toBe(0);
  return stdout;
};

test('it says what its DNS lacks, and then gets a certificate and announces its public address', async () => {
  const server = { ...net.addServer(), domain: 'voile.example', url: 'https://voile.example' };
  host = net.launchHost(server, '--max-bandwidth', '1MB', '--log-level', 'debug');
  await host.logged(/"certificate-failed".*Give voile.example an A record/);
  net.authority.setAddress('voile.example', server.address);
  expect(await host.ready()).toEqual({ url: 'https://voile.example' });
  expect(JSON.parse(await admin(host, 'status', '--json')).addresses).toEqual([
    'wss://voile.example',
    'tcp://voile.example:443',
    expect.stringContaining(`udp://${server.address}:443/`),
  ]);
});

test('voile check passes it from a home, and names a closed port and an unknown name', async () => {
  const home = net.addHome();
  const check = (url) => net.voile(home, 'check', url).ended;
  const good = await check(host.url);
  expect(good.stdout.match(/^ok /gm), good.stdout).toHaveLength(11);
  expect(good.code).toBe(0);
  for (const [protocol, advice] of [
    ['udp', /^failed +UDP .*Open port 443 for UDP/m],
    ['tcp', /^failed +TCP port .*Open the port for TCP/m],
  ]) {
    const reopen = net.block(host, `ip saddr ${home.address} ${protocol} dport 443`);
    expect((await check(host.url).finally(reopen)).stdout).toMatch(advice);
  }
  expect((await check('violet.example')).stdout).toMatch(/^failed +DNS .*A record/);
});

test('a second host on its port is told how to go behind it', async () => {
  const second = await net.launchHost({ ...host, data: newFolder() }).ended;
  expect(second.stderr).toMatch(/^voile: TCP port 443 is in use.*--behind-proxy 127.0.0.1\n$/);
});

test('two people join over HTTPS, and exchange a post and a message', async () => {
  skipper = await arrive(host.url, 'Skipper');
  await post(skipper.page, 'Fair winds from a single server.');
  const invite = await inviteOf(skipper.page);
  expect(invite).toMatch(/^https:\/\/voile\.example\/#/);
  mate = await arrive(invite, 'Mate');
  await eventually(postWith(mate.page, 'Fair winds')).toBeVisible();

  await mate.page.getByRole('link', { name: 'Message', exact: true }).click();
  await say(mate.page, 'Send me the charts');
  await visit(skipper.page, 'Messages');
  await eventually(skipper.page.getByRole('main')).toContainText('Send me the charts');
  await button(skipper.page, 'Accept').click();
  await say(skipper.page, 'On their way');
  await eventually(bubble(mate.page, 'On their way')).toBeVisible();
  expect(errors).toEqual([]);
});

test('a file arrives whole while the certificate is renewed, and no connection is lost', async () => {
  const [path, bytes] = [joinPath(newFolder(), 'charts.bin'), randomBytes(fileBytes)];
  writeFileSync(path, bytes);
  await mate.page.goto(await share(skipper.page, path, 'charts.bin'));
  await button(mate.page, 'Save').waitFor({ timeout: 60_000 });
  mate.page.setDefaultTimeout(240_000);
  const from = new Date();
  const saved = await save(mate.page);
  const to = new Date();
  expect(readFileSync(saved.path).equals(bytes)).toBe(true);

  const [log] = await host.logged(/[^]*\n/);
  const events = log
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  const during = events.filter(({ time }) => new Date(time) > from && new Date(time) < to);
  expect(during.map(({ event }) => event)).toContain('certificate');
  expect(during.filter(({ event, level }) => event === 'connection' || level === 'error')).toEqual(
    [],
  );
  // The first certificate has long expired, so a new connection shows that another is served.
  expect(await mate.page.evaluate(async () => (await fetch('/about.json')).status)).toBe(200);
  expect(errors).toEqual([]);
}, 400_000);

test('its backup restores on an empty server at another address, and the people carry on', async () => {
  const backup = joinPath(newFolder(), 'voile.backup');
  const invite = await inviteOf(skipper.page);
  await Promise.all([admin(host, 'backup', backup), post(mate.page, 'Posted under a backup.')]);
  await Promise.all([host.stop('SIGKILL'), skipper.profile.close()]);
  rmSync(host.data, { recursive: true });

  const server = net.addServer('voile.example');
  await admin(server, 'restore', backup);
  host = await net.startHost(server);
  // The author is away, so the post can only come from the backup.
  const cook = await arrive(invite, 'Cook');
  await eventually(postWith(cook.page, 'Fair winds')).toBeVisible();
  await post(mate.page, 'Posted after the move.');
  // Chromium keeps a name's old address for a minute.
  await eventually(mate.page.getByLabel('Connection')).toContainText('Connected', {
    timeout: 150_000,
  });
  await eventually(mate.page.getByText('Waiting to be sent')).toHaveCount(0);
  await cook.page.goto(await inviteOf(mate.page));
  await eventually(postWith(cook.page, 'after the move')).toBeVisible();
}, 400_000);
