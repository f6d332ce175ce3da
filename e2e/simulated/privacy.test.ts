import { describe, expect, test } from 'vitest';
import { noBytes } from '../../src/core/base/crypto/bytes.js';
import { idBytes } from '../../src/core/base/crypto/ids.js';
import { deriveKey } from '../../src/core/base/crypto/vld0.js';
import { parseLink } from '../../src/core/data/files/file-link.js';
import { limits } from '../../src/core/base/limits.js';
import { parseRoute } from '../../src/core/talk/calls/route-text.js';
import { fillHeader, wrap } from '../../src/core/net/onion/headers/header.js';
import { treeOf } from '../../src/core/storage/records/entry.js';
import { parsePhrase } from '../../src/core/identity/phrase.js';
import { parseUserId } from '../../src/core/identity/user-id.js';
import {
  bytes,
  expectFailure,
  expectSameBytes,
  mailbox,
  readAll,
  sample,
  text,
} from '../support/common/assertions.js';
import { haveCommonRun, observedNetwork } from './observer.js';

/** A file, a value and a call go from one peer to another, on the default routes. */
async function exchange(options) {
  const observed = await observedNetwork(options);
  const [owner, reader] = [await observed.start(), await observed.start()];
  const file = sample(300_000);
  const link = await owner.peer.files.add(file, { name: 'a private file name' });
  expectSameBytes(await readAll(reader.peer.files.read(link)), file);

  const user = await owner.peer.users.create();
  const changes = mailbox();
  await reader.peer.kv.watch(user, ['a private path'], changes.listener);
  await owner.peer.kv.set(user, ['a private path'], 'a private value');
  expect((await changes.next()).value).toBe('a private value');
  expect(await reader.peer.kv.get(user, ['a private path'])).toBe('a private value');

  const route = await owner.peer.routes.create();
  await owner.peer.messages.onCall(() => bytes('a private reply'));
  expect(text(await reader.peer.messages.call(route, bytes('a private call')))).toBe(
    'a private reply',
  );
  return { ...observed, owner, reader, file, link, user, route };
}

const includes = (seen, needle) => Buffer.concat(seen).includes(Buffer.from(needle));
const spellings = (id) => [id.slice(5), idBytes(id)];

