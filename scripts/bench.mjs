// `npm run bench`: runs the benchmarks, or those whose names are given, and prints their tables.
import { existsSync } from 'node:fs';
import { ensureBrowser } from './browser.mjs';
import { install, run } from './setup.mjs';

// Playwright looks for a name in the whole path, where a folder above may have it too.
const args = process.argv
  .slice(2)
  .map((name) => (existsSync(`e2e/bench/${name}.bench.ts`) ? `/${name}.bench.ts` : name));

if (args.some((name) => name.includes('soak.bench'))) process.env.VOILE_SOAK_MINUTES ??= '30';
else delete process.env.VOILE_SOAK_MINUTES;

install();
await ensureBrowser();
run('npx', 'playwright', 'test', '--config', 'e2e/bench/playwright.config.ts', ...args);
