// What an operator does with a running host or relay: `voile admin` and `voile check`.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { createPeer } from '../../src/hosts/node/index.js';
import { askRelay } from '../../src/tools/admin/client.js';
import { expectSameBytes } from '../support/common/assertions.js';
import { newCertificate } from '../support/node/certificate.js';
import { closing } from '../support/node/closing.js';
import { canMount, smallDisk } from '../support/node/disks.js';
import { ask, startHost } from '../support/node/hosts.js';
import { freePort } from '../support/node/loopback.js';
import { cli, launch, launchRelay, voile } from '../support/node/processes.js';
import { newFolder, removeFolders } from '../support/node/scratch.js';

afterAll(removeFolders);

async function hostWith(options, ...flags) {
  const host = await startHost(options, ...flags);
  onTestFinished(() => host.stop());
  return host;
}

async function clientOf({ url }) {
  const options = { bootstrap: [url], safety: { oneOperator: true }, webrtc: false, log: 'silent' };
  const peer = await closing(createPeer({ ...options, files: { supply: false } }));
  await peer.ready();
  return peer;
}

async function upload(peer, size = 300_000) {
  const bytes = new Uint8Array(randomBytes(size));
  return { bytes, link: await peer.files.add(bytes, { replicas: 1 }) };
}

async function expectFile(peer, { link, bytes }) {
  expectSameBytes(new Uint8Array(await (await peer.files.blob(link)).arrayBuffer()), bytes);
}

test('the status and the metrics show what is held, and a refusal removes it for good', async () => {
  const host = await hostWith({}, '--monitor-port', '0');
  const writer = await clientOf(host);
  const user = await writer.users.create();
  await writer.kv.set(user, ['bio'], 'Hello');
  const [reported, other] = [await upload(writer), await upload(writer)];
  const { stdout } = await host.admin('status');
  expect(stdout).toMatch(/^Clients: +1 of 4096/m);
  expect(stdout).toMatch(/^Records: +1, .*kept for 365 days\n +TREE: 1,/m);
  expect(stdout).toMatch(/^Replicas: +2, in 6\d\d\.\d kB of 4\.3 GB/m);
  expect(stdout).toMatch(/^Network: +1 relay in 1 subnet: too few for routes/m);
  expect(String((await ask(`${host.monitor}/metrics`)).body)).toMatch(/^voile_replicas 2$/m);

  const removal = await host.admin('refuse', `${host.url}/#${reported.link}`);
  expect(removal.stdout).toMatch(/^VLD0:\S+ is refused\. Removed 3\d\d\.\d kB\n$/);
  expect(await askRelay(host.data, 'refuse', user)).toMatchObject({ records: 1 });
  await expect(askRelay(host.data, 'refuse', 'that one')).rejects.toThrow(/expected a file's or/);

  await host.stop('SIGKILL');
  expect((await host.admin('status')).stderr).toMatch(/^voile: No host or relay runs on /);
  const again = await hostWith(host);
  const [id] = removal.stdout.split(' ');
  expect((await again.admin('refused')).stdout).toContain(id);
  await writer.ready();
  await expect(writer.files.pin(reported.link, { replicas: 1 })).rejects.toThrow();
  const reader = await clientOf(again);
  await expectFile(reader, other);
  expect((await askRelay(host.data, 'status')).disk).toMatchObject({
    records: { count: 0 },
    replicas: { count: 1 },
  });

  expect((await again.admin('allow', id)).code).toBe(0);
  await writer.files.pin(reported.link, { replicas: 1 });
  await expectFile(reader, reported);
});

test('a backup that is taken under load restores in an empty folder', async () => {
  const host = await hostWith({});
  const writers = await Promise.all([clientOf(host), clientOf(host), clientOf(host)]);
  const [values, files] = [[], []];
  let isLoaded = true;
  const load = writers.map(async (peer) => {
    const user = await peer.users.create();
    while (isLoaded) {
      const key = randomBytes(8).toString('hex');
      expect((await peer.kv.set(user, [key], key)).state).toBe('stored');
      values.push({ user, key });
      files.push(await upload(peer));
      // Files are removed too, while the backup may be reading them.
      await askRelay(host.data, 'refuse', (await upload(peer, 100_000)).link);
    }
  });
  await expect.poll(() => files.length, { timeout: 30_000 }).toBeGreaterThan(9);
  const confirmed = { values: [...values], files: [...files] };
  const path = join(newFolder(), 'voile.backup');
  const backup = await host.admin('backup', path);
  isLoaded = false;
  await Promise.all(load);
  expect(backup).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/^Backed up .*secret keys/),
  });
  expect(files.length).toBeGreaterThan(confirmed.files.length);
  expect(statSync(path).mode & 0o077).toBe(0);
  const { id } = await askRelay(host.data, 'status');
  await Promise.all([host.stop('SIGKILL'), ...writers.map((peer) => peer.close())]);

  const data = join(newFolder(), 'new');
  const input = readFileSync(path);
  expect((await launch([cli, 'admin', 'restore', '-', '--data', data], { input }).ended).code).toBe(
    0,
  );
  const reader = await clientOf(await hostWith({ data }));
  expect((await askRelay(data, 'status')).id).toBe(id);
  for (const { user, key } of confirmed.values) expect(await reader.kv.get(user, [key])).toBe(key);
  for (const file of confirmed.files) await expectFile(reader, file);
});