describe.each([
  { relays: 3, seed: 1, hops: 2 },
  { relays: 4, seed: 2, hops: 2 },
  { relays: 6, seed: 3, hops: 2 },
  { relays: 6, seed: 4, hops: 2, versions: [1, 1] },
  { relays: 20, seed: 5, hops: 3 },
])('over $hops+$hops hops, with $relays relays (seed $seed)', (options) => {
  test("no relay sees the plaintext or a user's secret", async () => {
    const { views, owner, file, link, user } = await exchange(options);
    const seed = parsePhrase(await owner.peer.users.export(user));
    const keys = [
      parseLink(link).key,
      parseUserId(user).readSecret,
      seed,
      deriveKey('user key', seed),
    ];
    const secrets = [
      'a private',
      ...keys,
      ...keys.map((key) => Buffer.from(key).toString('base64url')),
    ];
    const everything = [...views.values()].flatMap(({ all }) => all);
    for (const secret of secrets) expect(includes(everything, secret)).toBe(false);
    const seen = Buffer.concat(everything);
    for (let at = 0; at < file.length - 16; at += 4000) {
      expect(seen.includes(file.subarray(at, at + 16))).toBe(false);
    }
    // The tap works: holders do see which record and which root they hold.
    expect(includes(everything, treeOf(parseUserId(user).owner).id)).toBe(true);
    expect(includes(everything, parseLink(link).root)).toBe(true);
  });

  test('no relay learns both ends', async () => {
    const { views, circuits, owner, reader, route } = await exchange(options);
    const { slots, ticket } = parseRoute(route).blob;
    const between = circuits().filter(
      ({ peers }) => peers[0] === reader.id && peers.at(-1) === owner.id,
    );
    const length = 2 + 2 * options.hops;
    expect(between.map(({ peers }) => peers.length)).toEqual([length, length]);
    for (const { peers } of circuits()) {
      expect([owner.id, reader.id]).toContain(peers[0]);
      // The relay next to the sender appears nowhere else: not next to the receiver, nor as holder.
      expect(peers.lastIndexOf(peers[1])).toBe(1);
      expect(peers.length).toBeGreaterThan(2);
    }
    // What holders are asked, and what is published, names neither end.
    const told = [
      ...[...views.values()].flatMap(({ requests }) => requests),
      slots,
      ticket ?? slots,
    ];
    expect(told.length).toBeGreaterThan(20);
    for (const spelling of [owner.id, reader.id].flatMap(spellings)) {
      expect(includes(told, spelling)).toBe(false);
    }
    expect(owner.parts.links.find(reader.id, 'any')).toBeUndefined();
  });

  test('hops that are not neighbours see no common run of 16 bytes', async () => {
    const { circuits } = await exchange(options);
    const cellsOf = ({ received, sent }) => [...received, ...sent];
    const bytesOf = (leg) => Buffer.concat([leg.request.header ?? noBytes, ...cellsOf(leg)]);
    const legs = [
      ...new Map(
        circuits().flatMap((circuit) => circuit.legs.map((leg) => [leg.received, leg])),
      ).values(),
    ];
    expect(legs.filter((leg) => bytesOf(leg).length > 300_000)).toHaveLength(2 * options.hops + 1);
    // A guard passes a tunnel's cells on unchanged, to a hop that knows the guard anyway.
    const apart = legs.filter((leg) => leg.name !== 'extend').map(bytesOf);
    expect(haveCommonRun(apart)).toBe(false);
    expect(haveCommonRun([apart[0], apart[0].subarray(3, 19)])).toBe(true);
    const { cellSizes, tunnelOverhead, maxHops } = limits.onion;
    for (const leg of legs) {
      const sizes = cellsOf(leg).map(({ length }) => length);
      if (leg.name === 'route') expect(cellSizes).toEqual(expect.arrayContaining(sizes));
      // A guard sees the same sizes on every path, whatever its length and wherever it leads.
      const shift = leg.name === 'extend' ? (maxHops - 1) * tunnelOverhead : sizes[0] % 512;
      if (leg.name !== 'route') expect(sizes.filter((size) => size % 512 !== shift)).toEqual([]);
    }
  });
});

test('a record or a root is named only inside circuits that are two hops from the asker', async () => {
  const { views, link, user, circuits } = await exchange({ relays: 6, seed: 1 });
  const { owner } = parseUserId(user);
  const toRelays = circuits().filter(({ legs }) => legs.at(-1).received[0].length % 512 === 0);
  expect(new Set(toRelays.map(({ peers }) => peers.length))).toEqual(new Set([4]));
  const outside = [...views.values()].flatMap(({ all, requests }) =>
    all.filter((seen) => !requests.includes(seen)),
  );
  for (const id of [parseLink(link).root, owner, treeOf(owner).id]) {
    for (const spelling of spellings(id)) expect(includes(outside, spelling)).toBe(false);
  }
});

test.each([
  ['two relays', { relays: 2 }],
  ['six relays in one subnet', { relays: 6, addressOf: (index) => `ws://relay-${index}.one.test` }],
])('with %s calls fail or stay on the device, and nothing is sent', async (_name, options) => {
  const { network, views, start, circuits } = await observedNetwork(options);
  const { peer } = await start();
  const user = await peer.users.create();
  await expectFailure(peer.ready(), 'too-few-peers');
  await expectFailure(peer.files.add(sample(100)), 'too-few-peers');
  await expectFailure(peer.blocks.get(`VLD0:${'A'.repeat(43)}`), 'too-few-peers');
  expect(await peer.kv.set(user, ['a'], 1)).toEqual({ state: 'queued' });
  expect(await peer.kv.get(user, ['a'])).toBe(1);
  await network.sleep(60_000);
  const everything = [...views.values()].flatMap(({ all }) => all);
  expect(includes(everything, 'find_node')).toBe(true);
  for (const operation of ['_block', '_value']) expect(includes(everything, operation)).toBe(false);
  expect(circuits()).toEqual([]);
});

