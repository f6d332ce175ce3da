// Private operations at the distances of the internet, in virtual time.
import { expect, test } from 'vitest';
import { seededRandom } from '../../src/hosts/sim/random.js';
import { Machine } from '../../src/hosts/sim/network.js';
import { simulate } from '../support/simulated/simulated.js';

const [delay, bytesPerMillisecond, packetBytes] = [50, 6250, 1448];

/** Six relays and two clients. A lost packet holds its connection up for a round trip, as in TCP. */
async function farApart(loss, versions?) {
  const network = await simulate({ relays: 0, realCiphers: false });
  const random = seededRandom('loss');
  const isLost = (bytes) =>
    Buffer.from(random(4)).readUInt32BE() / 2 ** 32 > (1 - loss) ** Math.ceil(bytes / packetBytes);
  let count = 0;
  const fittings = () => {
    const machine = new Machine(`far ${count}`, `30.${count++}.0.1`, delay / 2);
    // Both ends of a connection are asked, so each loses half.
    const lag = (bytes) => (isLost(bytes / 2) ? 2 * delay : 0);
    return { machine: Object.assign(machine, { bytesPerMillisecond, lag }), versions };
  };
  while (network.relays.length < 6) await network.addRelay(fittings());
  const join = async (safety?) => (await network.join({ serve: false, safety }, fittings())).peer;
  return { network, join, writer: await join(), reader: await join() };
}

/** The shares of the link that a transfer fills: from its first piece, and from the call. */
async function transfer({ network: { clock }, writer, reader }) {
  const data = seededRandom('file')(128e6);
  const link = await writer.files.add(data);
  const start = clock.now;
  let [at, firstAt] = [0, undefined];
  for await (const piece of await reader.files.read(link)) {
    firstAt ??= clock.now;
    expect(Buffer.compare(piece, data.subarray(at, (at += piece.length)))).toBe(0);
  }
  expect(at).toBe(data.length);
  const shareSince = (time) => at / (clock.now - time) / bytesPerMillisecond;
  return { flowing: shareSince(firstAt), whole: shareSince(start) };
}

test('a private transfer fills 80% of a link of 50 Mbit/s', async () => {
  const shares = await transfer(await farApart(0));
  console.log(shares);
  expect(shares.whole).toBeGreaterThanOrEqual(0.8);
});

test('with 1% of packets lost it still completes', async () => {
  console.log(await transfer(await farApart(0.01)));
});

/** A writer and a reader that have each used a value before. */
async function warm() {
  const { network, writer, reader } = await farApart(0);
  const user = await writer.users.create();
  await writer.kv.set(user, ['a'], 0);
  await reader.kv.get(user, ['a']);
  await writer.kv.set(user, ['a'], 1);
  return { network, writer, reader, user };
}

test('a warm private read takes a second at most', async () => {
  const { network, reader, user } = await warm();
  const read = await network.time(async () => expect(await reader.kv.get(user, ['a'])).toBe(1));
  console.log({ read });
  expect(read).toBeLessThanOrEqual(1000);
});

test('tunnels cost a warm read nothing, and a cold start a few round trips', async () => {
  const measure = async (versions, safety?) => {
    const { network, join, writer } = await farApart(0, versions);
    const user = await writer.users.create();
    await writer.kv.set(user, ['a'], 1);
    const start = network.clock.now;
    const reader = await join(safety);
    await reader.kv.get(user, ['a']);
    const cold = network.clock.now - start;
    // The first read may leave a holder's circuit unopened.
    await reader.kv.get(user, ['a']);
    await network.sleep(2000);
    return { cold, warm: await network.time(() => reader.kv.get(user, ['a'])) };
  };
  const rows = {
    'Version 1': await measure([1, 1]),
    'Version 2': await measure(undefined),
    'Three hops': await measure(undefined, { hops: 3 }),
  };
  console.table(rows);
  expect(rows['Version 2'].warm).toBeLessThan(rows['Version 1'].warm + 1);
  expect(rows['Version 2'].cold).toBeLessThan(1.5 * rows['Version 1'].cold);
});

async function timeOfChange(options?) {
  const { network, writer, reader, user } = await warm();
  const heardAt = new Map();
  await reader.kv.watch(user, ['a'], ({ value }) => heardAt.set(value, network.clock.now));
  const start = network.clock.now;
  await writer.kv.set(user, ['a'], 2, options);
  await network.sleep(2000);
  return heardAt.get(2) - start;
}

test('a change crosses three links four times: to ask, to answer, to write and to tell', async () => {
  const change = await timeOfChange();
  console.log({ change });
  expect(change).toBeLessThan(13 * delay);
});

test('a change that does not wait for the holders crosses them twice', async () => {
  const change = await timeOfChange({ readers: 'all', wait: false });
  console.log({ change });
  expect(change).toBeLessThan(7 * delay);
});
