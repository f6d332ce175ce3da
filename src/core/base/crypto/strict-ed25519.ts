// Ed25519 libraries disagree on some signatures, and every host must take the same ones: see
// `verifyWithoutCofactor` in `primitives.ts`. This is what it takes to hold another library to that rule.
import { ed25519, ED25519_TORSION_SUBGROUP } from '@noble/curves/ed25519.js';
import { bytesToNumberLE } from '@noble/curves/utils.js';
import { fromHex, noBytes } from './bytes.js';

const yOf = (point: Uint8Array): bigint => bytesToNumberLE(point) % 2n ** 255n;
const smallOrder = new Set(ED25519_TORSION_SUBGROUP.map((point) => yOf(fromHex(point))));

/** False for a point of small order, under which anyone can sign, and for a second spelling of any point. */
export function isStrictPoint(point: Uint8Array): boolean {
  const y = yOf(point);
  return y < ed25519.Point.Fp.ORDER && !smallOrder.has(y);
}

export function isStrictSignature(signature: Uint8Array): boolean {
  return (
    signature.length === 64 &&
    isStrictPoint(signature.subarray(0, 32)) &&
    bytesToNumberLE(signature.subarray(32)) < ed25519.Point.Fn.ORDER
  );
}

/** A signature that only the equation with the cofactor accepts. A library that takes it must not be used. */
export const cofactorProbe = {
  publicKey: fromHex(`58${'66'.repeat(31)}`),
  message: noBytes,
  signature: fromHex(
    '98519eadf35b995233b51b5cd23e9cc5a28b639b5a4af0ec903cb960d81b7819' +
      'fd13cd52ad7f2d0665cf991059cd7a5d7b48c5cb5794f9ac3fbe47f7cf629001',
  ),
};
