// Native peers and Chromium tabs behind real NATs, in every pairing.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { limits } from '../../../src/core/base/limits.js';
import { buildInternet, whyNoNamespaces } from './internet.mjs';
import { startPeerAt, startRelayAt } from './residents.js';

const nats = ['public', 'port-preserving', 'port-randomising', 'UDP blocked'];
const patiently = { timeout: 90_000, interval: 500 };
const obstacle = whyNoNamespaces();
const relays = [];
let internet;

beforeAll(async () => {
  if (obstacle) return;
  internet = buildInternet();
  while (relays.length < 3) {
    const joining = relays.slice(0, 1).flatMap(({ addresses }) => ['--bootstrap', addresses[0]]);
    relays.push(await startRelayAt(internet.addHost(), ...joining));
  }
});

beforeEach(({ skip }) => skip(!!obstacle, obstacle));

afterAll(async () => {
  await Promise.all(relays.map((relay) => relay.stop()));
  internet?.remove();
});

async function join(kind, nat, more = { safety: 'direct', serve: false }) {
  const host = internet.addHost(nat);
  const options = {
    bootstrap: relays[0].addresses,
    ...(kind === 'native' && { listen: true }),
    ...more,
  };
  const resident = startPeerAt(host, kind, options);
  onTestFinished(() => resident.stop());
  const id = await resident.run(async () => {
    await peer.ready();
    await peer.messages.onCall(({ data }) => data.toReversed());
    return (await peer.status()).id;
  });
  const status = () => resident.run(() => peer.status());
  if (kind === 'native' && nat === 'public') {
    await expect.poll(async () => (await status()).addresses, patiently).toHaveLength(3);
  }
  return { ...resident, kind, nat, host, id, status };
}

/** Makes a call, checks its reply, and tells what kind of link the caller now has. */
async function callFrom(caller, callee) {
  const { echoed, links } = await caller.run(async (id) => {
    const data = crypto.getRandomValues(new Uint8Array(32_768));
    const reply = await peer.messages.call(id, data);
    return {
      echoed: reply.toReversed().join() === data.join(),
      links: (await peer.status()).links.filter((link) => link.peer === id),
    };
  }, callee.id);
  expect(echoed).toBe(true);
  const direct = links.find(({ relay }) => !relay);
  if (!direct) return 'relayed';
  if (direct.transport === 'webrtc') return 'hole punch';
  return direct.address ? 'direct' : 'reverse';
}

/** The best that the two NATs allow. Only a native peer can listen. */
function bestPath(caller, callee) {
  const listens = ({ kind, nat }) => kind === 'native' && nat === 'public';
  if (listens(callee)) return 'direct';
  if (listens(caller)) return 'reverse';
  const both = [caller.nat, callee.nat];
  if (both.includes('UDP blocked')) return 'relayed';
  return both.includes('public') || !both.includes('port-randomising') ? 'hole punch' : 'relayed';
}

function documentedTable(heading) {
  const section = readFileSync('docs/reference/connectivity.md', 'utf8').split(
    `### ${heading}\n`,
  )[1];
  const rows = section.match(/^\|.*\|$/gm).slice(2, 2 + nats.length);
  return rows.map((row) =>
    row
      .split('|')
      .slice(2, -1)
      .map((cell) => cell.trim()),
  );
}

test.each([
  ['native', 'native', 'Two native peers'],
  ['tab', 'tab', 'Two tabs'],
  ['tab', 'native'],
  ['native', 'tab'],
])(
  'from %s to %s, every pair exchanges data, and directly where it can',
  async (from, to, heading?) => {
    const [callers, callees] = [[], []];
    for (const nat of nats) {
      callers.push(await join(from, nat));
      callees.push(await join(to, nat));
    }
    const tableOf = (cell) =>
      callers.map((caller) => callees.map((callee) => cell(caller, callee)));
    const measure = () => Promise.all(tableOf(callFrom).map((row) => Promise.all(row)));
    const best = tableOf(bestPath);
    await measure();
    // Long enough for every first attempt to end, so that the table is not a lucky moment's.
    await sleep(limits.webrtc.punchTime + 1000);
    expect(await measure()).toEqual(best);
    if (heading) expect(documentedTable(heading)).toEqual(best);
    for (const { kind, nat, status } of [...callers, ...callees]) {
      if (kind !== 'native' || nat !== 'public') expect((await status()).addresses).toEqual([]);
    }
  },
);

test('peers behind every NAT exchange a file over the default routes', async () => {
  const peers = [];
  for (const [index, nat] of nats.entries()) {
    peers.push(await join(index % 2 ? 'tab' : 'native', nat, {}));
  }
  for (const owner of peers) {
    const link = await owner.run(
      (words) => peer.files.add(new Blob([words.repeat(50_000)])),
      owner.nat,
    );
    for (const reader of peers) {
      const content = await reader.run(
        async (shared) => new Response(await peer.files.read(shared)).text(),
        link,
      );
      expect(content === owner.nat.repeat(50_000)).toBe(true);
    }
  }
});

test('a peer whose address changes publishes the new one, and is dialled there', async () => {
  const mover = await join('native', 'public');
  const address = mover.host.move();
  await expect
    .poll(async () => (await mover.status()).addresses[0], patiently)
    .toContain(`//${address}:`);
  const caller = await join('native', 'UDP blocked');
  await expect.poll(() => callFrom(caller, mover), patiently).toBe('direct');
});

test('a relay behind a forwarded port learns its outside address, and others use that', async () => {
  const host = internet.addHost('port-preserving', 5150);
  const relay = await startRelayAt(host, '--bootstrap', relays[0].addresses[0]);
  onTestFinished(() => relay.stop());
  expect(relay.addresses[0]).toBe('ws://10.0.0.2:5150');
  await relay.logged(/"event":"moved"/);
  const { links } = await (await join('tab', 'port-preserving')).status();
  expect(links).toContainEqual({
    peer: relay.id,
    transport: 'websocket',
    address: `ws://${host.address}:5150`,
  });
});
