// The VLD0 suite, as Veilid defines it: BLAKE3, Ed25519ph, X25519 and XChaCha20-Poly1305.
import { hchacha } from '@noble/ciphers/chacha.js';
import { ed25519, ed25519ph, x25519 } from '@noble/curves/ed25519.js';
import { blake3 } from '@noble/hashes/blake3.js';
import { limits } from '../limits.js';
import { concat, toHex, utf8 } from './bytes.js';
import { unlessRefused } from '../../../common/unless-refused.js';
import type { Primitives } from './primitives.js';

export const nonceBytes = 24;

export function hash(data: Uint8Array): Uint8Array {
  return blake3(data);
}

export function keyedHash(key: Uint8Array, data: Uint8Array, length = 32): Uint8Array {
  return blake3(data, { key, dkLen: length });
}

/** Like `keyedHash`, for many short inputs. Setting a hasher up takes ten times as long as one of those. */
export function keyedHasher(key: Uint8Array, length: number): (data: Uint8Array) => Uint8Array {
  const keyed = blake3.create({ key, dkLen: length });
  const working = keyed.clone();
  return (data) => keyed._cloneInto(working).update(data).digest();
}

/** A key for one purpose, by BLAKE3's key derivation mode. */
export function deriveKey(purpose: string, ...material: Uint8Array[]): Uint8Array {
  return blake3(concat(...material), { context: utf8(`voile 1 ${purpose}`) });
}

const context = utf8('VLD0_SIGN');

export function sign(seed: Uint8Array, message: Uint8Array): Uint8Array {
  return ed25519ph.sign(message, seed, { context });
}

export function verify(publicKey: Uint8Array, message: Uint8Array, signature: Uint8Array): boolean {
  const options = { context, zip215: false };
  return unlessRefused(() => ed25519ph.verify(signature, message, publicKey, options)) ?? false;
}

/**
 * Caches public keys in X25519 form. Every handshake with a relay needs one, and converting takes a
 * square root.
 */
const converted = new Map<string, Uint8Array>();

/** The X25519 form of an Ed25519 public key, or `undefined` if it is not on the curve. */
export function exchangePublicKey(publicKey: Uint8Array): Uint8Array | undefined {
  const name = toHex(publicKey);
  const known = converted.get(name) ?? unlessRefused(() => ed25519.utils.toMontgomery(publicKey));
  if (converted.size >= limits.crypto.convertedKeys) converted.clear();
  if (known) converted.set(name, known);
  return known?.slice();
}

export function exchangeSecret(seed: Uint8Array): Uint8Array {
  return ed25519.utils.toMontgomerySecret(seed);
}

export function agree(seed: Uint8Array, publicKey: Uint8Array): Uint8Array | undefined {
  const remote = exchangePublicKey(publicKey);
  const shared =
    remote && unlessRefused(() => x25519.getSharedSecret(exchangeSecret(seed), remote));
  return shared && hash(concat(utf8('VLD0_CRYPT'), shared));
}

export function sharedSecret(
  seed: Uint8Array,
  publicKey: Uint8Array,
  domain: Uint8Array,
): Uint8Array | undefined {
  const agreed = agree(seed, publicKey);
  return agreed && hash(concat(agreed, domain, utf8('VEILID_API')));
}

/** XChaCha20-Poly1305, on the host's ChaCha20-Poly1305. */
export function encrypt(
  primitives: Primitives,
  key: Uint8Array,
  nonce: Uint8Array,
  data: Uint8Array,
  header?: Uint8Array,
  spent?: boolean,
): Uint8Array {
  return primitives.encrypt(...shortenNonce(key, nonce), data, header, spent);
}

export function decrypt(
  primitives: Primitives,
  key: Uint8Array,
  nonce: Uint8Array,
  data: Uint8Array,
  header?: Uint8Array,
  spent?: boolean,
): Uint8Array | undefined {
  return primitives.decrypt(...shortenNonce(key, nonce), data, header, spent);
}

/** XChaCha20, on the host's ChaCha20. */
export function xor(
  primitives: Primitives,
  key: Uint8Array,
  nonce: Uint8Array,
  data: Uint8Array,
): Uint8Array {
  return primitives.xor(...shortenNonce(key, nonce), data);
}

const sigma = new Uint32Array(utf8('expand 32-byte k').buffer);

/** HChaCha20 works on words, and new views for each call would cost more than it does: see `heapBytes`. */
const scratch = new Uint8Array(32 + nonceBytes + 32);
const keyWords = new Uint32Array(scratch.buffer, 0, 8);
const nonceWords = new Uint32Array(scratch.buffer, 32, 4);
const subkeyWords = new Uint32Array(scratch.buffer, 32 + nonceBytes, 8);
const subkey = scratch.subarray(32 + nonceBytes);

/** Gives ChaCha20's key and nonce. The key is valid until the next call. */
function shortenNonce(key: Uint8Array, nonce: Uint8Array): [key: Uint8Array, nonce: Uint8Array] {
  if (key.length !== 32 || nonce.length !== nonceBytes) throw new RangeError('Bad key or nonce');
  scratch.set(key);
  scratch.set(nonce, 32);
  hchacha(sigma, keyWords, nonceWords, subkeyWords);
  return [subkey, nonce.slice(12).fill(0, 0, 4)];
}
