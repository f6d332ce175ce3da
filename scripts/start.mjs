// `npm start`: builds, starts a devnet, and serves the app as a host does.
import './build.mjs';
import { once } from 'node:events';
import { createServer } from 'node:http';

const { servePages } = await import('../dist/node/tools/host/pages.js');
const { Site } = await import('../dist/node/tools/host/site.js');
const { startDevnet } = await import('../dist/node/tools/relay/relay.js');

const port = Number(process.env.PORT || 5173);
if (!Number.isInteger(port) || port < 0 || port > 65_535) {
  console.error('PORT must be a whole number from 0 to 65535');
  process.exit(1);
}

// A host has one relay. These six show routes at their full length.
const { bootstrap } = await startDevnet(6, { port: 5150 }).catch((error) => {
  if (error.code !== 'busy') throw error;
  return startDevnet(6, { port: 0 });
});

const site = new Site(console.error);
await servePages(site);
site.publishJson('/bootstrap.json', () => ({ bootstrap }));
const server = createServer((request, response) => void site.answer(request, response));

try {
  await once(server.listen(port, 'localhost'), 'listening');
  console.log(`
Voile is running at http://localhost:${server.address().port}
Open it in two browsers, or in two profiles of one. From a terminal:

  npx voile fetch LINK --out FILE --bootstrap ${bootstrap[0]}

Press Ctrl-C to stop.`);
} catch (error) {
  console.error(`Could not serve the app: ${error.message}. Set PORT to choose another.`);
  process.exit(1);
}
