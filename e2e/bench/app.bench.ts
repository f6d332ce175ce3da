// The app's main job beside its ceiling: the same file over one bare WebSocket into a worker.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { test } from '@playwright/test';
import { WebSocketServer } from 'ws';
import {
  editProfile,
  npmStart,
  openProfile,
  receive,
  save,
  share,
  watchProfile,
} from '../support/app.js';
import { newFolder, removeFolders } from '../support/loopback.js';
import { voile } from '../support/processes.js';
import { startSite } from '../support/site.js';

const runs = 5;
const file = readFileSync(process.execPath);
const megabytes = file.length / 1e6;

async function bareWebSocket(page) {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  await once(server, 'listening');
  server.on('connection', (socket) => {
    for (let at = 0; at < file.length; at += 65_536) socket.send(file.subarray(at, at + 65_536));
  });
  const code = `const socket = new WebSocket('ws://127.0.0.1:${server.address().port}');
    let left = ${file.length};
    socket.binaryType = 'arraybuffer';
    socket.onmessage = ({ data }) => (left -= data.byteLength) === 0 && (postMessage(0), close());`;
  const seconds = await page.evaluate(async (source) => {
    const start = performance.now();
    const worker = new Worker(URL.createObjectURL(new Blob([source])));
    await new Promise((resolve) => worker.addEventListener('message', resolve));
    return (performance.now() - start) / 1000;
  }, code);
  server.close();
  return seconds;
}

function check(path) {
  if (!readFileSync(path).equals(file)) throw new Error('The bytes that arrived differ');
}

async function measureOnce(app, site) {
  const [sender, receiver] = [await openProfile(app.url), await openProfile(app.url)];
  const link = await share(sender.page, process.execPath);
  const browser = megabytes / (await receive(receiver.page, link));
  check(await (await save(receiver.page)).path());

  const [out, start] = [`${newFolder()}/fetched`, performance.now()];
  await voile('fetch', link, '--out', out, '--bootstrap', app.relay).ended;
  const command = megabytes / ((performance.now() - start) / 1000);
  check(out);

  await watchProfile(receiver.page, sender.page);
  const edit = await editProfile(sender.page, receiver.page, 'Hello');
  await receiver.page.goto(site.url);
  const bare = megabytes / (await bareWebSocket(receiver.page));
  await Promise.all([sender.profile.close(), receiver.profile.close()]);
  removeFolders();
  return {
    'Tab to tab, 2+2 hops (MB/s)': browser,
    'Tab to `voile fetch`, 2+2 hops (MB/s)': command,
    'Bare WebSocket into a worker (MB/s)': bare,
    'Tab to tab, as a share of that (%)': (100 * browser) / bare,
    'First profile edit, until shown (ms)': edit,
  };
}

test('the app, beside a bare WebSocket', async () => {
  const [app, site] = [await npmStart(), await startSite()];
  const results = [];
  try {
    while (results.length < runs) results.push(await measureOnce(app, site));
  } finally {
    site.close();
    await app.stop();
  }
  const rows = Object.keys(results[0]).map((name) => {
    const sorted = results.map((result) => Number(result[name].toFixed(1))).sort((a, b) => a - b);
    return [name, { median: sorted[runs >> 1], least: sorted[0], most: sorted.at(-1) }];
  });
  console.log(`A file of ${megabytes.toFixed(0)} MB, ${runs} runs:`);
  console.table(Object.fromEntries(rows));
});
