// `npm run test:long`: builds, then runs the tests that take too long for `npm test`.
import './build.mjs';
import { ensureBrowser } from './browser.mjs';
import { run } from './setup.mjs';

await ensureBrowser();
run('npx', 'vitest', 'run', '--config', 'e2e/long/vitest.config.ts', ...process.argv.slice(2));
