export * from '../../src/core/runtime/each.js';
export * from '../../src/core/users/seed.js';
