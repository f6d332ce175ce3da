// The worker's KEM, held against noble's. It runs in a page.
import { expect } from 'chai';
import { kemSizes, mlKem768 } from '../../src/core/base/crypto/kem.js';
import { chooseKem } from '../../worker/web-kem.js';

const random = (length) => crypto.getRandomValues(new Uint8Array(length));

/** Gives whether the KEM was the browser's own. */
export async function expectKemLikeNoble() {
  const kem = await chooseKem();
  const seed = random(kemSizes.seed);
  const [key, reference] = [await kem.keyPair(seed), mlKem768.keyPair(seed)];
  expect(key.publicKey).to.deep.equal(reference.publicKey);
  const { cipherText, sharedSecret } = await kem.encapsulate(key.publicKey, random(32));
  expect(reference.decapsulate(cipherText)).to.deep.equal(sharedSecret);
  expect(await key.decapsulate(cipherText)).to.deep.equal(sharedSecret);
  cipherText[0] ^= 1;
  expect(await key.decapsulate(cipherText)).to.deep.equal(reference.decapsulate(cipherText));
  for (const malformed of [new Uint8Array(kemSizes.publicKey).fill(255), random(5)]) {
    expect(await kem.encapsulate(malformed, random(32))).to.equal(undefined);
  }
  return kem !== mlKem768;
}
