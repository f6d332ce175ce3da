// `npm run example NAME`: builds the library, starts a devnet, and serves one of the examples.
import { existsSync, readdirSync } from 'node:fs';
import { buildLibrary } from './library.mjs';
import { install } from './setup.mjs';

const names = readdirSync('docs/examples').filter((each) =>
  existsSync(`docs/examples/${each}/index.html`),
);
const [name] = process.argv.slice(2);
if (!names.includes(name)) {
  console.error(`Usage: npm run example ${names.join(' | ')}`);
  process.exit(2);
}

install();
await buildLibrary();
const { createServer } = await import('vite');
const { startDevnet } = await import('../dist/node/tools/relay/relay.js');

const { bootstrap } = await startDevnet(6, { port: 0 });
const server = await createServer({
  root: `docs/examples/${name}`,
  configFile: false,
  logLevel: 'warn',
});
const [url] = (await server.listen()).resolvedUrls.local;
console.log(`The example is at ${url}?relay=${bootstrap[0]}\nPress Ctrl-C to stop.`);