test('a relay takes the same commands, in a folder of any length, and a backup replaces only a backup', async () => {
  const data = join(newFolder(), 'long'.repeat(30));
  const relay = launchRelay('--data', data);
  onTestFinished(() => relay.stop());
  const { id, addresses } = await relay.started;
  expect(statSync(join(data, 'admin')).mode & 0o077).toBe(0);
  const folder = newFolder();
  writeFileSync(join(folder, 'notes'), 'Mine');
  const [status, kept, check] = await Promise.all([
    voile('status', '--json', '--data', data).ended,
    voile('admin', 'backup', join(folder, 'notes'), '--data', data).ended,
    voile('check', addresses[0]).ended,
  ]);
  expect(JSON.parse(status.stdout)).toMatchObject({ id, addresses, network: { routes: false } });
  expect(kept.stderr).toMatch(/exists, and is no backup/);
  expect(readdirSync(folder)).toEqual(['notes']);
  expect(check.stdout).toMatch(/^ok +Room .*^ok +UDP .*^failed +Write, read +.*3 relays/ms);
  expect(check.code).toBe(1);
});

test.runIf(canMount)(
  'on a full disk a host refuses writes, serves reads, and recovers',
  async () => {
    const disk = await smallDisk(64);
    const first = await hostWith({ data: disk.storage });
    const writer = await clientOf(first);
    const user = await writer.users.create();
    await writer.kv.set(user, ['before'], 'kept');
    const file = await upload(writer);

    async function expectOnlyReads(host) {
      disk.fill();
      const refused = writer.kv.set(user, ['during'], new Uint8Array(randomBytes(20_000)));
      expect(await refused).toEqual({
        state: 'queued',
        reason: expect.stringMatching(/no room|full/),
      });
      await expect(upload(writer)).rejects.toThrow(/room|full/);
      const reader = await clientOf(host);
      expect(await reader.kv.get(user, ['before'])).toBe('kept');
      await expectFile(reader, file);
      expect((await ask(host.url)).status).toBe(200);
      expect((await host.admin('status')).stdout).toMatch(/^Disk: +full/m);
    }
    await expectOnlyReads(first);
    await first.stop();
    disk.fill();
    const host = await hostWith(first);
    await writer.ready();
    await expectOnlyReads(host);
    expect((await host.admin('backup', join(newFolder(), 'voile.backup'))).code).toBe(0);

    disk.empty();
    expect((await writer.kv.set(user, ['after'], 'taken')).state).toBe('stored');
    const [reader, later] = [await clientOf(host), await upload(writer)];
    expect(await reader.kv.get(user, ['after'])).toBe('taken');
    await expectFile(reader, later);
  },
);

describe('voile check', () => {
  async function check(url, env = {}) {
    const { code, stdout } = await launch([cli, 'check', url, '--json'], { env }).ended;
    const findings = stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    const withOutcome = (wanted) => findings.filter(({ outcome }) => outcome === wanted);
    const failures = withOutcome('failed').map(({ subject, detail }) => `${subject}: ${detail}`);
    return { code, passed: withOutcome('ok').map(({ subject }) => subject), failures };
  }

  test('passes a host on every point, unless its certificate is not trusted', async () => {
    const certificate = await newCertificate();
    const { url, stop } = await hostWith({}, ...certificate.flags);
    const [trusting, wary] = await Promise.all([
      check(url, { NODE_EXTRA_CA_CERTS: certificate.paths.cert }),
      check(url),
    ]);
    const below = ['DNS', 'TCP port', 'Certificate', 'Clock', 'Version', 'Room', 'Pages'];
    const passed = [...below, 'WebSocket', 'Plain TCP', 'UDP', 'Write, read'];
    expect(trusting).toEqual({ code: 0, passed, failures: [] });
    expect(wary).toMatchObject({ code: 1, failures: [expect.stringMatching(/not trusted/)] });
    // Clients that came and went have left no trace in the log.
    expect((await stop()).stderr).not.toContain('attaching');
  });

  test('names a proxy whose host is down, whose answers end no peer', async () => {
    const certificate = await newCertificate();
    const proxy = createServer(certificate, (_request, response) =>
      response.writeHead(502).end('Down'),
    );
    await once(proxy.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => proxy.close().closeAllConnections());
    const url = `https://localhost:${proxy.address().port}`;
    expect((await check(url, { NODE_EXTRA_CA_CERTS: certificate.paths.cert })).failures).toEqual([
      expect.stringMatching(/^Proxy: .*status 502/),
      expect.stringMatching(/^Pages: /),
      expect.stringMatching(/^WebSocket: .*502/),
    ]);
  });

  test('names a closed port, a wrong clock and a missing key', async () => {
    const late = join(newFolder(), 'late.cjs');
    writeFileSync(late, 'const { now } = Date; Date.now = () => now() - 600_000;');
    const { url } = await hostWith({}, '--network-key', 'k'.repeat(32));
    const unused = await freePort();
    const [closed, locked] = await Promise.all([
      check(`http://127.0.0.1:${unused}`),
      check(url, { NODE_OPTIONS: `--require ${late}` }),
    ]);
    expect(closed.failures).toEqual([
      expect.stringMatching(/^TCP port: .*refuses.*Start the host/),
    ]);
    expect(locked.failures).toEqual([
      expect.stringMatching(/^Clock: 10 min ahead.*timedatectl/),
      expect.stringMatching(/^WebSocket: .*--network-key/),
    ]);
  });
});
