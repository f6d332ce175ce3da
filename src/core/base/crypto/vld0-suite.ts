// VLD0 as a `Suite`, on a host's primitives.
import { fromPart } from '../../../common/lazy-load.js';
import { signatureBytes } from './peer-identity.js';
import { keyBytes, suite } from './ids.js';
import { openOneWay, sealOneWay } from './noise.js';
import { deriveSecret, hashPassword, verifyPassword } from './password.js';
import type { Primitives } from './primitives.js';
import type { Suite } from './suite.js';
import * as vld0 from './vld0.js';

export function vld0Suite(host: {
  primitives: Primitives;
  random: (length: number) => Uint8Array;
}): Suite {
  const { primitives, random } = host;
  return {
    name: suite,
    lengths: {
      publicKey: keyBytes,
      secretKey: keyBytes,
      signature: signatureBytes,
      hash: keyBytes,
      secret: keyBytes,
      nonce: vld0.nonceBytes,
    },
    hash: vld0.hash,
    sign: vld0.sign,
    verify: vld0.verify,
    signingKey: (seed) => primitives.signingKey(seed),
    verifySigned: (key, message, signature) => primitives.verify(key, message, signature),
    get verifyAhead() {
      return primitives.verifyAhead;
    },
    agree: (seed, key, domain) =>
      domain ? vld0.sharedSecret(seed, key, domain) : vld0.agree(seed, key),
    seal(key, data, prologue) {
      const remoteStatic = vld0.exchangePublicKey(key);
      return remoteStatic && sealOneWay(primitives, { prologue, random, remoteStatic }, data);
    },
    unseal(seed, data, prologue) {
      const localStatic = primitives.exchangeKey(vld0.exchangeSecret(seed));
      return openOneWay(primitives, { prologue, random, localStatic }, data);
    },
    encrypt: (...args) => vld0.encrypt(primitives, ...args),
    decrypt: (...args) => vld0.decrypt(primitives, ...args),
    xor: (...args) => vld0.xor(primitives, ...args),
    deriveSecret: (...args) => deriveSecret(primitives, ...args),
    hashPassword: async (...args) => (await fromPart('argon2', hashPassword))(primitives, ...args),
    verifyPassword: async (...args) =>
      (await fromPart('argon2', verifyPassword))(primitives, ...args),
  };
}
