// Builds dist/browser: the page's entry, the worker, and the parts that the worker loads later.
//
// A user's bundler copies the worker and its parts under names of its own, so they cannot import
// each other by name. The worker hands what its parts share to them through a global instead, and
// so does data.js to its own parts. The names hold a hash of the build, so that a part of another build
// fails and does not misbehave.
import { createHash } from 'node:crypto';
import { copyFileSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { build } from 'rolldown';

const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
const placeholder = 'voileOfThisBuild';

/** No edit changes the number of lines, so source maps stay true. */
const linkParts = {
  name: 'link-parts',
  renderChunk(code, { imports, fileName }) {
    const allowed = ['rooms.js', 'services.js'].includes(fileName)
      ? ['worker.js', 'data.js']
      : ['worker.js'];
    if (imports.some((name) => !allowed.includes(name))) {
      this.error(`${fileName} imports ${imports}: add those to worker/parts/shared.ts`);
    }
    const fields = (list, order) => list.replaceAll(/([\w$]+) as ([\w$]+)/g, order);
    const linked = code
      .replaceAll(/import\("\.\/([\w.]+)"\)/g, 'globalThis.voileImport("$1")')
      .replaceAll(
        /^import (\{.*\}) from "\.\/(\w+)\.js";$/gm,
        (_all, list, from) => `const ${fields(list, '$1: $2')} = globalThis.${placeholder}${from};`,
      )
      .replace(/^export (\{.*\});$/m, (all, list) => {
        const share = (from) => `globalThis.${placeholder}${from} = ${fields(list, '$2: $1')};`;
        if (fileName === 'worker.js') return share('worker');
        return fileName === 'data.js' ? `${share('data')} ${all}` : all;
      });
    return { code: linked, map: null };
  },
  generateBundle(_options, bundle) {
    const chunks = Object.values(bundle).filter(({ type }) => type === 'chunk');
    const hash = createHash('sha256')
      .update(chunks.map(({ code }) => code).join())
      .digest('hex');
    const name = `voile${hash}`.slice(0, placeholder.length);
    for (const chunk of chunks) chunk.code = chunk.code.replaceAll(placeholder, name);
  },
};

/** BLAKE3 and Argon2 import one module. With a copy for Argon2, the worker leaves out BLAKE2b. */
const ownBlake2 = {
  name: 'own-blake2',
  async resolveId(source, importer) {
    if (source !== './blake2.js' || !importer.endsWith('argon2.js')) return null;
    return `${(await this.resolve(source, importer)).id}?argon2`;
  },
  load: (id) => (id.endsWith('?argon2') ? readFileSync(id.replace('?argon2', ''), 'utf8') : null),
};

/** ML-KEM's package pins a copy of noble's hashes of its own, which a page would load twice. */
const oneNoble = {
  name: 'one-noble',
  resolveId(source, importer) {
    const isPinned = importer?.includes('post-quantum') && source.startsWith('@noble/');
    return isPinned ? this.resolve(source, resolve('package.json')) : null;
  },
};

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
  await build({
    input: { worker: 'worker/main.ts' },
    platform: 'browser',
    preserveEntrySignatures: 'allow-extension',
    transform: { define: { VOILE_VERSION: JSON.stringify(version) } },
    plugins: [oneNoble, ownBlake2, linkParts],
    // No bundler shakes the worker again, so of its comments only the licences are of use.
    output: {
      ...output,
      chunkFileNames: '[name].js',
      comments: { annotation: false, jsdoc: false },
    },
  });
  copyFileSync('node_modules/@bokuweb/zstd-wasm/dist/web/zstd.wasm', 'dist/browser/zstd.wasm');
}