test('what was queued offline does not go out directly when too few relays return', async () => {
  const { network, views, start } = await observedNetwork({ relays: 2 });
  const { peer, machine } = await start({ safety: 'direct' });
  machine.set('down');
  const safety = { hops: 2 };
  const user = await peer.users.create();
  expect(await peer.kv.set(user, ['a'], 1, { safety })).toEqual({ state: 'queued' });
  await peer.blocks.put(sample(10), { safety });
  machine.set('up');
  await network.sleep(120_000);
  expect((await peer.status()).state).toBe('attached');
  const everything = [...views.values()].flatMap(({ all }) => all);
  for (const operation of ['_block', '_value']) expect(includes(everything, operation)).toBe(false);
});

test('the hops of a route are in different subnets, and start at a few guards that outlive a restart', async () => {
  const addressOf = (index) => `ws://relay-${index}.subnet-${index % 8}.test`;
  const { network, start, circuits } = await observedNetwork({ relays: 24, addressOf });
  const subnet = (id) => network.relay(id).parts.self.info.addresses[0].split('.')[1];
  const length = 2;
  for (let run = 0; run < 4; run++) {
    const { peer } = await start({ storage: 'kept', safety: { hops: length } });
    for (let put = 0; put < 3; put++) await peer.blocks.put(sample(10));
    await peer.close();
  }
  const all = circuits().map(({ peers }) => peers);
  expect(new Set(all.map((peers) => peers[1])).size).toBeLessThanOrEqual(3);
  for (const peers of all) {
    const hops = peers.slice(1, 1 + length);
    expect(new Set(hops.map(subnet)).size).toBe(hops.length);
  }
  expect(new Set(all.flatMap((peers) => peers[length] ?? [])).size).toBeGreaterThan(8);
});

test('circuits are reused, but not between two users of one peer, nor when asked to be fresh', async () => {
  const { network, start, circuits } = await observedNetwork({ relays: 6 });
  const { peer } = await start();
  await peer.ready();
  const users = [await peer.users.create(), await peer.users.create()];
  const newCircuitsToHolders = async (user, options?) => {
    const count = () => circuits().filter(({ peers }) => peers.length === 4).length;
    const before = count();
    await peer.kv.set(user, ['a'], 1, options);
    await network.sleep(3000);
    return count() - before;
  };
  expect(await newCircuitsToHolders(users[0])).toBeGreaterThanOrEqual(6);
  expect(await newCircuitsToHolders(users[0])).toBe(0);
  expect(await newCircuitsToHolders(users[1])).toBeGreaterThanOrEqual(6);
  expect(await newCircuitsToHolders(users[1], { safety: { fresh: true } })).toBeGreaterThanOrEqual(
    6,
  );
});

test('nobody can ask a peer, or one of its routes, whether it supplies a root', async () => {
  const { network, owner, reader, link, route } = await exchange({ relays: 6, seed: 1 });
  const { root } = parseLink(link);
  const { router, runtime } = reader.parts;
  const ask = (destination, name, request, hops = 2) =>
    network.clock.run(
      router.call(destination, name, request, {
        privacy: { hops, isolation: '' },
        signal: runtime.signal,
      }),
    );
  const [byId, byRoute] = [{ peer: owner.parts.self.info }, { route: parseRoute(route).blob }];
  await expectFailure(ask(byId, 'get_block', { root, id: root }), 'not-found');
  await expectFailure(ask(byId, 'get_block', { root, id: root }, 0), 'not-found');
  await expectFailure(ask(byRoute, 'get_block', { root, id: root }), 'not-found');
  await expectFailure(ask(byRoute, 'find_node', { key: sample(32) }), 'unsupported');
});

