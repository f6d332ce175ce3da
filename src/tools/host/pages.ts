// The app and the library, as the package holds them. They are read once, at the start, so an
// upgrade that replaces the package under a running host never makes it serve a mix of two releases.
import { readdir, readFile } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { packageFolder } from '../installed.js';
import { anyOrigin, type Site } from './site.js';
import { digestOf, staticFile } from './static-file.js';

/** For a path that has a hash of the content in it. */
const forEver = { 'Cache-Control': 'public, max-age=31536000, immutable' };
/** For a path whose content changes with a release. */
const askAgain = { 'Cache-Control': 'no-cache' };

export async function servePages(site: Site): Promise<void> {
  serveApp(site, await readBuilt('app'));
  serveLibrary(site, await readBuilt('browser'));
}

function serveApp(site: Site, files: Map<string, Buffer>): void {
  // The page's own policy does not bind its workers, and cannot forbid frames. A header does both.
  const [, policy] = /"Content-Security-Policy"\s+content="([^"]+)"/.exec(
    String(files.get('index.html')),
  )!;
  const security = {
    'Content-Security-Policy': `${policy}; frame-ancestors 'none'`,
    'Cross-Origin-Opener-Policy': 'same-origin',
  };
  // That file is a blank for those who put the app on a file server.
  files.delete('bootstrap.json');
  for (const [name, content] of files) {
    const caching = name.startsWith('assets/') ? forEver : askAgain;
    const handler = staticFile(name, content, { ...security, ...caching });
    site.route('GET', `/${name}`, handler);
    if (name === 'index.html') site.route('GET', '/', handler);
  }
}

/**
 * The library lies in a folder that is named by its hash. So browsers keep it, and a page that was
 * loaded before an upgrade never gets a part of the worker from after it.
 */
function serveLibrary(site: Site, files: Map<string, Buffer>): void {
  const folder = `/library/${digestOf(...files.values())}`;
  const serve = (path: string, content: Buffer, caching: object): void =>
    site.route(
      'GET',
      path,
      staticFile(path, content, {
        ...anyOrigin,
        ...caching,
        // A policy would bind a worker that starts from here, which must reach any relay.
        'Content-Security-Policy': "frame-ancestors 'none'",
      }),
    );
  for (const [name, content] of files) serve(`${folder}/${name}`, content, forEver);
  serve('/voile.js', Buffer.from(entryFor(`.${folder}/voile.js`)), askAgain);
}

/**
 * The module at `/voile.js`: the library, whose `createPeer` joins this host. Whoever serves a page
 * its code is trusted with more than `oneOperator` gives away. That says nothing of another
 * network's operator, so options that do not name this host stay as they are.
 */
function entryFor(library: string): string {
  return `import { createPeer as create } from '${library}';
export * from '${library}';

// Without HTTPS, a peer takes a host only by the name localhost.
const host = new URL(import.meta.url).origin.replace('http://127.0.0.1', 'http://localhost');
const isObject = (value) => Object.prototype.toString.call(value) === '[object Object]';
const isHost = (address) => String(address).replace(/\\/$/, '') === host;

export function createPeer(options = {}) {
  if (!isObject(options)) return create(options);
  const { bootstrap = [host], safety = {} } = options;
  const own = { bootstrap };
  if (Array.isArray(bootstrap) && bootstrap.some(isHost) && isObject(safety)) {
    own.safety = { ...safety, oneOperator: safety.oneOperator ?? true };
  }
  for (const name in options) if (!(name in own)) own[name] = options[name];
  return create(own);
}
`;
}

/** The files of one folder of `dist`, by their paths in it. Source maps are left out. */
async function readBuilt(name: 'app' | 'browser'): Promise<Map<string, Buffer>> {
  const folder = join(packageFolder, 'dist', name);
  const entries = await readdir(folder, { recursive: true, withFileTypes: true }).catch(
    (cause: unknown) => {
      const advice = 'Install Voile again or, in a checkout, run `npm run build`';
      throw new Error(`The built pages are missing from ${folder}. ${advice}`, { cause });
    },
  );
  const paths = entries
    .filter((entry) => entry.isFile() && !entry.name.endsWith('.map'))
    .map((entry) => join(entry.parentPath, entry.name));
  const files = new Map<string, Buffer>();
  for (const path of paths.sort()) {
    files.set(relative(folder, path).replaceAll('\\', '/'), await readFile(path));
  }
  return files;
}
