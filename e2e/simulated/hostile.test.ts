// Peers that misbehave together. `npm run test:long` does the same with 1,000.
import { expect, onTestFinished, test, vi } from 'vitest';
import { PeerIdentity } from '../../src/core/base/crypto/peer-identity.js';
import { limits } from '../../src/core/base/limits.js';
import { AddressVerifier } from '../../src/core/net/link/address-verifier.js';
import { refusal } from '../../src/core/net/link/handlers.js';
import { parseRoute } from '../../src/core/talk/calls/route-text.js';
import { openCircuit } from '../../src/core/net/onion/circuit.js';
import { keyOf } from '../../src/core/net/routing/distance.js';
import { encode } from '../../src/core/base/wire/cbor.js';
import { signDialInfo } from '../../src/core/base/wire/dial-info.js';
import { headerSlots, slotBytes } from '../../src/core/base/wire/structures.js';
import { crowd } from './hostile/crowd.js';
import { withHostileFifth } from './hostile/fifth.js';
import { misbehaviours, storeCloseTo } from './hostile/misbehaviour.js';
import { bytes, expectFailure } from '../support/common/assertions.js';
import { treeOfUser } from '../support/simulated/held.js';
import { simulate } from '../support/simulated/simulated.js';
import { standInPrimitives } from '../support/simulated/stand-in-primitives.js';
import { direct, withUser } from '../support/simulated/with-user.js';

test('with a fifth of the peers misbehaving in ten ways, every read gives the latest value', async () => {
  const { values, blocks } = await withHostileFifth({
    relays: 50,
    clients: 10,
    writers: 4,
    readsEach: 3,
    seed: 1,
  });
  expect(values).toEqual({ latest: 24, stale: 0, failed: 0, forged: 0 });
  expect(blocks).toEqual({ latest: 8, stale: 0, failed: 0, forged: 0 });
});

test('a client that joins a large network soon gives back the places that its draws took', async () => {
  const { network, peers } = await crowd({ relays: 20, clients: 1, seed: 1 });
  const [{ parts }] = peers;
  expect(parts.links.all().length).toBeGreaterThan(15);
  await network.sleep(10_000);
  // Two reservations, and a guard for each side.
  expect(parts.links.all().length).toBeLessThanOrEqual(4);
  expect(parts.attachment.state).toBe('attached');
});

test('made-up IDs around one key, from three subnets, cannot keep its value stale', async () => {
  const network = await simulate({ relays: 0 });
  const primitives = standInPrimitives();
  while (network.relays.length < 10) await network.addRelay({ primitives });
  const { peer, parts } = await network.join(direct, { primitives });
  const user = await peer.users.create();
  const [key, gang] = [keyOf(treeOfUser(user).id), []];
  while (gang.length < 18) {
    const store = await storeCloseTo(key, 7, {
      primitives,
      random: (length) => parts.runtime.random(length),
    });
    const address = `ws://8.${gang.length % 3}.0.${gang.length + 1}:1`;
    const relay = await network.addRelay({ primitives, store, address });
    gang.push(relay);
    misbehaviours['serves stale values'](relay.parts, gang);
  }
  for (const version of [1, 2]) await peer.kv.set(user, ['version'], version);
  await peer.close();
  for (let count = 0; count < 3; count++) {
    const reader = await network.join({ webrtc: false }, { primitives });
    expect(await reader.peer.kv.get(user, ['version'])).toBe(2);
  }
});

test('no dial info, header or request makes a public peer dial a local address', async () => {
  const network = await simulate({ relays: 3 });
  const locals = [
    '127.0.0.1',
    '10.0.0.1',
    '192.168.1.1',
    '169.254.1.1',
    '0x7f.1',
    '2130706433',
    '0.0.0.0',
    '100.64.0.1',
    '[::1]',
    '[fe80::1]',
    '[fd00::1]',
    '[::ffff:10.0.0.1]',
    'localhost',
    'printer.local',
    'router',
  ].map((host) => `ws://${host}:1`);
  const dialled = [];
  const find = network.wires.listeners.get.bind(network.wires.listeners);
  network.wires.listeners.get = (address) => (dialled.push(address), find(address));
  const [liar] = network.relays;
  const { runtime, connector, self } = liar.parts;
  const { peer } = await network.join();
  for (const address of locals) {
    const identity = new PeerIdentity(runtime.primitives, runtime.random(32));
    const info = signDialInfo(identity, { ...self.info, addresses: [address] });
    liar.parts.kademlia.closer = () => [info.signed];
    for (const safety of [undefined, 'direct']) {
      await peer.kv.get(await peer.users.create(), [], { safety });
    }
    const plan = { hops: [network.relays[1].parts.self.info], target: { peer: info } };
    await expectFailure(
      network.clock.run(openCircuit(runtime, connector, plan, runtime.signal)),
      'unreachable',
    );
  }
  expect(dialled.length).toBeGreaterThan(0);
  expect(dialled.filter((address) => locals.includes(address))).toEqual([]);
});

