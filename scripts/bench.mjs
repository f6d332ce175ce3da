// `npm run bench`: measures the app's main job, and prints a table.
import { ensureBrowser } from './browser.mjs';
import { install, run } from './setup.mjs';

install();
await ensureBrowser();
run('npx', 'playwright', 'test', '--config', 'e2e/bench/playwright.config.ts');
