// How the writes and reads of two devices meet, and how soon a write that does not wait is heard.
import { expect, test } from 'vitest';
import { mailbox } from '../support/common/assertions.js';
import { withUser } from '../support/simulated/with-user.js';

const all = { readers: 'all' };
const stored = { state: 'stored' };

/** The owner has just read the tree, and so knows its holders. The other device's clock is ahead. */
async function twoDevices() {
  const world = await withUser();
  const device = await world.addDevice();
  device.skew = 3_600_000;
  await world.kv.set(world.user, ['first'], 0);
  await world.network.sleep(2000);
  const [conflicts, changes, reader] = [mailbox(), mailbox(), await world.stranger()];
  await world.owner.peer.events.on('conflict', conflicts.listener);
  return { ...world, device, other: device.peer.kv, conflicts, changes, reader };
}

test('a watcher hears a write that does not wait a round trip sooner', async () => {
  const { network, owner, kv, user, reader } = await twoDevices();
  owner.machine.delay = 200;
  const heardAt = new Map();
  await reader.kv.watch(user, ['a'], ({ value }) => heardAt.set(value, network.clock.now));
  const timeOf = async (value, options) => {
    const start = network.clock.now;
    await kv.set(user, ['a'], value, options);
    await network.sleep(2000);
    return heardAt.get(value) - start;
  };
  expect((await timeOf(1, all)) - (await timeOf(2, { wait: false }))).toBeGreaterThan(400);
});

test.each([
  ['at its path', ['a', 'b'], 'old'],
  ['above it', ['a'], { b: 'old' }],
  ['below it', ['a', 'b', 'c'], 'old'],
  ['below it, and too large to come with the read', ['a', 'b', 'c'], 'old'.repeat(4000)],
])('a write replaces an earlier write from a clock that is ahead, %s', async (_name, path, old) => {
  const { network, kv, other, user, reader, conflicts, changes } = await twoDevices();
  expect(await other.set(user, path, old)).toEqual(stored);
  await reader.kv.watch(user, ['a', 'b'], changes.listener);
  expect(await kv.set(user, ['a', 'b'], { d: 'new' }, all)).toEqual(stored);
  expect(await other.get(user, ['a', 'b'])).toEqual({ d: 'new' });
  await network.sleep(5000);
  expect(changes.events.at(-1).value).toEqual({ d: 'new' });
  expect(conflicts.events).toEqual([]);
});

test('an earlier write that its device had not seen is no conflict', async () => {
  const { network, kv, device, other, user, reader, conflicts, changes } = await twoDevices();
  device.skew = 0;
  await other.set(user, ['a'], 'old');
  device.skew = 3_600_000;
  await other.set(user, ['elsewhere'], 1);
  await network.sleep(2000);
  await reader.kv.watch(user, ['a'], changes.listener);
  expect(await kv.set(user, ['a'], 'new', all)).toEqual(stored);
  await network.sleep(5000);
  expect(changes.events).toEqual([{ path: ['a'], value: 'new' }]);
  expect(conflicts.events).toEqual([]);
});

test('a write never comes back over one that was made by a device which had seen it', async () => {
  const { network, owner, kv, other, user } = await twoDevices();
  const seen = mailbox();
  await other.watch(user, ['a'], seen.listener);
  // The read before the write is held up, as on a circuit that is busy.
  const { runtime, recordParts } = owner.parts;
  const sync = recordParts.reader.sync.bind(recordParts.reader);
  recordParts.reader.sync = (...args) => runtime.sleep(3000).then(() => sync(...args));
  const first = kv.set(user, ['a'], { b: 'first' }, all);
  await network.clock.run(seen.next());
  expect(await other.set(user, ['a', 'b'], 'on top')).toEqual(stored);
  await first;
  await network.sleep(10_000);
  expect(await kv.get(user, ['a'])).toEqual({ b: 'on top' });
});

test('a write that does not wait tells of the unseen write that it displaces', async () => {
  const { network, kv, device, other, user, conflicts } = await twoDevices();
  device.skew = 0;
  await other.set(user, ['a'], 'unseen');
  await network.sleep(2000);
  await kv.set(user, ['a'], 'new', { ...all, wait: false });
  await network.sleep(10_000);
  expect(await other.get(user, ['a'])).toBe('new');
  expect(conflicts.events).toEqual([{ user, path: ['a'], own: false, lost: 'unseen' }]);
});

test('a listing beside a write that replaces its map has the keys of before or of after', async () => {
  const { owner, kv, user } = await twoDevices();
  await kv.set(user, ['map', 'key'], 1);
  // The write comes just after the listing has read what lies above the map.
  const { copies } = owner.parts.recordParts;
  const read = copies.read.bind(copies);
  copies.read = async (...args) => {
    copies.read = read;
    const entries = await read(...args);
    await kv.set(user, ['map'], { key: 2 }, { wait: false });
    return entries;
  };
  expect(await kv.list(user, ['map'], { local: true, values: true })).toEqual({
    keys: ['key'],
    values: [2],
  });
});

test('a write comes before or after an update that it overlaps', async () => {
  const { network, kv, device, other, user } = await twoDevices();
  // From here on, sequence numbers are above both clocks.
  await other.set(user, ['n'], 0);
  device.skew = 0;
  for (let delay = 0; delay < 400; delay += 20) {
    await other.set(user, ['n'], 0);
    await kv.get(user, ['n']);
    await other.set(user, ['elsewhere'], delay);
    await Promise.all([
      other.update(user, ['n'], (n) => n + 1),
      network.sleep(delay).then(() => kv.set(user, ['n'], 100, all)),
    ]);
    expect([100, 101]).toContain(await kv.get(user, ['n']));
  }
});

test('if the holders cannot be reached, a write is queued, and its conflict is reported later', async () => {
  const { network, owner, kv, device, other, user, conflicts } = await twoDevices();
  device.skew = 0;
  await other.set(user, ['a'], 'unseen');
  await network.sleep(2000);
  owner.machine.set('silent');
  expect(await kv.set(user, ['a'], 'new', all)).toEqual({ state: 'queued' });
  owner.machine.set('up');
  await network.sleep(60_000);
  expect(await other.get(user, ['a'])).toBe('new');
  expect(conflicts.events).toEqual([{ user, path: ['a'], own: false, lost: 'unseen' }]);
});

test('a write that inherits its readers honours a removal that its watch has not heard yet', async () => {
  const { owner, kv, other, user, reader } = await twoDevices();
  const friend = await reader.users.create();
  await kv.set(user, ['diary'], {}, { readers: [friend] });
  const heard = mailbox();
  await kv.watch(user, ['diary'], heard.listener);
  owner.machine.delay = 300;
  await other.set(user, ['diary'], {}, { readers: [] });
  expect(heard.events).toEqual([]);
  await kv.set(user, ['diary', 'monday'], 'Rain');
  expect(await other.get(user, ['diary'])).toEqual({ monday: 'Rain' });
  expect(await reader.kv.get(user, ['diary'])).toBeUndefined();
});