test('a guard that writes into a header breaks the circuit, before any other hop can read it', async () => {
  const network = await simulate({ relays: 0 });
  while (network.relays.length < 6) await network.addRelay({ versions: [1, 1] });
  const [{ peer }, { parts }] = [await network.join({ webrtc: false }), await network.join(direct)];
  const { runtime, connector } = parts;
  const [guard, middle] = network.relays.map((relay) => relay.parts.self.info);
  const plan = {
    hops: [guard, middle],
    target: { route: parseRoute(await peer.routes.create()).blob },
  };
  const open = () => network.clock.run(openCircuit(runtime, connector, plan, runtime.signal));
  await open();
  const { session } = network.relays[0].parts.links.find(middle.id);
  const pass = session.open.bind(session);
  for (let slot = 1; slot < headerSlots; slot++) {
    session.open = (name, { header }) =>
      pass(name, { header: header.with(slot * slotBytes, header[slot * slotBytes] ^ 1) });
    const { dropped } = network.relays[1].parts.runtime;
    await expectFailure(open(), 'unreachable');
    expect(network.relays[1].parts.runtime.dropped).toBe(dropped + 1);
  }
});

test("a holder cannot end a transaction's lock at the others", async () => {
  const { network, kv, user } = await withUser();
  const [{ parts }, ...others] = network.relays;
  let tries = 0;
  parts.handlers.onCall('lock_record', ({ lock }) => {
    const request = { record: treeOfUser(user).id, lock };
    for (const other of others) {
      tries++;
      parts.runtime.background(
        parts.links
          .find(other.parts.self.id)
          .session.call('unlock_record', request, parts.runtime.signal),
      );
    }
    return {};
  });
  expect(await kv.update(user, ['a'], () => 1)).toMatchObject({ state: 'stored' });
  expect(tries).toBe(5);
});

test('a holder gets nothing that it could publish of a commit that fails', async () => {
  const network = await simulate({ realCiphers: true });
  const { peer } = await network.join(direct);
  const { key } = await peer.records.create({ kind: 'DFLT', subkeys: 1 }, { secret: false });
  const seen = [];
  for (const { parts } of network.relays) {
    parts.handlers.onCall('stage_value', (request) => {
      seen.push(request);
      throw refusal('quota-exceeded');
    });
    parts.handlers.onCall('unlock_record', (request) => (seen.push(request), {}));
  }
  const transaction = await peer.records.transaction([key]);
  await transaction.set(key, 0, bytes('never written'));
  await expectFailure(transaction.commit(), 'quota-exceeded');
  expect(seen.filter(({ page }) => page)).toHaveLength(6);
  expect(seen.filter((request) => request.key)).toEqual([]);
  expect(Buffer.from(encode(seen)).includes('never written')).toBe(false);
});

test('a block is read through a hop that swallows some of the circuits to its supplier', async () => {
  const network = await simulate();
  const [supplier, reader] = [await network.join(), await network.join()];
  const id = await supplier.peer.blocks.put(bytes('a block'));
  const serve = supplier.parts.hop.serve.bind(supplier.parts.hop);
  let swallowed = 0;
  supplier.parts.hop.serve = (...given) => (swallowed < 3 ? swallowed++ : serve(...given));
  expect(await reader.peer.blocks.get(id)).toEqual(bytes('a block'));
  expect(swallowed).toBe(3);
});

test('a relay that names a subnet where it is not gets into no table, and no circuit reaches it', async () => {
  const network = await simulate();
  const address = 'ws://8.8.8.8:1';
  const liar = await network.addPeer(
    { safety: 'direct', serve: false },
    { address, host: '9.9.9.9' },
  );
  network.wires.listeners.delete(address);
  await network.sleep(30_000);
  const { info } = liar.parts.self;
  const linked = network.relays.filter(({ parts }) => parts.links.find(info.id));
  expect(linked).toHaveLength(6);
  expect(linked.filter(({ parts }) => parts.table.get(info.id))).toEqual([]);
  const { runtime, connector } = (await network.join(direct)).parts;
  let dials = 0;
  const answersAt = vi.spyOn(AddressVerifier.prototype, 'answersAt');
  answersAt.mockImplementation(() => new Promise(() => dials++));
  onTestFinished(() => answersAt.mockRestore());
  const { session } = liar.parts.links.find(linked[0].parts.self.id);
  for (let count = 0; count < 500; count++) session.open('announce', { info: info.signed });
  await network.sleep(2000);
  expect(dials).toBe(Math.ceil(0.8 * limits.link.dialsForOthers));
  const plan = { hops: [linked[0].parts.self.info], target: { peer: info } };
  await expectFailure(
    network.clock.run(openCircuit(runtime, connector, plan, runtime.signal)),
    'unreachable',
  );
});
