// Peers that keep their links healthy and still do not do their part.
import { describe, expect, test } from 'vitest';
import { limits } from '../../src/core/base/limits.js';
import { encode } from '../../src/core/base/wire/cbor.js';
import { expectSameBytes, mailbox, sample } from '../support/common/assertions.js';
import { madeUpBranch } from '../support/simulated/held.js';
import { simulate } from '../support/simulated/simulated.js';

const never = () => new Promise(() => {});

describe.each([0, 1, 2, 3, 4, 5])('holder %i of six', (index) => {
  async function withOddHolder(change, patience = 0) {
    const network = await simulate();
    const [{ peer: owner }, { peer: reader }] = [await network.join(), await network.join()];
    const user = await owner.users.create();
    await owner.kv.set(user, ['a'], 1);
    const { handlers, held, runtime } = network.relays[index].parts;
    // A write is stored before the last holders have it.
    await network.clock.run(held.merged.until(() => held.all().length > 0, runtime.signal));
    change(handlers, held.all()[0][1].newest);
    const changes = mailbox();
    const time = await network.time(async () => {
      expect(await reader.kv.get(user, ['a'])).toBe(1);
      await reader.kv.watch(user, ['a'], changes.listener);
      expect(await owner.kv.set(user, ['a'], 2)).toEqual({ state: 'stored' });
    });
    await network.sleep(1000);
    expect(changes.events).toEqual([{ path: ['a'], value: 2 }]);
    expect(time).toBeLessThan(patience + limits.records.readBeforeWriteTime);
  }

  test.each([
    ['has none', () => ({ answers: [] }), 0],
    ['never sends them', never, 2],
    [
      'splits them without end',
      ({ wanted }) => ({
        answers: wanted.map(({ prefix }) => ({
          entries: [],
          branches: [0, 1].map((byte) => madeUpBranch(Uint8Array.of(...prefix, byte))),
        })),
      }),
      2,
    ],
  ])('offers branches and %s: reads, writes and watches go on', (_name, answer, waits) =>
    withOddHolder((handlers, newest) => {
      handlers.onCall('get_value', ({ address }) => ({
        closer: [],
        entries: [],
        branches: [madeUpBranch(address)],
        digest: sample(16),
        newest,
      }));
      handlers.onCall('get_branches', answer);
    }, waits * limits.records.stragglerTime),
  );

  test('never answers a read or a watch: reads, writes and watches go on', () =>
    withOddHolder((handlers) => {
      handlers.onCall('get_value', never);
      handlers.onStream('watch_value', () => {});
    }));
});

test('a supplier that answers only pings is passed over', async () => {
  const network = await simulate();
  const [honest, mute, reader] = [await network.join(), await network.join(), await network.join()];
  const data = sample(100);
  const id = await mute.peer.blocks.put(data);
  await honest.peer.blocks.put(data);
  let asked = 0;
  mute.parts.handlers.onCall('get_block', () => never(asked++));
  expectSameBytes(await reader.peer.blocks.get(id), data);
  expect(asked).toBe(1);
});

test('a guard that answers pings and forwards nothing is replaced', async () => {
  const network = await simulate({ relays: 10 });
  const first = await network.join({ storage: 'kept' });
  const [guard] = first.parts.table.pinned;
  await first.peer.close();
  network.relay(guard).parts.handlers.onStream('extend', (_request, stream) => stream.reset());
  const { peer } = await network.join({ storage: 'kept' });
  expect((await peer.status()).ready).toBe(true);
});

test("a false address for an honest relay does not cost it its place in another's table", async () => {
  const network = await simulate({ relays: 16 });
  await network.sleep(300_000);
  const { links, table, runtime } = network.relays[0].parts;
  const { id } = table.all().find(({ info }) => !links.find(info.id)).info;
  const dial = links.connect({ id, addresses: ['ws://nowhere.test'] }, runtime.signal);
  await expect(network.clock.run(dial)).rejects.toMatchObject({ code: 'unreachable' });
  expect(table.get(id)).toMatchObject({ alive: true, failures: 0 });
});

test('a caller that never reads its replies cannot make a supplier keep them all', async () => {
  const network = await simulate({ relays: 1 });
  const [supplier] = network.relays;
  const id = await supplier.peer.blocks.put(sample(limits.blocks.bytes));
  const { parts } = await network.join({ safety: 'direct' });
  let dropped = 0;
  for (let count = 0; count < 200; count++) {
    const stream = parts.links.all()[0].session.open('get_block', { root: id, id });
    stream.onEnded = () => dropped++;
  }
  await network.sleep(5000);
  const replyBytes = encode([{ block: new Uint8Array(limits.blocks.bytes) }]).length;
  expect((200 - dropped) * replyBytes).toBeLessThanOrEqual(limits.session.unsentReplyBytes);
  expect(dropped).toBeLessThan(100);
});

test('a holder that drops every watch is asked less and less often', async () => {
  const network = await simulate({ relays: 3 });
  const { peer } = await network.join();
  let watches = 0;
  network.relays[0].parts.handlers.onStream('watch_value', (_request, stream) => {
    watches++;
    stream.send(encode(['value_changed', { entries: [] }]));
    stream.close();
  });
  await peer.kv.watch(await peer.users.create(), [], () => {});
  await network.sleep(120_000);
  expect(watches).toBeGreaterThan(3);
  expect(watches).toBeLessThan(15);
});
