// Keys, hashes and signatures are text that names their suite: `VLD0:` and base64url.
import type { Named, UserId } from './basics.js';

export type PublicKey = Named<'key'>;
export type SecretKey = Named<'secret key'>;
/** A key for `encrypt`, `decrypt` and `xor`. */
export type SharedSecret = Named<'shared secret'>;
export type Signature = Named<'signature'>;

export interface KeyPair {
  publicKey: PublicKey;
  secretKey: SecretKey;
}

export interface SuiteOptions {
  /** `'VLD0'` by default. */
  suite?: string;
}

/** In bytes. */
export interface SuiteLengths {
  publicKey: number;
  secretKey: number;
  signature: number;
  hash: number;
  secret: number;
  nonce: number;
  /** The default, for `hashPassword`. */
  salt: number;
  /** What `encrypt` adds. */
  tag: number;
}

/** A method that takes a key uses the suite that the key names. */
export interface Cryptography {
  suites(): Promise<string[]>;
  lengths(options?: SuiteOptions): Promise<SuiteLengths>;
  /** A random one or, with `from`, the one that comes from that secret. */
  keyPair(options?: SuiteOptions & { from?: SharedSecret }): Promise<KeyPair>;
  sign(key: SecretKey, data: Uint8Array): Promise<Signature>;
  verify(signer: PublicKey | UserId, data: Uint8Array, signature: Signature): Promise<boolean>;
  hash(data: Uint8Array, options?: SuiteOptions): Promise<string>;
  /** The secret that the two key pairs share. Each `domain` gives another. */
  agree(own: SecretKey, other: PublicKey, options?: { domain?: Uint8Array }): Promise<SharedSecret>;
  randomSecret(options?: SuiteOptions): Promise<SharedSecret>;
  /** Never use one nonce twice with one secret. */
  randomNonce(options?: SuiteOptions): Promise<Uint8Array>;
  randomBytes(length: number): Promise<Uint8Array>;
  encrypt(
    secret: SharedSecret,
    nonce: Uint8Array,
    data: Uint8Array,
    options?: { associated?: Uint8Array },
  ): Promise<Uint8Array>;
  /** Fails with `bad-data` unless the data is authentic. */
  decrypt(
    secret: SharedSecret,
    nonce: Uint8Array,
    data: Uint8Array,
    options?: { associated?: Uint8Array },
  ): Promise<Uint8Array>;
  /** The stream cipher, which is its own inverse and does not detect changes. */
  xor(secret: SharedSecret, nonce: Uint8Array, data: Uint8Array): Promise<Uint8Array>;
  /** A PHC string. The salt is random by default. */
  hashPassword(
    password: string | Uint8Array,
    options?: SuiteOptions & { salt?: Uint8Array },
  ): Promise<string>;
  verifyPassword(
    password: string | Uint8Array,
    hash: string,
    options?: SuiteOptions,
  ): Promise<boolean>;
  /** Stretches a password into a secret. The salt has 8 to 48 bytes. */
  deriveSecret(
    password: string | Uint8Array,
    salt: Uint8Array,
    options?: SuiteOptions,
  ): Promise<SharedSecret>;
}
