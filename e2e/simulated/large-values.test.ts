// Values that are too large for an entry are held by the network as small ones are.
import { expect, test } from 'vitest';
import { limits } from '../../src/core/base/limits.js';
import { expectFailure, mailbox, sample } from '../support/common/assertions.js';
import { simulate } from '../support/simulated/simulated.js';
import { direct, withUser } from '../support/simulated/with-user.js';

const long = (letter, length = 40_000) => letter.repeat(length);
const incompressible = (length) => Buffer.from(sample(length)).toString('base64').slice(0, length);
const replicasAt = ({ parts }) => parts.replicaStore.roots(({ pinned }) => pinned);
const stored = { state: 'stored' };

async function loseReplicas(network) {
  for (const relay of network.relays) {
    for (const root of replicasAt(relay)) await relay.parts.replicaStore.remove(root);
  }
}

test.each([
  ['directly', direct],
  ['over routes', {}],
])('a value of any size that is stored %s outlives its writer', async (_name, options) => {
  const network = await simulate();
  const { peer, machine } = await network.join(options);
  const user = await peer.users.create();
  const tree = {};
  for (const size of [32_000, 32_768, 40_000, limits.files.chunkBytes, 600_000]) {
    tree[size] = incompressible(size);
    expect(await peer.kv.set(user, [`${size}`], tree[size])).toEqual(stored);
  }
  tree.updated = long('u');
  expect(await peer.kv.update(user, ['updated'], () => tree.updated)).toMatchObject(stored);
  machine.set('down');
  for (const relay of network.relays.slice(-2)) await network.removeRelay(relay);
  const reader = await network.join(options);
  expect(await reader.peer.kv.get(user, [])).toEqual(tree);
});

test('a large value that was queued is held once it has been sent, after a restart too', async () => {
  const { network, owner, kv, user, stranger } = await withUser();
  owner.machine.set('down');
  expect(await kv.set(user, ['a'], long('a'))).toEqual({ state: 'queued' });
  await owner.peer.close();
  const again = await network.join({ ...direct, storage: 'owner' });
  await network.sleep(10_000);
  await again.peer.close();
  expect(await (await stranger()).kv.get(user, ['a'])).toBe(long('a'));
});

test('a large value that finds no room stays queued, and holds back nothing else', async () => {
  const network = await simulate({ relays: 0 });
  while (network.relays.length < 3) await network.addRelay({ quotas: { replicaBytes: 100_000 } });
  const [writer, reader] = [await network.join(direct), await network.join(direct)];
  const { kv, users } = writer.peer;
  const user = await users.create();
  const log = mailbox();
  await network.relays[0].peer.events.on('log', log.listener);
  const [first, second] = [incompressible(75_000), incompressible(75_000)];
  await kv.batch(user, [
    { path: ['first'], value: first },
    { path: ['second'], value: 'old' },
  ]);
  expect(await kv.set(user, ['second'], second)).toEqual({
    state: 'queued',
    reason: expect.stringMatching(/no room/),
  });
  await expectFailure(
    kv.update(user, ['third'], () => incompressible(75_000)),
    'quota-exceeded',
  );
  expect(log.events).toEqual([{ level: 'warning', message: expect.stringMatching(/is full/) }]);

  writer.machine.set('down');
  await kv.set(user, ['small'], 1);
  writer.machine.set('up');
  await network.sleep(60_000);
  expect(await reader.peer.kv.get(user, [])).toEqual({ first, second: 'old', small: 1 });

  await kv.delete(user, ['first']);
  await network.sleep(limits.replicas.withdrawnTime + 120_000);
  await writer.peer.close();
  expect(await reader.peer.kv.get(user, [])).toEqual({ second, small: 1 });
});

test('relays keep a value that was replaced until the write that replaced it is stored', async () => {
  const { network, owner, kv, user, stranger } = await withUser({ relays: 3 });
  for (const letter of 'abc') await kv.set(user, ['a'], long(letter));
  await network.sleep(10_000);
  owner.machine.set('down');
  await kv.set(user, ['a'], long('d'));
  await network.sleep(limits.replicas.withdrawnTime + 60_000);
  expect(network.relays.map((relay) => replicasAt(relay).length)).toEqual([1, 1, 1]);
  expect(await (await stranger()).kv.get(user, ['a'])).toBe(long('c'));
});

test('a replica is withdrawn only with its token, and not once it was promised to another', async () => {
  const { network, kv, user } = await withUser({ relays: 3 });
  const { parts } = await network.join(direct);
  const [first, second] = network.relays;
  const ask = ({ parts: { self } }, name, request) =>
    network.clock.run(
      parts.router.call({ peer: self.info }, name, request, {
        privacy: { hops: 0, isolation: '' },
        signal: parts.runtime.signal,
      }),
    );
  await kv.set(user, ['a'], long('a'));
  await network.sleep(5000);
  const [root] = replicasAt(first);
  await ask(first, 'withdraw_replica', { root, token: sample(32) });
  await network.sleep(limits.replicas.withdrawnTime + 60_000);
  expect(replicasAt(first)).toEqual([root]);
  await ask(second, 'hold_replica', { root, time: limits.replicas.lease, copies: 1 });
  await kv.delete(user, ['a']);
  await network.sleep(10_000);
  const leaseAt = ({ parts: relay }) =>
    relay.replicaStore.retentionOf(root).lease.until - network.wall;
  expect(leaseAt(first)).toBeLessThan(limits.replicas.withdrawnTime);
  expect(leaseAt(second)).toBeGreaterThan(limits.replicas.lease / 2);
});

