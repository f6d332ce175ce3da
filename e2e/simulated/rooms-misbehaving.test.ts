// Members, readers and holders who break a room's rules.
import { expect, onTestFinished, test } from 'vitest';
import { idBytes } from '../../src/core/base/crypto/ids.js';
import { Signer } from '../../src/core/base/crypto/suite.js';
import { limits } from '../../src/core/base/limits.js';
import { encode } from '../../src/core/base/wire/cbor.js';
import { pack } from '../../src/core/base/wire/values.js';
import { admit } from '../../src/core/storage/records/log/admission.js';
import { LogCursor } from '../../src/core/storage/records/log/cursor.js';
import { prove } from '../../src/core/storage/records/write-proof.js';
import { Signals } from '../../src/core/talk/rooms/signals.js';
import { expectFailure, sample } from '../support/common/assertions.js';
import { enter, rogueWriter } from '../support/simulated/rooms.js';
import { simulate } from '../support/simulated/simulated.js';

const second = 1000;

async function roomWithRogue(linkFor = async ({ link }) => link) {
  const network = await simulate();
  const honest = await enter(network);
  const machine = await network.join({ safety: 'direct', serve: false });
  const rogue = rogueWriter(machine, await linkFor(honest));
  const giveAll = (entries, relays = network.relays) =>
    network.clock.run(Promise.all(relays.map((relay) => rogue.give(relay, entries))));
  /** A raw channel to each relay. It shows the admission key if the link has it. */
  const channels = () =>
    network.clock.run(
      Promise.all(
        network.relays.map(({ parts: { self } }) =>
          machine.parts.router.visit({ peer: self.info }, rogue.context, async (session) => {
            const { record, keys } = rogue;
            const claim = { purpose: 'room', holder: self.id };
            const proof = keys.admissionKey && prove(keys.admissionKey, record, claim);
            const stream = session.open('join_room', { descriptor: record.descriptor, proof });
            stream.listen({ message() {}, drain() {}, close() {} });
            return stream;
          }),
        ),
      ),
    );
  return { network, honest, machine, rogue, giveAll, channels };
}

function lower(group, name, value) {
  const before = limits[group][name];
  limits[group][name] = value;
  onTestFinished(() => void (limits[group][name] = before));
}

test('a writer who signs two entries with one number cannot split the room', async () => {
  const { network, honest, rogue, giveAll } = await roomWithRogue();
  const root = rogue.entry('root');
  const [left, right] = [rogue.entry('left', root), rogue.entry('right', root)];
  await giveAll([root, left, rogue.entry('after left', left)], network.relays.slice(0, 3));
  await network.sleep(500);
  await giveAll([root, right], network.relays.slice(3));
  await network.sleep(30 * second);

  const all = ['root', 'left', 'after left', 'right'];
  const late = await enter(network, honest.link);
  for (const member of [honest, late]) expect(member.values().toSorted()).toEqual(all.toSorted());
  // From any cursor, a reader gets just what the first had not had by then.
  for (const [place, { cursor }] of honest.entries.entries()) {
    const resumed = await enter(network, honest.link, { after: cursor });
    expect(resumed.values().toSorted()).toEqual(
      honest
        .values()
        .slice(place + 1)
        .toSorted(),
    );
  }
});

test('a writer who forks without end does not make cursors grow without end', async () => {
  const { network, honest, rogue, giveAll } = await roomWithRogue();
  await giveAll(Array.from({ length: 100 }, (_, index) => rogue.entry(index)));
  await honest.room.append('still works');
  await network.sleep(second);
  expect(honest.values()).toHaveLength(limits.logs.branchesPerWriter + 1);
  expect(honest.cursor().length).toBeLessThan(80 * honest.entries.length);
});

test('holders enforce a read-only link, for entries and for messages', async () => {
  const { network, honest, machine, rogue, giveAll, channels } = await roomWithRogue(
    ({ peer, link }) => peer.rooms.readOnly(link),
  );
  const { runtime } = machine.parts;
  const { member } = rogue.keys;
  // The best that a reader can do is to admit itself with a key of its own.
  rogue.keys.signer = admit(
    new Signer(runtime.suites.vld0, runtime.random(32)),
    member,
    idBytes(member.id),
  );
  expect(new Set(await giveAll([rogue.entry('forged')]))).toEqual(new Set(['bad-data']));
  const signal = new Signals(runtime, rogue.keys).sealMessages([null, [encode(pack('forged'))]]);
  const streams = await channels();
  for (const stream of streams) stream.send(encode(['message', signal, null]));
  await network.sleep(second);
  expect(streams.filter(({ open }) => open)).toEqual([]);
  for (const { parts } of network.relays) expect(parts.held.all()).toEqual([]);
  expect([...honest.entries, ...honest.messages]).toEqual([]);
  // Nor would a member take it from a holder that passed it on.
  expect(new Signals(runtime, rogueWriter(machine, honest.link).keys).open(signal)).toBeUndefined();
});

