// Web Push through a real `voile host`, to a stand-in for a browser's push service.
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { byText } from '../../src/common/sorted.js';
import { expectFailure } from '../support/common/assertions.js';
import { nativeUser } from '../support/node/native-user.js';
import { cli, launch } from '../support/node/processes.js';
import { newSubscription, pushService } from '../support/node/push-service.js';
import { newFolder, removeFolders } from '../support/node/scratch.js';

afterAll(removeFolders);
const patience = { timeout: 20_000 };

async function startHost(service, data, port = '0') {
  const flags = ['--data', data, '--port', port, '--json', ...service.flags];
  const running = launch([cli, 'host', 'localhost', ...flags], { env: service.env });
  onTestFinished(() => running.stop());
  const { url } = JSON.parse((await running.printed(/^.*\n/))[0]);
  const read = async (path) => (await fetch(url + path)).json();
  return { ...running, url, ...(await read('/push.json')), ...(await read('/bootstrap.json')) };
}

test('a host pushes, signed and encrypted, after a restart too, and follows no redirect', async () => {
  const [service, data] = [await pushService(), newFolder()];
  onTestFinished(() => service.close());
  const first = await startHost(service, data);
  const join = async (name) => {
    const user = await nativeUser(first.bootstrap, name, first.url, {
      safety: 'direct',
      webrtc: false,
    });
    onTestFinished(() => user.close());
    return user;
  };
  const [sender, ...receivers] = await Promise.all(['Sender', 'Away', 'Moved'].map(join));
  const [plain, moved] = [
    service.subscribe(first.key),
    service.subscribe(first.key, [307, { location: `${service.origin}/elsewhere` }]),
  ];
  const local = newSubscription(service.origin.replace('localhost', '127.0.0.1')).json;
  await expectFailure(
    sender.push.subscribe({ host: first.peer, subscription: local }),
    'invalid-argument',
    /public HTTPS/,
  );
  for (const [at, { json }] of [plain, moved].entries()) {
    await receivers[at].push.subscribe({ host: first.peer, subscription: json });
    await receivers[at].sync();
    await receivers[at].close();
  }

  await first.stop();
  const second = await startHost(service, data, new URL(first.url).port);
  expect([second.peer, second.key]).toEqual([first.peer, first.key]);
  for (const { user } of receivers) await sender.messages.send(user, { text: 'Land in sight' });
  await expect.poll(() => plain.pushes, patience).toHaveLength(1);
  await second.logged(/its service answered 307/);

  const [{ text, headers }] = plain.pushes;
  expect(text).toBe('wake');
  expect(Object.keys(headers).sort().join(' ')).toBe(
    'authorization connection content-encoding content-length content-type host topic ttl urgency',
  );
  expect(service.requests.toSorted(byText)).toEqual(['/0', '/1']);
  expect(service.faults).toEqual([]);
  expect((await second.stop()).stderr).not.toContain(service.origin);
}, 90_000);