test.each(['down', 'silent'])(
  'a value that is missing leaves its neighbours readable, and is named (writer %s)',
  async (condition) => {
    const { network, owner, kv, user, stranger } = await withUser({ relays: 3 });
    const [reader, missing] = [await stranger(), mailbox()];
    await reader.events.on('missing', missing.listener);
    await kv.set(user, ['top'], { large: long('a'), small: 1 });
    await network.sleep(5000);
    owner.machine.set(condition);
    await loseReplicas(network);

    expect(await reader.kv.get(user, [])).toEqual({ top: { large: null, small: 1 } });
    expect(missing.events).toEqual([{ user, path: ['top', 'large'] }]);
    expect(await reader.kv.list(user, ['top'], { values: true })).toEqual({
      keys: ['large', 'small'],
      values: [null, 1],
    });
    await expectFailure(reader.kv.get(user, ['top', 'large']), 'not-found', /large value/);

    owner.machine.set('up');
    await network.sleep(60_000);
    expect(await reader.kv.get(user, ['top', 'large'])).toBe(long('a'));
  },
);

test.each([
  ['get', (kv, user) => kv.get(user, ['top']), { large: null }],
  ['list', (kv, user) => kv.list(user, ['top'], { values: true }), { values: [null] }],
])('a watch reports a value that a %s missed, once it is back', async (_name, read, without) => {
  const { network, owner, kv, user, stranger } = await withUser({ relays: 3 });
  await kv.set(user, ['top', 'large'], long('a'));
  await network.sleep(5000);
  owner.machine.set('down');
  await loseReplicas(network);
  const [reader, changes, unconcerned] = [await stranger(), mailbox(), mailbox()];
  await reader.kv.watch(user, ['top'], changes.listener);
  await reader.kv.watch(user, ['beside'], unconcerned.listener);
  await reader.kv.watch(user, ['top'], unconcerned.listener, { large: false });
  await reader.kv.watch(user, ['top'], unconcerned.listener, { as: 'anyone' });
  expect(await read(reader.kv, user)).toMatchObject(without);

  owner.machine.set('up');
  await network.sleep(120_000);
  expect(changes.events).toEqual([{ path: ['top', 'large'], value: long('a') }]);
  expect(unconcerned.events).toEqual([]);
});

test('another device of the user keeps a large value on the network once its writer has gone', async () => {
  const { network, owner, kv, user, addDevice, stranger } = await withUser({ relays: 3 });
  await kv.set(user, ['a'], long('a'));
  const device = await addDevice();
  await network.sleep(10_000);
  await owner.peer.close();
  await loseReplicas(network);
  await network.sleep(limits.replicas.interval + 60_000);
  await device.peer.close();
  expect(await (await stranger()).kv.get(user, ['a'])).toBe(long('a'));
});

test('writing back what was read does not destroy a value that is missing for now', async () => {
  const { network, owner, kv, user, stranger } = await withUser({ relays: 3 });
  await kv.set(user, ['top'], { large: long('a'), count: 1 });
  await network.sleep(5000);
  const phrase = await owner.peer.users.export(user);
  owner.machine.set('down');
  await loseReplicas(network);
  const device = await stranger();
  await device.users.login(phrase);
  const read = await device.kv.get(user, ['top']);
  await expectFailure(
    device.kv.set(user, ['top'], { large: read.large, count: 2 }),
    'not-found',
    /beside/,
  );
  await device.kv.set(user, ['top', 'count'], 2);
  owner.machine.set('up');
  await network.sleep(60_000);
  expect(await device.kv.get(user, ['top'])).toEqual({ large: long('a'), count: 2 });
  await device.kv.delete(user, ['top', 'large']);
  expect(await device.kv.set(user, ['top'], read)).toEqual(stored);
});

test('an update that leaves a large value as it is has relays hold that again', async () => {
  const { network, owner, kv, user, stranger } = await withUser({ relays: 3 });
  await kv.set(user, ['a'], long('a'));
  await network.sleep(5000);
  await loseReplicas(network);
  expect(await kv.update(user, ['a'], (value) => value)).toMatchObject(stored);
  await owner.peer.close();
  expect(await (await stranger()).kv.get(user, ['a'])).toBe(long('a'));
});

test.each([
  ['a pin', async ({ stranger, user }) => (await stranger()).users.pin(user)],
  [
    'a device that has logged out',
    async ({ network, addDevice, user }) => {
      const { peer } = await addDevice();
      await network.sleep(10_000);
      await peer.users.logout(user);
    },
  ],
  [
    'a conflict that nobody has heard of',
    async ({ network, owner, kv, user, addDevice }) => {
      const { peer } = await addDevice();
      owner.machine.set('down');
      await kv.set(user, ['other'], 'loses');
      await network.sleep(5000);
      await peer.kv.set(user, ['other'], 'wins');
      await peer.close();
      owner.machine.set('up');
    },
  ],
])('%s does not keep a deleted value on the relays', async (_name, prepare) => {
  const setting = await withUser({ relays: 3 });
  const { network, kv, user } = setting;
  await kv.set(user, ['a'], long('a'));
  await prepare(setting);
  await network.sleep(limits.replicas.retry + 30_000);
  await kv.delete(user, ['a']);
  await network.sleep(2 * limits.replicas.interval);
  expect(network.relays.flatMap(replicasAt)).toEqual([]);
});
