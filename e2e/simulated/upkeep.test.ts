// Records stay on the network, and stay right, while their owners and holders come and go.
import { expect, test } from 'vitest';
import { limits } from '../../src/core/base/limits.js';
import { closestTo, keyOf } from '../../src/core/net/routing/distance.js';
import {
  bytes,
  expectFailure,
  expectSameBytes,
  mailbox,
  sample,
  text,
} from '../support/common/assertions.js';
import { forget, heldBy, plant } from '../support/simulated/held.js';
import { secondSuite } from '../support/simulated/second-suite.js';
import { simulate } from '../support/simulated/simulated.js';
import { direct, withUser } from '../support/simulated/with-user.js';

const [hour, day] = [3_600_000, 86_400_000];
const four = { kind: 'DFLT', subkeys: 4 };

test('a deleted subtree does not come back from stale holders, nor from a stale reader', async () => {
  const { network, kv, user, record, stranger } = await withUser();
  for (const key of ['a', 'b']) await kv.set(user, ['posts', key], key);
  const early = await stranger();
  await early.users.pin(user);
  await early.detach();
  const stale = await heldBy(network.relays[0], record);
  await kv.delete(user, ['posts']);
  await network.sleep(1000);
  for (const relay of network.relays.slice(1)) await plant(relay, record, stale);
  await early.attach();
  expect(await (await stranger()).kv.list(user, ['posts'])).toEqual({ keys: [] });
  await network.sleep(60_000);
  expect(await early.kv.get(user, ['posts'])).toBeUndefined();
  for (const relay of network.relays) expect(await heldBy(relay, record)).toHaveLength(1);
});

test('holders hand a record to closer newcomers, and it outlives all of its first holders', async () => {
  const { network, owner, kv, user, record } = await withUser();
  await kv.set(user, ['a'], 1);
  await owner.peer.close();
  for (let count = 0; count < 18; count++) await network.addRelay();
  await network.sleep(60_000);
  const byDistance = closestTo(
    keyOf(record.id),
    network.relays.map((relay) => ({ relay, key: keyOf(relay.parts.self.id) })),
  );
  for (const { relay } of byDistance.slice(0, 6)) {
    expect(await heldBy(relay, record)).toHaveLength(1);
  }
  for (const { peer } of network.relays.splice(0, 6)) await peer.close();
  expect(await (await network.join(direct)).peer.kv.get(user, ['a'])).toBe(1);
});

test('handing a record over does not lengthen its life', async () => {
  const { network, owner, kv, user, record } = await withUser({ relays: 5 });
  await kv.set(user, ['a'], 1);
  await owner.peer.close();
  for (const relay of network.relays) relay.skew = 6 * day;
  const newcomer = await network.addRelay();
  await network.sleep(60_000);
  expect(await heldBy(newcomer, record)).toHaveLength(1);
  for (const relay of network.relays) relay.skew += day;
  await network.sleep(2 * hour);
  expect(network.relays.flatMap(({ parts }) => parts.held.all())).toEqual([]);
});

test('an owner that stays online restores a record that the network forgot', async () => {
  const { network, owner, stranger } = await withUser({ relays: 1 });
  const { key } = await owner.peer.records.create(four);
  await owner.peer.records.set(key, 1, bytes('back'));
  await forget(network.relays, { id: key.slice(0, 48) });
  const { records } = await stranger();
  await expectFailure(records.open(key), 'not-found');
  await network.sleep(1.2 * hour);
  await records.open(key);
  expect(text((await records.get(key, 1)).data)).toBe('back');
});

test('a pin keeps a tree alive with its large values, and a record, while their owner is away', async () => {
  const { network, owner, kv, user, stranger } = await withUser({ relays: 1 });
  const photo = sample(100_000);
  await kv.set(user, ['photo'], photo);
  const [{ key }, unpinned] = [
    await owner.peer.records.create(four),
    await owner.peer.records.create(four),
  ];
  await owner.peer.records.set(key, 0, bytes('kept'));
  const pinner = await network.join({ ...direct, storage: 'keeper' });
  await pinner.peer.users.pin(user);
  await pinner.peer.records.pin(key.slice(0, 48));
  await network.sleep(10_000);
  for (const { peer } of [owner, pinner]) await peer.close();
  const again = await network.join({ ...direct, storage: 'keeper' });
  for (const days of [5, 10]) {
    for (const relay of network.relays) relay.skew = days * day;
    await network.sleep(1.2 * hour);
  }
  const reader = await stranger();
  expectSameBytes(await reader.kv.get(user, ['photo']), photo);
  await reader.records.open(key);
  expect(text((await reader.records.get(key, 0)).data)).toBe('kept');
  await expectFailure(reader.records.open(unpinned.key), 'not-found');
  expect(again.parts.blockStore.roots()).toHaveLength(1);
  await again.peer.users.unpin(user);
  expect(again.parts.blockStore.roots()).toEqual([]);
});

