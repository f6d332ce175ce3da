// What arrives on a link or a circuit, below its operations. The other side holds valid keys, so
// these targets encrypt each input, and it reaches the parser behind the cipher.
import assert from 'node:assert/strict';
import { setImmediate as settle } from 'node:timers/promises';
import { concat, utf8 } from '../../../src/core/base/crypto/bytes.js';
import { idBytes } from '../../../src/core/base/crypto/ids.js';
import { Handshake, handshakeOverhead } from '../../../src/core/base/crypto/noise.js';
import { exchangePublicKey } from '../../../src/core/base/crypto/vld0.js';
import { limits } from '../../../src/core/base/limits.js';
import { BandwidthLimiter } from '../../../src/core/net/link/bandwidth-limiter.js';
import { greet } from '../../../src/core/net/link/link-handshake.js';
import { CongestionWindow } from '../../../src/core/net/link/congestion-window.js';
import { Handlers } from '../../../src/core/net/link/handlers.js';
import { RateLimiter } from '../../../src/core/net/link/rate-limiter.js';
import { pipePair } from '../../../src/core/net/link/pipes.js';
import { Session } from '../../../src/core/net/link/session.js';
import { cellSize, encodeShape, headerCells } from '../../../src/core/net/onion/cells.js';
import { acceptCircuit } from '../../../src/core/net/onion/circuit-session.js';
import { fillHeader, passOn, readSlot, wrap } from '../../../src/core/net/onion/headers/header.js';
import { isValidPass } from '../../../src/core/net/onion/headers/route-token.js';
import { addressProblem } from '../../../src/core/base/wire/address.js';
import { encode } from '../../../src/core/base/wire/cbor.js';
import { inMesh, signDialInfo } from '../../../src/core/base/wire/dial-info.js';
import { decodeFrames, encodeFrames, frameTypes } from '../../../src/core/base/wire/frames.js';
import { slotBytes } from '../../../src/core/base/wire/structures.js';
import { addresses, alice, bob, dialInfo, filled, newRuntime, primitives } from '../fixtures.js';
import { orRefused } from '../oracle.js';

const { open, part, last, credit, close, ping, pong, cover } = frameTypes;
const frame = (type, stream, value = 0) => ({ type, stream, value });
const piece = (type, stream, data) => ({ type, stream, value: data.length, data });
const message = encode(['app_call', { id: filled(16), data: filled(80) }]);

/** Stream 2 is a call that the receiver has made. */
const packets = [
  [frame(open, 1, 65_536), piece(last, 1, message)],
  [frame(open, 3), piece(part, 3, message.slice(0, 64)), piece(last, 3, message.slice(64))],
  [
    frame(open, 1),
    piece(last, 1, message),
    frame(cover, 0),
    frame(credit, 1, 200),
    frame(close, 1),
  ],
  [frame(ping, 0, 7), frame(pong, 0), piece(last, 2, encode([{ data: filled(4) }]))],
  [piece(last, 2, encode([null, 'busy'])), frame(frameTypes.padding, 0)],
].map((frames) => encodeFrames(frames).slice());

const bobsKey = exchangePublicKey(idBytes(bob.id));
const bobsInfo = signDialInfo(bob, { addresses: [], relays: [], offers: [], sequence: 1 });
const versions = Uint8Array.of(1, 1);

function noise(runtime, pattern, prologue, keys) {
  const random = (length) => runtime.random(length);
  return new Handshake(primitives, { pattern, prologue: utf8(prologue), random, ...keys });
}

/** Plays one side of a handshake with these payloads, and hangs up. Gives the other side's result. */
async function shake(handshake, isFirst, payloads, start) {
  const [own, other] = pipePair();
  const write = () => payloads.length > 0 && own.send(handshake.write(payloads.shift()));
  own.listen({
    message: (bytes) => !handshake.done && handshake.read(bytes) && write(),
    drain() {},
    close() {},
  });
  if (isFirst) write();
  const [result] = await Promise.all([start(other), settle().then(() => own.close())]);
  return result;
}

/** `payloadsOf` puts the input among the payloads that Alice sends to Bob. */
function greeting(form, sample, isFirst, payloadsOf, pattern = 'XX') {
  return {
    form,
    samples: [sample],
    codes: ['unreachable'],
    quickRuns: 40,
    run(input) {
      const runtime = newRuntime();
      const keys = { initiator: isFirst, localStatic: alice.exchangeKey };
      const payloads = payloadsOf(input.subarray(0, 60_000));
      return shake(noise(runtime, pattern, 'voile link', keys), isFirst, payloads, (pipe) =>
        greet(runtime, pipe, runtime.signal, {
          identity: bob,
          info: bobsInfo,
          initiator: !isFirst,
          established(_pipe, remote, _roundTrip, version) {
            assert.deepEqual([remote.signed, version], [dialInfo.signed, pattern === 'XX' ? 1 : 2]);
            return true;
          },
        }),
      );
    },
  };
}

function circuitHello(pattern, sample, shape?) {
  return {
    form: 'bytes',
    samples: [sample],
    codes: ['unreachable'],
    quickRuns: 40,
    run(input) {
      const runtime = newRuntime();
      const keys = { initiator: true, remoteStatic: bobsKey };
      return shake(noise(runtime, pattern, 'voile circuit', keys), true, [input], (pipe) =>
        acceptCircuit(
          runtime,
          pipe,
          bob.exchangeKey,
          shape,
          (stream) => stream.reset(),
          runtime.signal,
        ),
      );
    },
  };
}

