// Fresh projects of each web framework, made of the files that its guide gives. Their packages come
// from the npm registry. With VOILE_STACKS=FOLDER the projects are kept there between runs, and
// only Voile is installed anew.
import { mkdirSync, readFileSync, rmSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect } from '@playwright/test';
import { launch, root } from '../../support/node/processes.js';
import { newFolder } from '../../support/node/scratch.js';
import { writeFiles } from './projects.js';

const react = { react: '19.3.1', 'react-dom': '19.3.1' };
const vite = { vite: '8.4.4' };
/** For frameworks that do not run on Node 20. */
const node = { node: '24.24.0' };

const packagesOf = {
  next: {
    next: '16.5.3',
    ...react,
    typescript: '5.9.3',
    '@types/node': '20.19.43',
    '@types/react': '19.3.4',
  },
  'vite-react': { '@vitejs/plugin-react': '6.4.0', ...react, ...vite },
  sveltekit: {
    '@sveltejs/adapter-node': '6.0.6',
    '@sveltejs/kit': '3.5.3',
    '@sveltejs/vite-plugin-svelte': '7.4.0',
    svelte: '5.63.0',
    ...vite,
    ...node,
  },
  nuxt: { nuxt: '4.7.1', vue: '3.5.48', ...node },
  astro: { astro: '7.5.1', ...node },
  esbuild: { esbuild: '0.28.2' },
};

const quiet = {
  // An earlier test's Vite may have set this.
  NODE_ENV: undefined,
  NO_COLOR: '1',
  FORCE_COLOR: undefined,
  DO_NOT_TRACK: '1',
  NEXT_TELEMETRY_DISABLED: '1',
  NUXT_TELEMETRY_DISABLED: '1',
  ASTRO_TELEMETRY_DISABLED: '1',
  ASTRO_DISABLE_UPDATE_CHECK: 'true',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
  npm_config_update_notifier: 'false',
};

/** By their paths, the files that a guide gives: each is a block of code under a line with its path. */
export function filesIn(guide, bootstrap) {
  const page = readFileSync(join(root, `docs/guides/${guide}.md`), 'utf8');
  const blocks = page.matchAll(/^`(\S+)`:\n\n```\w+\n([^]*?)^```/gm);
  return Object.fromEntries(
    Array.from(blocks, ([, path, code]) => [
      path,
      code.replaceAll('ws://127.0.0.1:5150', bootstrap[0]),
    ]),
  );
}

export async function newProject(stack, tarball, files) {
  const folder = process.env.VOILE_STACKS ? join(process.env.VOILE_STACKS, stack) : newFolder();
  mkdirSync(folder, { recursive: true });
  const stale = ['node_modules/voile', 'node_modules/.vite', 'node_modules/.cache', '.next'];
  for (const path of stale) rmSync(join(folder, path), { recursive: true, force: true });
  const dependencies = { ...packagesOf[stack], zod: '4.6.7' };
  const manifest = { private: true, type: 'module', dependencies };
  writeFiles(folder, { ...files, 'package.json': JSON.stringify(manifest) });

  const PATH = join(folder, 'node_modules/.bin') + delimiter + process.env.PATH;
  const start = (line, env = {}) => {
    const [command, ...args] = line.split(' ');
    return launch(args, { command, cwd: folder, env: { ...quiet, PATH, ...env } });
  };
  const run = async (line, env?) => {
    const { code, stdout, stderr } = await start(line, env).ended;
    expect(code, stdout + stderr).toBe(0);
    return stdout + stderr;
  };
  await run(`npm install --prefer-offline ${tarball}`);
  return { folder, start, run };
}
