// A host's URL as a bootstrap address, over real sockets.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { createPeer } from '../../src/hosts/node/index.js';
import { newCertificate } from '../support/node/certificate.js';
import { closing } from '../support/node/closing.js';
import { localHost } from '../support/node/hosts.js';
import { voile } from '../support/node/processes.js';
import { newFolder, removeFolders } from '../support/node/scratch.js';
import { startSocks } from '../support/node/socks.js';

let host, running;
beforeAll(async () => {
  host = await localHost();
  running = await host.run('--join', (await localHost()).url);
});
afterAll(async () => {
  await host.stop();
  removeFolders();
});

const start = (bootstrap, options?) =>
  closing(createPeer({ bootstrap, safety: { oneOperator: true }, log: 'silent', ...options }));

async function listening(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return server.address().port;
}

async function problemOf(url) {
  const peer = await start([url]);
  await expect.poll(async () => (await peer.status()).state).toBe('offline');
  return (await peer.status()).problem;
}

test('commands suggest --one-operator, and work with it', async () => {
  const path = join(newFolder(), 'note.txt');
  writeFileSync(path, 'A note');
  const joining = ['--bootstrap', host.url];
  const sharing = ['--replicas', '2', '--exit', '--json', '--one-operator'];
  const { link, replicas } = JSON.parse(
    (await voile('share', path, ...joining, ...sharing).ended).stdout,
  );
  expect(replicas).toBe(1);
  const fetching = ['fetch', link, '--out', '-', ...joining];
  const [refused, fetched] = await Promise.all([
    voile(...fetching).ended,
    voile(...fetching, '--one-operator').ended,
  ]);
  expect(refused).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('pass --one-operator'),
  });
  expect(fetched).toMatchObject({ code: 0, stdout: 'A note' });
});

test('the log says which host is still waiting', async () => {
  await running.logged(/"host-waiting","url":"http:\/\/localhost:\d+","problem":"could not join/);
});

test("a host's list is fetched through the proxy", async () => {
  const socks = await startSocks();
  onTestFinished(() => socks.close());
  const { port } = new URL(host.url);
  // Only the proxy takes this name for the host's address.
  const url = `http://only-by-proxy.localhost:${port}`;
  await (await start([url], { proxy: socks.url })).ready();
  expect(socks.destinations[0]).toBe(`only-by-proxy.localhost:${port}`);
});

test('a plain web server can list relays, and its list is kept for when it is down', async () => {
  const { bootstrap } = await (await fetch(`${host.url}/bootstrap.json`)).json();
  const server = createServer((_request, response) => response.end(JSON.stringify({ bootstrap })));
  const [url, storage] = [`http://localhost:${await listening(server)}/app/`, newFolder()];
  const first = await start([url], { storage });
  await first.ready();
  await first.close();
  server.close();
  await (await start([url], { storage })).ready();
});

test('what is wrong with an answer is named', async () => {
  const answers = {
    moved: (response) => response.writeHead(302, { location: `${host.url}/bootstrap.json` }).end(),
    page: (response) => response.end('<!doctype html>'),
    long: (response) => response.end(' '.repeat(3_000_000)),
    unsigned: (response) => response.end(JSON.stringify({ ...document, lists: [] })),
  };
  const document = await (await fetch(`${host.url}/bootstrap.json`)).json();
  const port = await listening(
    createServer(({ url }, response) => answers[url.split('/')[1]](response)),
  );
  expect(await problemOf(`http://localhost:${port}/moved`)).toMatch(/status 302/);
  expect(await problemOf(`http://localhost:${port}/page`)).toMatch(/no list of relays/);
  expect(await problemOf(`http://localhost:${port}/long`)).toMatch(/far too long/);
  expect(await problemOf(`http://localhost:${port}/unsigned`)).toMatch(/damaged/);
  const untrusted = await listening(createHttpsServer(await newCertificate()));
  expect(await problemOf(`https://localhost:${untrusted}`)).toMatch(/self.signed certificate/);
});

test.each([
  ['http://voile.example', /https:\/\/ for a host/],
  ['https://voile.example/#key=secret', /^(?!.*secret).*no query, fragment/],
  ['https://ada:secret@voile.example', /^(?!.*secret).*user name/],
  ['https://', /malformed/],
])('%s is refused', async (url, message) => {
  await expect(createPeer({ bootstrap: [url], attach: false })).rejects.toThrow(message);
});
