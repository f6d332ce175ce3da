// `npm test`: builds, then runs the tests in Node and the tests in Chromium.
import './build.mjs';
import { ensureBrowser, ensureFirefox } from './browser.mjs';
import { attempt } from './setup.mjs';

await ensureBrowser();
await ensureFirefox();
const passed = [attempt('npx', 'vitest', 'run'), attempt('npx', 'playwright', 'test')];
process.exit(passed.every(Boolean) ? 0 : 1);
