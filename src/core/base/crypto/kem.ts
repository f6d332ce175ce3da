// ML-KEM-768 (FIPS 203), the post-quantum half of the hybrid handshakes.
import { ml_kem768 } from '@noble/post-quantum/ml-kem.js';
import type { Eventually } from '../../../common/eventually.js';
import { unlessRefused } from '../../../common/unless-refused.js';

export const kemSizes = { seed: 64, publicKey: 1184, ciphertext: 1088, message: 32 } as const;

export interface KemKey {
  readonly publicKey: Uint8Array;
  /** A ciphertext that was altered gives an unrelated secret, and no error. */
  decapsulate(ciphertext: Uint8Array): Eventually<Uint8Array>;
}

/**
 * The caller gives the randomness, as everywhere in the core. A browser's KEM is asynchronous, and
 * draws its own `message`.
 */
export interface Kem {
  keyPair(seed: Uint8Array): Eventually<KemKey>;
  /** Gives `undefined` for a malformed key. */
  encapsulate(
    publicKey: Uint8Array,
    message: Uint8Array,
  ): Eventually<{ cipherText: Uint8Array; sharedSecret: Uint8Array } | undefined>;
}

export const mlKem768: Kem = {
  keyPair(seed) {
    const { publicKey, secretKey } = ml_kem768.keygen(seed);
    return { publicKey, decapsulate: (ciphertext) => ml_kem768.decapsulate(ciphertext, secretKey) };
  },
  encapsulate: (publicKey, message) =>
    unlessRefused(() => ml_kem768.encapsulate(publicKey, message)),
};
