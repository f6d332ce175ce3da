// `npm run bench`: runs the benchmarks, or those whose names are given, and prints their tables.
import { ensureBrowser } from './browser.mjs';
import { install, run } from './setup.mjs';

install();
await ensureBrowser();
run(
  'npx',
  'playwright',
  'test',
  '--config',
  'e2e/bench/playwright.config.ts',
  ...process.argv.slice(2),
);
