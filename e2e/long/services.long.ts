// A gibibyte through one stream between `voile expose` and `voile connect`, with real relays.
import { createCipheriv, createHash } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { freePorts } from '../support/node/loopback.js';
import { privateMemoryOf } from '../support/node/memory.js';
import { voile } from '../support/node/processes.js';
import { newFolder, removeFolders } from '../support/node/scratch.js';

const MiB = 2 ** 20;
const size = 1024 * MiB;
/** The reader stops this often for this long, which fills every window on the way. */
const pause = { bytes: 32 * MiB, time: 2500 };

afterAll(removeFolders);

async function start(...args) {
  const running = voile(...args);
  onTestFinished(() => running.stop('SIGKILL'));
  return { ...running, line: (await running.printed(/^(.*)\n/))[1] };
}

/** What a relay has received on all its transports. Gives no number for one that is down. */
async function bytesReadBy(relay) {
  if (!relay) return Number.NaN;
  const metrics = await (await fetch(`${JSON.parse(relay.line).monitor}/metrics`)).text();
  return Number(/^voile_received_bytes_total (\S+)$/m.exec(metrics)[1]);
}

test.runIf(process.platform === 'linux')(
  '1 GiB reaches a slow reader whole while a hop is killed every ten seconds, in level memory',
  async () => {
    const firstPort = await freePorts(8);
    const bootstrap = [0, 1, 2].map((place) => `--bootstrap=ws://127.0.0.1:${firstPort + place}`);
    const folders = Array.from({ length: 8 }, newFolder);
    const startRelay = (place) =>
      start(
        'relay',
        '--host=127.0.0.1',
        `--port=${firstPort + place}`,
        `--data=${folders[place]}`,
        '--monitor-port=0',
        '--json',
        ...bootstrap,
      );
    const relays = [];
    while (relays.length < folders.length) relays.push(await startRelay(relays.length));

    const [sent, received] = [createHash('sha256'), createHash('sha256')];
    async function* noise() {
      const cipher = createCipheriv('aes-128-ctr', Buffer.alloc(16), Buffer.alloc(16));
      for (let left = size; left > 0; left -= MiB) {
        const piece = cipher.update(Buffer.alloc(MiB));
        sent.update(piece);
        yield piece;
      }
    }
    const server = createServer((socket) => void pipeline(noise, socket));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    const exposed = await start('expose', String(server.address().port), ...bootstrap);
    const connected = await start('connect', exposed.line, '--port=0', ...bootstrap);

    let [total, kills, longestGap] = [0, 0, 0];
    const restarts = [];
    const killing = (async () => {
      for (let due = performance.now() + 10_000; total < size;) {
        await sleep(Math.max(0, due - 500 - performance.now()));
        const before = await Promise.all(relays.map(bytesReadBy));
        await sleep(500);
        const after = await Promise.all(relays.map(bytesReadBy));
        const hops = [...relays.keys()].filter((place) => after[place] - before[place] > MiB / 2);
        if (hops.length === 0) continue;
        due += 10_000;
        const place = hops[kills++ % hops.length];
        await relays[place].stop('SIGKILL');
        relays[place] = undefined;
        restarts.push(sleep(3000).then(async () => (relays[place] = await startRelay(place))));
      }
    })();

    /** For each eighth of the stream: the most megabytes at each end. */
    const memory = Array.from({ length: 8 }, () => [0, 0]);
    const sampling = setInterval(() => {
      const eighth = Math.min(7, Math.floor((8 * total) / size));
      memory[eighth] = [exposed, connected].map(({ pid }, end) =>
        Math.max(memory[eighth][end], Math.round(privateMemoryOf(pid))),
      );
    }, 100);
    const startedAt = performance.now();
    let heardAt = startedAt;
    for await (const piece of connect(Number(connected.line.split(':')[1]), '127.0.0.1')) {
      longestGap = Math.max(longestGap, performance.now() - heardAt);
      received.update(piece);
      total += piece.length;
      if (total % pause.bytes < piece.length) await sleep(pause.time);
      heardAt = performance.now();
    }
    const seconds = (performance.now() - startedAt) / 1000;
    clearInterval(sampling);
    await killing;
    await Promise.all(restarts);
    console.log({ seconds, kills, longestGap, memory });

    expect([total, received.digest('hex')]).toEqual([size, sent.digest('hex')]);
    expect(kills).toBeGreaterThanOrEqual(Math.floor(seconds / 10) - 1);
    expect(Math.min(...memory.flat())).toBeGreaterThan(0);
    for (const end of [0, 1]) {
      const [early, late] = [memory.slice(0, 2), memory.slice(2)].map((part) =>
        Math.max(...part.map((both) => both[end])),
      );
      expect(late - early).toBeLessThan(40);
    }
  },
);
