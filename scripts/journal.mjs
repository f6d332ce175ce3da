// `npm run journal`: builds the library, starts a devnet, and serves the example journal.
import { buildLibrary } from './library.mjs';
import { install } from './setup.mjs';

install();
await buildLibrary();
const { createServer } = await import('vite');
const { startDevnet } = await import('../dist/node/tools/relay/relay.js');

const { bootstrap } = await startDevnet(6, { port: 0 });
const server = await createServer({
  root: 'docs/examples/journal',
  configFile: false,
  logLevel: 'warn',
});
const [url] = (await server.listen()).resolvedUrls.local;
console.log(`The journal is at ${url}?relay=${bootstrap[0]}\nPress Ctrl-C to stop.`);
