// What `stored` and `queued` mean on full holders, in a burst of calls, and with too few relays.
import { expect, test, vi } from 'vitest';
import { VoileError } from '../../src/api/errors.js';
import { parseLink } from '../../src/core/data/files/file-link.js';
import { MemoryStore } from '../../src/core/base/store/memory-store.js';
import {
  bytes,
  expectFailure,
  mailbox,
  readAll,
  sample,
  text,
} from '../support/common/assertions.js';
import { forget } from '../support/simulated/held.js';
import { simulate } from '../support/simulated/simulated.js';
import { isFull } from '../support/common/size.js';
import { direct, withUser } from '../support/simulated/with-user.js';

const [stored, queued] = [{ state: 'stored' }, { state: 'queued' }];
const times = (count, job) => Promise.all(Array.from({ length: count }, (_, index) => job(index)));
const warningsOf = async (peer) => {
  const warnings = [];
  await peer.events.on('log', ({ level, message }) => level !== 'info' && warnings.push(message));
  return warnings;
};

async function withQuota(storageBytes) {
  const network = await simulate({ relays: 0 });
  while (network.relays.length < 3) await network.addRelay({ quotas: { storageBytes } });
  return network;
}

test('a full holder keeps what it confirmed, refuses the rest, and both sides are told', async () => {
  const network = await withQuota(4_450_000);
  const [{ peer }, reader] = [await network.join(direct), await network.join(direct)];
  const [own, operators] = [await warningsOf(peer), await warningsOf(network.relays[0].peer)];
  const tree = Object.fromEntries(await times(20, (index) => [index, 'x'.repeat(22_000)]));
  const [users, results] = [await times(16, () => peer.users.create()), []];
  for (const user of users) results.push(await peer.kv.set(user, [], tree));
  expect(results.slice(0, 8)).toEqual(Array(8).fill(stored));
  expect(results.slice(9)).toEqual(
    Array(7).fill({ ...queued, reason: expect.stringMatching(/holders have no room/) }),
  );
  await network.sleep(60_000);
  expect(own).toEqual([expect.stringMatching(/stays queued.*no room/)]);
  expect(operators).toEqual([expect.stringMatching(/is full.*--max-storage/)]);
  for (const user of users.slice(0, 8)) expect(await reader.peer.kv.get(user, [])).toEqual(tree);

  for (const user of users.slice(0, 15)) await peer.kv.delete(user, []);
  await network.sleep(60_000);
  expect(await reader.peer.kv.get(users[15], [])).toEqual(tree);
});

test('writes that reach a holder together cannot pass its quota', async () => {
  const network = await withQuota(200_000);
  for (const { store } of network.relays) {
    const write = store.write.bind(store);
    store.write = (rows) => network.sleep(200).then(() => write(rows));
  }
  const writers = await network.joinMany(12, direct);
  await Promise.all(
    writers.map(async ({ peer }) => peer.kv.set(await peer.users.create(), [], sample(30_000))),
  );
  for (const { peer } of network.relays) {
    expect((await peer.status()).served.heldBytes).toBeGreaterThan(150_000);
    expect((await peer.status()).served.heldBytes).toBeLessThanOrEqual(200_000);
  }
});

test('a write that changes nothing is stored only once the holders have the value', async () => {
  const { network, owner, kv, user, record, stranger } = await withUser({ relays: 3 });
  const { records } = owner.peer;
  const { key } = await records.create({ kind: 'DFLT', subkeys: 2 });
  await kv.set(user, ['a'], { b: 1 });
  for (const subkey of [0, 1]) await records.set(key, subkey, bytes('same'));
  await network.sleep(30_000);
  for (const each of [record, { id: key.slice(0, 48) }]) await forget(network.relays, each);

  expect(await kv.update(user, ['a'], (value) => value)).toMatchObject(stored);
  expect(await records.set(key, 0, bytes('same'))).toMatchObject(stored);
  const transaction = await records.transaction([key]);
  await transaction.set(key, 1, bytes('same'));
  expect(await transaction.commit()).toEqual(stored);
  owner.machine.set('down');

  const reader = await stranger();
  expect(await reader.kv.get(user, [])).toEqual({ a: { b: 1 } });
  await reader.records.open(key);
  for (const subkey of [0, 1]) {
    expect(text((await reader.records.get(key, subkey)).data)).toBe('same');
  }
});

