// Builds what the package holds: dist/node, with types, dist/browser, and on those dist/app.
import { chmodSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { run } from './setup.mjs';

export async function buildPackage() {
  await buildLibrary();
  // Vite sets NODE_ENV in the process that runs it, and the tests would inherit that.
  run('npx', 'vite', 'build', '--logLevel', 'warn');
}

export async function buildLibrary() {
  const { bundleForBrowsers } = await import('./bundle.mjs');
  rmSync('dist', { recursive: true, force: true });
  run('npx', 'tsc', '-p', 'tsconfig.build.json');
  chmodSync('dist/node/tools/cli/main.js', 0o755);
  keepFirstCommandPath();
  await bundleForBrowsers();
}

/** Installed systemd units of the first release start the command by this path. */
function keepFirstCommandPath() {
  mkdirSync('dist/node/native/cli', { recursive: true });
  const code = "#!/usr/bin/env node\nimport '../../tools/cli/main.js';\n";
  writeFileSync('dist/node/native/cli/main.js', code, { mode: 0o755 });
}
