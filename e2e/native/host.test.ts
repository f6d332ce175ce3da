// `voile host` on loopback: what it serves, where its HTTPS comes from, and why it may not start.
import { spawnSync } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { hostSettings } from '../../src/tools/host/config.js';
import { newCertificate } from '../support/node/certificate.js';
import { ask, launchHost, startHost } from '../support/node/hosts.js';
import { cli, launch, root } from '../support/node/processes.js';
import { newFolder, removeFolders } from '../support/node/scratch.js';

afterAll(removeFolders);

async function stoppedLater(starting) {
  const host = await starting;
  onTestFinished(() => host.stop());
  return host;
}

async function openWebSocket(url, options) {
  const socket = new WebSocket(url, options).on('error', () => {});
  onTestFinished(() => socket.terminate());
  await once(socket, 'open');
  return socket;
}

describe('a host on localhost', () => {
  let host;
  beforeAll(async () => void (host = await startHost({})));
  afterAll(() => host.stop());

  test('serves the app under a policy, and has browsers keep only what has a hash', async () => {
    expect(await host.ready()).toEqual({ url: expect.stringMatching(/^http:\/\/localhost:\d+$/) });
    const { body, headers } = await ask(host.url);
    expect(String(body)).toBe(readFileSync(`${root}dist/app/index.html`, 'utf8'));
    expect(headers).toMatchObject({
      'content-type': 'text/html; charset=utf-8',
      'content-security-policy': expect.stringMatching(
        /^default-src 'none'.*frame-ancestors 'none'$/,
      ),
      'cache-control': 'no-cache',
      'referrer-policy': 'no-referrer',
      'x-content-type-options': 'nosniff',
    });
    expect(headers).not.toHaveProperty('access-control-allow-origin');
    expect((await ask(host.url, { headers: { 'if-none-match': headers.etag } })).status).toBe(304);
    const cachingOf = async (path) => (await ask(`${host.url}/${path}`)).headers['cache-control'];
    expect(await cachingOf(/assets\/[\w-]+\.js/.exec(body)[0])).toMatch(/immutable/);
    expect(await cachingOf('service-worker.js')).toBe('no-cache');
    expect(await cachingOf('voile.js')).toBe('no-cache');
    expect(await cachingOf('bootstrap.json')).toBe('no-store');
  });

  test('compresses as the browser asks', async () => {
    const encodedAs = (accepted) => ask(host.url, { headers: { 'accept-encoding': accepted } });
    const { body } = await encodedAs('identity');
    expect(brotliDecompressSync((await encodedAs('gzip, br')).body)).toEqual(body);
    expect(gunzipSync((await encodedAs('gzip, br;q=0')).body)).toEqual(body);
  });

  test('serves nothing else', async () => {
    for (const path of [
      '/../package.json',
      '/assets/',
      '/%2e%2e/node/tools/cli/main.js',
      '/%',
      '*',
    ]) {
      expect((await ask(host.url, { path })).status, path).toBe(404);
    }
    const { status, headers } = await ask(host.url, { method: 'POST' });
    expect([status, headers.allow]).toEqual([405, 'GET, HEAD']);
  });

  test('answers more visitors at once than it allows handshakes', async () => {
    const sockets = [];
    onTestFinished(() => sockets.forEach((socket) => socket.destroy()));
    while (sockets.length < 300) {
      const socket = connect(host.port, '127.0.0.1');
      sockets.push(socket);
      // A request whose body never comes keeps its connection.
      socket.write('POST / HTTP/1.1\r\nHost: localhost\r\nContent-Length: 1\r\n\r\n');
      await once(socket, 'data');
    }
    await openWebSocket(`ws://127.0.0.1:${host.port}`, {});
    expect(sockets.slice(-256).filter(({ destroyed }) => destroyed)).toEqual([]);
  });
});

