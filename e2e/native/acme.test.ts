// A host and its certificate authority: Pebble, or a stand-in that refuses.
import { once } from 'node:events';
import { createServer } from 'node:https';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { hasProgram } from '../../scripts/browser.mjs';
import { askRelay } from '../../src/tools/admin/client.js';
import { isFull } from '../support/common/size.js';
import { startAuthority } from '../support/node/authority.js';
import { newCertificate } from '../support/node/certificate.js';
import { ask, launchHost } from '../support/node/hosts.js';
import { freePort } from '../support/node/loopback.js';
import { newFolder, removeFolders } from '../support/node/scratch.js';

const domain = 'voile.localhost';
const restarts = isFull ? 20 : 4;

afterAll(removeFolders);

function launchWith({ flags, env }, options, ...more) {
  const host = launchHost({ domain, env, ...options }, ...flags, ...more);
  onTestFinished(() => host.stop());
  return host;
}

const certificateStatus = async ({ data }) => (await askRelay(data, 'status')).certificate;

/** Ends the host, by a crash every other time, and starts it again. Its plan must stay as it is. */
async function restartOften(first, start) {
  const planned = await certificateStatus(first);
  let host = first;
  for (let count = 0; count < restarts; count++) {
    await host.stop(count % 2 ? 'SIGKILL' : 'SIGTERM');
    host = start();
    await host.event('started');
    expect(await certificateStatus(host)).toEqual(planned);
  }
  return host;
}

describe.runIf(hasProgram('pebble'))('with Pebble', () => {
  async function pebbleFor(tlsPort) {
    const authority = await startAuthority({
      ports: [await freePort(), await freePort(), 0],
      tlsPort,
    });
    onTestFinished(() => authority.stop());
    return authority;
  }

  test('a host explains each obstacle, gets its certificate, and keeps it through restarts', async () => {
    const options = { port: await freePort(), data: newFolder() };
    const authority = await pebbleFor(options.port);
    const start = () => launchWith(authority, options, '--monitor-port', '0');
    const host = start();
    const { message, nextAttempt } = await host.event('certificate-failed');
    expect(message).toMatch(/^No certificate for voile.localhost\. .*The authority said: /);
    expect(new Date(nextAttempt) - Date.now()).toBeGreaterThan(30_000);

    authority.setAddress(domain, '127.0.0.2');
    await expect(askRelay(host.data, 'renew')).rejects.toThrow(
      new RegExp(
        `did not reach this host on TCP port 443.*firewall.*forward 443 to ${options.port}`,
      ),
    );
    const stranger = createServer(await newCertificate(domain)).listen(options.port, '127.0.0.2');
    onTestFinished(() => void stranger.close());
    await expect(askRelay(host.data, 'renew')).rejects.toThrow(/did not reach.*--behind-proxy/);
    // Three failures in a row make a pause of four minutes.
    expect(new Date((await certificateStatus(host)).nextOrder) - Date.now()).toBeGreaterThan(
      180_000,
    );

    authority.setAddress(domain, '127.0.0.1');
    expect((await host.admin('renew')).stdout).toMatch(/^The certificate is valid until /);
    const { url, monitor } = await host.ready();
    const { status, serial } = await ask(url, { ca: authority.rootPem });
    expect(status).toBe(200);
    const { expires, nextOrder, problem } = await certificateStatus(host);
    expect(Math.round((new Date(expires) - new Date(nextOrder)) / 86_400_000)).toBe(30);
    expect(problem).toBeUndefined();
    expect(String((await ask(`${monitor}/metrics`)).body)).toContain(
      `voile_certificate_expiry_timestamp_seconds ${new Date(expires) / 1000}\n`,
    );

    await restartOften(host, start);
    expect((await ask(url, { ca: authority.rootPem })).serial).toBe(serial);
    expect(await authority.stop()).toBe(4);
  }, 180_000);
});

/** Takes an account, and answers each order with `refuse`. */
async function refusingAuthority(refuse) {
  const own = await newCertificate();
  const orders = [];
  const server = createServer(own, ({ url }, response) => {
    response.setHeader('replay-nonce', 'nonce').setHeader('location', `${base}/account`);
    if (url === '/order') return refuse(response, orders.push(url));
    const paths = {
      newNonce: `${base}/nonce`,
      newAccount: `${base}/new`,
      newOrder: `${base}/order`,
    };
    response.writeHead(url === '/new' ? 201 : 200).end(JSON.stringify(paths));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const base = `https://localhost:${server.address().port}`;
  const env = { NODE_EXTRA_CA_CERTS: own.paths.cert, no_proxy: '*' };
  return { orders, env, flags: ['--acme-directory', `${base}/dir`] };
}

test("a host keeps to the authority's Retry-After, through restarts and against its operator", async () => {
  const problem = { type: 'urn:ietf:params:acme:error:rateLimited', detail: 'Too many orders' };
  const authority = await refusingAuthority((response) =>
    response.writeHead(429, { 'retry-after': '86400' }).end(JSON.stringify(problem)),
  );
  const data = newFolder();
  const start = () => launchWith(authority, { data });
  const first = start();
  const { message, nextAttempt } = await first.event('certificate-failed');
  expect(message).toMatch(/asks for a pause.*Too many orders$/);
  expect(Math.round((new Date(nextAttempt) - Date.now()) / 3_600_000)).toBe(24);

  const last = await restartOften(first, start);
  expect(await last.event('certificate-failed')).toMatchObject({ message, nextAttempt });
  await expect(askRelay(data, 'renew')).rejects.toThrow(/wants no order before/);
  expect(authority.orders).toHaveLength(1);
}, 180_000);

test('a host that is stopped in the middle of an order ends at once, and then waits its turn', async () => {
  let ordered;
  const ordering = new Promise((resolve) => (ordered = resolve));
  const authority = await refusingAuthority(ordered);
  const first = launchWith(authority, {});
  await ordering;
  expect((await first.stop('SIGTERM')).code).toBe(0);
  const { message, nextAttempt } = await launchWith(authority, first).event('certificate-failed');
  expect(message).toMatch(/cut short/);
  expect(new Date(nextAttempt) - Date.now()).toBeGreaterThan(0);
  expect(authority.orders).toHaveLength(1);
});
