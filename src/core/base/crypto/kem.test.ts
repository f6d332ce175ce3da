import { describe, expect, test } from 'vitest';
import { fromHex, loadVectors } from '../../../../e2e/support/node/vectors.js';
import { toHex } from './bytes.js';
import { kemSizes, mlKem768 } from './kem.js';

const [keys, encapsulations, decapsulations] = ['keygen_seed_test', 'encaps_test', 'test'].map(
  (name) => loadVectors(`mlkem_768_${name}.json`)?.testGroups.flatMap(({ tests }) => tests),
);

describe.skipIf(!keys)("Wycheproof's vectors for ML-KEM-768", () => {
  test('keys', () => {
    for (const { seed, ek } of keys) {
      expect(toHex(mlKem768.keyPair(fromHex(seed)).publicKey)).toBe(ek);
    }
  });

  test('encapsulation, which refuses malformed keys', () => {
    for (const { ek, m, c, K, result } of encapsulations) {
      const given = mlKem768.encapsulate(fromHex(ek), fromHex(m));
      const spelt = given && [toHex(given.cipherText), toHex(given.sharedSecret)];
      expect(spelt).toEqual(result === 'valid' ? [c, K] : undefined);
    }
  });

  test('decapsulation', () => {
    for (const { seed, c, K, result } of decapsulations) {
      const decapsulate = () => toHex(mlKem768.keyPair(fromHex(seed)).decapsulate(fromHex(c)));
      if (result === 'valid') expect(decapsulate()).toBe(K);
      else expect(decapsulate).toThrow();
    }
  });
});

test('both sides get one secret, and an altered ciphertext gives another', () => {
  const key = mlKem768.keyPair(new Uint8Array(kemSizes.seed).fill(1));
  const { cipherText, sharedSecret } = mlKem768.encapsulate(key.publicKey, new Uint8Array(32));
  expect([key.publicKey.length, cipherText.length]).toEqual([
    kemSizes.publicKey,
    kemSizes.ciphertext,
  ]);
  expect(key.decapsulate(cipherText)).toEqual(sharedSecret);
  expect(key.decapsulate(cipherText.with(0, cipherText[0] ^ 1))).not.toEqual(sharedSecret);
  expect(
    mlKem768.encapsulate(
      key.publicKey.map(() => 255),
      new Uint8Array(32),
    ),
  ).toBeUndefined();
});
