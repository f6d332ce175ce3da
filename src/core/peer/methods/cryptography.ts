// `peer.crypto`.
import {
  checkOptions,
  checkRange,
  checkString,
  copyBytes,
  invalid,
  isBytes,
  kindOf,
} from '../../../api/arguments.js';
import type { Cryptography, KeyPair, SuiteOptions } from '../../../api/crypto.js';
import { VoileError } from '../../../api/errors.js';
import { noBytes, utf8 } from '../../base/crypto/bytes.js';
import { parseSuiteName, parseSuiteText } from '../../base/crypto/suite-texts.js';
import { toId } from '../../base/crypto/ids.js';
import { saltBytes } from '../../base/crypto/password.js';
import { Signer, type Suite } from '../../base/crypto/suite.js';
import { deriveKey, keyedHash } from '../../base/crypto/vld0.js';
import { limits } from '../../base/limits.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import type { ApiSession } from './context.js';

export function newSigner(runtime: Runtime, suite: Suite): Signer {
  return new Signer(suite, runtime.random(suite.lengths.secretKey));
}

export function keyPairOf({ id, suite, secretKey }: Signer): KeyPair {
  return { publicKey: id, secretKey: toId<'secret key'>(secretKey, suite.name) };
}

export function cryptographyOf({ parts: { runtime }, method }: ApiSession): Cryptography {
  const { suites } = runtime;
  const suiteIn = <Options extends SuiteOptions>(
    options: Options | undefined,
    ...others: (keyof Options & string)[]
  ): Suite => parseSuiteName(suites, checkOptions('options', options, ['suite', ...others]).suite);

  function cipher(
    secret: unknown,
    givenNonce: unknown,
    data: unknown,
    options?: { associated?: Uint8Array },
  ): [Suite, Parameters<Suite['encrypt']>] {
    const [suite, key] = parseSuiteText(suites, 'secret', secret, 'secret');
    const nonce = copyBytes('nonce', givenNonce);
    if (nonce.length !== suite.lengths.nonce) {
      throw invalid('nonce', `it has ${nonce.length} bytes instead of ${suite.lengths.nonce}`);
    }
    const { associated } = checkOptions('options', options, ['associated']);
    return [
      suite,
      [
        key,
        nonce,
        copyBytes('data', data),
        associated === undefined ? associated : copyBytes('associated data', associated),
      ],
    ];
  }

  return {
    suites: method(() => suites.all.map(({ name }) => name)),
    lengths: method((options) => {
      const suite = suiteIn(options);
      const { secret, nonce } = suite.lengths;
      const sealed = suite.encrypt(new Uint8Array(secret), new Uint8Array(nonce), noBytes);
      return { ...suite.lengths, salt: saltBytes, tag: sealed.length };
    }),
    keyPair: method((options) => {
      const named = suiteIn(options, 'from');
      if (options?.from === undefined) return keyPairOf(newSigner(runtime, named));
      const [suite, secret] = parseSuiteText(suites, 'secret', options.from, 'secret');
      if (options.suite !== undefined && suite !== named) {
        throw invalid('suite', "it is not the secret's");
      }
      const key = deriveKey('key pair', secret);
      return keyPairOf(
        new Signer(suite, keyedHash(key, utf8(suite.name), suite.lengths.secretKey)),
      );
    }),
    sign: method((key, data) => {
      const [suite, secretKey] = parseSuiteText(suites, 'secret key', key, 'secretKey');
      return toId<'signature'>(suite.sign(secretKey, copyBytes('data', data)), suite.name);
    }),
    verify: method((signer, data, text) => {
      const [suite, publicKey] = parseSuiteText(
        suites,
        'public key',
        signer,
        'publicKey',
        'secret',
      );
      const [its, signature] = parseSuiteText(suites, 'signature', text, 'signature');
      return its === suite && suite.verify(publicKey, copyBytes('data', data), signature);
    }),
    hash: method((data, options) => {
      const suite = suiteIn(options);
      return toId(suite.hash(copyBytes('data', data)), suite.name);
    }),
    agree: method((own, other, options) => {
      const [suite, secretKey] = parseSuiteText(suites, 'secret key', own, 'secretKey');
      const [its, publicKey] = parseSuiteText(suites, 'public key', other, 'publicKey');
      if (its !== suite) throw invalid('public key', "its suite is not the secret key's");
      const { domain } = checkOptions('options', options, ['domain']);
      const secret = suite.agree(
        secretKey,
        publicKey,
        domain === undefined ? domain : copyBytes('domain', domain),
      );
      if (secret) return toId<'shared secret'>(secret, suite.name);
      throw invalid('public key', 'no secret can be agreed with it');
    }),
    randomSecret: method((options) => {
      const suite = suiteIn(options);
      return toId<'shared secret'>(runtime.random(suite.lengths.secret), suite.name);
    }),
    randomNonce: method((options) => runtime.random(suiteIn(options).lengths.nonce)),
    randomBytes: method((length) =>
      runtime.random(checkRange('length', length, 0, limits.crypto.randomBytes)),
    ),
    encrypt: method((...given) => {
      const [suite, args] = cipher(...given);
      return suite.encrypt(...args);
    }),
    decrypt: method((...given) => {
      const [suite, args] = cipher(...given);
      const plain = suite.decrypt(...args);
      if (plain) return plain;
      throw new VoileError(
        'bad-data',
        'The data is not what that secret and nonce encrypted. Check both, and any associated data',
      );
    }),
    xor: method((...given) => {
      const [suite, [key, nonce, data, associated]] = cipher(...given);
      if (associated?.length) {
        throw invalid('associated data', 'xor authenticates nothing. Use encrypt');
      }
      return suite.xor(key, nonce, data);
    }),
    hashPassword: method((password, options) =>
      suiteIn(options, 'salt').hashPassword(
        bytesOfPassword(password),
        checkSalt(options?.salt ?? runtime.random(saltBytes)),
      ),
    ),
    verifyPassword: method(async (password, hash, options) => {
      const matches = await suiteIn(options).verifyPassword(
        bytesOfPassword(password),
        checkString('hash', hash),
      );
      if (matches !== undefined) return matches;
      throw invalid('hash', "it is not one of this suite's, or asks for too much memory or time");
    }),
    deriveSecret: method(async (password, salt, options) => {
      const suite = suiteIn(options);
      return toId<'shared secret'>(
        await suite.deriveSecret(bytesOfPassword(password), checkSalt(salt)),
        suite.name,
      );
    }),
  };
}

function bytesOfPassword(password: unknown): Uint8Array {
  if (typeof password === 'string') return utf8(password);
  if (isBytes(password)) return copyBytes('password', password);
  throw invalid('password', `expected a string or a Uint8Array, got ${kindOf(password)}`);
}

function checkSalt(given: unknown): Uint8Array {
  const salt = copyBytes('salt', given);
  checkRange('length of the salt', salt.length, ...limits.crypto.saltBytes);
  return salt;
}
