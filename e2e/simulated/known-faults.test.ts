// Faults that Veilid had, each as the story that brought it out.
import { expect, test } from 'vitest';
import { limits } from '../../src/core/base/limits.js';
import { fillHeader, wrap } from '../../src/core/net/onion/headers/header.js';
import { newSigner } from '../../src/core/peer/methods/cryptography.js';
import { nameOf, signEntry } from '../../src/core/storage/records/entry.js';
import { prove } from '../../src/core/storage/records/write-proof.js';
import { subkeyAddress } from '../../src/core/storage/records/schemas/subkeys.js';
import { sealPage } from '../../src/core/storage/records/staging.js';
import { decodeDialInfo, signDialInfo } from '../../src/core/base/wire/dial-info.js';
import { bytes, expectFailure, mailbox, sample, text } from '../support/common/assertions.js';
import { forget, heldBy } from '../support/simulated/held.js';
import { simulate } from '../support/simulated/simulated.js';

const direct = { safety: 'direct', serve: false };
const day = 86_400_000;

/** A client that speaks to its one relay in the protocol's own terms. */
async function onLink() {
  const network = await simulate({ relays: 1 });
  const { parts } = await network.join(direct);
  const [{ session }] = parts.links.all();
  const call = (name, request) =>
    network.clock.run(session.call(name, request, parts.runtime.signal));
  const expectAlive = () => call('find_node', { key: new Uint8Array(32) });
  return { network, relay: network.relays[0], parts, session, call, expectAlive };
}

async function withRecord(relays, subkeys = 2) {
  const network = await simulate({ relays });
  const { peer } = await network.join(direct);
  const { key, keyPair } = await peer.records.create({ kind: 'DFLT', subkeys });
  const record = { id: key.split(':', 2).join(':') };
  const open = async () => {
    const other = await network.join(direct);
    await other.peer.records.open(key, { writer: keyPair });
    return other;
  };
  return { network, peer, key, record, open };
}

test('a short key is refused, in a request, in a record and from a program', async () => {
  const { network, call, expectAlive } = await onLink();
  await expectFailure(call('find_block', { id: 'VLD0:AAAA' }), 'bad-data');
  // A record's owner may be of any suite, so no schema knows how long its key must be.
  const descriptor = { owner: 'VLD0:AAAA', schema: { kind: 'DFLT', subkeys: 1 } };
  const proof = { writer: descriptor.owner, signature: sample(64) };
  const entry = {
    address: subkeyAddress(0),
    sequence: 0,
    tie: 0,
    mark: sample(8),
    data: sample(1),
  };
  const entries = [{ ...entry, signature: sample(64) }];
  await expectFailure(call('set_value', { descriptor, entries }), 'bad-data');
  await expectFailure(call('lock_record', { descriptor, lock: sample(16), proof }), 'bad-data');
  await expectAlive();
  const { peer } = await network.join(direct);
  await expectFailure(peer.records.open('VLD0:AAAA'), 'invalid-argument');
});

test('addresses outside ASCII are left out of dial info, and the rest of it serves', async () => {
  const { parts, call, expectAlive } = await onLink();
  const addresses = ['ws://é.test', 'w€://a.test', `ws://a.test/${'😀'.repeat(40)}`, 'ws://a.test'];
  const { signed } = signDialInfo(parts.self.identity, {
    addresses,
    relays: [{ id: parts.self.id, addresses }],
    offers: ['é'],
    sequence: parts.self.info.sequence + 1,
  });
  const kept = { addresses: ['ws://a.test'] };
  expect(decodeDialInfo(signed)).toMatchObject({ ...kept, relays: [kept] });
  await call('announce', { info: signed });
  await expectAlive();
});

test.each(['forward', 'forward-again', 'hand-over'])(
  'a route whose %s slot has no next hop is closed, and the relay goes on',
  async (kind) => {
    const { network, relay, parts, session, expectAlive } = await onLink();
    const steps = [{ kind, reader: relay.parts.self.id, secret: sample(32) }];
    const header = wrap(parts.runtime, steps, fillHeader(parts.runtime, new Uint8Array()));
    const stream = session.open('route', { header });
    await network.clock.run(new Promise((close) => stream.listen({ drain() {}, close })));
    expect(relay.parts.hop.circuits).toBe(0);
    await expectAlive();
  },
);

test('an answer of the wrong kind fails that call alone, and is counted', async () => {
  const { relay, parts, call, expectAlive } = await onLink();
  const wrong = [{ met: [] }, { closer: [] }, [], 'text', null];
  for (const answer of wrong) {
    relay.parts.handlers.onCall('inspect_record', () => answer);
    await expectFailure(call('inspect_record', { record: parts.self.id }), 'bad-data', /malformed/);
  }
  expect(parts.runtime.dropped).toBe(wrong.length);
  await expectAlive();
});

test('a subkey that shrinks gives its room back', async () => {
  const { network, peer, key, record } = await withRecord(1);
  const { held } = network.relays[0].parts;
  const sizes = [];
  for (const length of [10, 30_000, 10]) {
    await peer.records.set(key, 0, sample(length));
    sizes.push([held.meta(record.id).bytes, held.evictableBytes]);
  }
  expect(sizes[1]).toEqual(sizes[0].map((size) => size + 29_990));
  expect(sizes[2]).toEqual(sizes[0]);
});

