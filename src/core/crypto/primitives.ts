// The primitives on the hot path, which a host may replace with faster ones. Noble is the
// reference that every replacement is tested against.
import { chacha20, chacha20poly1305 } from '@noble/ciphers/chacha.js';
import { ed25519, x25519 } from '@noble/curves/ed25519.js';

/** An X25519 key pair. */
export interface ExchangeKey {
  readonly publicKey: Uint8Array;
  /** Gives `undefined` for a key of low order. */
  agree(remote: Uint8Array): Uint8Array | undefined;
}

/** An Ed25519 key pair. */
export interface SigningKey {
  readonly publicKey: Uint8Array;
  sign(message: Uint8Array): Uint8Array;
}

/** The ciphers are ChaCha20-Poly1305 and ChaCha20, with 12-byte nonces. No input is changed. */
export interface Primitives {
  exchangeKey(secret: Uint8Array): ExchangeKey;
  signingKey(seed: Uint8Array): SigningKey;
  verify(publicKey: Uint8Array, message: Uint8Array, signature: Uint8Array): boolean;
  encrypt(key: Uint8Array, nonce: Uint8Array, data: Uint8Array, header?: Uint8Array): Uint8Array;
  /** Gives `undefined` when the data is not authentic. */
  decrypt(
    key: Uint8Array,
    nonce: Uint8Array,
    data: Uint8Array,
    header?: Uint8Array,
  ): Uint8Array | undefined;
  xor(key: Uint8Array, nonce: Uint8Array, data: Uint8Array): Uint8Array;
}

export const tagBytes = 16;

/** Turns a library's throw on bad input into `undefined`. */
export function unlessRefused<T>(compute: () => T): T | undefined {
  try {
    return compute();
  } catch {
    return undefined;
  }
}

export const noblePrimitives: Primitives = {
  exchangeKey: (secret) => ({
    publicKey: x25519.getPublicKey(secret),
    agree: (remote) => unlessRefused(() => x25519.getSharedSecret(secret, remote)),
  }),
  signingKey: (seed) => ({
    publicKey: ed25519.getPublicKey(seed),
    sign: (message) => ed25519.sign(message, seed),
  }),
  verify: (publicKey, message, signature) =>
    unlessRefused(() => ed25519.verify(signature, message, publicKey, { zip215: false })) ?? false,
  encrypt: (key, nonce, data, header) => chacha20poly1305(key, nonce, header).encrypt(data),
  decrypt: (key, nonce, data, header) =>
    unlessRefused(() => chacha20poly1305(key, nonce, header).decrypt(data)),
  xor(key, nonce, data) {
    // A fresh array is aligned, which lets noble work on words instead of bytes.
    const output = new Uint8Array(data);
    return chacha20(key, nonce, output, output);
  },
};
