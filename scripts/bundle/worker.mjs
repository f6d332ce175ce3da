// Builds the worker and its parts: bundles all of it into one file, trims that, and cuts it up.
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { SourceMap } from 'node:module';
import { resolve } from 'node:path';
import { build } from 'rolldown';
import { inlineConstants } from './constants.mjs';
import { dropUnusedMethods, shortenMembers } from './members.mjs';
import { cutIntoParts } from './parts.mjs';
import { isPropertyName, Program } from './program.mjs';

const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
const dir = 'dist/browser';

/** Code that several parts need lies in the first of them, which the others then load too. */
const parts = [
  'kem',
  'webrtc',
  'wasm',
  'watches',
  'writes',
  'data',
  'peers',
  'holder',
  'files',
  'services',
  'rooms',
  'phrases',
  'argon2',
  'debug',
  'zstd',
];

/** Where the names are declared that the worker shares with the browser, its page and other tabs. */
const sharedNames = [
  `node_modules/@typescript/typescript-${process.platform}-${process.arch}/lib`,
  'src/api',
  'src/hosts/page',
  'worker/tabs',
];
/** It declares names of WebCrypto that TypeScript's own files lack. */
const webKem = 'worker/web-kem.ts';

const libraries = [
  '@noble/ciphers/chacha.js',
  '@noble/hashes/blake3.js',
  '@noble/hashes/hmac.js',
  '@noble/post-quantum/ml-kem.js',
  '@noble/curves/ed25519.js',
  '@scure/base',
  'valibot',
];

const wordingOfIssues = [
  'expects',
  'expected',
  'received',
  'message',
  'reference',
  'lang',
  'origin',
  'input',
];

/** ML-KEM's package pins a copy of noble's hashes of its own, which a page would load twice. */
const oneNoble = {
  name: 'one-noble',
  resolveId(source, importer) {
    const isPinned = importer?.includes('post-quantum') && source.startsWith('@noble/');
    return isPinned ? this.resolve(source, resolve('package.json')) : null;
  },
};

/** Gzip looks back only 32 kB, so like code should lie together: the libraries first, then Voile's. */
const librariesFirst = {
  name: 'libraries-first',
  load(id) {
    if (id !== resolve('worker/main.ts')) return null;
    const imports = libraries.map((name) => `import '${name}';`).join('');
    return readFileSync(id, 'utf8').replace('\nimport', `\n${imports}import`);
  },
};

export async function bundleWorker() {
  const { code, map } = await inOneFile('worker/main.ts');
  const program = new Program(code);
  const moduleOf = sourcesOf(program, code, map);
  const nodesFrom = (pattern) =>
    program.nodes(program.statements.filter((each) => pattern.test(moduleOf(each))));

  const limitsCode = encodeURIComponent((await inOneFile('src/core/base/limits.ts')).code);
  const { limits } = await import(`data:text/javascript,${limitsCode}`);
  const keysOfLimits = inlineConstants(program, 'limits', limits);

  // A page is never a relay, so the minifier may drop what only a relay does.
  for (const node of nodesFrom(/src\/core/)) {
    const owner = node.object?.property ?? node.object;
    if (node.property?.name === 'isRelay' && owner.name === 'self') program.replace(node, 'false');
  }

  // Voile checks what it gives these libraries, and words its own errors. Their checks stay.
  for (const { callee, arguments: [text] = [] } of nodesFrom(/@noble|@scure/).reverse()) {
    if (text && /^(Type|Range)?Error$/.test(callee.name)) program.replace(text, '""');
  }

  // Of valibot's verdict Voile reads only whether a value fits, so its issues need no words either.
  for (const node of nodesFrom(/valibot/).reverse()) {
    const isField = node.type === 'Property' && node.parent.type === 'ObjectExpression';
    if (isField && wordingOfIssues.includes(node.key.name)) program.replace(node, '...{}');
  }

  // Other libraries may use a name in ways that cannot be seen, as WebAssembly's imports are.
  const foreign = nodesFrom(/node_modules\/(?!@noble|@scure)/).filter(isPropertyName);
  const reserved = [...declaredNames(), ...keysOfLimits, ...foreign.map(({ name }) => name)];
  dropUnusedMethods(program, reserved);
  shortenMembers(program, reserved);

  const files = cutIntoParts(program, {
    order: parts,
    entry: '../../worker/main.ts',
    moduleOf,
    build: createHash('sha256').update(code).digest('base64url').slice(0, 8),
  });
  const licences = [...new Set(code.match(/\/\*(!|\*\s+\* @license)[^]*?\*\//g))].join('');
  await Promise.all(
    [...files].map(([name, text]) => write(name, text, map, name === 'worker' ? licences : '')),
  );
}

async function inOneFile(input) {
  const { output } = await build({
    input,
    platform: 'browser',
    transform: { define: { VOILE_VERSION: JSON.stringify(version) } },
    plugins: [oneNoble, librariesFirst],
    write: false,
    output: { dir, sourcemap: 'hidden', minify: false },
  });
  return output[0];
}

/** Gives a function that names the source file of a top-level statement. */
function sourcesOf({ statements }, code, map) {
  const sourceMap = new SourceMap(JSON.parse(map.toString()));
  const sources = new Map();
  let [line, at] = [0, 0];
  for (const statement of statements) {
    for (; at < statement.start; at++) if (code[at] === '\n') line++;
    const column = at - code.lastIndexOf('\n', at) - 1;
    sources.set(statement, sourceMap.findEntry(line, column).originalSource);
  }
  return (statement) => sources.get(statement);
}

function declaredNames() {
  return sharedNames
    .flatMap((folder) => readdirSync(folder).map((name) => `${folder}/${name}`))
    .concat(webKem)
    .filter((path) => /(?<!\.test)\.ts$/.test(path))
    .map((path) => readFileSync(path, 'utf8').replaceAll(/^\s*(\/\*[^]*?\*\/|\/\/.*)/gm, ''))
    .flatMap((text) => [...new Set(text.match(/[\w$]+(?=\??[:(<])/g))]);
}

function write(name, code, map, licences) {
  const id = resolve(dir, `${name}.js`);
  return build({
    input: { [name]: id },
    platform: 'browser',
    plugins: [{ name: 'given', resolveId: () => id, load: () => ({ code, map: map.toString() }) }],
    output: { dir, minify: true, sourcemap: true, comments: false, postFooter: licences },
  });
}
