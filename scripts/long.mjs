// `npm run test:long`: builds, then runs the tests that take too long for `npm test`.
import './build.mjs';
import { ensureBrowser, ensureFfmpeg, ensureFirefox } from './browser.mjs';
import { run } from './setup.mjs';

await ensureBrowser();
await ensureFirefox();
await ensureFfmpeg();
process.env.VOILE_FULL = '1';
const filters = process.argv.slice(2);
run('npx', 'vitest', 'run', '--config', 'e2e/long/vitest.config.ts', ...filters);
if (filters.length === 0) run('npx', 'playwright', 'test');
