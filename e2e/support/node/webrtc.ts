// The caller's first steps towards the UDP listener's DTLS and SCTP, for tests that need no library.
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { MemoryStore } from '../../../src/core/base/store/memory-store.js';
import { ownCertificate } from '../../../src/hosts/node/listen/own-certificate.js';
import {
  integer,
  messageTypes,
  vector,
} from '../../../src/hosts/node/listen/webrtc/dtls-messages.js';
import { contentTypes, writeRecord } from '../../../src/hosts/node/listen/webrtc/dtls-records.js';
import {
  chunkTypes,
  readPacket,
  words,
  writePackets,
} from '../../../src/hosts/node/listen/webrtc/sctp-packets.js';

export async function newIdentity() {
  const { cert, key } = await ownCertificate(new MemoryStore());
  return { certificate: new X509Certificate(cert).raw, key: createPrivateKey(key) };
}

/** The body of a ClientHello. By default it has the groups, signatures and extended master secret. */
export function clientHello({ suite = 0xc02b, extensions = [10, 13, 23] } = {}) {
  const values = { 10: vector(2, integer(2, 23)), 13: vector(2, integer(2, 0x0403)) };
  return Buffer.concat([
    integer(2, 0xfefd),
    Buffer.alloc(32, 7),
    vector(1),
    vector(1),
    vector(2, integer(2, suite)),
    vector(1, integer(1, 0)),
    vector(
      2,
      ...extensions.flatMap((type) => [integer(2, type), vector(2, values[type] ?? Buffer.of())]),
    ),
  ]);
}

/** A record in the clear with a handshake message, or with its bytes from `offset` to `end`. */
export function handshakeRecord(name, sequence, body, offset = 0, end = body.length) {
  const fragment = Buffer.concat([
    integer(1, messageTypes[name]),
    integer(3, body.length),
    integer(2, sequence),
    integer(3, offset),
    vector(3, body.subarray(offset, end)),
  ]);
  return writeRecord({ type: contentTypes.handshake, epoch: 0, sequence: 0, body: fragment });
}

export const initPacket = (tag, firstTsn, window = 2 ** 20) =>
  writePackets(0, [{ type: chunkTypes.init, head: words(tag, window, 0x0001_0001, firstTsn) }])[0];

export const cookieEcho = (tag) => writePackets(tag, [{ type: chunkTypes.cookieEcho }])[0];

/** The tag, which is also the first TSN, that an INIT ACK announces. */
export const tagIn = (initAck) => readPacket(initAck).chunks[0].body.readUInt32BE(0);
