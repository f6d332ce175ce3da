import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { generateVAPIDKeys } from 'web-push';
import { newSubscription } from '../../../e2e/support/node/push-service.js';
import { guardedLookup } from '../../hosts/node/transports/guarded-lookup.js';
import { PushClient } from './push-client.js';

const keys = generateVAPIDKeys();
const { signal } = new AbortController();
/** Every name leads to loopback, so no test can reach anything else. */
const toLoopback = async () => [{ address: '127.0.0.1', family: 4 }];
const clientWith = (origins = [], lookup = guardedLookup([], toLoopback)) =>
  new PushClient('https://voile.example', keys, origins, lookup);

async function listener() {
  const server = createServer((socket) => {
    seen.connections++;
    socket.destroy();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const seen = { port: server.address().port, connections: 0 };
  return seen;
}

// `accepts` opens no connection.
test.each([
  'http://push.example/a',
  'wss://push.example/a',
  'https://user:secret@push.example/a',
  'https://localhost/a',
  'https://localhost./a',
  'https://printer/a',
  'https://push.internal/a',
  'https://127.0.0.1/a',
  'https://2130706433/a',
  'https://0x7f.1/a',
  'https://0.0.0.0/a',
  'https://10.0.0.1/a',
  'https://169.254.0.1/a',
  'https://[::1]/a',
  'https://[::ffff:127.0.0.1]/a',
  'https://[fd00::1]/a',
  'not a URL',
])('%s is refused as an endpoint', (endpoint) => {
  expect(clientWith().accepts(newSubscription(endpoint).json)).toBe(false);
});

test('a public endpoint is accepted, unless its key is no point of the curve', () => {
  const { json } = newSubscription('https://push.example/a');
  expect(clientWith().accepts(json)).toBe(true);
  const p256dh = Buffer.alloc(65, 4).toString('base64url');
  expect(clientWith().accepts({ ...json, keys: { ...json.keys, p256dh } })).toBe(false);
});

test('a public name that leads to a local address gets no connection', async () => {
  const seen = await listener();
  const { json } = newSubscription(`https://push.example:${seen.port}/a`);
  expect(await clientWith().post(json, signal)).toMatchObject({ kind: 'failed' });
  expect(seen.connections).toBe(0);
  // With a lookup that trusts the name, the same post does arrive.
  await clientWith([], guardedLookup(['wss://push.example'], toLoopback)).post(json, signal);
  expect(seen.connections).toBe(1);
});

test("the operator's own service is posted to, and no other port of its machine", async () => {
  const [own, other] = [await listener(), await listener()];
  const client = clientWith([`https://127.0.0.1:${own.port}`]);
  for (const { port } of [own, other]) {
    await client.post(newSubscription(`https://127.0.0.1:${port}/a`).json, signal);
  }
  expect([own.connections, other.connections]).toEqual([1, 0]);
});
