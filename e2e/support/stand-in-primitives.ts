// Stand-ins for key exchange and the ciphers, which hide nothing and cost nothing. Handshakes are
// most of the time of a long simulation. Signatures are real, and each is checked once for all peers.
import { tagBytes } from '../../src/core/crypto/primitives.js';
import { nativePrimitives } from '../../src/native/primitives.js';

/** Others compute a static key's public half from its peer's ID, so that must be the real one. */
const mayBeStatic = (secret) => (secret[0] & 7) === 0 && (secret[31] & 0xc0) === 0x40;

export function standInPrimitives() {
  const checked = new Map();
  return {
    ...nativePrimitives,
    exchangeKey(secret) {
      const publicKey = mayBeStatic(secret)
        ? nativePrimitives.exchangeKey(secret).publicKey
        : secret;
      return { publicKey, agree: (remote) => remote.map((byte, index) => byte + publicKey[index]) };
    },
    verify(...parts) {
      const name = parts.map((part) => Buffer.from(part).toString('base64')).join();
      if (!checked.has(name)) checked.set(name, nativePrimitives.verify(...parts));
      return checked.get(name);
    },
    encrypt(key, _nonce, data) {
      const sealed = new Uint8Array(data.length + tagBytes);
      sealed.set(data);
      sealed.set(key.subarray(0, tagBytes), data.length);
      return sealed;
    },
    decrypt(key, _nonce, data) {
      const length = data.length - tagBytes;
      const isAuthentic =
        length >= 0 && data.subarray(length).every((byte, index) => byte === key[index]);
      return isAuthentic ? data.subarray(0, length) : undefined;
    },
    xor: (_key, _nonce, data, spent) => (spent ? data : data.slice()),
  };
}
