// Compiles every example of the manual under `strict`, against the built types. It finds them itself:
// blocks of code in any Markdown file, `@example`s in the source, and the files in docs/examples.
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { launch, root } from '../../support/node/processes.js';
import { writeFiles } from './projects.js';

/** Inside the package, so that `voile` and the checkout's packages resolve. */
const folder = join(root, 'test-results', `examples-${process.pid}`);
afterAll(() => rmSync(folder, { recursive: true, force: true }));

const read = (path) => readFileSync(join(root, path), 'utf8');
const filesUnder = (top) =>
  readdirSync(join(root, top), { recursive: true }).map((name) => `${top}/${String(name)}`);
const lineAt = (text, index) => text.slice(0, index).split('\n').length;

/**
 * The scripts of a page or a component. A URL of the library becomes the package, and Svelte's
 * `$store` the state that it stands for.
 */
function scriptsIn(markup, language) {
  const scripts = markup.matchAll(/<script[^>]*>([^]*?)<\/script>/g);
  const code = Array.from(scripts, ([, script]) => script)
    .join('\n')
    .replace(/'[^']*\/voile\.js'/, "'voile'");
  if (language !== 'svelte') return code;
  return code.replaceAll(/\$(?!state\b|derived\b)(\w+)/g, '$1.current');
}

/** A block marked as JavaScript must compile as TypeScript too, since readers paste it there. */
function blocksIn(path) {
  const page = read(path);
  return Array.from(page.matchAll(/^ *```(\w+).*\n([^]*?)^ *```/gm)).flatMap((match) => {
    const [, language, code] = match;
    const place = `${path}:${lineAt(page, match.index)}`;
    if (/^([jt]sx?|mjs|javascript|typescript)$/.test(language)) {
      const [, name] = /`\S*?([\w-]+)\.\w+`:\n\n$/.exec(page.slice(0, match.index)) ?? [];
      return { place, code, name, isJsx: language.endsWith('x') };
    }
    return /^(html|svelte|vue|astro)$/.test(language)
      ? { place, code: scriptsIn(code, language) }
      : [];
  });
}

function commentsIn(path) {
  const source = read(path);
  return Array.from(source.matchAll(/@example\n([^]*?)\*\//g), (match) => ({
    place: `${path}:${lineAt(source, match.index)}`,
    code: match[1].replaceAll(/^ *\* ?/gm, ''),
  }));
}

// The types page is made of declarations, and of the source's examples.
const pages = [...readdirSync(root), ...filesUnder('docs')].filter(
  (path) => path.endsWith('.md') && path !== 'docs/reference/types.md',
);
const examples = [
  ...pages.flatMap(blocksIn),
  ...filesUnder('src')
    .filter((path) => path.endsWith('.ts'))
    .flatMap(commentsIn),
];

async function compile(files) {
  const compilerOptions = {
    strict: true,
    checkJs: true,
    noEmit: true,
    skipLibCheck: true,
    target: 'es2023',
    module: 'preserve',
    moduleDetection: 'force',
    jsx: 'react-jsx',
    types: ['node'],
  };
  writeFiles(folder, { ...files, 'tsconfig.json': JSON.stringify({ compilerOptions }) });
  const tsc = join(root, 'node_modules/.bin/tsc');
  return (await launch(['--pretty', 'false'], { command: tsc, cwd: folder }).ended).stdout;
}

test('every example compiles under strict, and a wrong one would not', async () => {
  expect(examples.length).toBeGreaterThan(60);
  mkdirSync(folder, { recursive: true });
  cpSync(join(root, 'docs/examples'), join(folder, 'docs/examples'), { recursive: true });
  const files = { 'names.d.ts': read('e2e/release/package/example-names.d.ts') };
  // The named files of one page lie side by side, so that they can import each other.
  for (const { place, code, name = '', isJsx } of examples) {
    const [page, line] = place.split(':');
    files[`${page}/${name || `line-${line}`}.${isJsx ? 'tsx' : 'ts'}`] = code;
  }
  for (const path of filesUnder('docs/examples').filter((each) => each.endsWith('.html'))) {
    files[`${path}.js`] = scriptsIn(read(path));
  }
  files['wrong.ts'] = "await peer.kv.get(user, 'a/b');";
  const faults = (await compile(files)).split('\n').filter((line) => /^\S/.test(line));
  expect(faults).toEqual([expect.stringMatching(/^wrong\.ts\(1,25\): error/)]);
});