test('every write of a burst is stored, in order, however long the line', async () => {
  const { network, owner, kv, user, stranger } = await withUser({ relays: 3 });
  const count = isFull ? 2000 : 400;
  const write = owner.store.write.bind(owner.store);
  owner.store.write = (rows) => network.sleep(40_000 / count).then(() => write(rows));
  const results = await times(count, (index) => kv.set(user, [`${index % 100}`], index));
  expect(results).toEqual(Array(count).fill(stored));
  const last = await times(100, (index) => [index, count - 100 + index]);
  expect(await (await stranger()).kv.get(user, [])).toEqual(Object.fromEntries(last));
});

test('a write waits behind slow ones without running out of time', async () => {
  const { network, owner, kv, user } = await withUser({ relays: 3 });
  const write = owner.store.write.bind(owner.store);
  owner.store.write = (rows) => network.sleep(1500).then(() => write(rows));
  await times(30, (index) => kv.set(user, [`${index}`], index));
  expect(Object.keys(await kv.get(user, []))).toHaveLength(30);
});

test.each([
  ['reads', (peer, user) => peer.kv.get(user, ['a'])],
  ['new blocks', (peer) => peer.blocks.put(sample(10))],
  ['calls', (peer, _user, route) => peer.messages.call(route, sample(10))],
])('a burst of %s gets through over a long distance', async (_name, call) => {
  const { network, owner, kv, user } = await withUser({ relays: 1 });
  await kv.set(user, ['a'], 1);
  await owner.peer.messages.onCall(({ data }) => data);
  const route = await owner.peer.routes.create();
  const { peer, machine } = await network.join(direct);
  machine.lag = () => 250;
  const results = await times(2000, () => call(peer, user, route));
  expect(results.filter(Boolean)).toHaveLength(2000);
});

test('a burst of files gets its replicas, and a burst of large values is stored', async () => {
  const { owner, kv, user } = await withUser({ relays: 3 });
  owner.machine.lag = () => 100;
  await times(100, () => owner.peer.files.add(sample(100), { replicas: 2 }));
  const results = await times(40, (index) => kv.set(user, [`${index}`], 'x'.repeat(40_000)));
  expect(results).toEqual(Array(40).fill(stored));
});

test('with one of three relays down a peer reads its copy and queues, and sends when routes return', async () => {
  const network = await simulate({ relays: 3 });
  const [{ peer, machine }, reader] = await network.joinMany(2, { serve: false });
  const [user, warnings, changes] = [await peer.users.create(), await warningsOf(peer), mailbox()];
  const { key: inbox } = await peer.records.create({ kind: 'INBOX', work: 0 }, { owner: user });
  await peer.kv.set(user, ['a'], 1);
  network.relays[2].machine.set('down');
  await network.sleep(60_000);
  expect((await peer.status()).problem).toMatch(/need 3 relays/);

  expect(await peer.kv.get(user, ['a'])).toBe(1);
  await peer.kv.watch(user, ['a'], changes.listener);
  expect(await peer.kv.set(user, ['b'], 'b'.repeat(40_000))).toEqual(queued);
  expect(await peer.kv.update(user, ['a'], (a) => a + 1, { queue: true })).toMatchObject(queued);
  expect((await peer.kv.list(user, [])).keys).toEqual(['a', 'b']);
  const { key, state } = await peer.records.create({ kind: 'DFLT', subkeys: 1 });
  expect(state).toBe('queued');
  expect(await peer.records.set(key, 0, bytes('value'))).toMatchObject(queued);
  expect(await peer.records.post(inbox, bytes('letter'))).toMatchObject(queued);
  await peer.users.pin(await reader.peer.users.create());
  const link = await peer.files.add(bytes('file'));
  await expectFailure(reader.peer.kv.get(user, ['a']), 'too-few-peers');
  await network.sleep(10_000);
  expect(warnings).toContainEqual(expect.stringMatching(/stays queued.*need 3 relays/));
  expect(changes.events).toEqual([{ path: ['a'], value: 2 }]);

  network.relays[2].machine.set('up');
  await network.sleep(90_000);
  expect(text(await readAll(reader.peer.files.read(link)))).toBe('file');
  const phrase = await peer.users.export(user);
  machine.set('down');
  expect(await reader.peer.kv.get(user, [])).toEqual({ a: 2, b: 'b'.repeat(40_000) });
  await reader.peer.records.open(key);
  expect(text((await reader.peer.records.get(key, 0)).data)).toBe('value');
  await reader.peer.records.open(inbox, { writer: await reader.peer.users.login(phrase) });
  expect(await reader.peer.records.letters(inbox)).toHaveLength(1);
});

