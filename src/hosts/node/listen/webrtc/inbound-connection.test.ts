// What the listener's DTLS refuses. `e2e/native/udp.test.ts` has whole handshakes, with OpenSSL.
import { createECDH } from 'node:crypto';
import { expect, test } from 'vitest';
import { sample } from '../../../../../e2e/support/common/assertions.js';
import {
  clientHello,
  handshakeRecord,
  newIdentity,
} from '../../../../../e2e/support/node/webrtc.js';
import { limits } from '../../../../core/base/limits.js';
import { system } from '../../../system.js';
import { messageTypes, readFragments, vector } from './dtls-messages.js';
import { contentTypes, readRecords, RecordCipher } from './dtls-records.js';
import { InboundConnection } from './inbound-connection.js';

const identity = await newIdentity();

/** `padding` is junk that the caller sends first, which lets the listener answer. */
function called(padding = 1000) {
  const state = { sent: [], hasEnded: false };
  const connection = new InboundConnection({
    clock: system.clock,
    identity,
    caller: { host: '127.0.0.1', port: 1 },
    name: 'name',
    send: (datagram) => state.sent.push(...readRecords(Buffer.from(datagram))),
    opened: () => expect.unreachable(),
    ended: () => (state.hasEnded = true),
  });
  connection.receive(Buffer.alloc(padding, 0xff));
  return Object.assign(state, { take: (datagram) => connection.receive(datagram) });
}

test('a ClientHello is answered once its fragments are all there, and again if it is repeated', () => {
  const [listener, hello] = [called(), clientHello()];
  listener.take(handshakeRecord('clientHello', 0, hello, 30));
  listener.take(handshakeRecord('clientHello', 0, hello, 0, 10));
  expect(listener.sent).toEqual([]);
  listener.take(handshakeRecord('clientHello', 0, hello, 5, 35));
  listener.take(handshakeRecord('clientHello', 0, hello));
  const [first, second] = listener.sent;
  const { serverHello, certificate, serverKeyExchange, serverHelloDone } = messageTypes;
  expect(readFragments(first.body).map(({ type }) => type)).toEqual([
    serverHello,
    certificate,
    serverKeyExchange,
    serverHelloDone,
  ]);
  expect(second).toEqual({ ...first, sequence: first.sequence + 1 });
});

test('an address that may be forged gets only a few times what it sent', () => {
  const [listener, hello] = [called(0), handshakeRecord('clientHello', 0, clientHello())];
  for (let count = 0; count < 20; count++) listener.take(hello);
  const bytes = listener.sent.reduce((sum, { body }) => sum + 13 + body.length, 0);
  expect(bytes).toBeGreaterThan(0);
  expect(bytes).toBeLessThanOrEqual(limits.webrtc.amplification * 20 * hello.length);
});

test.each([
  ['another cipher', clientHello({ suite: 0xc009 })],
  ['no extended master secret', clientHello({ extensions: [10, 13] })],
  ['no curve', clientHello({ extensions: [13, 23] })],
  ['its end missing', clientHello().subarray(0, -1)],
])('a ClientHello with %s is refused', (_name, hello) => {
  const listener = called();
  listener.take(handshakeRecord('clientHello', 0, hello));
  expect(listener).toMatchObject({ sent: [{ type: contentTypes.alert }], hasEnded: true });
});

test('a key share must be on the curve, and a Finished in the clear counts for nothing', () => {
  for (const isOnCurve of [true, false]) {
    const [listener, point] = [called(), createECDH('prime256v1').generateKeys()];
    if (!isOnCurve) point[64] ^= 1;
    listener.take(handshakeRecord('clientHello', 0, clientHello()));
    listener.take(handshakeRecord('clientKeyExchange', 1, vector(1, point)));
    listener.take(handshakeRecord('finished', 2, Buffer.alloc(12)));
    expect(listener).toMatchObject({ sent: { length: isOnCurve ? 1 : 2 }, hasEnded: !isOnCurve });
  }
});

test('a record opens once, late or not, and never with a bit changed', () => {
  // With the same key and salt in both directions, a cipher opens its own records.
  const [key, salt] = [sample(16), sample(4)];
  const cipher = new RecordCipher(Buffer.concat([key, key, salt, salt]));
  const sealed = Array.from({ length: 80 }, (_, number) =>
    cipher.seal(contentTypes.data, Buffer.of(number)),
  );
  const open = (datagram) => cipher.open(readRecords(datagram)[0])?.[0];
  for (const at of [0, 10, 13, 21, 37]) {
    expect(open(Buffer.from(sealed[0].with(at, sealed[0][at] ^ 1)))).toBeUndefined();
  }
  const order = [0, 0, 5, 3, 3, 5, 79, 48, 48, 47, 5];
  expect(order.filter((number) => open(sealed[number]) === number)).toEqual([0, 5, 3, 79, 48]);
});
