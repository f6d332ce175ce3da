// Builds dist/browser: the page's entry, the worker, and the parts that the worker loads later.
import { copyFileSync } from 'node:fs';
import { build } from 'rolldown';
import { bundleWorker } from './bundle/worker.mjs';

/** The page's part for services is built by itself, so that the page's entry stays one file. */
const pageServicesApart = {
  name: 'page-services-apart',
  resolveId: (source, importer) =>
    source === './services.js' && importer.endsWith('proxy.ts')
      ? { id: './page-services.js', external: true }
      : null,
};

export async function bundleForBrowsers() {
  const output = { dir: 'dist/browser', format: 'esm', minify: true, sourcemap: true };
  const forPages = { platform: 'browser', plugins: [pageServicesApart], output };
  await build({ ...forPages, input: { voile: 'src/hosts/page/index.ts' } });
  await build({ ...forPages, input: { development: 'src/hosts/page/development.ts' } });
  await build({
    ...forPages,
    input: { 'page-services': 'src/hosts/page/services.ts' },
    // The HTTP parser makes one table with this. Given bytes, it needs nothing else of Node's.
    transform: { define: { 'Buffer.from': 'Uint8Array.from' } },
  });
  await bundleWorker();
  copyFileSync('node_modules/@bokuweb/zstd-wasm/dist/web/zstd.wasm', 'dist/browser/zstd.wasm');
}
