// Builds dist/node (with types), dist/browser (the page's entry and its worker) and dist/app.
import { chmodSync, rmSync } from 'node:fs';
import { install, run } from './setup.mjs';

install();
const { bundleForBrowsers } = await import('./bundle.mjs');
const { build: buildApp } = await import('vite');

rmSync('dist', { recursive: true, force: true });
run('npx', 'tsc', '-p', 'tsconfig.build.json');
chmodSync('dist/node/native/cli/main.js', 0o755);
await bundleForBrowsers();
await buildApp({ logLevel: 'warn' });
