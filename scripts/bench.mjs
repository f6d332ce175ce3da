// `npm run bench`: runs Voile beside other systems or, given their names, benchmarks of Voile alone.
import { existsSync } from 'node:fs';
import { ensureBrowser, adviseTor, tryToInstallLinePrograms } from './browser.mjs';
import { buildPackage } from './library.mjs';
import { install, run } from './setup.mjs';

const args = process.argv.slice(2);
const isAlone = (name) => existsSync(`e2e/bench/${name}.bench.ts`);

install();
await ensureBrowser();
if (args.some(isAlone)) {
  if (args.includes('soak')) process.env.VOILE_SOAK_MINUTES ??= '30';
  // Playwright looks for a name in the whole path, where a folder above may have it too.
  const names = args.map((name) => (isAlone(name) ? `/${name}.bench.ts` : name));
  run('npx', 'playwright', 'test', '--config', 'e2e/bench/playwright.config.ts', ...names);
} else {
  install('e2e/bench');
  adviseTor();
  tryToInstallLinePrograms();
  await buildPackage();
  // Helia needs Node 22, and every system gets the same.
  const isRecent = Number.parseInt(process.versions.node) >= 22;
  const node = isRecent ? process.execPath : 'e2e/bench/node_modules/node/bin/node';
  run(node, 'e2e/bench/beside/main.mjs', ...args);
}
