export { assembleFiles } from '../../src/core/assemble-files.js';
export { blocksOf } from '../../src/core/surface/blocks.js';
export { filesOf } from '../../src/core/surface/files.js';
export { wasmHash } from '../wasm/blake3.js';
export { wasmCiphers } from '../wasm/ciphers.js';
