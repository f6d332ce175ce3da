import { describe, expect, test } from 'vitest';
import { fromHex, loadVectors } from '../../../../e2e/support/node/vectors.js';
import { nativePrimitives } from '../../../hosts/node/crypto/primitives.js';
import { seededRandom } from '../../../hosts/sim/random.js';
import { toHex, utf8 } from './bytes.js';
import { Handshake } from './noise.js';
import { noblePrimitives } from './primitives.js';

const file = loadVectors('noise.json');

describe.skipIf(!file).each([
  ['noble', noblePrimitives],
  ['node:crypto', nativePrimitives],
])('the Noise vectors, on %s', (_name, primitives) => {
  test.each(['XX', 'NK', 'N'])('%s', (pattern) => {
    const name = `Noise_${pattern}_25519_ChaChaPoly_SHA256`;
    const vector = (file.vectors ?? file).find(({ protocol_name }) => protocol_name === name);
    const sides = ['init', 'resp'].map((side) => {
      const field = (key) => vector[`${side}_${key}`] && fromHex(vector[`${side}_${key}`]);
      return new Handshake(primitives, {
        pattern,
        initiator: side === 'init',
        prologue: field('prologue'),
        random: () => field('ephemeral'),
        localStatic: field('static') && primitives.exchangeKey(field('static')),
        remoteStatic: field('remote_static'),
      });
    });
    let ciphers;
    for (const [index, { payload, ciphertext }] of vector.messages.entries()) {
      const from = pattern === 'N' ? 0 : index % 2;
      const sent = ciphers
        ? ciphers[from].send.encrypt(fromHex(payload))
        : sides[from].write(fromHex(payload));
      expect(toHex(sent)).toBe(ciphertext);
      const read = ciphers ? ciphers[1 - from].receive.decrypt(sent) : sides[1 - from].read(sent);
      expect(toHex(read)).toBe(payload);
      if (sides[0].done) ciphers ??= sides.map((side) => side.split());
    }
    expect(ciphers).toHaveLength(2);
    for (const side of sides) expect(toHex(side.hash)).toBe(vector.handshake_hash);
  });
});

function sealedPair(prologues = ['v1', 'v1']) {
  const random = seededRandom('noise');
  const key = noblePrimitives.exchangeKey(random(32));
  const options = { pattern: 'N', random, localStatic: key, remoteStatic: key.publicKey };
  return prologues.map(
    (prologue, index) =>
      new Handshake(noblePrimitives, {
        ...options,
        initiator: index === 0,
        prologue: utf8(prologue),
      }),
  );
}

test('another version, a short message and a key of low order are refused without a throw', () => {
  const [sender, otherVersion] = sealedPair(['v1', 'v2']);
  const message = sender.write(utf8('hello'));
  expect(sealedPair()[1].read(message)).toEqual(utf8('hello'));
  expect(otherVersion.read(message)).toBeUndefined();
  expect(sealedPair()[1].read(message.subarray(0, 31))).toBeUndefined();
  expect(sealedPair()[1].read(new Uint8Array(message.length))).toBeUndefined();
});

test('a replayed message is refused', () => {
  const [sender, receiver] = sealedPair();
  expect(receiver.read(sender.write(new Uint8Array()))).toHaveLength(0);
  const [{ send }, { receive }] = [sender.split(), receiver.split()];
  const message = send.encrypt(utf8('once'));
  expect(receive.decrypt(message)).toEqual(utf8('once'));
  expect(receive.decrypt(message)).toBeUndefined();
});
