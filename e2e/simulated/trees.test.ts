// Trees at their edges: writes that cross, copies that are partial, and readers that are chosen.
import { expect, test } from 'vitest';
import { hash } from '../../src/core/base/crypto/vld0.js';
import { limits } from '../../src/core/base/limits.js';
import { refusal } from '../../src/core/net/link/handlers.js';
import { letterAddress } from '../../src/core/storage/records/schemas/inbox.js';
import { bytes, expectFailure, expectSameBytes, sample } from '../support/common/assertions.js';
import { heldBy, madeUpBranch } from '../support/simulated/held.js';
import { direct, withUser } from '../support/simulated/with-user.js';

const largeMap = (prefix, keys = 40) =>
  Object.fromEntries(
    Array.from({ length: keys }, (_, index) => [prefix + index, 'x'.repeat(1000)]),
  );

test('of two large maps that are written at once, one wins whole', async () => {
  const { kv, user, addDevice, stranger } = await withUser();
  const maps = [largeMap('a'), largeMap('b')];
  const other = (await addDevice()).peer.kv;
  await Promise.all([kv.set(user, ['m'], maps[0]), other.set(user, ['m'], maps[1])]);
  expect(maps).toContainEqual(await (await stranger()).kv.get(user, ['m']));
});

test('holders offer each other a large batch once it has all come, and then hand it over', async () => {
  const { network, kv, user, record } = await withUser({ relays: 7 });
  await kv.set(user, ['first'], 0);
  await network.sleep(60_000);
  const counts = () =>
    Promise.all(network.relays.map(async (relay) => (await heldBy(relay, record)).length));
  const { entries, pause } = limits.handover.filling;
  const pages = 6;
  for (let page = 0; page < pages; page++) {
    await kv.batch(
      user,
      Array.from({ length: entries }, (_, key) => ({ path: [`${page} ${key}`], value: key })),
    );
    await network.sleep(pause * 0.7);
  }
  expect(Math.min(...(await counts()))).toBe(1);
  await network.sleep(3 * limits.handover.delay);
  expect(await counts()).toEqual(Array(7).fill(1 + pages * entries));
});

test('a set that overlaps an update comes before it or after it', async () => {
  const { network, kv, user, addDevice } = await withUser();
  const other = (await addDevice()).peer.kv;
  for (let delay = 0; delay < 400; delay += 20) {
    await kv.set(user, ['n'], 0);
    await Promise.all([
      kv.update(user, ['n'], (n) => n + 1),
      network.sleep(delay).then(() => other.set(user, ['n'], 100)),
    ]);
    expect([100, 101]).toContain(await kv.get(user, ['n']));
  }
});

test('an update is not called stored while a part of its value is queued', async () => {
  const { network, kv, user } = await withUser();
  for (const { parts } of network.relays) {
    parts.handlers.onCall('set_value', () => Promise.reject(refusal('busy')));
  }
  await kv.set(user, ['m'], { a: 1, b: 1 });
  expect(await kv.update(user, ['m'], ({ a }) => ({ a, b: 2 }))).toEqual({
    state: 'queued',
    value: { a: 1, b: 2 },
  });
});

test('a deletion counts inside a number that a later write has made a map', async () => {
  const { network, owner, kv, user, addDevice, stranger } = await withUser();
  const other = (await addDevice()).peer.kv;
  await kv.set(user, ['m'], 1);
  await kv.set(user, ['m', 'a'], 2);
  await owner.peer.detach();
  await other.set(user, ['m', 'b'], 3);
  await network.sleep(2000);
  await kv.delete(user, ['m', 'b']);
  await owner.peer.attach();
  await network.sleep(60_000);
  expect(await (await stranger()).kv.get(user, ['m'])).toEqual({ a: 2 });
});

test('a listing drops a key whose only value was deleted deep inside it', async () => {
  const { kv, user, stranger } = await withUser();
  const keys = 'abcdefghijkl'.split('');
  await kv.batch(
    user,
    keys.map((key) => ({ path: ['posts', key, 'body'], value: 'x'.repeat(1000) })),
  );
  const reader = await stranger();
  expect((await reader.kv.list(user, ['posts'])).keys).toEqual(keys);
  await kv.delete(user, ['posts', 'c', 'body']);
  expect((await reader.kv.list(user, ['posts'])).keys).toEqual(keys.toSpliced(2, 1));
});

test('offline, a large map of which only one key was read is not given as whole', async () => {
  const { kv, user, stranger } = await withUser();
  const reader = await stranger();
  await kv.set(user, ['m'], largeMap('old'));
  await reader.kv.get(user, ['m']);
  await kv.set(user, ['m'], largeMap('new'));
  await reader.kv.get(user, ['m', 'new1']);
  await reader.detach();
  expect(await reader.kv.get(user, ['m', 'new1'])).toHaveLength(1000);
  await expectFailure(reader.kv.get(user, ['m']), 'unreachable');
  await expectFailure(reader.kv.list(user, ['m']), 'unreachable');
});

test('what a device writes before it has ever read the tree still inherits its readers', async () => {
  const { network, owner, kv, user, stranger } = await withUser();
  await kv.batch(user, [
    { path: ['diary'], value: { a: 1 }, readers: [] },
    { path: ['pin'], value: 1, readers: [] },
  ]);
  const phrase = await owner.peer.users.export(user);
  const first = (await network.join({ ...direct, storage: 'blind' })).peer;
  await first.detach();
  await first.users.login(phrase);
  await network.sleep(2000);
  for (const path of [['diary', 'b'], ['pin'], ['open']]) {
    expect(await first.kv.set(user, path, 2)).toEqual({ state: 'queued' });
  }
  await first.kv.set(user, ['diary', 'long'], largeMap('a'));
  await first.close();
  await network.join({ ...direct, storage: 'blind' });
  await network.sleep(10_000);
  expect(await (await stranger()).kv.get(user, [])).toEqual({ open: 2 });
  expect(await kv.get(user, [])).toEqual({
    diary: { a: 1, b: 2, long: largeMap('a') },
    pin: 2,
    open: 2,
  });
});

