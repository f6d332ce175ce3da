// A site with nothing but an empty page, the built library, and the tests' own scripts.
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { join } from 'node:path';
import { build } from 'rolldown';
import { root } from './processes.js';

async function bundle(path) {
  const options = { input: join(root, path), platform: 'browser', write: false };
  return (await build({ ...options, output: { format: 'esm' } })).output[0].code;
}

export async function startSite(certificate?) {
  const library = await readFile(join(root, 'dist/browser/voile.js'));
  const worker = await readFile(join(root, 'dist/browser/worker.js'));
  const scripts = {
    '/lib/voile.js': library,
    '/lib/worker.js': worker,
    '/lib/zstd.wasm': await readFile(join(root, 'dist/browser/zstd.wasm')),
    '/no-zstd/voile.js': library,
    '/no-zstd/worker.js': worker,
    '/no-worker/voile.js': library,
    '/suite.js': await bundle('e2e/conformance/suite.ts'),
    '/crash-work.js': await bundle('e2e/support/crash-work.mjs'),
    '/secrets.js': await bundle('e2e/support/secrets.mjs'),
    '/assertions.js': await bundle('e2e/support/assertions.ts'),
  };
  const server = certificate ? createHttpsServer(certificate) : createServer();
  server.on('request', ({ url }, response) => {
    if (url === '/') {
      response.writeHead(200, { 'content-type': 'text/html' }).end('<!doctype html>');
    } else if (!scripts[url]) response.writeHead(404).end();
    else response.writeHead(200, { 'content-type': 'text/javascript' }).end(scripts[url]);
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