test('a large value that was written offline arrives, and is dropped once it is replaced', async () => {
  const { network, owner, kv, user, stranger } = await withUser({ relays: 1 });
  const roots = async () => (await owner.store.scan('root/', 10)).length;
  const photo = sample(100_000);
  await owner.peer.detach();
  expect(await kv.set(user, ['photo'], photo)).toEqual({ state: 'queued' });
  expectSameBytes(await kv.get(user, ['photo']), photo);
  await owner.peer.attach();
  await network.sleep(20_000);
  expectSameBytes(await (await stranger()).kv.get(user, ['photo']), photo);
  expect(await roots()).toBe(1);
  await kv.set(user, ['photo'], 'none');
  await network.sleep(1.2 * hour);
  expect(await roots()).toBe(0);
});

test('what is queued at a logout is still sent, and then the copy goes', async () => {
  const { network, owner, kv, user, record, stranger } = await withUser();
  await owner.peer.detach();
  await kv.set(user, ['a'], 1);
  await owner.peer.users.logout(user);
  await owner.peer.attach();
  await network.sleep(10_000);
  expect(await (await stranger()).kv.get(user, ['a'])).toBe(1);
  expect(owner.parts.recordParts.copies.meta(record.id)).toBeUndefined();
});

test('a conflict waits across a restart for a listener, and names either side that lost', async () => {
  const { network, owner, kv, user, addDevice } = await withUser();
  await kv.set(user, ['calm'], 'seen by both');
  const other = (await addDevice()).peer;
  await owner.peer.detach();
  await kv.set(user, ['mine'], 'lost');
  await network.sleep(2000);
  for (const key of ['mine', 'theirs']) await other.kv.set(user, [key], 'from the other');
  await network.sleep(2000);
  for (const key of ['theirs', 'calm']) await kv.set(user, [key], 'won');
  await owner.peer.attach();
  await network.sleep(10_000);
  await owner.peer.close();
  const heard = async () => {
    const { peer } = await network.join({ ...direct, storage: 'owner' });
    const conflicts = mailbox();
    await peer.events.on('conflict', conflicts.listener);
    await network.sleep(10_000);
    await peer.close();
    return conflicts.events.sort((left, right) => right.own - left.own);
  };
  expect(await heard()).toEqual([
    { own: true, user, path: ['mine'], lost: 'lost' },
    { own: false, user, path: ['theirs'], lost: 'from the other' },
  ]);
  expect(await heard()).toEqual([]);
});

test('two devices that set one subkey apart agree, and the loser is told', async () => {
  const { network, owner, stranger } = await withUser();
  const { key, keyPair } = await owner.peer.records.create(four);
  const other = await stranger();
  await other.records.open(key, { writer: keyPair });
  const conflicts = mailbox();
  await owner.peer.events.on('conflict', conflicts.listener);
  await owner.peer.detach();
  await owner.peer.records.set(key, 0, bytes('earlier'));
  await network.sleep(2000);
  await other.records.set(key, 0, bytes('later'));
  await owner.peer.attach();
  await network.sleep(10_000);
  expect(conflicts.events).toEqual([{ own: true, record: key, subkey: 0, lost: bytes('earlier') }]);
  expect(text((await owner.peer.records.get(key, 0)).data)).toBe('later');
});

test('a clock that steps back a day between two writes does not undo the second', async () => {
  const { owner, kv, user, stranger } = await withUser();
  await kv.set(user, ['a'], 1);
  owner.skew = -day;
  await owner.peer.detach();
  await kv.set(user, ['a'], 2);
  await owner.peer.attach();
  await kv.set(user, ['b'], 3);
  await owner.peer.ready();
  const reader = await stranger();
  await reader.kv.watch(user, [], () => {});
  await owner.peer.kv.update(user, ['b'], (b) => b + 1);
  expect(await reader.kv.get(user, [])).toEqual({ a: 2, b: 4 });
});

test('letters are taken from clocks a day off, refused by name from worse ones, and expire', async () => {
  const { network, owner } = await withUser();
  const { key } = await owner.peer.records.create({ kind: 'INBOX', days: 2, work: 4 });
  const poster = await network.join(direct);
  await poster.peer.records.open(key);
  const postAt = (skew) => {
    poster.skew = skew;
    return poster.peer.records.post(key, bytes(`${skew / day}`));
  };
  for (const skew of [-day, day]) expect((await postAt(skew)).state).toBe('stored');
  for (const skew of [-3 * day, 2 * day]) await expectFailure(postAt(skew), 'wrong-clock', /clock/);
  const letters = async () => (await owner.peer.records.letters(key)).map(({ data }) => text(data));
  expect(await letters()).toEqual(['-1', '1']);
  owner.skew = 2 * day;
  expect(await letters()).toEqual(['1']);
});

