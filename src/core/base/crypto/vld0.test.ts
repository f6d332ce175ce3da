import { xchacha20poly1305 } from '@noble/ciphers/chacha.js';
import { ed25519, ed25519ph } from '@noble/curves/ed25519.js';
import { blake3 } from '@noble/hashes/blake3.js';
import { expect, test } from 'vitest';
import { loadVectors } from '../../../../e2e/support/node/vectors.js';
import { seededRandom } from '../../../hosts/sim/random.js';
import { concat, toHex, utf8 } from './bytes.js';
import { PeerIdentity, isSignedBy } from './peer-identity.js';
import { noblePrimitives } from './primitives.js';
import * as vld0 from './vld0.js';

const random = seededRandom('vld0');
const vectors = loadVectors('blake3.json');

test.skipIf(!vectors)('BLAKE3 passes its vectors, in all three modes', () => {
  expect(vectors.cases.length).toBeGreaterThan(20);
  for (const { input_len: length, hash, keyed_hash: keyed, derive_key: derived } of vectors.cases) {
    const input = Uint8Array.from({ length }, (_, index) => index % 251);
    expect(toHex(vld0.hash(input))).toBe(hash.slice(0, 64));
    expect(toHex(vld0.keyedHash(utf8(vectors.key), input, keyed.length / 2))).toBe(keyed);
    const context = utf8(vectors.context_string);
    expect(toHex(blake3(input, { context, dkLen: derived.length / 2 }))).toBe(derived);
  }
});

test('a signature is Ed25519ph with the context VLD0_SIGN', () => {
  const [seed, message] = [random(32), random(100)];
  const key = ed25519.getPublicKey(seed);
  const signature = vld0.sign(seed, message);
  expect(ed25519ph.verify(signature, message, key, { context: utf8('VLD0_SIGN') })).toBe(true);
  expect(vld0.verify(key, message, signature)).toBe(true);
  expect(vld0.verify(key, message, ed25519.sign(message, seed))).toBe(false);
  expect(vld0.verify(key.subarray(1), message, signature)).toBe(false);
});

test('two keys agree on one secret for each domain', () => {
  const seeds = [random(32), random(32)];
  const keys = seeds.map((seed) => ed25519.getPublicKey(seed));
  const agreed = vld0.agree(seeds[0], keys[1]);
  expect(agreed).toEqual(vld0.agree(seeds[1], keys[0]));
  expect(vld0.sharedSecret(seeds[1], keys[0], utf8('chat'))).toEqual(
    blake3(concat(agreed, utf8('chatVEILID_API'))),
  );
  expect(vld0.agree(seeds[0], new Uint8Array(32))).toBeUndefined();
});

test('the AEAD is XChaCha20-Poly1305', () => {
  const [key, nonce, data, header] = [random(32), random(24), random(333), random(9)];
  const sealed = vld0.encrypt(noblePrimitives, key, nonce, data, header);
  expect(sealed).toEqual(xchacha20poly1305(key, nonce, header).encrypt(data));
  expect(vld0.decrypt(noblePrimitives, key, nonce, sealed, header)).toEqual(data);
  expect(vld0.decrypt(noblePrimitives, key, nonce, sealed)).toBeUndefined();
});

test('a key or nonce of another length is refused, and never filled up from the last one', () => {
  for (const [key, nonce] of [
    [random(31), random(24)],
    [random(32), random(12)],
  ]) {
    expect(() => vld0.encrypt(noblePrimitives, key, nonce, random(1))).toThrow(RangeError);
  }
});

test('a keyed hasher gives the keyed hash of each input, whatever came before it', () => {
  const key = random(32);
  const hasher = vld0.keyedHasher(key, 16);
  for (const length of [0, 5000, 1, 1024, 64, 1025, 0]) {
    const data = random(length);
    expect(hasher(data)).toEqual(blake3(data, { key, dkLen: 16 }));
  }
});

test('short and long texts have the bytes that TextEncoder gives', () => {
  for (const text of ['', 'a\0\x7f', 'a\x80', 'é', '\ud800', 'a'.repeat(64), 'a'.repeat(65)]) {
    expect(utf8(text)).toEqual(new TextEncoder().encode(text));
  }
});

test('a signature for one purpose does not pass for another', () => {
  const identity = new PeerIdentity(noblePrimitives, random(32));
  const message = random(50);
  const signature = identity.sign('entry', message);
  expect(isSignedBy(noblePrimitives, identity.id, 'entry', message, signature)).toBe(true);
  expect(isSignedBy(noblePrimitives, identity.id, 'dial info', message, signature)).toBe(false);
});
