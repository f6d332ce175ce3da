// The worker's cryptographic primitives. They are noble's until it has moved some long messages or
// blocks, and from then on the ciphers and the hash are those in WebAssembly. So a page that moves
// little never waits for WebAssembly to load or compile, and a page whose policy forbids it is only
// slower. The check of many signatures by WebCrypto comes with the same part.
import { unlessRefused } from '../src/common/unless-refused.js';
import { noblePrimitives, type Primitives } from '../src/core/base/crypto/primitives.js';
import { ed25519 } from '@noble/curves/ed25519.js';
import { argon2id } from '@noble/hashes/argon2.js';
import { fromPart } from '../src/common/lazy-load.js';
import { keepLoading } from './parts.js';
import { wasmHash } from './wasm/blake3.js';
import { wasmCiphers } from './wasm/ciphers.js';
import { kem } from './web-kem.js';
import { verifyAhead } from './web-signatures.js';

const longBytes = 8192;
/** What a signature counts for, in bytes of long messages. */
const signatureWeight = 8192;
let current = noblePrimitives;
/** The bytes of long messages that noble is still to take. */
let bytesLeft = 128 * 1024;

/**
 * Sets the width of noble's table of the curve's base point. A start takes about ten multiplications,
 * which do not pay for the table that suits thousands.
 */
export function tuneCurveFor(use: 'starting' | 'running'): void {
  ed25519.Point.BASE.precompute(use === 'starting' ? 4 : 6);
}

function withWasm(): typeof current {
  return {
    ...noblePrimitives,
    verifyAhead,
    ...unlessRefused(() => ({ ...wasmCiphers(), hash: wasmHash() })),
  };
}

function choose({ length }: { length: number }): typeof current {
  if (length > longBytes && bytesLeft > 0 && (bytesLeft -= length) <= 0) {
    void keepLoading(() => fromPart('wasm', withWasm)).then((make) => (current = make()));
  }
  return current;
}

export const primitives: Primitives = {
  ...noblePrimitives,
  kem,
  argon2id: () => fromPart('argon2', argon2id),
  encrypt: (key, nonce, data, header, spent) =>
    choose(data).encrypt(key, nonce, data, header, spent),
  decrypt: (key, nonce, data, header, spent) =>
    choose(data).decrypt(key, nonce, data, header, spent),
  xor: (key, nonce, data, spent) => choose(data).xor(key, nonce, data, spent),
  hash: (data) => choose(data).hash(data),
  verifyAhead: async (key, signed) =>
    choose({ length: signed.length * signatureWeight }).verifyAhead?.(key, signed) ?? [],
};
