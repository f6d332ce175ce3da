// Holders and suppliers whose data is stale, tied or false.
import { expect, test } from 'vitest';
import { parseLink } from '../../src/core/data/files/file-link.js';
import { expectFailure, expectSameBytes, readAll, sample } from '../support/common/assertions.js';
import { entriesIn, heldBy, plant, treeOfUser } from '../support/simulated/held.js';
import { simulate } from '../support/simulated/simulated.js';

/** Six holders that all have version 3 of a value, and what they stored for version 1. */
async function versions() {
  const network = await simulate();
  const { peer } = await network.join();
  const user = await peer.users.create();
  const write = async (value) => {
    await peer.kv.set(user, ['version'], value);
    await network.sleep(3000);
    return heldBy(network.relays[0], treeOfUser(user));
  };
  const [first, , third] = [await write(1), await write(2), await write(3)];
  await peer.close();
  return { network, user, record: treeOfUser(user), first, third };
}

test.each(['first', 'last'])(
  'version 3 is read when holders of version 1 answer %s, and they are repaired',
  async (order) => {
    const { network, user, record, first, third } = await versions();
    const reader = await network.join({ safety: 'direct' });
    const bySpeed = network.relays.toSorted(
      (left, right) => left.machine.delay - right.machine.delay,
    );
    const stale = order === 'first' ? bySpeed.slice(0, 5) : bySpeed.slice(1);
    for (const relay of stale) await plant(relay, record, first);
    expect(await reader.peer.kv.get(user, ['version'])).toBe(3);
    await network.sleep(1000);
    for (const relay of stale) expect(await heldBy(relay, record)).toEqual(third);
  },
);

test('a replayed older entry changes nothing, at a holder or at a reader', async () => {
  const { network, user, record, first, third } = await versions();
  const { peer, parts } = await network.join();
  const request = { descriptor: record.descriptor, entries: first };
  const holders = network.relays.map((relay) => relay.parts.self.info);
  const context = { privacy: { hops: 0, isolation: '' }, signal: parts.runtime.signal };
  await network.clock.run(parts.holders.tell(holders, 'set_value', request, context));
  await network.sleep(1000);
  for (const relay of network.relays) expect(await heldBy(relay, record)).toEqual(third);

  expect(await peer.kv.get(user, ['version'])).toBe(3);
  for (const relay of network.relays) await plant(relay, record, first);
  expect(await peer.kv.get(user, ['version'])).toBe(3);
});

test('entries that fail their signature are dropped, and the read goes on to the honest holder', async () => {
  const { network, user, record, first } = await versions();
  const forged = { ...first[0], sequence: first[0].sequence * 2 };
  for (const relay of network.relays.slice(1)) await plant(relay, record, [forged]);
  const { peer } = await network.join();
  expect(await peer.kv.get(user, ['version'])).toBe(3);
  expect((await peer.status()).dropped).toBe(5);
});

test('where the host checks pages ahead, a forged entry among good ones is dropped too', async () => {
  const { network, user, record, first, third } = await versions();
  const forged = { ...first[0], address: sample(first[0].address.length) };
  for (const relay of network.relays.slice(1)) await plant(relay, record, [...third, forged]);
  const { primitives } = network.relays[0].parts.runtime;
  const verdicts = [];
  const verifyAhead = async (key, signed) => {
    const given = signed.map((each) => primitives.verify(key, ...each));
    verdicts.push(...given);
    return given;
  };
  const { peer, parts } = await network.join({}, { primitives: { ...primitives, verifyAhead } });
  expect(await peer.kv.get(user, [])).toEqual({ version: 3 });
  expect(await entriesIn(parts.recordParts.copies, record)).toEqual(third);
  expect(new Set(verdicts)).toEqual(new Set([true, false]));
});

test('two values with one sequence number: every peer settles on the same', async () => {
  const network = await simulate();
  const devices = [await network.join(), await network.join()];
  const user = await devices[0].peer.users.create();
  await devices[1].peer.users.login(await devices[0].peer.users.export(user));
  for (const { machine } of devices) machine.set('down');
  await network.sleep(5000);
  await Promise.all(
    devices.map(({ peer }, index) => peer.kv.set(user, ['tie'], `device ${index}`)),
  );
  const record = treeOfUser(user);
  const [[left], [right]] = await Promise.all(
    devices.map(({ parts }) => entriesIn(parts.recordParts.copies, record)),
  );
  expect(left.sequence).toBe(right.sequence);

  for (const { machine } of devices) machine.set('up');
  await network.sleep(20_000);
  const readers = [...devices, await network.join()];
  const values = await Promise.all(readers.map(({ peer }) => peer.kv.get(user, ['tie'])));
  expect(values[0]).toMatch(/^device/);
  expect(new Set(values).size).toBe(1);
  const held = await Promise.all(network.relays.map((relay) => heldBy(relay, record)));
  expect(held).toEqual(Array(6).fill(held[0]));
});

test('the later write wins though its clock is a day behind', async () => {
  const network = await simulate();
  const [ahead, behind] = [await network.join(), await network.join()];
  behind.skew = -86_400_000;
  const user = await ahead.peer.users.create();
  await behind.peer.users.login(await ahead.peer.users.export(user));
  await ahead.peer.kv.set(user, ['a', 'b'], 'earlier');
  await behind.peer.kv.set(user, ['a'], 'later');
  expect(await ahead.peer.kv.get(user, ['a'])).toBe('later');
});

async function spoil({ store }, isSpared = () => false) {
  for (const [key, data] of await store.scan('block/', 100)) {
    if (!isSpared(key)) await store.write([[key, data.with(0, data[0] ^ 1)]]);
  }
}

test('a block that fails its hash is dropped, and the read goes on to another supplier', async () => {
  const network = await simulate();
  const [honest, ...liars] = [await network.join(), await network.join(), await network.join()];
  const data = sample(1000);
  let id;
  for (const { peer } of [...liars, honest]) id = await peer.blocks.put(data);
  for (const liar of liars) await spoil(liar);
  const { peer } = await network.join();
  expectSameBytes(await peer.blocks.get(id), data);
  expect((await peer.status()).dropped).toBe(2);
});

test('a block that came with a search is not spoilt by the program that got it', async () => {
  const network = await simulate({ relays: 3 });
  const { peer } = await network.join({ safety: 'direct' });
  // One of them answers a search first, and then with the block itself.
  for (const [index, relay] of network.relays.entries()) {
    const data = sample(1000 + index);
    const id = await relay.peer.blocks.put(data, { safety: 'direct' });
    (await peer.blocks.get(id)).fill(0);
    await peer.files.collect();
    expectSameBytes(await peer.blocks.get(id), data);
  }
});

test('a file whose only supplier lies fails, and gives no false byte', async () => {
  const network = await simulate();
  const [supplier, reader] = [await network.join(), await network.join()];
  const link = await supplier.peer.files.add(sample(1000));
  await spoil(supplier, (key) => key.endsWith(parseLink(link).root));
  await expectFailure((await reader.peer.files.read(link)).getReader().read(), 'not-found');
});

test('a cached block that has rotted is fetched again', async () => {
  const network = await simulate();
  const [supplier, reader] = [await network.join(), await network.join()];
  const data = sample(300_000);
  const link = await supplier.peer.files.add(data);
  await readAll(reader.peer.files.read(link));
  await spoil(reader);
  expectSameBytes(await readAll(reader.peer.files.read(link)), data);
});
