import { defineConfig } from 'vitest/config';
import { otherTier } from './e2e/tiers.js';

const simulated = [
  'e2e/simulated/*.test.ts',
  'e2e/simulated/observers/*.test.ts',
  'e2e/conformance/simulator.test.ts',
  'src/hosts/sim/*.test.ts',
];

/** So that a use of discarded bytes fails on Node 20 too. */
export const execArgv = 'transfer' in ArrayBuffer.prototype ? [] : ['--harmony-rab-gsab-transfer'];

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      // These run on virtual time, and `npm test` gives them only the processor time that is left over.
      {
        test: {
          name: 'simulated',
          include: simulated,
          exclude: otherTier,
          isolate: false,
          execArgv,
          testTimeout: 900_000,
          hookTimeout: 900_000,
        },
      },
      {
        test: {
          name: 'real',
          include: ['{src,worker,e2e}/**/*.test.ts'],
          exclude: [...simulated, ...otherTier, '**/node_modules/**'],
          execArgv,
          testTimeout: 60_000,
          hookTimeout: 60_000,
        },
      },
    ],
  },
});
