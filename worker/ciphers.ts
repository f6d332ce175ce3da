// Noble's ciphers for short data, and those in WebAssembly for long. So a page that moves little
// never waits for them to compile, and one whose policy forbids WebAssembly is only slower.
import { noblePrimitives, unlessRefused, type Ciphers } from '../src/core/crypto/primitives.js';
import { wasmCiphers } from './wasm/ciphers.js';

const longBytes = 8192;
let wasm: Ciphers | undefined;

function choose({ length }: Uint8Array): Ciphers {
  if (length > longBytes) wasm ??= unlessRefused(wasmCiphers) ?? noblePrimitives;
  return wasm ?? noblePrimitives;
}

export const ciphers: Ciphers = {
  encrypt: (key, nonce, data, header, spent) =>
    choose(data).encrypt(key, nonce, data, header, spent),
  decrypt: (key, nonce, data, header, spent) =>
    choose(data).decrypt(key, nonce, data, header, spent),
  xor: (key, nonce, data, spent) => choose(data).xor(key, nonce, data, spent),
};
