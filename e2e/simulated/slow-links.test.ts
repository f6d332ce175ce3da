// A peer on a line of 8 kB/s that all of its connections share. The line adds 400 ms to a round trip
// and, at full size, also 400 ms each way.
import { describe, expect, test } from 'vitest';
import { seededRandom } from '../../src/hosts/sim/random.js';
import { expectSameBytes, readAll } from '../support/common/assertions.js';
import { isFull } from '../support/common/size.js';
import { echo, talkTo } from '../support/simulated/services.js';
import { simulate } from '../support/simulated/simulated.js';
import { beside, caller, lineRate, slowLine } from '../support/simulated/slow-line.js';
import { society } from '../support/simulated/social.js';

/** Bytes that do not compress. */
const noise = (length) => seededRandom('noise')(length);
const bothWays = (one, other) => [
  [one, other],
  [other, one],
];
const worlds = isFull
  ? [1, 2, 3].flatMap((seed) => [200, 400].map((delay) => ({ seed, delay })))
  : [{ seed: 1, delay: 200 }];

describe.each(worlds)('at $delay ms each way, with the seed $seed', ({ seed, delay }) => {
  async function world(safety?, relays = 6) {
    const network = await simulate({ seed, relays, realCiphers: false });
    const { peer: fast } = await network.join({ serve: false, safety });
    const { peer: slow, machine } = await network.join({ serve: false, safety }, slowLine(delay));
    return { network, fast, slow, machine };
  }

  test.each(isFull ? [6, 30] : [6])(
    'it joins %i relays, and writes, reads and watches',
    async (relays) => {
      const { network, fast, slow } = await world(undefined, relays);
      const pages = Object.fromEntries(
        Array.from({ length: 12 }, (_, key) => [key + 10, noise(15_000)]),
      );
      for (const [writer, reader] of bothWays(slow, fast)) {
        const user = await writer.users.create();
        const heard = [];
        await reader.kv.watch(user, ['watched'], ({ value }) => heard.push(value));
        await writer.kv.set(user, ['watched'], 1);
        await network.sleep(60_000);
        expect(heard.at(-1)).toBe(1);
        for (const value of [noise(30_000), noise(100_000), pages]) {
          expect(await writer.kv.set(user, ['value'], value)).toMatchObject({ state: 'stored' });
          expect(
            JSON.stringify(await reader.kv.get(user, ['value'])) === JSON.stringify(value),
          ).toBe(true);
        }
      }
    },
  );

  test.each([
    ['down', 'routes'],
    ['up', 'routes'],
    ['down', 'direct'],
    ['up', 'direct'],
  ])('a file goes %s (%s), and calls take at most twice as long', async (way, kind) => {
    const { network, fast, slow } = await world(kind === 'direct' ? kind : undefined);
    const [supplier, reader] = way === 'down' ? [fast, slow] : [slow, fast];
    const data = noise(1_500_000);
    const link = await supplier.files.add(data);
    const result = await beside(network, await caller(slow, fast), data.length, async () =>
      expectSameBytes(await readAll(reader.files.read(link)), data),
    );
    expect(result.mostCalls).toBeLessThanOrEqual(2);
    expect(result.share).toBeGreaterThan(delay === 200 ? 0.6 : 0.4);
  });

  test('it commits a transaction whose every page takes longer than a lock lasts', async () => {
    const { network, fast, slow } = await world();
    const { key } = await slow.records.create({ kind: 'DFLT', subkeys: 4 });
    const transaction = await slow.records.transaction([key]);
    for (const subkey of [0, 1, 2]) await transaction.set(key, subkey, noise(32_000));
    const time = await network.time(async () =>
      expect(await transaction.commit()).toMatchObject({ state: 'stored' }),
    );
    // Six holders get each page once.
    expect(time).toBeLessThan((2 * 6 * 96_000) / lineRate);
    await fast.records.open(key);
    expectSameBytes((await fast.records.get(key, 2)).data, noise(32_000));
  });

  test('a fast line that turns slow during a transfer has a short queue again', async () => {
    const { network, fast, slow, machine } = await world();
    const setRate = (rate) => {
      for (const way of Object.values(machine.line)) way.bytesPerMillisecond = rate;
    };
    const data = noise(3_000_000);
    const link = await fast.files.add(data);
    const result = await beside(network, await caller(slow, fast), data.length, async () => {
      setRate(100);
      network.clock.after(15_000, () => setRate(lineRate));
      expectSameBytes(await readAll(slow.files.read(link)), data);
    });
    expect(result.mostCalls).toBeLessThanOrEqual(2);
  });

  test('three readers fetch from it at once', async () => {
    const { network, fast, slow } = await world();
    const readers = [
      fast,
      ...(await network.joinMany(2, { serve: false })).map(({ peer }) => peer),
    ];
    const data = noise(600_000);
    const link = await slow.files.add(data);
    const result = await beside(network, await caller(fast, slow), 3 * data.length, async () => {
      const copies = await Promise.all(readers.map(({ files }) => readAll(files.read(link))));
      for (const copy of copies) expectSameBytes(copy, data);
    });
    expect(result.mostCalls).toBeLessThanOrEqual(2);
    expect(result.share).toBeGreaterThan(0.5);
  });

  test('it sends a file once for three replicas, which outlast it', async () => {
    const { network, fast, slow } = await world();
    const data = noise(1_000_000);
    let link;
    const result = await beside(network, await caller(slow, fast), data.length, async () => {
      link = await slow.files.add(data, { replicas: 3 });
    });
    expect(result.mostCalls).toBeLessThanOrEqual(2);
    expect(result.share).toBeGreaterThan(1 / 3);
    expect(await fast.files.replicas(link)).toHaveLength(3);
    await slow.close();
    expectSameBytes(await readAll(fast.files.read(link)), data);
  });

  test.each([
    ['client', 'up'],
    ['client', 'down'],
    ['service', 'up'],
    ['service', 'down'],
  ])('as a %s it carries a stream %s, beside another on that circuit', async (role, way) => {
    const { network, fast, slow } = await world();
    const [client, owner] = role === 'client' ? [slow, fast] : [fast, slow];
    const accepted = [];
    const { address } = await owner.services.listen('echo', (stream) =>
      accepted.push(stream) === 1 ? echo(stream) : new Promise(() => {}),
    );
    const small = await talkTo({ peer: client }, address);
    const call = async () => expect(await small.say('Hi')).toBe('Hi');
    const ends = [await client.services.connect(address), accepted[1]];
    const [from, to] = (role === 'client') === (way === 'up') ? ends : ends.reverse();
    const data = noise(700_000);
    const result = await beside(network, call, data.length, async () => {
      const writer = from.writable.getWriter();
      const writing = writer.write(data).then(() => writer.close());
      const [copy] = await network.clock.run(Promise.all([readAll(to.readable), writing]));
      expectSameBytes(copy, data);
    });
    // Within one circuit, a message cannot overtake the two or three cells that are on their way.
    expect(result.median).toBeLessThanOrEqual(delay === 200 ? 2 : 3);
  });

  test('it takes part in a room', async () => {
    const { network, fast, slow } = await world();
    const link = await fast.rooms.create();
    const rooms = [await fast.rooms.join(link)];
    await rooms[0].append(noise(100_000));
    rooms.push(await slow.rooms.join(link));
    const heard = [[], []];
    for (const [index, room] of rooms.entries()) {
      await room.onEntry(({ value }) => heard[index].push(value.length));
      await room.onMessage(({ value }) => heard[index].push(value));
    }
    for (const room of rooms) {
      for (const size of [10, 30_000]) {
        expect(await room.append(noise(size))).toMatchObject({ state: 'stored' });
      }
      await network.sleep(60_000);
      await room.send('Hello');
      await network.sleep(5000);
    }
    expect(heard).toEqual([
      [100_000, 10, 30_000, 10, 30_000, 'Hello'],
      [100_000, 10, 30_000, 'Hello', 10, 30_000],
    ]);
  });

  test('it exchanges messages with attachments', async () => {
    const network = await simulate({ seed, realCiphers: false });
    const { person } = await society(network);
    const fast = await person('Fast');
    const addPeer = network.addPeer.bind(network);
    network.addPeer = (options) => addPeer(options, slowLine(delay));
    const slow = await person('Slow');
    for (const [one, other] of bothWays(fast, slow)) {
      await one.messages.send(other.user, { text: 'Hello' });
    }
    const data = noise(300_000);
    for (const [sender, receiver] of bothWays(slow, fast)) {
      const file = await sender.files.add(data);
      await sender.messages.send(receiver.user, { attachments: [file] });
      await sender.sync();
      await network.sleep(60_000);
      const { items } = await receiver.messages.list(sender.user);
      expect(items.flatMap(({ attachments = [] }) => attachments)).toContainEqual(file);
      expectSameBytes(await readAll(receiver.peer.files.read(file.link)), data);
    }
  });

  test('a line that falls silent during a transfer is given up on in the usual time', async () => {
    const { network, fast, slow, machine } = await world();
    const reading = readAll(slow.files.read(await fast.files.add(noise(1_000_000))));
    const outcome = reading.catch(() => network.clock.now);
    await network.sleep(60_000);
    machine.set('silent');
    const silentAt = network.clock.now;
    expect((await outcome) - silentAt).toBeLessThan(70_000);
  });
});
