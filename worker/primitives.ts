// Noble's primitives, until the first long message or block. From then on the ciphers and the hash
// are those in WebAssembly. So a page that moves little never waits for them to load or compile,
// and one whose policy forbids WebAssembly is only slower.
import { noblePrimitives, type Primitives } from '../src/core/crypto/primitives.js';
import { parts } from './parts.js';

const longBytes = 8192;
let current = noblePrimitives;
let hasAsked = false;

async function upgrade(): Promise<void> {
  const { wasmCiphers, wasmHash } = await parts.files();
  current = { ...current, ...wasmCiphers(), hash: wasmHash() };
}

function choose({ length }: Uint8Array): typeof current {
  if (length > longBytes && !hasAsked) {
    hasAsked = true;
    upgrade().catch(() => {});
  }
  return current;
}

export const primitives: Primitives = {
  ...noblePrimitives,
  argon2id: parts.argon2id,
  encrypt: (key, nonce, data, header, spent) =>
    choose(data).encrypt(key, nonce, data, header, spent),
  decrypt: (key, nonce, data, header, spent) =>
    choose(data).decrypt(key, nonce, data, header, spent),
  xor: (key, nonce, data, spent) => choose(data).xor(key, nonce, data, spent),
  hash: (data) => choose(data).hash(data),
};
