import { defineConfig } from '@playwright/test';

export default defineConfig({
  testMatch: '*.bench.ts',
  // The soak takes half an hour, so it runs only when it is named.
  testIgnore: process.env.VOILE_SOAK_MINUTES ? [] : 'soak.bench.ts',
  timeout: 600_000,
  workers: 1,
  reporter: 'list',
});
