// What a native peer reads from its ports and its operator.
import assert from 'node:assert/strict';
import { createECDH } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { concat, utf8 } from '../../../src/core/base/crypto/bytes.js';
import { readStun, stunAnswer } from '../../../src/hosts/node/listen/stun.js';
import { vector } from '../../../src/hosts/node/listen/webrtc/dtls-messages.js';
import { DtlsServer } from '../../../src/hosts/node/listen/webrtc/dtls-server.js';
import { SctpAssociation } from '../../../src/hosts/node/listen/webrtc/sctp-association.js';
import {
  chunkTypes,
  readPacket,
  words,
  writePackets,
} from '../../../src/hosts/node/listen/webrtc/sctp-packets.js';
import { readConfig, relaySettings } from '../../../src/tools/relay/config.js';
import { messageReader } from '../../../src/hosts/node/transports/tcp.js';
import {
  clientHello,
  cookieEcho,
  handshakeRecord,
  initPacket,
  newIdentity,
  tagIn,
} from '../../support/node/webrtc.js';
import { addresses, alice, filled, textOf } from '../fixtures.js';

export function newFolder() {
  const path = mkdtempSync(join(tmpdir(), 'voile-fuzz-'));
  return { path, remove: () => rmSync(path, { recursive: true, force: true }) };
}

/** A reader must give the same, wherever the bytes are cut. */
export function whereverCut(input, read) {
  const step = 1 + (input.length >> 6) + (input.length % 7);
  const pieces = Array.from({ length: Math.ceil(input.length / step) }, (_, index) =>
    input.subarray(index * step, (index + 1) * step),
  );
  const whole = read([input]);
  assert.deepEqual(read(pieces), whole);
  return whole;
}

const framed = (message) => concat(Uint8Array.of(message.length >> 8, message.length), message);

const settings = {
  host: '::',
  port: 5150,
  announce: [addresses[0], 'udp://192.0.2.1:5150'],
  transports: ['websocket', 'udp'],
  bootstrap: [`${addresses[0]}#${alice.id}`, 'dns:example.org'],
  'network-key': 'sixteen characters',
  proxy: 'socks5://user:secret@proxy.example:1080',
  'max-clients': 100,
  'max-storage': '1.5 GiB',
  'max-bandwidth': 2_000_000,
  'log-level': 'debug',
  'log-addresses': true,
};

function checkConfig(config) {
  for (const [name, value] of Object.entries(config)) {
    if (typeof value !== 'number' || value === relaySettings[name].fallback) continue;
    assert(Number.isSafeInteger(value) && value >= 0, `${name} is no whole number`);
  }
  return true;
}