const hello = concat(versions, utf8('voile link'));

export const linkTargets = {
  frames: () => ({
    form: 'bytes',
    samples: packets,
    run(input) {
      const frames = decodeFrames(input);
      if (frames) assert.deepEqual(decodeFrames(encodeFrames(frames)), frames);
      return frames;
    },
  }),

  mux: () => ({
    form: 'bytes',
    samples: packets,
    async run(input) {
      const runtime = newRuntime();
      const handlers = new Handlers(runtime, new BandwidthLimiter(runtime, Infinity));
      handlers.onCall('app_call', ({ data }) => ({ data }));
      const [own, other] = pipePair();
      const rateLimiter = new RateLimiter(runtime, limits.fairness.requests);
      const session = new Session(runtime, other, {
        initiator: false,
        window: new CongestionWindow(runtime, limits.congestion.link),
        packetBytes: () => limits.link.packetBytes,
        mayCover: true,
        roundTrip: 0,
        idleTime: Infinity,
        accept: (stream) =>
          handlers.accept(stream, { origin: 'link', session, party: session, rateLimiter }),
      });
      const sent = [];
      own.listen({ message: (packet) => sent.push(packet), drain() {}, close() {} });
      session.start();
      const call = orRefused(session.call('app_call', {}, runtime.signal));
      await settle();
      own.send(input);
      await settle();
      const isOpen = !session.closed;
      session.close();
      await call;
      assert(sent.every(decodeFrames), 'it sent a malformed packet');
      return isOpen;
    },
  }),

  'link-hello': () => greeting('bytes', hello, true, (input) => [input, dialInfo.signed]),
  'link-answer': () =>
    greeting('bytes', concat(versions, dialInfo.signed), false, (input) => [input]),
  'link-proof': () => greeting('cbor', dialInfo.signed, true, (input) => [hello, input]),

  'hybrid-link-hello': () =>
    greeting('bytes', hello.with(1, 2), true, (input) => [input, dialInfo.signed], 'XXhfs'),

  'circuit-hello': () => circuitHello('NK', concat(versions, new Uint8Array(16)), headerCells),
  'tunnel-hello'() {
    const shape = { kind: 'tunnel', shift: 3 };
    const { nextOverhead } = noise(newRuntime(), 'NKhfs', '', {
      initiator: true,
      remoteStatic: bobsKey,
    });
    const sample = new Uint8Array(cellSize(shape, nextOverhead + 4) - nextOverhead);
    sample.set(concat(versions.with(1, 2), encodeShape(shape)));
    return circuitHello('NKhfs', sample);
  },

  /** The messages of a handshake as they are on the wire. */
  noise() {
    const keys = { initiator: true, remoteStatic: bobsKey, localStatic: alice.exchangeKey };
    const patterns = ['XX', 'XXhfs', 'NK', 'NKhfs', 'N'];
    const runtime = newRuntime();
    const reader = (pattern) =>
      noise(runtime, pattern, '', { initiator: false, localStatic: bob.exchangeKey });
    return {
      form: 'bytes',
      samples: patterns.map((pattern) => noise(runtime, pattern, '', keys).write(hello)),
      quickRuns: 60,
      run: (input) => patterns.filter((pattern) => reader(pattern).read(input.slice())).length,
    };
  },

  /** The input is the plain text of a header's first slot. */
  'onion-header'() {
    const runtime = newRuntime();
    const filler = fillHeader(runtime, new Uint8Array());
    const slotNoise = (keys) => noise(runtime, 'N', 'voile 1 slot', keys);
    const next = (some) => ({ id: alice.id, addresses: some });
    const steps = [
      { kind: 'forward', next: next(addresses) },
      { kind: 'forward', next: next([]), delay: true },
      { kind: 'forward-again', next: next([inMesh]) },
      { kind: 'hand-over', next: next([]), pass: filled(32) },
      { kind: 'deliver' },
      { kind: 'deliver-route' },
    ];
    const headers = steps.map((step) =>
      wrap(runtime, [{ ...step, reader: bob.id, secret: filled(32) }], filler),
    );
    // A `forward` slot has a check of the rest, which is the same for those with one secret.
    const rest = headers[0].subarray(slotBytes);
    return {
      form: 'bytes',
      samples: headers.map((header) => {
        const reader = slotNoise({ initiator: false, localStatic: bob.exchangeKey });
        return reader.read(header.subarray(0, slotBytes));
      }),
      run(input) {
        const plain = new Uint8Array(slotBytes - handshakeOverhead);
        plain.set(input.subarray(0, plain.length));
        const sealed = slotNoise({ initiator: true, remoteStatic: bobsKey }).write(plain);
        const header = concat(sealed, rest);
        const slot = readSlot(runtime, bob.exchangeKey, header);
        if (!slot || slot.kind.startsWith('deliver')) return slot;
        assert(slot.next.addresses.every((one) => one === inMesh || !addressProblem(one)));
        assert.equal(passOn(runtime, slot, header).header.length, header.length);
        if (slot.pass) assert(!isValidPass(bob, slot.next.id, slot.secret, slot.pass));
        return slot;
      },
    };
  },
};
