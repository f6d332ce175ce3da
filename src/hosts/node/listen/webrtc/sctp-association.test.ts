// Two associations in virtual time, on a path that queues, loses, repeats and reorders packets.
// `e2e/native/udp.test.ts` and the browsers' tests hold them against other implementations.
import { expect, test } from 'vitest';
import { expectSameBytes, sample } from '../../../../../e2e/support/common/assertions.js';
import { cookieEcho, initPacket, tagIn } from '../../../../../e2e/support/node/webrtc.js';
import { limits } from '../../../../core/base/limits.js';
import { VirtualClock } from '../../../sim/clock.js';
import { seededRandom } from '../../../sim/random.js';
import { SctpAssociation } from './sctp-association.js';
import { chunkTypes, dataFlags, readPacket, words, writePackets } from './sctp-packets.js';

const whole = dataFlags.first | dataFlags.last;

function newSide(virtual) {
  const clock = { now: () => virtual.now, after: (time, run) => virtual.after(time, run) };
  const side = { sent: [], messages: [], isClosed: false, hasEnded: false };
  side.transmit = (packet) => side.sent.push(packet);
  side.pipe = new SctpAssociation(clock, {
    send: (packet) => side.transmit(packet),
    opened: () =>
      side.pipe.listen({
        message: (message) => side.messages.push(message),
        drain: () => side.onDrain?.(),
        close: () => (side.isClosed = true),
      }),
    ended: () => (side.hasEnded = true),
  });
  side.pipe.receive(initPacket(1, 1));
  side.tag = tagIn(side.sent.pop());
  side.open = (tag, firstTsn = tag, window?) => {
    side.pipe.receive(initPacket(tag, firstTsn, window));
    side.pipe.receive(cookieEcho(side.tag));
    side.sent.length = 0;
    return side;
  };
  side.take = (...chunks) =>
    writePackets(side.tag, chunks).forEach((one) => side.pipe.receive(one));
  return side;
}

/** `rate` is in bytes a millisecond, and the queue before it holds 100 ms. */
function connected({ loss = 0, jitter = 0, rate = Infinity, seed = 0 } = {}) {
  const clock = Object.assign(new VirtualClock(), { eventsPerTurn: 1000 });
  const random = seededRandom(`sctp ${seed}`);
  const draw = () => Buffer.from(random(2)).readUInt16BE() / 2 ** 16;
  const sides = [newSide(clock), newSide(clock)];
  const path = { loss, bytes: 0 };
  sides.forEach((side, index) => {
    const other = sides[1 - index];
    let freeAt = 0;
    side.open(other.tag).transmit = (packet) => {
      path.bytes += packet.length;
      if (draw() < path.loss || freeAt > clock.now + 100) return;
      freeAt = Math.max(freeAt, clock.now) + packet.length / rate;
      for (let copies = draw() < loss ? 2 : 1; copies > 0; copies--) {
        clock.after(freeAt - clock.now + 25 + draw() * jitter, () => other.pipe.receive(packet));
      }
    };
  });
  const sleep = (time) => clock.run(new Promise<void>((resolve) => clock.after(time, resolve)));
  return { near: sides[0], far: sides[1], path, sleep };
}

/** Sends as a session does: only while the pipe is writable. */
function pump(side, messages) {
  const left = [...messages];
  side.onDrain = () => {
    while (left.length > 0 && side.pipe.writable) side.pipe.send(left.shift());
  };
  side.onDrain();
}

const data = (tsn, flags, payload, { stream = 0, protocol = 53 } = {}) => ({
  type: chunkTypes.data,
  flags,
  head: words(tsn, stream << 16, protocol),
  payload,
});

const typesSent = ({ sent }) =>
  sent.flatMap((one) => readPacket(one).chunks.map(({ type }) => type));