test('a burst of updates whose functions write too does not wait for itself', async () => {
  const { kv, user } = await withUser({ relays: 1 });
  const change = (index) => async () => (await kv.set(user, ['log', `${index}`], 1)).state;
  const results = await times(70, (index) => kv.update(user, [`${index}`], change(index)));
  expect(results).toEqual(Array(70).fill({ ...stored, value: 'stored' }));
});

test('a full store still reads from the network, and saves that with its next write', async () => {
  const { network, owner, kv, user } = await withUser({ relays: 3 });
  const { key } = await owner.peer.records.create({ kind: 'DFLT', subkeys: 1 });
  await owner.peer.records.set(key, 0, bytes('subkey'));
  const tree = { a: 'a'.repeat(20_000), b: 'b'.repeat(20_000), large: 'c'.repeat(40_000) };
  await kv.set(user, [], tree);
  const store = new MemoryStore();
  const { peer } = await network.join(direct, { store });
  await peer.users.login(await owner.peer.users.export(user));
  const write = vi
    .spyOn(store, 'write')
    .mockRejectedValue(new VoileError('quota-exceeded', 'Full'));

  expect(await peer.kv.get(user, [])).toEqual(tree);
  await peer.records.open(key);
  expect(text((await peer.records.get(key, 0)).data)).toBe('subkey');
  await expectFailure(peer.kv.set(user, ['d'], 1), 'quota-exceeded');

  write.mockRestore();
  await peer.kv.set(user, ['d'], 2);
  await peer.close();
  const again = await network.addPeer({ ...direct, attach: false }, { store });
  expect(await again.peer.kv.get(user, [], { large: false })).toEqual({
    ...tree,
    large: null,
    d: 2,
  });
});

test("a file's supplier is still known after all relays have been restarted, one by one", async () => {
  const network = await simulate({ relays: 4 });
  const supplier = await network.join();
  const link = await supplier.peer.files.add(bytes('file'));
  await network.sleep(1000);
  // The supplier may happen to announce anew, which would hide the loss.
  supplier.parts.holders.tell = async () => {};
  for (const { peer, parts, store, machine } of network.relays.splice(0)) {
    await peer.close();
    const [address] = parts.self.info.addresses;
    await network.addRelay({ address, store, machine });
    await network.sleep(5000);
  }
  const { root } = parseLink(link);
  const { parts } = await network.join(direct);
  const context = { privacy: { hops: 0, isolation: '' }, signal: parts.runtime.signal };
  const answers = await network.clock.run(
    parts.holders.ask(root, 'find_block', { id: root }, context),
  );
  expect(answers.map(({ answer }) => answer.suppliers.length)).toEqual([1, 1, 1, 1]);
});