test('a second device that sees a large value supplies it too', async () => {
  const { network, owner, kv, user, addDevice, stranger } = await withUser();
  const other = (await addDevice()).peer;
  await network.sleep(10_000);
  const photo = sample(40_000);
  await kv.set(user, [], { photo });
  await other.kv.list(user, []);
  await network.sleep(20_000);
  await owner.peer.close();
  expectSameBytes(await (await stranger()).kv.get(user, ['photo']), photo);
});

test.each([
  ['offers many versions of a branch, and answers slowly', 50, 2000],
  ['splits branches without end', 1, 0],
])('a holder that %s stops neither a read nor a listing', async (_name, versions, delay) => {
  const { network, kv, user, record, stranger } = await withUser();
  const map = largeMap('key', 200);
  await kv.set(user, ['m'], map);
  const { holders } = await network.clock.run(
    network.relays[0].parts.recordParts.reader.pull(
      { record, key: '', below: false },
      { privacy: { hops: 0, isolation: '' }, signal: new AbortController().signal },
    ),
  );
  const closest = network.relay(holders[0].id);
  const { address: real } = (await heldBy(closest, record))[1];
  const { newest } = closest.parts.held.meta(record.id);
  const offers = [49, 50, 51].flatMap((length) =>
    Array.from({ length: versions }, () => madeUpBranch(real.slice(0, length))),
  );
  closest.parts.handlers.onCall('get_value', () => ({
    closer: [],
    entries: [],
    branches: offers,
    digest: sample(16),
    newest,
  }));
  closest.parts.handlers.onCall('get_branches', async ({ wanted: [{ prefix }] }) => {
    await network.sleep(delay);
    return {
      answers: [
        { entries: [], branches: delay ? [] : [madeUpBranch(Uint8Array.of(...prefix, 1))] },
      ],
    };
  });
  expect(await (await stranger()).kv.get(user, ['m'])).toEqual(map);
  expect((await (await stranger()).kv.list(user, ['m'], { limit: 1000 })).keys).toHaveLength(200);
});

test('no holder has a secret, a key or a value in the clear', async () => {
  const { network, owner, kv, user } = await withUser({ realCiphers: true });
  const { records } = owner.peer;
  await kv.set(user, ['hidden key'], 'hidden value');
  const made = [
    await records.create({ kind: 'DFLT', subkeys: 1 }),
    await records.create({ kind: 'INBOX', work: 0 }),
    await records.create({ kind: 'DFLT', subkeys: 1 }, { secret: false }),
  ];
  await records.set(made[0].key, 0, bytes('hidden subkey'));
  await records.post(made[1].key, bytes('hidden letter'));
  await records.set(made[2].key, 0, bytes('plain subkey'));
  const held = Buffer.concat(
    (await network.relays[0].store.scan('', 100)).flat().map((part) => Buffer.from(part)),
  );
  const secrets = [user, made[0].key, made[1].key].map((text) => text.split(':')[2]);
  for (const secret of [
    'hidden',
    ...secrets,
    ...secrets.map((text) => Buffer.from(text, 'base64url')),
  ]) {
    expect(held.includes(secret)).toBe(false);
  }
  expect(held.includes('plain subkey')).toBe(true);
});

test('a letter that is posted again, at its own time or another, does not come back', async () => {
  const { network, owner } = await withUser({ realCiphers: true, relays: 1 });
  const { records } = owner.peer;
  const { key } = await records.create({ kind: 'INBOX', work: 0 });
  const { id } = await records.post(key, bytes('Pay 10'));
  const { held } = network.relays[0].parts;
  const record = { id: key.slice(0, 48), descriptor: held.meta(key.slice(0, 48)).descriptor };
  const [letter] = await heldBy(network.relays[0], record);
  await records.dismiss(key, id);
  const sequence = letter.sequence + 1000;
  const later = {
    ...letter,
    sequence,
    address: letterAddress(record.id, sequence, hash(letter.data)),
  };
  expect((await held.merge(record, [{ ...letter, mark: sample(8) }, later])).added).toHaveLength(1);
  expect(await records.letters(key)).toEqual([]);
});

test('cancelled watches leave no listener or stream behind, at the watcher or at a holder', async () => {
  const { network, owner, kv, user } = await withUser({ relays: 1 });
  const { copies, attachment } = owner.parts.recordParts;
  const listeners = () => [
    copies.merged.size,
    attachment.changed.size,
    owner.parts.links.all()[0].session.changed.size,
  ];
  await owner.peer.ready();
  const before = listeners();
  for (let count = 0; count < 1000; count++) await (await kv.watch(user, [], () => {})).cancel();
  expect(listeners()).toEqual(before);
  // The holder would have refused the 801st.
  const changes = [];
  await kv.watch(user, [], (change) => changes.push(change));
  const other = (await network.join(direct)).peer;
  await other.users.login(await owner.peer.users.export(user));
  await other.kv.set(user, ['a'], 1);
  await network.sleep(100);
  expect(changes).toEqual([{ path: ['a'], value: 1 }]);
});
