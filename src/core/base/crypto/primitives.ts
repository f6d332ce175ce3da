// The primitives on the hot path, which a host may replace with faster ones. Noble is the
// reference that every replacement is tested against.
import { unlessRefused } from '../../../common/unless-refused.js';
import { chacha20, chacha20poly1305 } from '@noble/ciphers/chacha.js';
import { ed25519, x25519 } from '@noble/curves/ed25519.js';
import { bytesToNumberLE } from '@noble/curves/utils.js';
import type { argon2id } from '@noble/hashes/argon2.js';
import { blake3 } from '@noble/hashes/blake3.js';
import { hmac } from '@noble/hashes/hmac.js';
import { sha256, sha512 } from '@noble/hashes/sha2.js';
import { compareBytes, concat } from './bytes.js';
import type { Kem } from './kem.js';

/** An X25519 key pair. */
export interface ExchangeKey {
  readonly publicKey: Uint8Array;
  /** Gives `undefined` for a key of low order. */
  agree(remote: Uint8Array): Uint8Array | undefined;
}

export type Signed = readonly [message: Uint8Array, signature: Uint8Array];

/** An Ed25519 key pair. */
export interface SigningKey {
  readonly publicKey: Uint8Array;
  sign(message: Uint8Array): Uint8Array;
}

/**
 * The ciphers are ChaCha20-Poly1305 and ChaCha20, with 12-byte nonces. With `spent`, the caller
 * has no more use for `data`, so the result may take its place: in a browser, a new buffer for
 * each packet costs more than the cipher does.
 */
export interface Primitives {
  exchangeKey(secret: Uint8Array): ExchangeKey;
  kem: Kem;
  signingKey(seed: Uint8Array): SigningKey;
  verify(publicKey: Uint8Array, message: Uint8Array, signature: Uint8Array): boolean;
  /**
   * A faster way to check many signatures of one key. Gives true for those that it found good.
   * `verify` decides on all others.
   */
  verifyAhead?: (publicKey: Uint8Array, signed: readonly Signed[]) => Promise<boolean[]>;
  encrypt(
    key: Uint8Array,
    nonce: Uint8Array,
    data: Uint8Array,
    header?: Uint8Array,
    spent?: boolean,
  ): Uint8Array;
  /** Gives `undefined` when the data is not authentic. */
  decrypt(
    key: Uint8Array,
    nonce: Uint8Array,
    data: Uint8Array,
    header?: Uint8Array,
    spent?: boolean,
  ): Uint8Array | undefined;
  xor(key: Uint8Array, nonce: Uint8Array, data: Uint8Array, spent?: boolean): Uint8Array;
  /** BLAKE3, for blocks. */
  hash: (data: Uint8Array) => Uint8Array;
  sha256(data: Uint8Array): Uint8Array;
  /** HMAC-SHA-256. */
  hmac(key: Uint8Array, data: Uint8Array): Uint8Array;
  /** Gives the Argon2id function. Few pages need it, so it may have to be loaded. */
  argon2id(): Promise<(...args: Parameters<typeof argon2id>) => Uint8Array | Promise<Uint8Array>>;
}

export type Ciphers = Pick<Primitives, 'encrypt' | 'decrypt' | 'xor'>;

export const tagBytes = 16;

let newest: Uint8Array | undefined;

/** A zeroed packet with room behind it for a tag, so that it can be encrypted in place. */
export function newPacket(length: number, roomBefore = 0): Uint8Array {
  const buffer = new ArrayBuffer(roomBefore + length + tagBytes);
  return (newest = new Uint8Array(buffer, roomBefore, length));
}

/** The output array for encrypting `data` in place, if `data` is what `newPacket` gave last. */
export function sealedPlaceOf(data: Uint8Array): Uint8Array | undefined {
  return data === newest ? new Uint8Array(data.buffer, data.byteOffset) : undefined;
}

/** Noble works on words when an array is aligned, and on single bytes when it is not. */
function isAligned(data: Uint8Array): boolean {
  return data.byteOffset % 4 === 0;
}

/**
 * Verifies an Ed25519 signature. RFC 8032 allows two equations. Noble's has the cofactor and
 * OpenSSL's has not, so a signer could make an entry that tabs accept and relays refuse. This is
 * OpenSSL's: R = [S]B - [k]A. Libraries also disagree on a key or an R of small order, so every
 * host refuses both.
 */
function verifyWithoutCofactor(
  publicKey: Uint8Array,
  message: Uint8Array,
  signature: Uint8Array,
): boolean {
  const { Point } = ed25519;
  const key = Point.fromBytes(publicKey);
  if (signature.length !== 64 || key.isSmallOrder()) return false;
  const [commitment, response] = [signature.subarray(0, 32), signature.subarray(32)];
  const digest = sha512(concat(commitment, publicKey, message));
  const challenge = Point.Fn.create(bytesToNumberLE(digest));
  // The multiplication throws for a response that is not below the group's order.
  const base = Point.BASE.multiplyUnsafe(bytesToNumberLE(response));
  const expected = base.subtract(key.multiplyUnsafe(challenge));
  return !expected.isSmallOrder() && compareBytes(expected.toBytes(), commitment) === 0;
}

export const noblePrimitives: Omit<Primitives, 'argon2id' | 'kem'> = {
  exchangeKey: (secret) => ({
    publicKey: x25519.getPublicKey(secret),
    agree: (remote) => unlessRefused(() => x25519.getSharedSecret(secret, remote)),
  }),
  signingKey: (seed) => ({
    publicKey: ed25519.getPublicKey(seed),
    sign: (message) => ed25519.sign(message, seed),
  }),
  verify: (publicKey, message, signature) =>
    unlessRefused(() => verifyWithoutCofactor(publicKey, message, signature)) ?? false,
  encrypt: (key, nonce, data, header, spent) =>
    chacha20poly1305(key, nonce, header).encrypt(data, spent ? sealedPlaceOf(data) : undefined),
  decrypt(key, nonce, data, header, spent) {
    const output = spent && isAligned(data) ? data.subarray(0, -tagBytes) : undefined;
    return unlessRefused(() => chacha20poly1305(key, nonce, header).decrypt(data, output));
  },
  xor(key, nonce, data, spent) {
    const output = spent && isAligned(data) ? data : new Uint8Array(data);
    return chacha20(key, nonce, output, output);
  },
  hash: (data) => blake3(data),
  sha256,
  hmac: (key, data) => hmac(sha256, key, data),
};