test('a record whose subkeys are all full is stored, rewritten and read', async () => {
  const count = limits.subkeys.recordBytes / limits.subkeys.valueBytes;
  const { network, peer, key, record, open } = await withRecord(1, count);
  let last;
  for (const subkey of [...Array(count).keys(), 0]) {
    last = sample(limits.subkeys.valueBytes);
    expect(await peer.records.set(key, subkey, last)).toMatchObject({ state: 'stored' });
  }
  expect(await heldBy(network.relays[0], record)).toHaveLength(count);
  const { data } = await (await open()).peer.records.get(key, 0);
  expect(Buffer.compare(data, last)).toBe(0);
});

test('two sets that tie both end at once, and agree on the winner', async () => {
  const { network, key, record, open } = await withRecord(3);
  const writers = [(await open()).peer, (await open()).peer];
  let results;
  const time = await network.time(async () => {
    results = await Promise.all(
      writers.map(({ records }, index) => records.set(key, 0, bytes(`writer ${index}`))),
    );
  });
  expect(time).toBeLessThan(1000);
  await network.sleep(5000);
  // Neither has counted on to get past the other.
  expect(results.map(({ sequence, newer }) => sequence ?? newer.sequence)).toEqual([0, 0]);
  const held = await Promise.all(network.relays.map((relay) => heldBy(relay, record)));
  expect(held).toEqual(Array(3).fill([{ ...held[0][0], sequence: 0 }]));
  const [first, second] = await Promise.all(
    writers.map(({ records }) => records.get(key, 0, { refresh: true })),
  );
  expect(first).toEqual(second);
});

test('a get goes on past empty answers, to the slowest holder', async () => {
  const { network, peer, key, record, open } = await withRecord(6);
  await peer.records.set(key, 0, bytes('kept'));
  await peer.close();
  const { records } = (await open()).peer;
  const [slowest, ...others] = network.relays;
  slowest.machine.delay = 60;
  await network.sleep(limits.handover.delay * 2);
  await forget(others, record);
  expect(text((await records.get(key, 0)).data)).toBe('kept');
});

test.each([
  ['stays silent', () => new Promise(() => {})],
  ['refuses', () => Promise.reject(new Error('expected by the test'))],
])(
  'an inspect fails if every holder %s, and does not say that nothing is newer',
  async (_, answer) => {
    const { network, peer, key } = await withRecord(3);
    await peer.records.set(key, 0, bytes('old'));
    for (const { parts } of network.relays) parts.handlers.onCall('inspect_record', answer);
    await expect(peer.records.inspect(key, { scope: 'sync-get' })).rejects.toMatchObject({
      code: expect.stringMatching(/^(timeout|unreachable|remote-error)$/),
    });
  },
);

test('staged values are checked like any other before a commit applies them', async () => {
  const { relay, parts, call } = await onLink();
  const { runtime } = parts;
  const [owner, stranger] = [0, 1].map(() => newSigner(runtime, runtime.suites.vld0));
  const record = nameOf(owner.suite, { owner: owner.id, schema: { kind: 'DFLT', subkeys: 64 } });
  const entryOf = (signer, subkey, length) => {
    const fields = { sequence: 0, tie: 0, mark: sample(8), data: sample(length) };
    return signEntry(signer, record.id, { ...fields, address: subkeyAddress(subkey) });
  };
  const commit = async (entry) => {
    const lock = sample(16);
    const proof = prove(owner, record, { purpose: 'lock', holder: relay.parts.self.id, lock });
    await call('lock_record', { descriptor: record.descriptor, lock, proof });
    const key = sample(32);
    await call('stage_value', { record: record.id, lock, page: sealPage(runtime, key, [entry]) });
    await call('unlock_record', { record: record.id, lock, key });
  };
  const honest = entryOf(owner, 0, 10);
  for (const bad of [
    { ...honest, data: sample(10) },
    entryOf(stranger, 0, 10),
    entryOf(owner, 64, 10),
    entryOf(owner, 0, 20_000),
  ]) {
    await expectFailure(commit(bad), 'bad-data');
  }
  expect(await heldBy(relay, record)).toEqual([]);
  await commit(honest);
  expect(await heldBy(relay, record)).toEqual([honest]);
});

test('the subkeys of a record expire together, however far apart they were written', async () => {
  const { network, peer, key, record, open } = await withRecord(1);
  const [relay] = network.relays;
  const heldOnDay = async (days) => {
    relay.skew = days * day;
    await network.sleep(limits.records.expiryInterval);
    return (await heldBy(relay, record)).length;
  };
  await peer.records.set(key, 0, bytes('early'));
  await peer.close();
  expect(await heldOnDay(5)).toBe(1);
  const { peer: later } = await open();
  await later.records.set(key, 1, bytes('late'));
  await later.close();
  expect([await heldOnDay(11), await heldOnDay(13)]).toEqual([2, 0]);
});

test('a watch on subkeys tells what it missed in a freeze, and goes on', async () => {
  const { network, peer, key, open } = await withRecord(3);
  const [watcher, changes] = [await open(), mailbox()];
  await watcher.peer.records.watch(key, changes.listener);
  watcher.machine.set('silent');
  await network.sleep(limits.records.watchRenewal * 3);
  await peer.records.set(key, 0, bytes('meanwhile'));
  watcher.machine.set('up');
  await network.sleep(60_000);
  await peer.records.set(key, 1, bytes('after'));
  await network.sleep(1000);
  expect(changes.events.map(({ data }) => text(data))).toEqual(['meanwhile', 'after']);
});
