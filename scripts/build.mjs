// Builds dist/node (with types), dist/browser (the page's entry and its worker) and dist/app.
import { chmodSync, copyFileSync, rmSync } from 'node:fs';
import { install, run } from './setup.mjs';

install();
const { build: bundle } = await import('rolldown');
const { build: buildApp } = await import('vite');

rmSync('dist', { recursive: true, force: true });
run('npx', 'tsc', '-p', 'tsconfig.build.json');
chmodSync('dist/node/native/cli/main.js', 0o755);
for (const [input, name] of [
  ['src/page/index.ts', 'voile.js'],
  ['worker/main.ts', 'worker.js'],
]) {
  const output = { file: `dist/browser/${name}`, format: 'esm', minify: true, sourcemap: true };
  await bundle({ input, platform: 'browser', output });
}
copyFileSync('node_modules/@bokuweb/zstd-wasm/dist/web/zstd.wasm', 'dist/browser/zstd.wasm');
await buildApp({ logLevel: 'warn' });