test('a watch on subkeys ends at its time, and until then outlives its holders', async () => {
  const { network, owner, stranger } = await withUser();
  const { key } = await owner.peer.records.create(four);
  const [reader, changes] = [await stranger(), mailbox()];
  await reader.records.open(key);
  await reader.records.watch(key, changes.listener, {
    expires: new Date(owner.parts.runtime.wall() + 600_000),
  });
  for (let count = 0; count < 6; count++) await network.addRelay();
  await network.sleep(60_000);
  for (const { peer } of network.relays.splice(0, 6)) await peer.close();
  for (const data of ['heard', 'too late']) {
    await owner.peer.records.set(key, 0, bytes(data));
    await network.sleep(600_000);
  }
  expect(changes.events.map(({ data }) => text(data))).toEqual(['heard']);
});

test("a holder whose watches are all taken still has room for a record's writer", async () => {
  const { network, owner, stranger } = await withUser({ relays: 1 });
  const { key, keyPair } = await owner.peer.records.create(four);
  const request = { record: key.slice(0, 48), address: bytes('unwritten') };
  // The paid ones cost more than anyone pays.
  const price = { work: 40, seed: new Uint8Array(16) };
  network.relays[0].parts.handlers.onCall('get_watch_price', () => price);
  // Each client gets only a share of what is left.
  for (let left = limits.records.heldWatches; left > 0;) {
    const [{ session }] = (await network.join(direct)).parts.links.all();
    for (let count = 0; count < limits.records.heldWatchesPerSession; count++) {
      session
        .open('watch_value', request)
        .listen({ message: () => left--, drain() {}, close() {} });
    }
    await network.sleep(1000);
  }
  const heard = [];
  for (const writer of [undefined, keyPair]) {
    const { records } = await stranger();
    await records.open(key, { writer });
    await records.watch(key, () => heard.push(writer), { count: 1 });
  }

  await owner.peer.records.set(key, 0, bytes('news'));
  await network.sleep(50);
  expect(heard[0]).toBe(keyPair);
});

test('a published route tells when it breaks and when it works again', async () => {
  const network = await simulate();
  const { peer, machine } = await network.join();
  const events = mailbox();
  await peer.events.on('route', events.listener);
  const route = await peer.routes.create();
  for (const condition of ['down', 'up']) {
    machine.set(condition);
    await network.sleep(30_000);
  }
  expect(events.events).toEqual(['broken', 'repaired'].map((state) => ({ route, state })));
});

test('keys of two suites live side by side in one network, one record and one store', async () => {
  const fittings = { suites: [secondSuite] };
  const network = await simulate({ relays: 0 });
  for (let count = 0; count < 3; count++) await network.addRelay(fittings);
  const join = async (storage) => (await network.join({ ...direct, storage }, fittings)).peer;
  const [peer, reader] = [await join('both'), await join(':memory:')];
  expect(await peer.crypto.suites()).toEqual(['VLD0', 'TST1']);
  const pairs = [await peer.crypto.keyPair(), await peer.crypto.keyPair({ suite: 'TST1' })];
  const keys = [];
  for (const [owner, member] of [pairs, pairs.toReversed()]) {
    const schema = { kind: 'SMPL', subkeys: 1, members: [{ key: member.publicKey, subkeys: 1 }] };
    const { key } = await peer.records.create(schema, { owner });
    await peer.records.set(key, 0, bytes('owner'));
    await peer.records.set(key, 1, bytes('member'), { writer: member });
    keys.push(key);
  }
  expect(keys.map((key) => key.slice(0, 4))).toEqual(['VLD0', 'TST1']);
  const signature = await peer.crypto.sign(pairs[1].secretKey, bytes('a'));
  expect(
    await Promise.all(
      pairs.map(({ publicKey }) => reader.crypto.verify(publicKey, bytes('a'), signature)),
    ),
  ).toEqual([false, true]);
  await expectFailure(
    peer.crypto.agree(pairs[0].secretKey, pairs[1].publicKey),
    'invalid-argument',
    /suite/,
  );
  await peer.close();
  const again = await join('both');
  await again.detach();
  for (const { records } of [reader, again]) {
    for (const key of keys) {
      await records.open(key);
      expect([
        text((await records.get(key, 0)).data),
        text((await records.get(key, 1)).data),
      ]).toEqual(['owner', 'member']);
    }
  }
  await expectFailure(
    (await network.join(direct)).peer.records.open(keys[1]),
    'invalid-argument',
    /VLD0/,
  );
});
