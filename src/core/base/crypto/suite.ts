// A suite is one choice of algorithms. Every key names its suite, so several can be in use at once.
import { labelled, type Purpose } from './peer-identity.js';
import { idBytes, suiteNameOf, toId, type Id, type PublicKey } from './ids.js';
import type { Primitives, SigningKey } from './primitives.js';

export type Length = 'publicKey' | 'secretKey' | 'signature' | 'hash' | 'secret' | 'nonce';

/**
 * Callers ensure that arguments have the right lengths. A method that can fail on others' input
 * gives `undefined` or false.
 */
export interface Suite {
  /** Four capitals or digits. */
  readonly name: string;
  readonly lengths: Readonly<Record<Length, number>>;
  hash(data: Uint8Array): Uint8Array;
  /** For a program's signatures, which must never pass for the protocol's. */
  sign(secretKey: Uint8Array, message: Uint8Array): Uint8Array;
  verify(publicKey: Uint8Array, message: Uint8Array, signature: Uint8Array): boolean;
  /** For the protocol's signatures. */
  signingKey(secretKey: Uint8Array): SigningKey;
  verifySigned(publicKey: Uint8Array, message: Uint8Array, signature: Uint8Array): boolean;
  verifyAhead?: Primitives['verifyAhead'];
  agree(secretKey: Uint8Array, publicKey: Uint8Array, domain?: Uint8Array): Uint8Array | undefined;
  /** Encrypts to a public key, with no sender's key. */
  seal(publicKey: Uint8Array, data: Uint8Array, context: Uint8Array): Uint8Array | undefined;
  unseal(secretKey: Uint8Array, data: Uint8Array, context: Uint8Array): Uint8Array | undefined;
  encrypt(secret: Uint8Array, nonce: Uint8Array, data: Uint8Array, header?: Uint8Array): Uint8Array;
  decrypt(
    secret: Uint8Array,
    nonce: Uint8Array,
    data: Uint8Array,
    header?: Uint8Array,
  ): Uint8Array | undefined;
  xor(secret: Uint8Array, nonce: Uint8Array, data: Uint8Array): Uint8Array;
  deriveSecret(password: Uint8Array, salt: Uint8Array): Promise<Uint8Array>;
  hashPassword(password: Uint8Array, salt: Uint8Array): Promise<string>;
  /** Gives `undefined` for a hash that is not this suite's. */
  verifyPassword(password: Uint8Array, hash: string): Promise<boolean | undefined>;
}

/** A key pair that writes records. */
export class Signer {
  readonly id: PublicKey;
  readonly suite: Suite;
  readonly secretKey: Uint8Array;
  readonly #key: SigningKey;

  constructor(suite: Suite, secretKey: Uint8Array) {
    this.suite = suite;
    this.secretKey = secretKey;
    this.#key = suite.signingKey(secretKey);
    this.id = toId(this.#key.publicKey, suite.name);
  }

  sign(purpose: Purpose, message: Uint8Array): Uint8Array {
    return this.#key.sign(labelled(purpose, message));
  }
}

export class Suites {
  /** The default comes first. */
  readonly all: readonly Suite[];
  readonly vld0: Suite;

  constructor(all: readonly [vld0: Suite, ...Suite[]]) {
    this.all = all;
    this.vld0 = all[0];
  }

  of(id: Id): Suite | undefined {
    return this.all.find(({ name }) => name === suiteNameOf(id));
  }

  isSignedBy(signer: Id, purpose: Purpose, message: Uint8Array, signature: Uint8Array): boolean {
    return !!this.of(signer)?.verifySigned(idBytes(signer), labelled(purpose, message), signature);
  }
}
