// Ed25519 key blinding, as in draft-irtf-cfrg-signature-key-blinding, which follows Tor's onion
// services. Whoever has a public key and the blind can compute the blinded key. Only the secret key
// signs for it, and without the blind it cannot be tied to the public key.
import { ed25519 } from '@noble/curves/ed25519.js';
import { bytesToNumberLE, numberToBytesLE } from '@noble/curves/utils.js';
import { sha512 } from '@noble/hashes/sha2.js';
import { unlessRefused } from '../../../common/unless-refused.js';
import { concat } from '../../base/crypto/bytes.js';
import type { SigningKey } from '../../base/crypto/primitives.js';

const { Point } = ed25519;
const { Fn } = Point;

const scalarOf = (bytes: Uint8Array): bigint => Fn.create(bytesToNumberLE(bytes));

/** The draft's `BlindPublicKey`. Gives `undefined` for bytes that no secret key gives. */
export function blindPublicKey(publicKey: Uint8Array, blind: Uint8Array): Uint8Array | undefined {
  const point = unlessRefused(() => Point.fromBytes(publicKey));
  if (!point || point.isSmallOrder() || !point.isTorsionFree()) return undefined;
  return point.multiply(scalarOf(sha512(blind).subarray(0, 32))).toBytes();
}

/** The draft's `BlindKeySign`. Its signatures are ordinary Ed25519 signatures of the blinded key. */
export function blindSigningKey(seed: Uint8Array, blind: Uint8Array): SigningKey {
  const { scalar, prefix } = ed25519.utils.getExtendedPublicKey(seed);
  const digest = sha512(blind);
  const secret = Fn.mul(scalar, scalarOf(digest.subarray(0, 32)));
  const publicKey = Point.BASE.multiply(secret).toBytes();
  return {
    publicKey,
    sign(message) {
      const nonce = scalarOf(sha512(concat(prefix, digest.subarray(32), message)));
      const commitment = Point.BASE.multiply(nonce).toBytes();
      const challenge = scalarOf(sha512(concat(commitment, publicKey, message)));
      return concat(commitment, numberToBytesLE(Fn.add(nonce, Fn.mul(challenge, secret)), 32));
    },
  };
}
