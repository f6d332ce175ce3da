// The rules of the source tree: imports point one way, and the core touches no clock, randomness or I/O.
import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { expect, test } from 'vitest';

/** A folder imports only from its own row and from the rows above it. */
const layers = [
  ['api', 'common'],
  ['core/base/limits'],
  ['core/base/crypto'],
  ['core/base/platform'],
  ['core/base/runtime'],
  ['core/base/wire'],
  ['core/base/store', 'core/base/pricing'],
  ['core/net/link'],
  ['core/net/routing'],
  ['core/net/onion'],
  ['core/storage'],
  ['core/identity', 'core/data/kv'],
  ['core/data'],
  ['core/talk'],
  ['core/peer'],
  ['hosts'],
  ['live'],
  ['react'],
  ['yjs'],
  ['social'],
  ['tools'],
  ['app'],
];

/** The folders of one group import nothing from those of another. */
const independentGroups = [
  ['core/storage/blocks', 'core/data/files'],
  ['core/storage/records', 'core/identity', 'core/data/kv', 'core/data/records'],
  ['core/data/tables'],
];

const sources = readdirSync(import.meta.dirname, { recursive: true, encoding: 'utf8' })
  .filter((path) => /\.tsx?$/.test(path) && !path.endsWith('.test.ts'))
  .map((path) => ({
    path: path.replaceAll('\\', '/'),
    code: readFileSync(`${import.meta.dirname}/${path}`, 'utf8'),
  }));

const imports = sources.flatMap(({ path, code }) =>
  [...code.matchAll(/(?:from |import\()'([^']+)'/g)].map(([, name]) => ({
    from: path,
    to: name.startsWith('.') ? posix.join(posix.dirname(path), name) : name,
    isPackage: !name.startsWith('.'),
  })),
);

const isIn = (path, ...folders) =>
  folders.some((folder) => path.startsWith(`${folder}/`) || path.startsWith(`${folder}.`));
const rowOf = (rows, path) => rows.findIndex((folders) => isIn(path, ...folders));
const importsWhere = (isWrong) =>
  imports.filter(isWrong).map(({ from, to }) => `${from} imports ${to}`);

test('every file lies in a layer', () => {
  expect(sources.length).toBeGreaterThan(300);
  expect(sources.map(({ path }) => path).filter((path) => rowOf(layers, path) < 0)).toEqual([]);
});

test('imports point one way', () => {
  expect(importsWhere(({ from, to }) => rowOf(layers, to) > rowOf(layers, from))).toEqual([]);
});

test('blocks, records and tables know nothing of each other', () => {
  const crosses = ({ from, to }) => {
    const [own, other] = [from, to].map((path) => rowOf(independentGroups, path));
    return own >= 0 && other >= 0 && own !== other;
  };
  expect(importsWhere(crosses)).toEqual([]);
});

test('the core uses only packages that do no I/O', () => {
  const allowed = /^(@noble|@scure|valibot|bare-http-parser)/;
  expect(
    importsWhere(({ from, to, isPackage }) => isIn(from, 'core') && isPackage && !allowed.test(to)),
  ).toEqual([]);
});

test('the subscriptions, the hooks, the social layer and the app rest on the public API alone', () => {
  expect(
    importsWhere(
      ({ from, to }) => isIn(from, 'live', 'react', 'social', 'app') && isIn(to, 'core', 'hosts'),
    ),
  ).toEqual([]);
});

test('the tools reach the core only through the Node host', () => {
  expect(importsWhere(({ from, to }) => isIn(from, 'tools') && isIn(to, 'core'))).toEqual([]);
});

test('the core uses no global clock, timer, randomness or I/O', () => {
  const banned =
    /(?<![\w.#/])(setTimeout|setInterval|setImmediate|performance|process|Buffer|console|crypto|navigator|document|indexedDB|WebSocket|globalThis|randomBytes)\b(?![/:])|(?<![\w.#])fetch\(|Date\.now|new Date\(\)|Math\.random|AbortSignal\.timeout/g;
  const uses = sources
    .filter(({ path }) => isIn(path, 'core', 'common'))
    .flatMap(({ path, code }) =>
      (code.replace(/\/\/ .*|\/\*[^]*?\*\//g, '').match(banned) ?? []).map(
        (use) => `${path}: ${use}`,
      ),
    );
  expect(uses).toEqual([]);
});