test.each([1, 2, 3])('messages arrive whole and in order on a bad path (seed %i)', async (seed) => {
  const { near, far, sleep } = connected({ loss: 0.1, jitter: 30, seed });
  const sizes = [1, 1163, 1164, 1165, 2328, 9000, limits.link.packetBytes];
  const messages = Array.from({ length: 42 }, (_, index) => sample(sizes[index % sizes.length]));
  for (const side of [near, far]) pump(side, messages);
  await sleep(120_000);
  for (const side of [near, far]) {
    expect(side.messages).toHaveLength(messages.length);
    messages.forEach((message, index) => expectSameBytes(side.messages[index], message));
  }
});

test('a transfer fills a narrow path, and sends little twice', async () => {
  const { near, far, path, sleep } = connected({ rate: 500 });
  pump(near, Array(80).fill(sample(50_000)));
  await sleep((1.15 * 4e6) / 500);
  expect(far.messages).toHaveLength(80);
  expect(path.bytes).toBeLessThan(1.1 * 4e6);
});

test('closing delivers what was sent before it, and then ends both sides', async () => {
  const { near, far, sleep } = connected({ loss: 0.05 });
  near.pipe.send(sample(60_000));
  near.pipe.close();
  await sleep(9000);
  expect(far).toMatchObject({ messages: { length: 1 }, isClosed: true, hasEnded: true });
  expect(near).toMatchObject({ isClosed: false, hasEnded: true });
});

test('an outage of seconds is outlived, and one that lasts ends the pipe', async () => {
  const { near, far, path, sleep } = connected();
  for (const time of [15_000, 100_000]) {
    path.loss = 1;
    near.pipe.send(sample(5000));
    await sleep(time);
    path.loss = 0;
    await sleep(12_000);
    expect([far.messages.length, near.isClosed]).toEqual([1, time > 15_000]);
  }
});

test('sequence numbers wrap around, also across a gap', () => {
  const side = newSide(new VirtualClock()).open(1, 2 ** 32 - 2);
  for (const step of [3, 1, 2, 1]) side.take(data(2 ** 32 - 2 + step, whole, Buffer.of(step)));
  expect(readPacket(side.sent.at(-1)).chunks[0].body).toEqual(
    words(2 ** 32 - 3, 2 ** 20, 1 << 16, (2 << 16) | 4),
  );
  side.take(data(2 ** 32 - 2, whole, Buffer.of(0)));
  expect(side.messages.map(([step]) => step)).toEqual([0, 1, 2, 3]);
});

test("the other side's window holds a sender back", () => {
  const side = newSide(new VirtualClock()).open(1, 1, 3000);
  side.pipe.send(sample(20_000));
  expect(side.sent).toHaveLength(2);
  side.take({ type: chunkTypes.sack, head: words(side.tag + 1, 0, 0) });
  expect(side.sent).toHaveLength(3);
});

test('a reset closes the channel only once the data before it has come', () => {
  const side = newSide(new VirtualClock()).open(1);
  const reset = { type: chunkTypes.reconfig, head: words((13 << 16) | 16, 1, 1, 1) };
  side.take(reset);
  expect(side.isClosed).toBe(false);
  side.take(data(1, whole, Buffer.of(1)), reset);
  expect(side).toMatchObject({ messages: { length: 1 }, isClosed: true });
});

const piecesOf = (count, size) =>
  Array.from({ length: count }, (_, index) =>
    data(1 + index, index ? 0 : dataFlags.first, sample(size)),
  );

test.each([
  ['a second channel', [data(1, whole, Buffer.of(1), { stream: 2 })]],
  ['text', [data(1, whole, Buffer.of(1), { protocol: 51 })]],
  ['a message with no beginning', [data(1, dataFlags.last, Buffer.of(1))]],
  ['a message that is too large', piecesOf(66, 1000)],
  ['a message in countless pieces', piecesOf(300, 1)],
])('%s ends the association', (_name, chunks) => {
  const side = newSide(new VirtualClock()).open(1);
  side.take(...chunks);
  expect(side).toMatchObject({ messages: [], isClosed: true, hasEnded: true });
  expect(typesSent(side).at(-1)).toBe(chunkTypes.abort);
});
