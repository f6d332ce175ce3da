// A site with nothing but an empty page, the built library, and the tests' own scripts.
import { once } from 'node:events';
import { readdir, readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { build } from 'rolldown';
import { root } from '../node/processes.js';

async function bundle(path) {
  const options = { input: join(root, path), platform: 'browser', write: false };
  return (await build({ ...options, output: { format: 'esm' } })).output[0].code;
}

export async function startSite(certificate?, { isCompressed = false } = {}) {
  const scripts = {
    '/suite.js': await bundle('e2e/conformance/suite.ts'),
    '/crash-work.js': await bundle('e2e/support/common/crash-work.mjs'),
    '/secrets.js': await bundle('e2e/support/common/secrets.mjs'),
    '/upgrades.js': await bundle('e2e/release/upgrades/in-page.ts'),
    '/fence.js': await bundle('e2e/browser/fence.ts'),
    '/kem.js': await bundle('e2e/browser/kem.ts'),
    '/editor.js': await bundle('e2e/support/browser/editor.ts'),
    '/assertions.js': await bundle('e2e/support/common/assertions.ts'),
  };
  // Beside the library are copies that lack a file, one that passes for a later release, and one
  // whose worker finds no ML-KEM in the browser.
  for (const name of await readdir(join(root, 'dist/browser'))) {
    const file = await readFile(join(root, 'dist/browser', name));
    scripts[`/lib/${name}`] = scripts[`/later/${name}`] = scripts[`/no-kem/${name}`] = file;
    if (name !== 'zstd.wasm') scripts[`/no-zstd/${name}`] = file;
    if (name !== 'worker.js') scripts[`/no-worker/${name}`] = file;
  }
  const { version } = JSON.parse(await readFile(join(root, 'package.json'), 'utf8'));
  scripts['/later/worker.js'] = String(scripts['/lib/worker.js']).replaceAll(
    `\`${version}\``,
    '`999.0.0`',
  );
  scripts['/no-kem/worker.js'] =
    `delete SubtleCrypto.prototype.getPublicKey;${scripts['/lib/worker.js']}`;
  const server = certificate ? createHttpsServer(certificate) : createServer();
  server.on('request', ({ url }, response) => {
    // A page or script has the content security policy that its URL asks for.
    const { pathname, searchParams } = new URL(url, 'http://site');
    const policy = searchParams.get('policy');
    if (policy) response.setHeader('content-security-policy', policy);
    response.setHeader('access-control-allow-origin', '*');
    const type = pathname.endsWith('.wasm') ? 'application/wasm' : 'text/javascript';
    if (pathname === '/') {
      response.writeHead(200, { 'content-type': 'text/html' }).end('<!doctype html>');
    } else if (!scripts[pathname]) response.writeHead(404).end();
    else if (isCompressed) {
      response
        .writeHead(200, { 'content-type': type, 'content-encoding': 'gzip' })
        .end(gzipSync(scripts[pathname]));
    } else response.writeHead(200, { 'content-type': type }).end(scripts[pathname]);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `${certificate ? 'https' : 'http'}://127.0.0.1:${server.address().port}/`,
    close() {
      server.closeAllConnections();
      server.close();
    },
  };
}
