import { ed25519, ED25519_TORSION_SUBGROUP } from '@noble/curves/ed25519.js';
import { bytesToNumberLE, numberToBytesLE } from '@noble/curves/utils.js';
import { sha512 } from '@noble/hashes/sha2.js';
import { afterEach, expect, test, vi } from 'vitest';
import { concat } from '../src/core/base/crypto/bytes.js';
import { noblePrimitives as noble } from '../src/core/base/crypto/primitives.js';
import { cofactorProbe } from '../src/core/base/crypto/strict-ed25519.js';

const { Point } = ed25519;
const message = Uint8Array.of(1, 2, 3);
const signer = noble.signingKey(new Uint8Array(32).fill(7));
const load = async () => (await import('./web-signatures.js')).verifyAhead;

afterEach(() => {
  vi.restoreAllMocks();
  vi.resetModules();
});

test('it takes the signatures that noble takes, with points of mixed and small order too', async () => {
  const verifyAhead = await load();
  const twists = ED25519_TORSION_SUBGROUP.map((hex) => Point.fromHex(hex));
  const verdicts = new Set();
  for (const [secret, keyTwist] of [0n, 5n].flatMap((each) =>
    twists.map((twist) => [each, twist]),
  )) {
    const key = Point.BASE.multiplyUnsafe(secret).add(keyTwist).toBytes();
    const signed = [0n, 7n].flatMap((nonce) =>
      twists.flatMap((twist) => {
        const commitment = Point.BASE.multiplyUnsafe(nonce).add(twist).toBytes();
        const challenge = bytesToNumberLE(sha512(concat(commitment, key, message)));
        const response = Point.Fn.create(nonce + secret * challenge);
        return [response, response + Point.Fn.ORDER].map((spelling) => [
          message,
          concat(commitment, numberToBytesLE(spelling, 32)),
        ]);
      }),
    );
    const ahead = await verifyAhead(key, signed);
    for (const [place, each] of signed.entries()) {
      expect(!!ahead[place]).toBe(noble.verify(key, ...each));
      verdicts.add(!!ahead[place]);
    }
  }
  expect(verdicts.size).toBe(2);
});

test('it vouches for nothing where the browser has the equation with the cofactor', async () => {
  const { publicKey, message: empty, signature } = cofactorProbe;
  expect(ed25519.verify(signature, empty, publicKey)).toBe(true);
  expect(noble.verify(publicKey, empty, signature)).toBe(false);
  vi.spyOn(crypto.subtle, 'verify').mockResolvedValue(true);
  expect(await (await load())(signer.publicKey, [[message, signer.sign(message)]])).toEqual([]);
});

test('it vouches for nothing where the browser has no Ed25519', async () => {
  vi.spyOn(crypto.subtle, 'importKey').mockRejectedValue(new DOMException('', 'NotSupportedError'));
  expect(await (await load())(signer.publicKey, [[message, signer.sign(message)]])).toEqual([]);
});