test('a forged or oversized entry is dropped, and junk is passed over', async () => {
  const { network, honest, rogue, giveAll } = await roomWithRogue();
  await honest.room.append('honest');
  const [{ parts }] = network.relays;
  const [{ leaf }] = await parts.held.read(rogue.record.id, (index) => [...index.under('')]);
  for (const forged of [
    rogue.entry("in another's chain", undefined, { writer: leaf.key.slice(2, 26) }),
    { ...rogue.entry('signed'), data: rogue.entry('swapped').data },
    rogue.entry('', undefined, { data: sample(limits.records.entryBytes + 1) }),
    rogue.entry('of too many parts', undefined, { span: limits.logs.parts + 1 }),
  ]) {
    expect(new Set(await giveAll([forged]))).toEqual(new Set(['bad-data']));
  }
  const junk = rogue.entry('', undefined, { data: sample(100) });
  const junkCursor = rogue.entry('', junk, { data: sample(100), isSnapshot: true });
  const farAhead = new LogCursor();
  farAhead.horizon = 2 ** 47;
  const wipesAll = rogue.entry('', junkCursor, { data: farAhead.encode(), isSnapshot: true });
  await giveAll([junk, junkCursor, wipesAll, rogue.entry('after the junk', wipesAll)]);
  await network.sleep(second);
  expect(honest.values()).toEqual(['honest', 'after the junk']);
  expect((await enter(network, honest.link)).values()).toEqual(honest.values());
});

test('a message that a holder plays again is heard once', async () => {
  const { network, honest, machine, rogue, channels } = await roomWithRogue();
  const signal = new Signals(machine.parts.runtime, rogue.keys).sealMessages([
    null,
    [encode(pack('once'))],
  ]);
  for (const stream of [...(await channels()), ...(await channels())]) {
    stream.send(encode(['message', signal, null]));
  }
  await network.sleep(second);
  expect(honest.messages.map(({ value }) => value)).toEqual(['once']);
});

test('a flood on one circuit starves no other member, and slows no other room', async () => {
  const { network, honest, rogue, channels } = await roomWithRogue();
  const listener = await enter(network, honest.link);
  const elsewhere = await enter(network);
  const neighbour = await enter(network, elsewhere.link);
  const slowest = (from, to) =>
    network.time(async () => {
      const counts = () => [to.entries.length, to.messages.length].join();
      const wanted = [to.entries.length + 1, to.messages.length + 1].join();
      await Promise.all([from.room.append('entry'), from.room.send('message')]);
      while (counts() !== wanted) await network.sleep(5);
    });
  const measure = async () => [
    await slowest(honest, listener),
    await slowest(elsewhere, neighbour),
  ];
  await measure();
  const calm = await measure();

  let [last, taken] = [undefined, 0];
  for (const stream of await channels()) {
    for (let left = 3000; left > 0; left--) stream.send(encode(['message', sample(100), null]));
  }
  for (let left = 600; left > 0; left--) {
    last = rogue.entry('', last, { data: sample(50) });
    for (const relay of network.relays.slice(0, 4)) {
      void rogue.give(relay, [last]).then(() => taken++);
    }
  }
  await network.sleep(1500);
  const flooded = await measure();
  expect(taken, 'the flood is still under way').toBeLessThan(2400);
  for (const [place, time] of flooded.entries()) expect(time).toBeLessThan(1.5 * calm[place]);
});

test("a reader's junk uses none of a room's rate of writes", async () => {
  lower('logs', 'writeRate', [1, 3]);
  const { network, honest, rogue, giveAll } = await roomWithRogue();
  const junk = { ...rogue.entry('junk'), signature: sample(160) };
  for (let left = 20; left > 0; left--) await giveAll([junk]);
  expect(await network.time(() => honest.room.append('at once'))).toBeLessThan(500);
});

test('a full room says so, and takes a member again when one has left', async () => {
  lower('rooms', 'members', 2);
  const network = await simulate({ relays: 3 });
  const first = await enter(network);
  await enter(network, first.link);
  const third = await enter(network, first.link);
  await expectFailure(third.room.send('no'), 'quota-exceeded', /The room is full/);
  await first.room.leave();
  await network.sleep(35 * second);
  await third.room.send('yes');
});

test('a log that is full says so, and can still be compacted', async () => {
  lower('logs', 'bytes', 100_000);
  const network = await simulate({ relays: 3 });
  const writer = await enter(network);
  await writer.room.append(sample(90_000));
  await expectFailure(writer.room.append(sample(20_000)), 'quota-exceeded', /Call compact/);
  await writer.room.compact(sample(20_000), writer.cursor());
  expect((await writer.room.append(sample(20_000))).state).toBe('stored');
});

test('a log has a bound on its writers since the last snapshot, and none on all that it ever had', async () => {
  lower('logs', 'writers', 4);
  lower('logs', 'spareWriters', 1);
  lower('logs', 'snapshotHeads', 2);
  const network = await simulate({ relays: 3 });
  const oldest = await enter(network);
  const { link } = oldest;
  await oldest.room.append(0);
  const visit = async (value) => {
    const member = await enter(network, link);
    await member.room.append(value).finally(() => member.peer.close());
  };
  for (const value of [1, 2, 3]) await visit(value);
  const crowded = await enter(network, link);
  await expectFailure(crowded.room.append('no'), 'quota-exceeded', /at most 4 writers/);
  await crowded.room.compact(crowded.values(), crowded.cursor());

  // The snapshot has no room for the oldest writer's head.
  const rogue = rogueWriter(await network.join({ safety: 'direct' }), link);
  await visit(4);
  expect((await oldest.room.append(5)).state).toBe('stored');
  await visit(6);
  expect((await enter(network, link)).values().flat()).toEqual([0, 1, 2, 3, 4, 5, 6]);
  const give = (writer) =>
    network.clock.run(writer.give(network.relays[0], [writer.entry('more')]));
  await network.sleep(2 * second);
  expect(await give(rogue)).toBe('taken');
  expect(await give(rogueWriter(await network.join({ safety: 'direct' }), link))).toBe(
    'quota-exceeded',
  );
});
