// A network that grows from one `voile host` to four and loses the first, with real processes,
// certificates and a browser. `e2e/simulated/hosts.test.ts` has the same story in the simulator.
import { writeFileSync } from 'node:fs';
import { join as joinPath } from 'node:path';
import { expect } from '@playwright/test';
import { onTestFinished, test } from 'vitest';
import { inviteOf, join, oneOperatorLine, post, postWith, visit } from '../../support/app/app.js';
import { newFolder } from '../../support/node/scratch.js';
import { buildHostedInternet, whyNoHosts } from './hosts.js';

const patience = { timeout: 90_000 };
const slow = expect.configure(patience);

test.skipIf(whyNoHosts())(
  'three more hosts join, routes and holders spread, and the first host is destroyed',
  { timeout: 800_000 },
  async () => {
    const net = await buildHostedInternet();
    onTestFinished(() => net.remove());
    const [first, ...others] = ['one', 'two', 'three', 'four'].map((name) =>
      net.addServer(`${name}.example`),
    );
    const host = await net.startHost(first, ...others.flatMap(({ url }) => ['--join', url]));
    await host.logged(/"host-waiting","url":"https:\/\/four.example"/);
    const [home, office] = [net.addHome(), net.addHome()];
    const run = async (server, ...words) => {
      const flags = ['--bootstrap', server.url, '--one-operator'];
      const { code, stdout, stderr } = await net.voile(office, ...words, ...flags).ended;
      expect(code, stderr).toBe(0);
      return stdout;
    };
    const statusAt = async (server) => JSON.parse(await run(server, 'status', '--json'));

    // One host.
    const { page } = await net.browse(home, first.url);
    const line = page.getByLabel('Connection');
    await join(page, 'Ada');
    await expect(line).toHaveText(oneOperatorLine);
    await post(page, 'Written on one host');
    const invite = await inviteOf(page);
    const path = joinPath(newFolder(), 'map.txt');
    writeFileSync(path, 'A map');
    const link = (await run(first, 'share', path, '--replicas', '2', '--exit')).trim();

    // A stranger's relays come and go.
    const strangers = [0, 1, 2].map(() => {
      const machine = net.addServer(undefined, { behindNat: false });
      const flags = ['--host', machine.address, '--transports', 'websocket', '--json'];
      return net.voile(machine, 'relay', ...flags, '--bootstrap', 'wss://one.example');
    });
    for (const relay of strangers) await relay.logged(/"started".*"attached"/);
    expect(await statusAt(first)).toMatchObject({ anonymity: 'one-operator', relays: 1 });
    for (const relay of strangers) await relay.stop('SIGKILL');
    await expect(line).toHaveText(oneOperatorLine);

    // Three hosts join.
    const joining = others.map((server) => net.startHost(server, '--join', first.url));
    const joined = await Promise.all(joining);
    const start = performance.now();
    await slow(line).toHaveText('Connected privately');
    console.log(
      `The open tab had routes ${Math.round(performance.now() - start)} ms after the hosts`,
    );
    for (const each of joined) await each.logged(/"accepted-relays","addresses":\[([^,]+,){3}/);
    expect(await statusAt(first)).toMatchObject({ anonymity: 'routes', relays: 4 });
    const replicas = async () =>
      JSON.parse(await run(others[0], 'status', link, '--json')).replicas;
    await slow.poll(replicas).toHaveLength(2);

    // All hosts but the first are blocked, and the tab is loaded anew.
    const unblock = others.map(({ address }) => net.block(home, `ip saddr ${address}`));
    await slow(line).toHaveText('Too few relays');
    await page.reload();
    await slow(line).toHaveText('Too few relays');
    await post(page, 'Written while blocked');
    await expect(line).toHaveText('Too few relays');
    for (const undo of unblock) undo();
    await slow(line).toHaveText('Connected privately');

    // The first host is destroyed. The tab starts from its cache, and a newcomer from another host.
    await host.stop('SIGKILL');
    await page.reload();
    await slow(line).toHaveText('Connected privately');
    await post(page, 'Written afterwards');
    expect(await run(others[1], 'fetch', link, '--out', '-')).toBe('A map');
    const bo = await net.browse(office, invite.replace(first.url, others[2].url));
    await join(bo.page, 'Bo');
    for (const text of ['Written on one host', 'Written while blocked', 'Written afterwards']) {
      await slow(postWith(bo.page, text)).toBeVisible();
    }
    await visit(bo.page, 'Network');
    await expect(bo.page.getByLabel('Connection')).toHaveText('Connected privately');
  },
);
