// Code that several lazily loaded files use, and that is therefore bundled into the worker itself.
export * from '../../src/common/each.js';
export * from '../../src/core/identity/seed-format.js';
export * from '../../src/core/base/wire/decode-value.js';
export * from '../../src/core/identity/user-id.js';
export * from '../../src/core/peer/methods/isolation.js';