export const nativeTargets = {
  stun() {
    const transaction = Buffer.from(`2112a442${'ab'.repeat(12)}`, 'hex');
    const caller = { host: '2001:db8::1', port: 5150 };
    const request = (hex) => {
      const attributes = Buffer.from(hex, 'hex');
      return concat(Uint8Array.of(0, 1, 0, attributes.length), transaction, attributes);
    };
    return {
      form: 'bytes',
      samples: [
        request(''),
        request('0024000400000001' + '00060007' + Buffer.from('abc:def\0').toString('hex')),
        new Uint8Array(stunAnswer(transaction, caller, 'password')),
      ],
      run(input) {
        const packet = Buffer.from(input);
        readStun(packet);
        // Few changes would keep the length in the header true.
        if (packet.length >= 20) packet.writeUInt16BE((packet.length - 20) & 0xffff, 2);
        const stun = readStun(packet);
        if (!stun) return false;
        if (stun.user !== undefined) {
          const attribute = concat(Uint8Array.of(0, 6), framed(Buffer.from(stun.user, 'latin1')));
          assert(packet.includes(attribute), 'the user name is not as long as it claims');
        }
        const answer = readStun(stunAnswer(stun.transaction, caller, stun.user));
        assert.deepEqual(answer, { kind: 'success', transaction: stun.transaction });
        return true;
      },
    };
  },

  async dtls() {
    const identity = await newIdentity();
    const share = vector(1, createECDH('prime256v1').generateKeys());
    const hello = clientHello();
    const finish = handshakeRecord('clientKeyExchange', 1, share);
    return {
      form: 'bytes',
      samples: [
        concat(handshakeRecord('clientHello', 0, hello), finish),
        concat(
          handshakeRecord('clientHello', 0, hello, 20),
          handshakeRecord('clientHello', 0, hello, 0, 20),
        ),
      ],
      run(input) {
        let answers = 0;
        const data = () => assert.fail('data came out of a handshake that was never finished');
        const server = new DtlsServer(identity, { send: () => answers++, data, ended() {} });
        server.receive(Buffer.from(input.subarray(0, 2048)));
        assert(!server.isOpen, 'a handshake ended with no Finished');
        return answers;
      },
    };
  },

  sctp() {
    const chunksOf = (...chunks) => new Uint8Array(writePackets(0, chunks)[0].subarray(12));
    const piece = (tsn, flags) => ({ type: 0, flags, head: words(tsn, 0, 53), payload: filled(9) });
    const { sack, heartbeat, reconfig } = chunkTypes;
    return {
      form: 'bytes',
      samples: [
        chunksOf(piece(3, 1), piece(1, 2), piece(2, 0), { type: heartbeat, head: words(1, 2) }),
        chunksOf(
          ...[3, 4, 5].map((last) => ({
            type: sack,
            head: words(0, 9999, 1 << 16, (2 << 16) | last),
          })),
          piece(1, 3),
          { type: reconfig, head: words((13 << 16) | 16, 1, 1, 1) },
        ),
      ],
      run(input) {
        const [sent, messages] = [[], []];
        const clock = { now: () => 0, after: () => () => {} };
        const pipe = new SctpAssociation(clock, {
          send: (one) => sent.push(one),
          opened() {},
          ended() {},
        });
        pipe.listen({ message: (message) => messages.push(message), drain() {}, close() {} });
        pipe.receive(initPacket(1, 1));
        const tag = tagIn(sent[0]);
        pipe.receive(cookieEcho(tag));
        pipe.send(filled(30_000));
        const packet = Buffer.concat([words(0, tag, 0), input.subarray(0, 2000)]);
        // The first TSN is random, so an input counts its acknowledgements from there.
        for (const { type, body } of readPacket(packet)?.chunks ?? []) {
          if (type === sack && body.length >= 4) words(body.readUInt32BE(0) + tag - 1).copy(body);
        }
        pipe.receive(packet);
        assert(sent.every(readPacket), 'a malformed packet was sent');
        return messages.length;
      },
    };
  },

  tcp: () => ({
    form: 'bytes',
    samples: [concat(...[3, 0, 300, 1].map((length) => framed(filled(length))))],
    run(input) {
      const messages = whereverCut(input, (pieces) => {
        const received = [];
        const read = messageReader((message) => received.push(message));
        // The reader frees what it is given.
        for (const piece of pieces) read(new Uint8Array(piece));
        return concat(...received.slice(0, 1000).map(framed));
      });
      assert.deepEqual(messages, input.subarray(0, messages.length));
      return messages.length;
    },
  }),

  'relay-file'() {
    const folder = newFolder();
    const path = join(folder.path, 'relay.toml');
    const lines = Object.entries(settings).map(([key, its]) => `${key} = ${JSON.stringify(its)}\n`);
    return {
      form: 'text',
      samples: [lines.join(''), ...lines].map(utf8),
      codes: ['invalid-argument'],
      run(input) {
        writeFileSync(path, input);
        return checkConfig(readConfig({}, {}, path));
      },
      close: folder.remove,
    };
  },

  'relay-flags': () => ({
    form: 'text',
    samples: Object.entries(settings).map(([name, value]) => utf8(`${name}=${String(value)}`)),
    codes: ['invalid-argument'],
    run(input) {
      const [name, value] = textOf(input).split(/=(.*)/s);
      return checkConfig(readConfig({ [name]: value }, {}, undefined));
    },
  }),
};
