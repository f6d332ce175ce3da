// One host with 1,000 clients over TLS, of which 100 are active. They are real peers, with routes.
import { execFileSync, fork } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from '@playwright/test';
import { newCertificate } from '../support/node/certificate.js';
import { startHost } from '../support/node/hosts.js';
import { peakOf } from '../support/node/memory.js';
import { launch, root } from '../support/node/processes.js';
import { removeFolders } from '../support/node/scratch.js';

const [connected, active, crowdCount] = [1000, 100, 2];
const load = { seconds: 120, roundSeconds: 10, pictureBytes: 200_000 };
const mostMegabytes = 400;

function startCrowd(certificatePath) {
  const child = fork(`${root}e2e/bench/host/clients.mjs`, {
    env: { ...process.env, NODE_EXTRA_CA_CERTS: certificatePath },
    execArgv: ['--max-old-space-size=2048'],
  });
  const ended = once(child, 'exit').then(() => Promise.reject(new Error('A crowd has ended')));
  ended.catch(() => {});
  return {
    async run(command) {
      child.send(command);
      return (await Promise.race([once(child, 'message'), ended]))[0];
    },
    stop: () => child.kill(),
  };
}

async function countersOf({ pid, admin, data }) {
  const { clients, traffic } = JSON.parse((await admin('status', '--json')).stdout);
  const [userTicks, systemTicks] = readFileSync(`/proc/${pid}/stat`, 'utf8').split(' ').slice(13);
  return {
    clients,
    seconds: performance.now() / 1000,
    processorSeconds: (Number(userTicks) + Number(systemTicks)) / 100,
    bytes: traffic.sentBytes + traffic.receivedBytes,
    diskBytes: 1024 * Number.parseInt(execFileSync('du', ['-sk', data], { encoding: 'utf8' })),
  };
}

test('a host, with 1,000 clients of which 100 are active', async () => {
  test.setTimeout(900_000);
  await launch(['run', 'build'], { command: 'npm' }).ended;
  const certificate = await newCertificate();
  const host = await startHost({}, ...certificate.flags);
  const crowds = Array.from({ length: crowdCount }, () => startCrowd(certificate.paths.cert));
  const runAll = (name, total, more) =>
    Promise.all(crowds.map((crowd) => crowd.run({ name, count: total / crowdCount, ...more })));
  const rows = {};
  async function measure(phase, work) {
    const before = await countersOf(host);
    const result = await work();
    const after = await countersOf(host);
    const rateOf = (name) => (after[name] - before[name]) / (after.seconds - before.seconds);
    rows[phase] = {
      seconds: Math.round(after.seconds - before.seconds),
      clients: after.clients.count,
      circuits: after.clients.circuits,
      'peak memory (MB)': Math.round(peakOf(host.pid)),
      'of one core (%)': Math.round(100 * rateOf('processorSeconds')),
      'traffic (kB/s)': Math.round(rateOf('bytes') / 1000),
      'disk (MB)': Math.round(after.diskBytes / 1e6),
    };
    console.log(phase, JSON.stringify(rows[phase]));
    return result;
  }

  try {
    await measure('No clients', () => sleep(2000));
    await measure('Joining', () => runAll('join', connected, { url: host.url }));
    await measure('All idle', () => sleep(60_000));
    const tallies = await measure('100 active', () => runAll('act', active, load));
    console.table(rows);
    const summaryOf = (name) => {
      const times = tallies.flatMap((tally) => tally.times[name] ?? []).sort((a, b) => a - b);
      const at = (share) => Math.round(times[Math.floor(times.length * share)]);
      return [
        name,
        { count: times.length, 'median (ms)': at(0.5), '99th percentile (ms)': at(0.99) },
      ];
    };
    console.table(Object.fromEntries(['post', 'read', 'picture'].map(summaryOf)));
    expect(tallies.flatMap(({ failures }) => failures)).toEqual([]);
    expect(rows['100 active'].clients).toBe(connected);
    expect(peakOf(host.pid)).toBeLessThanOrEqual(mostMegabytes);
  } finally {
    for (const { stop } of crowds) stop();
    await host.stop();
    removeFolders();
  }
});