test('a replayed header opens no second circuit', async () => {
  const { network, circuits, reader } = await exchange({ relays: 6, seed: 1, versions: [1, 1] });
  const [
    {
      at: to,
      request: { header },
    },
  ] = circuits().find(({ peers }) => peers[0] === reader.id).legs;
  const { runtime } = network.relay(to).parts;
  reader.parts.links.find(to).session.open('route', { header });
  await network.sleep(1000);
  expect(runtime.dropped).toBe(1);
  expect(circuits().at(-1).peers).toEqual([reader.id, to]);
});

test('a user who was read through routes is not refreshed directly, though the peer opted out', async () => {
  const { network, views, start } = await observedNetwork({ relays: 6 });
  const [direct, routed] = [await start({ safety: 'direct' }), await start()];
  const user = await direct.peer.users.create();
  await routed.peer.users.login(await direct.peer.users.export(user));
  await routed.peer.kv.set(user, ['a'], 1);
  await direct.peer.kv.get(user, [], { safety: { hops: 2 } });
  await routed.peer.close();
  for (const view of views.values()) view.requests.length = view.all.length = 0;
  for (const condition of ['down', 'up']) {
    direct.machine.set(condition);
    await network.sleep(20_000);
  }
  const seen = [...views.values()];
  expect(
    includes(
      seen.flatMap(({ requests }) => requests),
      'set_value',
    ),
  ).toBe(true);
  const outside = seen.flatMap(({ all, requests }) => all.filter((one) => !requests.includes(one)));
  expect(includes(outside, '_value')).toBe(false);
});

test("nobody can find a peer's guards by asking relays to forward to it", async () => {
  const { network, start, circuits } = await observedNetwork({ relays: 10 });
  const [target, prober] = [await start(), await start({ safety: 'direct' })];
  await Promise.all([target.peer.ready(), prober.peer.ready()]);
  const { runtime, links } = prober.parts;
  for (const { peer: reader, session } of links.all()) {
    for (const slot of [
      { kind: 'forward', next: { id: target.id, addresses: [] } },
      { kind: 'forward-again', next: { id: target.id, addresses: ['ws://elsewhere.test'] } },
      { kind: 'hand-over', next: { id: target.id, addresses: [] }, pass: sample(32) },
    ]) {
      const filler = fillHeader(runtime, new Uint8Array());
      session.open('route', {
        header: wrap(runtime, [{ ...slot, reader, secret: sample(32) }], filler),
      });
    }
    for (const address of [undefined, 'ws://elsewhere.test', 'mesh']) {
      session.open('extend', { peer: target.id, address }).send(sample(512));
    }
  }
  await network.sleep(2000);
  const forwarded = circuits().filter(
    ({ peers }) => peers[0] === prober.id && peers[2] === target.id,
  );
  const published = target.parts.self.info.relays.map(({ id }) => id);
  expect(target.parts.links.all().length).toBeGreaterThan(published.length);
  for (const name of ['route', 'circuit']) {
    const byName = forwarded.filter(({ legs }) => legs[1].name === name);
    expect(new Set(byName.map(({ peers }) => peers[1]))).toEqual(new Set(published));
  }
});

test('roots that are supplied with `fresh` share no circuit', async () => {
  const { network, start } = await observedNetwork({ relays: 6 });
  const { peer } = await start();
  const sessions = [];
  network.relays[0].parts.handlers.onCall('supply_block', (_request, { session }) => {
    sessions.push(session);
    return {};
  });
  for (let count = 0; count < 10; count++) {
    await peer.blocks.put(sample(10), { safety: { fresh: true } });
  }
  await network.sleep(1000);
  expect(new Set(sessions).size).toBe(10);
});
