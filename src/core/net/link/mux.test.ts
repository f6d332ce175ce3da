import { setImmediate as settle } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { expectSameBytes, sample } from '../../../../e2e/support/common/assertions.js';
import { limits } from '../../base/limits.js';
import { encodeFrames, frameTypes } from '../../base/wire/frames.js';
import { BandwidthLimiter } from './bandwidth-limiter.js';
import { BufferBudget } from './buffer-budget.js';
import { CongestionWindow } from './congestion-window.js';
import { Mux } from './mux.js';
import { pipePair } from './pipes.js';
import { splice } from './splice.js';

const ignore = { message() {}, drain() {}, close() {} };

function muxOn(pipe, initiator, packetBytes = 65_519) {
  const end = { accepted: [], violations: 0, closed: false };
  const window = new CongestionWindow({ now: () => 0 }, limits.congestion.link);
  const options = { initiator, window, packetBytes: (bytes) => Math.min(bytes, packetBytes) };
  end.mux = new Mux(pipe, options, {
    accept: (stream) => end.accepted.push(stream),
    heard: () => true,
    violation: () => end.violations++,
    closed: () => (end.closed = true),
  });
  end.mux.start();
  return end;
}

function connected(packetBytes?) {
  return pipePair().map((pipe, index) => muxOn(pipe, index === 0, packetBytes));
}

test('messages of any size arrive whole and in order, before the close', async () => {
  const sizes = fc.array(
    fc.oneof(fc.nat(100), fc.integer({ min: 32_600, max: 32_800 }), fc.nat(200_000)),
  );
  const property = fc.asyncProperty(
    fc.array(sizes, { maxLength: 4 }),
    fc.constantFrom(32_720, 65_519),
    async (plan, packetBytes) => {
      const [near, far] = connected(packetBytes);
      const arrivals = plan.map(() => {
        const messages = [];
        return new Promise((resolve) => {
          const events = {
            message: (message) => messages.push(message),
            close: () => resolve(messages),
          };
          near.mux.open().listen({ ...ignore, ...events });
        });
      });
      await settle();
      const sent = plan.map((lengths) => lengths.map(sample));
      for (const [index, stream] of far.accepted.entries()) {
        for (const message of sent[index]) stream.send(message.slice());
        stream.close();
      }
      for (const [index, messages] of (await Promise.all(arrivals)).entries()) {
        expect(messages).toHaveLength(sent[index].length);
        messages.forEach((message, at) => expectSameBytes(message, sent[index][at]));
      }
      expect([near.mux.streamCount, far.mux.streamCount]).toEqual([0, 0]);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

test('256 MiB pushed through a relay to a slow reader never piles up', async () => {
  const [[sender, relayIn], [relayOut, receiver]] = [connected(), connected()];
  const [outgoing, onward] = [sender.mux.open(), relayOut.mux.open()];
  await settle();
  splice(relayIn.accepted[0], onward, new BandwidthLimiter({ now: () => 0 }, Infinity));
  const [incoming] = receiver.accepted;
  const [message, total] = [new Uint8Array(32_000), 256 * 1024 * 1024];
  let [sent, received, mostOnTheWay] = [0, 0, 0];
  const push = () => {
    for (; outgoing.writable && sent < total; sent += message.length) {
      outgoing.send(message.slice());
    }
    mostOnTheWay = Math.max(mostOnTheWay, sent - received);
  };
  outgoing.listen({ ...ignore, drain: push });
  incoming.listen({
    ...ignore,
    message({ length }) {
      received += length;
      incoming.pause();
    },
  });
  push();
  while (received < total) {
    await settle();
    incoming.resume();
  }
  expect(mostOnTheWay).toBeLessThan(2.5 * limits.stream.maxWindow);
});

test('a splice closes when both sides end while each waits for the other', async () => {
  const [[left, relayIn], [relayOut, right]] = [connected(), connected()];
  const [outgoing, onward] = [left.mux.open(), relayOut.mux.open()];
  await settle();
  let closed = 0;
  splice(relayIn.accepted[0], onward, new BandwidthLimiter({ now: () => 0 }, Infinity), {
    closed: () => closed++,
  });
  for (const stream of [outgoing, right.accepted[0]]) {
    for (let count = 0; count < 100; count++) stream.send(new Uint8Array(32_000));
  }
  for (let tick = 0; tick < 20; tick++) await settle();
  expect(closed).toBe(0);
  for (const { mux } of [relayIn, relayOut]) mux.close();
  expect(closed).toBe(1);
});

test('a small message overtakes bulk data, and a stream that nobody reads holds up no other', async () => {
  const [near, far] = connected();
  const order = [];
  near.mux.open();
  for (const name of ['bulk', 'small']) {
    near.mux.open().listen({ ...ignore, message: () => order.push(name) });
  }
  await settle();
  const [unread, bulk, small] = far.accepted;
  unread.send(new Uint8Array(1_000_000));
  for (let count = 0; count < 20; count++) bulk.send(new Uint8Array(30_000));
  small.send(new Uint8Array(10));
  await settle();
  expect(order).toEqual(['small', ...Array(20).fill('bulk')]);
  expect(unread.writable).toBe(false);
});

const open = { type: frameTypes.open, stream: 1, value: 0 };
const piece = { type: frameTypes.last, stream: 1, value: 30_000, data: new Uint8Array(30_000) };

test.each([
  ['an unknown frame', [encodeFrames([{ ...open, type: 99 }])]],
  ['a frame that is cut short', [encodeFrames([open, piece]).subarray(0, 100)]],
  ['a stream opened twice', [encodeFrames([open, open])]],
  ["a stream with the other side's number", [encodeFrames([{ ...open, stream: 2 }])]],
  ['data beyond its credit', [encodeFrames([open, piece, piece]), encodeFrames([piece])]],
])('%s closes the mux', async (_name, packets) => {
  const [raw, pipe] = pipePair();
  const end = muxOn(pipe, false);
  for (const packet of packets) raw.send(packet);
  await settle();
  expect(end).toMatchObject({ violations: 1, closed: true });
});

test('a relay drops the stream that has been stuck for longest, when all together hold too much', async () => {
  const [[sender, relayIn], [relayOut, reader]] = [connected(), connected()];
  const [bufferBudget, bandwidth] = [
    new BufferBudget(600_000),
    new BandwidthLimiter({ now: () => 0 }, Infinity),
  ];
  const streams = [];
  while (streams.length < 8) {
    const stream = sender.mux.open();
    streams.push(stream);
    await settle();
    splice(relayIn.accepted.at(-1), relayOut.mux.open(), bandwidth, { bufferBudget });
    for (let count = 0; count < 20; count++) stream.send(new Uint8Array(32_000));
    await settle();
  }
  expect(reader.accepted).toHaveLength(8);
  // Each holds over 200 kB.
  expect(streams.map(({ open }) => open)).toEqual([
    ...Array(6).fill(false),
    ...Array(2).fill(true),
  ]);
});
