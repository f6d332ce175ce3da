import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: [
      'e2e/long/*.long.ts',
      'e2e/{simulated,native,json-api}/*.test.ts',
      'e2e/conformance/{node,proxy}.test.ts',
    ],
    env: { MODEL_RUNS: '400' },
    execArgv: ['--max-old-space-size=12288'],
    maxWorkers: 1,
    hookTimeout: 60_000,
    testTimeout: 120 * 60_000,
    reporters: 'verbose',
  },
});
