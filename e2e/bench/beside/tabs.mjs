// A site for the modules of `pages/`, and Chromium profiles that open it. Nothing inspects their traffic.
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import puppeteer from 'puppeteer-core';
import { build } from 'rolldown';
import { findBrowser } from '../../../scripts/browser.mjs';
import { profiles } from './bench.mjs';

const flags = [
  '--host-resolver-rules=MAP *.localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
  '--disable-features=WebRtcHideLocalIpsWithMdns',
  '--allow-loopback-in-peer-connection',
  '--disable-component-update',
  '--no-proxy-server',
  '--no-sandbox',
];

/** Serves one page's module and the library, gzipped and cacheable, and counts the bytes. Each answer waits for `delay`. */
export async function startSite(bench, name) {
  const { output } = await build({
    input: fileURLToPath(new URL(`pages/${name}.mjs`, import.meta.url)),
    external: ['/voile.js'],
    platform: 'browser',
    // The provider must use the page's own copy of Yjs.
    resolve: { alias: { yjs: fileURLToPath(import.meta.resolve('yjs')) } },
    write: false,
    logLevel: 'silent',
    output: { minify: true, entryFileNames: 'page.js' },
  });
  const library = readdirSync('dist/browser').filter((file) => !file.endsWith('.map'));
  const files = new Map([
    ['', '<!doctype html><link rel="icon" href="data:,">'],
    ...output.map(({ fileName, code }) => [fileName, code]),
    ...library.map((file) => [file, readFileSync(`dist/browser/${file}`)]),
  ]);
  for (const [path, body] of files) files.set(path, gzipSync(body));
  const site = {
    bytes: 0,
    /** The same without the benchmark's own page and module. */
    libraryBytes: 0,
    delay: 0,
    offer: (path, body) => files.set(path, gzipSync(body, { level: 0 })),
  };
  const server = createServer(async ({ url }, response) => {
    const body = files.get(url.slice(1));
    if (!body) return response.writeHead(404).end();
    if (site.delay > 0) await sleep(site.delay);
    site.bytes += body.length;
    if (library.includes(url.slice(1))) site.libraryBytes += body.length;
    const type = url.endsWith('.wasm') ? 'application/wasm' : 'text/javascript';
    response.setHeader('content-type', url === '/' ? 'text/html' : type);
    response.writeHead(200, { 'content-encoding': 'gzip', 'cache-control': 'max-age=3600' });
    return response.end(body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  bench.onClose(() => server.close().closeAllConnections());
  return Object.assign(site, { url: `http://127.0.0.1:${server.address().port}/` });
}

/** A browser on a new profile. `call` runs an export of the site's module in its tab. */
export async function openTab(bench, site) {
  const browser = await puppeteer.launch({
    executablePath: await findBrowser(),
    userDataDir: bench.folder(),
    networkEnabled: false,
    // Over a socket, the orders to the browser would count as traffic on loopback.
    pipe: true,
    protocolTimeout: 60_000,
    // Puppeteer takes `--disable-features` out of the list that it is given.
    args: [...flags],
  });
  bench.onClose(() => browser.close());
  return { browser, ...tabOn((await browser.pages())[0], site) };
}

/** `site.url` is read at each load, since a work may change it. */
export function tabOn(page, site) {
  const load = () => page.goto(site.url);
  const call = (...given) =>
    page.evaluate(async (name, ...args) => (await import('/page.js'))[name](...args), ...given);
  if (profiles) profileWorkers(page);
  return { page, load, call };
}

/** A worker is profiled for its first two seconds. */
function profileWorkers(page) {
  const record = async ({ client }) => {
    await client.send('Profiler.enable');
    await client.send('Profiler.start');
    await sleep(2000);
    const { profile } = await client.send('Profiler.stop');
    mkdirSync(profiles, { recursive: true });
    writeFileSync(`${profiles}/worker.${Date.now()}.cpuprofile`, JSON.stringify(profile));
  };
  page.on('workercreated', (worker) => void record(worker).catch(() => {}));
}
