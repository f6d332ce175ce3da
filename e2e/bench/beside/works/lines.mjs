// Works on real sockets, between network namespaces, over lines with a rate, a delay and loss.
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { buildInternet } from '../../../long/nat/internet.mjs';
import { addLine, whyNoLines } from '../../../long/nat/lines.mjs';
import { buildFirstRelease } from '../../../support/common/first-release.mjs';
import { quantile } from '../measure.mjs';

const slowLine = { bytesPerSecond: 8000, bufferBytes: 100_000, delay: 200 };
const farLine = { bytesPerSecond: 6_250_000, bufferBytes: 1_000_000, delay: 50 };

/** Gives a function that adds a host, with a `line` or directly on the bridge. */
function hostsOf(bench) {
  const internet = buildInternet();
  process.once('exit', () => internet.remove());
  bench.onClose(() => internet.remove());
  return async (line) => {
    const host = internet.addHost();
    if (line) await addLine(bench, host, line);
    return host;
  };
}

async function sixRelays(bench, addHost, cli = 'dist/node/tools/cli/main.js') {
  const relay = async (...flags) => {
    const { namespace } = await addHost();
    const command = [
      cli,
      'relay',
      '--host=0.0.0.0',
      `--data=${bench.folder()}`,
      '--json',
      ...flags,
    ];
    const { stdout } = bench.spawn('ip', [
      'netns',
      'exec',
      namespace,
      process.execPath,
      ...command,
    ]);
    for await (const line of createInterface(stdout)) return JSON.parse(line).addresses;
    throw new Error('A relay ended');
  };
  const bootstrap = (await relay()).slice(0, 1);
  await Promise.all([1, 2, 3, 4, 5].map(() => relay(`--bootstrap=${bootstrap[0]}`)));
  return bootstrap;
}

async function seconds(work) {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

/** A slow peer joins, writes, reads, and then moves a file one way while it calls a fast peer. */
async function onSlowLine(bench, addHost, bootstrap, path, way) {
  const fast = bench.actor('line', (await addHost()).namespace);
  const slow = bench.actor('line', (await addHost(slowLine)).namespace);
  const start = (peer) => peer('start', { bootstrap, storage: bench.folder() });
  await start(fast);
  const [route, { pairs }] = [await fast('echo'), await fast('put', ['a value'])];
  const figures = {
    'to join, s': await seconds(() => start(slow)),
    'a first write, s': await seconds(() => slow('put', ['a value'])),
    'a first read, s': await seconds(() => slow('get', pairs)),
  };
  const [supplier, reader] = way === 'down' ? [fast, slow] : [slow, fast];
  const link = await supplier('add', path);
  await slow('startCalling', route);
  await sleep(25_000);
  const usual = quantile(await slow('stopCalling'), 0.5);
  await slow('startCalling', route);
  const rate = await reader('read', path, link);
  const times = await slow('stopCalling');
  return {
    ...figures,
    'a call, ms': usual,
    [`${way}: share of the line`]: (rate * 1e6) / slowLine.bytesPerSecond,
    [`${way}: a call is slower by, median`]: quantile(times, 0.5) / usual,
    [`${way}: nine calls in ten`]: quantile(times, 0.9) / usual,
    [`${way}: the slowest call`]: Math.max(...times) / usual,
  };
}

export const slow = {
  title: 'A file of 400 kB each way, and calls beside it, at 8 kB/s with 400 ms a round trip',
  whyNot: whyNoLines,
  isRunOnce: true,
  prepare: (bench) => bench.randomFile(400_000),
  targets: [
    ...['to join, s', 'a first write, s', 'a first read, s', 'a call, ms'].map((figure) => ({
      figure,
    })),
    ...['down', 'up'].flatMap((way) => [
      { figure: `${way}: share of the line` },
      { figure: `${way}: a call is slower by, median`, most: 2 },
      { figure: `${way}: nine calls in ten`, most: 2 },
      { figure: `${way}: the slowest call` },
    ]),
  ],
  systems: {
    async Voile(bench, { path }) {
      const addHost = hostsOf(bench);
      const bootstrap = await sixRelays(bench, addHost);
      const run = (way) => onSlowLine(bench, addHost, bootstrap, path, way);
      return async () => Object.assign(...(await Promise.all([run('down'), run('up')])));
    },
  },
};

const first = 'Voile 0.1';
const bare = 'A bare socket';
const farLines = { 'MB/s': farLine, 'MB/s, 1% lost': { ...farLine, loss: 1 } };

/** Gives the function that takes, on each line, the median of three calls of `read`. */
async function onFarLines(bench, addHost, read) {
  const readers = [];
  for (const [figure, line] of Object.entries(farLines)) {
    readers.push([figure, bench.actor('line', (await addHost(line)).namespace)]);
  }
  return async () => {
    const figures = {};
    for (const [figure, reader] of readers) {
      figures[figure] = quantile([await read(reader), await read(reader), await read(reader)], 0.5);
    }
    return figures;
  };
}

async function farVoile(bench, { path, addHost }, { cli, library }) {
  const bootstrap = await sixRelays(bench, addHost, cli);
  const start = (peer) => peer('start', { bootstrap, storage: bench.folder() }, library);
  const supplier = bench.actor('line', (await addHost()).namespace);
  await start(supplier);
  const link = await supplier('add', path);
  return onFarLines(bench, addHost, async (reader) => {
    await start(reader);
    return reader('read', path, link);
  });
}

export const far = {
  title: 'A file of 24 MB over routes, to a reader at 50 Mbit/s with 100 ms a round trip',
  whyNot: whyNoLines,
  isRunOnce: true,
  prepare: (bench) => ({ ...bench.randomFile(24e6), addHost: hostsOf(bench) }),
  targets: Object.keys(farLines).flatMap((figure) => [
    { figure, beside: first, least: 0.85 },
    { figure, beside: bare },
  ]),
  systems: {
    Voile: (bench, given) => farVoile(bench, given, {}),
    [first]: (bench, given) => farVoile(bench, given, buildFirstRelease(bench.folder())),
    async [bare](bench, { path, addHost }) {
      const { namespace, address } = await addHost();
      const port = await bench.actor('line', namespace)('serveBare', path);
      return onFarLines(bench, addHost, (reader) => reader('readBare', path, address, port));
    },
  },
};
