// Stand-ins for key exchange, its hash and the ciphers, which hide nothing and cost little. Handshakes are
// most of the time of a long simulation. Signatures are real, and each is checked once for all peers.
// Misuse still shows: a wrong key, nonce or header fails to decrypt, and a reused nonce throws.
import { noBytes } from '../../../src/core/base/crypto/bytes.js';
import { kemSizes } from '../../../src/core/base/crypto/kem.js';
import { sealedPlaceOf, tagBytes } from '../../../src/core/base/crypto/primitives.js';
import { nativePrimitives } from '../../../src/hosts/node/crypto/primitives.js';

/** How many of the latest encryptions are remembered, at least, to catch a nonce that is used again. */
const rememberedNonces = 100_000;

/** Others compute a static key's public half from its peer's ID, so that must be the real one. */
const mayBeStatic = (secret) => (secret[0] & 7) === 0 && (secret[31] & 0xc0) === 0x40;

/** A hash of 64 bits, stretched to `length` bytes. With fewer bits, a long run would repeat keys. */
function mix(length, ...parts) {
  let [low, high] = [1, 2];
  for (const part of parts) {
    for (let at = 0; at < part.length; at++) {
      low = Math.imul(low ^ part[at], 0x1000193);
      high = Math.imul(high ^ low ^ (high >>> 15), 0x2c1b3c6d);
    }
    high += part.length;
  }
  const mixed = new Uint8Array(length);
  for (let at = 0; at < length; at++) {
    low = Math.imul(low ^ (high >>> 13), 0x297a2d39) + at;
    high = Math.imul(high ^ (low >>> 15), 0x2c1b3c6d);
    mixed[at] = high >>> 24;
  }
  return mixed;
}

function stretched(start, length) {
  const bytes = new Uint8Array(length);
  bytes.set(start);
  return bytes;
}

const numberOf = (bytes) => bytes.reduce((sum, byte) => sum * 256 + byte, 0);

/** Gives a check that throws if a key and nonce come again with other data. */
function nonceGuard() {
  let [recent, older] = [new Map(), new Map()];
  return (key, nonce, data) => {
    const use = numberOf(mix(6, key, nonce));
    const content = data.length + numberOf(mix(4, data.subarray(0, 32), data.subarray(-32)));
    if ((recent.get(use) ?? older.get(use) ?? content) !== content) {
      throw new Error('A nonce was used twice with one key, for different data');
    }
    if (recent.set(use, content).size > rememberedNonces) [recent, older] = [new Map(), recent];
  };
}

export function standInPrimitives() {
  const checked = new Map();
  const checkNonce = nonceGuard();
  return {
    ...nativePrimitives,
    sha256: (data) => mix(32, data),
    hmac: (key, data) => mix(32, key, data),
    exchangeKey(secret) {
      const publicKey = mayBeStatic(secret)
        ? nativePrimitives.exchangeKey(secret).publicKey
        : secret;
      return { publicKey, agree: (remote) => remote.map((byte, index) => byte + publicKey[index]) };
    },
    kem: {
      keyPair: (seed) => ({
        publicKey: stretched(seed, kemSizes.publicKey),
        decapsulate: (cipherText) => mix(32, seed, cipherText.subarray(0, kemSizes.message)),
      }),
      encapsulate: (publicKey, message) => ({
        cipherText: stretched(message, kemSizes.ciphertext),
        sharedSecret: mix(32, publicKey.subarray(0, kemSizes.seed), message),
      }),
    },
    verify(...parts) {
      const name = parts.map((part) => Buffer.from(part).toString('base64')).join();
      if (!checked.has(name)) checked.set(name, nativePrimitives.verify(...parts));
      return checked.get(name);
    },
    encrypt(key, nonce, data, header = noBytes, spent = false) {
      checkNonce(key, nonce, data);
      const place = spent && sealedPlaceOf(data);
      const sealed = place || new Uint8Array(data.length + tagBytes);
      if (!place) sealed.set(data);
      sealed.set(mix(tagBytes, key, nonce, header), data.length);
      return sealed;
    },
    decrypt(key, nonce, data, header = noBytes) {
      const length = data.length - tagBytes;
      const isAuthentic = mix(tagBytes, key, nonce, header).every(
        (byte, at) => data[length + at] === byte,
      );
      return isAuthentic ? data.subarray(0, length) : undefined;
    },
    /** Only the first bytes are covered, which is enough to spoil a cell whose nonce is wrong. */
    xor(key, nonce, data, spent) {
      const result = spent ? data : data.slice();
      const stream = mix(Math.min(16, data.length), key, nonce);
      for (let at = 0; at < stream.length; at++) result[at] ^= stream[at];
      return result;
    },
  };
}
