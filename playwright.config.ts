import { defineConfig } from '@playwright/test';
import { launchOptions } from './e2e/support/chromium.js';

/** These share no port and leave `dist` alone, so `npm test` runs two of them at a time. */
const light = /(embedding|firefox|hindrances|life-cycle|shared-peer|upgrades)\.spec\.ts$/;

export default defineConfig({
  testDir: 'e2e',
  testMatch: '**/*.spec.ts',
  timeout: 90_000,
  expect: { timeout: 20_000 },
  workers: 1,
  reporter: 'list',
  use: { launchOptions },
  projects: [
    { name: 'alone', testIgnore: light },
    { name: 'light', testMatch: light },
  ],
});
