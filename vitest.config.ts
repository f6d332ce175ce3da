import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['{src,e2e}/**/*.test.ts'],
    maxWorkers: 2,
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
});
