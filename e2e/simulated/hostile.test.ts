// Peers that misbehave together. `npm run test:long` does the same with 1,000.
import { expect, test } from 'vitest';
import { Identity } from '../../src/core/crypto/identity.js';
import { openCircuit } from '../../src/core/onion/circuit.js';
import { keyOf } from '../../src/core/routing/distance.js';
import { signDialInfo } from '../../src/core/wire/dial-info.js';
import { withHostileFifth } from '../hostile/fifth.js';
import { misbehaviours, storeCloseTo } from '../hostile/misbehaviour.js';
import { expectFailure } from '../support/assertions.js';
import { treeOfUser } from '../support/held.js';
import { simulate } from '../support/simulated.js';
import { standInPrimitives } from '../support/stand-in-primitives.js';
import { direct } from '../support/with-user.js';

test('with a fifth of the peers misbehaving in nine ways, every read gives the latest value', async () => {
  const { values, blocks } = await withHostileFifth({
    relays: 45,
    clients: 10,
    writers: 4,
    readsEach: 3,
    seed: 1,
  });
  expect(values).toEqual({ latest: 24, stale: 0, failed: 0, forged: 0 });
  expect(blocks).toEqual({ latest: 8, stale: 0, failed: 0, forged: 0 });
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
  const { runtime, reach, self } = liar.parts;
  const { peer } = await network.join();
  for (const address of locals) {
    const identity = new Identity(runtime.primitives, runtime.random(32));
    const info = signDialInfo(identity, { ...self.info, addresses: [address] });
    liar.parts.kademlia.closer = () => [info.signed];
    for (const safety of [undefined, 'direct']) {
      await peer.kv.get(await peer.users.create(), [], { safety });
    }
    const plan = { hops: [network.relays[1].parts.self.info], target: { peer: info } };
    await expectFailure(
      network.clock.run(openCircuit(runtime, reach, plan, runtime.signal)),
      'unreachable',
    );
  }
  expect(dialled.length).toBeGreaterThan(0);
  expect(dialled.filter((address) => locals.includes(address))).toEqual([]);
});
