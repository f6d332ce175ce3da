// The ciphers through libsodium. It is an optional dependency, since some systems have no build of it.
import { createRequire } from 'node:module';
import { noBytes, plainBytes } from '../core/crypto/bytes.js';
import { sealedPlaceOf, tagBytes, unlessRefused, type Ciphers } from '../core/crypto/primitives.js';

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
}

/** Not cleared, so the caller must fill all of it. */
function room(length: number): Bytes {
  return length > 64 ? plainBytes(Buffer.allocUnsafeSlow(length)) : new Uint8Array(length);
}

/** Unlike node:crypto, libsodium works in place, and a call into it costs little. */
export function sodiumCiphers(): Ciphers | undefined {
  const sodium = unlessRefused(() => createRequire(import.meta.url)('sodium-native') as Sodium);
  if (!sodium) return undefined;
  return {
    encrypt(key, nonce, data, header = noBytes, spent) {
      const sealed = (spent && sealedPlaceOf(data)) || room(data.length + tagBytes);
      sodium.crypto_aead_chacha20poly1305_ietf_encrypt(sealed, data, header, null, nonce, key);
      return sealed;
    },
    decrypt: (key, nonce, data, header = noBytes, spent) =>
      unlessRefused(() => {
        const plain = spent ? data.subarray(0, -tagBytes) : room(data.length - tagBytes);
        sodium.crypto_aead_chacha20poly1305_ietf_decrypt(plain, null, data, header, nonce, key);
        return plain;
      }),
    xor(key, nonce, data, spent) {
      const output = spent ? data : room(data.length);
      sodium.crypto_stream_chacha20_ietf_xor(output, data, nonce, key);
      return output;
    },
  };
}
