// The primitives in Node: most through node:crypto, which is 5 to 30 times as fast as noble at them.
import * as crypto from 'node:crypto';
import { argon2id } from '@noble/hashes/argon2.js';
import { concat, plainBytes } from '../../../core/base/crypto/bytes.js';
import { discard } from '../../../core/base/crypto/discard.js';
import { unlessRefused } from '../../../common/unless-refused.js';
import { mlKem768 } from '../../../core/base/crypto/kem.js';
import {
  noblePrimitives,
  sealedPlaceOf,
  tagBytes,
  type Ciphers,
  type Primitives,
} from '../../../core/base/crypto/primitives.js';
import { isStrictPoint } from '../../../core/base/crypto/strict-ed25519.js';
import { unclearedBytes } from '../allocate-unsafe.js';
import { sodiumCiphers, sodiumSignatures, vectorHash, type Signatures } from './addons.js';

type Curve = 'X25519' | 'Ed25519';

const aead = 'chacha20-poly1305';
const pkcs8Prefix: Record<Curve, Buffer> = {
  X25519: Buffer.from('302e020100300506032b656e04220420', 'hex'),
  Ed25519: Buffer.from('302e020100300506032b657004220420', 'hex'),
};

function privateKey(crv: Curve, secret: Uint8Array): crypto.KeyObject {
  // JWK imports ten times as fast as DER, but a Node that checks `x` against `d` refuses this one.
  const jwk = { kty: 'OKP', crv, d: Buffer.from(secret).toString('base64url'), x: '' };
  return (
    unlessRefused(() => crypto.createPrivateKey({ format: 'jwk', key: jwk })) ??
    crypto.createPrivateKey({
      format: 'der',
      type: 'pkcs8',
      key: Buffer.concat([pkcs8Prefix[crv], secret]),
    })
  );
}

function publicKey(crv: Curve, bytes: Uint8Array): crypto.KeyObject {
  const x = Buffer.from(bytes).toString('base64url');
  return crypto.createPublicKey({ format: 'jwk', key: { kty: 'OKP', crv, x } });
}

function publicBytes(key: crypto.KeyObject): Uint8Array {
  return new Uint8Array(Buffer.from(key.export({ format: 'jwk' }).x!, 'base64url'));
}

/** OpenSSL gives each result a new buffer. Freeing the spare one keeps the next in warm memory. */
export const openSslCiphers: Ciphers = {
  encrypt(key, nonce, data, header, spent) {
    const cipher = crypto.createCipheriv(aead, key, nonce, { authTagLength: tagBytes });
    if (header) cipher.setAAD(header, { plaintextLength: data.length });
    const sealed = (spent && sealedPlaceOf(data)) || unclearedBytes(data.length + tagBytes);
    const encrypted = cipher.update(data);
    sealed.set(encrypted);
    discard(encrypted);
    cipher.final();
    sealed.set(cipher.getAuthTag(), data.length);
    return sealed;
  },
  decrypt: (key, nonce, data, header, spent) =>
    unlessRefused(() => {
      const decipher = crypto.createDecipheriv(aead, key, nonce, { authTagLength: tagBytes });
      const sealed = data.subarray(0, -tagBytes);
      if (header) decipher.setAAD(header, { plaintextLength: sealed.length });
      decipher.setAuthTag(data.subarray(-tagBytes));
      const plain = decipher.update(sealed);
      decipher.final();
      if (spent) discard(data);
      return plainBytes(plain);
    }),
  // OpenSSL's nonce starts with the block counter.
  xor: (key, nonce, data) =>
    plainBytes(
      crypto.createCipheriv('chacha20', key, concat(new Uint8Array(4), nonce)).update(data),
    ),
};

/**
 * A call into OpenSSL costs more than one into libsodium. But it has code for the widest vectors of
 * every common processor, and so is up to three times as fast from about this length on.
 */
const longBytes = 8192;
const shortCiphers = sodiumCiphers() ?? openSslCiphers;
const ciphersFor = ({ length }: Uint8Array): Ciphers =>
  length < longBytes ? shortCiphers : openSslCiphers;

export const openSslSignatures: Signatures = {
  signingKey(seed) {
    const key = privateKey('Ed25519', seed);
    return {
      publicKey: publicBytes(key),
      sign: (message) => plainBytes(crypto.sign(null, message, key)),
    };
  },
  // OpenSSL accepts keys of small order and with two spellings, and some versions such an R.
  verify: (key, message, signature) =>
    unlessRefused(
      () =>
        isStrictPoint(key) &&
        isStrictPoint(signature.subarray(0, 32)) &&
        crypto.verify(null, message, publicKey('Ed25519', key), signature),
    ) ?? false,
};

export const nativePrimitives: Primitives = {
  argon2id: async () => argon2id,
  kem: mlKem768,
  hash: vectorHash() ?? noblePrimitives.hash,
  sha256: (data) => plainBytes(crypto.hash('sha256', data, 'buffer')),
  hmac: (key, data) => plainBytes(crypto.createHmac('sha256', key).update(data).digest()),
  exchangeKey(secret) {
    const key = privateKey('X25519', secret);
    return {
      publicKey: publicBytes(key),
      agree: (remote) =>
        unlessRefused(() =>
          plainBytes(
            crypto.diffieHellman({ privateKey: key, publicKey: publicKey('X25519', remote) }),
          ),
        ),
    };
  },
  ...(sodiumSignatures() ?? openSslSignatures),
  encrypt: (key, nonce, data, header, spent) =>
    ciphersFor(data).encrypt(key, nonce, data, header, spent),
  decrypt: (key, nonce, data, header, spent) =>
    ciphersFor(data).decrypt(key, nonce, data, header, spent),
  xor: shortCiphers.xor,
};
