// Faster primitives from two optional dependencies, which have no build for some systems.
import { createRequire } from 'node:module';
import { noBytes } from '../../../core/base/crypto/bytes.js';
import { unlessRefused } from '../../../common/unless-refused.js';
import {
  sealedPlaceOf,
  tagBytes,
  type Ciphers,
  type Primitives,
} from '../../../core/base/crypto/primitives.js';
import { cofactorProbe } from '../../../core/base/crypto/strict-ed25519.js';
import { unclearedBytes } from '../allocate-unsafe.js';

type Bytes = Uint8Array;

interface Sodium {
  crypto_aead_chacha20poly1305_ietf_encrypt(
    output: Bytes,
    data: Bytes,
    header: Bytes,
    unused: null,
    nonce: Bytes,
    key: Bytes,
  ): void;
  crypto_aead_chacha20poly1305_ietf_decrypt(
    output: Bytes,
    unused: null,
    data: Bytes,
    header: Bytes,
    nonce: Bytes,
    key: Bytes,
  ): void;
  crypto_stream_chacha20_ietf_xor(output: Bytes, data: Bytes, nonce: Bytes, key: Bytes): void;
  crypto_sign_seed_keypair(publicKey: Bytes, secretKey: Bytes, seed: Bytes): void;
  crypto_sign_detached(signature: Bytes, message: Bytes, secretKey: Bytes): void;
  crypto_sign_verify_detached(signature: Bytes, message: Bytes, publicKey: Bytes): boolean;
}

export type Signatures = Pick<Primitives, 'signingKey' | 'verify'>;

function load(name: string): unknown {
  return unlessRefused((): unknown => createRequire(import.meta.url)(name));
}

/** Copies an argument of this length into one lasting buffer, which a native call need not make: see `heapBytes`. */
function offHeapCopier(length: number): (bytes: Bytes) => Bytes {
  const buffer = new Uint8Array(new ArrayBuffer(length));
  return (bytes) => {
    if (bytes.length !== length) return bytes;
    buffer.set(bytes);
    return buffer;
  };
}

/** Unlike node:crypto, libsodium works in place, and a call into it costs little. */
export function sodiumCiphers(): Ciphers | undefined {
  const sodium = load('sodium-native') as Sodium | undefined;
  if (!sodium) return undefined;
  const offHeap = offHeapCopier(12);
  return {
    encrypt(key, nonce, data, header = noBytes, spent) {
      const sealed = (spent && sealedPlaceOf(data)) || unclearedBytes(data.length + tagBytes);
      sodium.crypto_aead_chacha20poly1305_ietf_encrypt(
        sealed,
        data,
        header,
        null,
        offHeap(nonce),
        key,
      );
      return sealed;
    },
    decrypt: (key, nonce, data, header = noBytes, spent) =>
      unlessRefused(() => {
        const plain = spent ? data.subarray(0, -tagBytes) : unclearedBytes(data.length - tagBytes);
        sodium.crypto_aead_chacha20poly1305_ietf_decrypt(
          plain,
          null,
          data,
          header,
          offHeap(nonce),
          key,
        );
        return plain;
      }),
    xor(key, nonce, data, spent) {
      const output = spent ? data : unclearedBytes(data.length);
      sodium.crypto_stream_chacha20_ietf_xor(output, data, nonce, key);
      return output;
    },
  };
}

/**
 * libsodium signs and verifies twice as fast as OpenSSL, and itself refuses points of small order
 * and second spellings.
 */
export function sodiumSignatures(): Signatures | undefined {
  const sodium = load('sodium-native') as Sodium | undefined;
  if (!sodium) return undefined;
  const [offHeapKey, offHeapSignature] = [offHeapCopier(32), offHeapCopier(64)];
  const verify: Signatures['verify'] = (key, message, signature) =>
    key.length === 32 &&
    signature.length === 64 &&
    sodium.crypto_sign_verify_detached(offHeapSignature(signature), message, offHeapKey(key));
  if (verify(cofactorProbe.publicKey, cofactorProbe.message, cofactorProbe.signature)) {
    return undefined;
  }
  const signed = new Uint8Array(new ArrayBuffer(64));
  return {
    verify,
    signingKey(seed) {
      const [publicKey, secretKey] = [new Uint8Array(32), new Uint8Array(64)];
      sodium.crypto_sign_seed_keypair(publicKey, secretKey, seed);
      return {
        publicKey,
        sign(message) {
          sodium.crypto_sign_detached(signed, message, secretKey);
          return signed.slice();
        },
      };
    },
  };
}

/** BLAKE3's own implementation, with the processor's widest vectors. */
export function vectorHash(): Primitives['hash'] | undefined {
  const addon = load('@napi-rs/blake-hash') as { blake3(data: Buffer): Buffer } | undefined;
  if (!addon) return undefined;
  return (data) =>
    new Uint8Array(addon.blake3(Buffer.from(data.buffer, data.byteOffset, data.length)));
}
