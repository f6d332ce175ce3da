export * from '../../src/common/each.js';
export * from '../../src/core/users/seed.js';