test('certificate files are served, and read again when they change', async () => {
  const [first, second] = [await newCertificate(), await newCertificate()];
  const host = await stoppedLater(startHost({}, ...first.flags));
  expect((await ask(host.url, { ca: first.cert })).status).toBe(200);
  const plain = await ask(`http://localhost:${host.port}/voile.js`);
  expect([plain.status, plain.headers.location]).toEqual([308, `${host.url}/voile.js`]);

  writeFileSync(first.paths.cert, second.cert);
  expect((await host.event('certificate-failed')).message).toMatch(/earlier certificate stays/);
  expect((await ask(host.url, { ca: first.cert })).status).toBe(200);
  copyFileSync(second.paths.key, first.paths.key);
  await host.event('certificate');
  expect((await ask(host.url, { ca: second.cert })).status).toBe(200);
});

test("behind a proxy, clients count by their own addresses, on that proxy's word alone", async () => {
  const logging = ['--log-level', 'debug', '--log-addresses', 'true'];
  const host = await stoppedLater(launchHost({}, '--behind-proxy', '127.0.0.2', ...logging));
  expect(await host.ready()).toEqual({ url: 'https://localhost' });
  const { addresses } = await host.event('started');
  const own = `127.0.0.1:${new URL(addresses.at(-1)).port}`;
  const headers = { 'x-forwarded-for': '192.0.2.1, 192.0.2.2' };

  await openWebSocket(`ws://${own}`, { headers, localAddress: '127.0.0.2' });
  await host.logged(/"address":"192.0.2.2"/);
  await openWebSocket(`ws://${own}`, { headers, localAddress: '127.0.0.3' });
  await host.logged(/"address":"127.0.0.3"/);

  expect((await ask(`http://${own}`, { localAddress: '127.0.0.2' })).status).toBe(200);
  const { status, body } = await ask(`http://${own}`, { headers, localAddress: '127.0.0.3' });
  expect([status, String(body)]).toEqual([403, expect.stringMatching(/--behind-proxy 127.0.0.3/)]);
});

describe('a host that cannot start says why, and what to run, in one line', () => {
  const expectRefusal = async (running, message) =>
    expect(await running.ended).toEqual({
      code: 1,
      stdout: '',
      stderr: expect.stringMatching(message),
    });

  test('for a URL in place of a domain', () =>
    expectRefusal(
      launchHost({ domain: 'https://localhost' }),
      /^voile: .*Run: voile host localhost\n$/,
    ));

  test('for a port that is taken, on TCP or on UDP', async () => {
    const [tcp, udp] = [createServer().listen(0, '127.0.0.1'), createSocket('udp4')];
    await Promise.all([once(tcp, 'listening'), once(udp.bind(0, '127.0.0.1'), 'listening')]);
    onTestFinished(() => [tcp, udp].forEach((socket) => socket.close()));
    await Promise.all([
      expectRefusal(
        launchHost({ port: tcp.address().port }),
        /^voile: TCP port \d+ is in use.*ss -ltnp.*--port\n$/,
      ),
      expectRefusal(
        launchHost({ port: udp.address().port }),
        /^voile: UDP port \d+ is in use.*ss -lunp.*--port\n$/,
      ),
    ]);
  });

  // A network namespace of its own has Linux's default rules for ports, and nothing on them.
  const isolated = ['-rn', 'setpriv', '--bounding-set=-net_bind_service'];
  test.runIf(spawnSync('unshare', [...isolated, 'true']).status === 0)(
    'for a user who may not have port 443',
    () => {
      const words = [
        'host',
        'localhost',
        '--host',
        '0.0.0.0',
        '--port',
        '443',
        '--data',
        newFolder(),
      ];
      return expectRefusal(
        launch([...isolated, process.execPath, cli, ...words], { command: 'unshare' }),
        /^voile: Only root may listen on port 443.*sudo sysctl net.ipv4.ip_unprivileged_port_start=443\n$/,
      );
    },
  );
});

test('the manual has every setting of a host', () => {
  const manual = ['guides/host-a-network.md', 'guides/run-a-relay.md']
    .map((page) => readFileSync(`${root}docs/${page}`, 'utf8'))
    .join();
  expect(Object.keys(hostSettings).filter((name) => !manual.includes(`\`${name}\``))).toEqual([]);
});
