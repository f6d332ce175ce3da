export { assembleFiles } from '../../src/core/assemble-files.js';
export { blocksOf } from '../../src/core/surface/blocks.js';
export { filesOf } from '../../src/core/surface/files.js';
