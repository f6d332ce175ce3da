import { defineConfig } from '@playwright/test';
import { launchOptions } from './e2e/support/chromium.js';

export default defineConfig({
  testDir: 'e2e',
  testMatch: '**/*.spec.ts',
  timeout: 90_000,
  expect: { timeout: 20_000 },
  workers: 1,
  reporter: 'list',
  use: { launchOptions },
});
