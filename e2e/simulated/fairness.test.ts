// One client, or one address, cannot take all that a relay has.
import { expect, test } from 'vitest';
import { limits } from '../../src/core/base/limits.js';
import { pipePair } from '../../src/core/net/link/pipes.js';
import { openCircuit } from '../../src/core/net/onion/circuit.js';
import { bytes, expectFailure, sample } from '../support/common/assertions.js';
import { simulate } from '../support/simulated/simulated.js';
import { standInPrimitives } from '../support/simulated/stand-in-primitives.js';
import { direct } from '../support/simulated/with-user.js';

const ignore = { message() {}, drain() {}, close() {} };
const times = (count, make) => Array.from({ length: count }, make);

async function withRelay(quotas?) {
  const network = await simulate({ relays: 0 });
  const primitives = standInPrimitives();
  const relay = await network.addRelay({ quotas, primitives });
  const client = async (host?) => {
    const simulated = await network.join(direct, { host, primitives });
    const { links, runtime } = simulated.parts;
    const { session } = links.find(relay.parts.self.id);
    const call = (name, request) => network.clock.run(session.call(name, request, runtime.signal));
    return { ...simulated, session, call };
  };
  return { network, relay, client, primitives };
}

test("a flood of calls is answered at the link's rate, and delays no other client", async () => {
  const { network, client } = await withRelay();
  const [greedy, honest] = [await client(), await client()];
  const ask = () => network.time(() => honest.call('find_node', { key: sample(32) }));
  const quiet = await ask();
  const answeredAt = [];
  for (let count = 0; count < 1000; count++) {
    greedy.session
      .open('find_node', { key: sample(32) })
      .listen({ ...ignore, message: () => answeredAt.push(network.clock.now) });
  }
  expect(await ask()).toBeCloseTo(quiet, 0);
  await network.sleep(2000);
  const [perSecond, burst] = limits.fairness.requests;
  expect(answeredAt).toHaveLength(1000);
  expect(answeredAt.at(-1) - answeredAt[0]).toBeGreaterThan((1000 * (990 - burst)) / perSecond);
});

test('a link that sends frames without end is closed', async () => {
  const { network, relay, client } = await withRelay();
  const { session } = await client();
  const { dropped } = relay.parts.runtime;
  for (let round = 0; round < 400 && !session.closed; round++) {
    for (const stream of times(500, () => session.open('find_node', {}))) stream.reset();
    await network.sleep(2);
  }
  expect(session.closed).toBeTruthy();
  expect(relay.parts.runtime.dropped).toBeGreaterThan(dropped);
});

test('calls that never end leave room for others, and upkeep is refused first', async () => {
  const { network, relay, client } = await withRelay();
  relay.parts.handlers.onCall('find_replica', () => new Promise(() => {}));
  const root = await relay.peer.blocks.put(bytes('root'));
  for (const { session } of [
    await client('9.9.9.9'),
    await client('9.9.9.9'),
    await client('9.9.9.9'),
  ]) {
    times(1000, () => session.open('find_replica', { root }));
  }
  await network.sleep(5000);
  const honest = await client();
  expect(await honest.call('find_node', { key: sample(32) })).toHaveProperty('closer');
  await expectFailure(honest.call('offer_records', { offers: [] }), 'busy');
});

test('handshakes that never finish keep nobody out', async () => {
  const { network, relay, client } = await withRelay();
  let open = 0;
  for (let count = 0; count < 1000; count++) {
    const [near, far] = pipePair();
    open++;
    near.listen({ ...ignore, close: () => open-- });
    relay.parts.links.accept(far, { transport: 'websocket', host: `9.9.9.${count % 4}` });
  }
  expect(await network.time(client)).toBeLessThan(limits.fairness.handshakeGrace);
  expect(open).toBeLessThanOrEqual(limits.link.handshakes);
});

test("one address does not get all of a relay's places, circuits or watches", async () => {
  const { network, relay, client, primitives } = await withRelay({ clients: 30, circuits: 100 });
  const host = '9.9.9.9';
  const crowd = [];
  while (crowd.length < 30) crowd.push(await network.addPeer(direct, { host, primitives }));
  await network.sleep(5000);
  expect(relay.parts.admission.clients).toBe(24);

  const circuitOf = ({ parts: { runtime, connector } }) =>
    network.clock.run(
      openCircuit(
        runtime,
        connector,
        { hops: [], target: { peer: relay.parts.self.info } },
        runtime.signal,
      ),
    );
  const linked = crowd.filter(({ parts }) => parts.attachment.state === 'attached');
  await Promise.allSettled(linked.flatMap((each) => times(5, () => circuitOf(each))));
  expect(relay.parts.hop.circuits).toBe(80);

  const watch = { record: await relay.peer.crypto.hash(bytes('any')), address: new Uint8Array() };
  let accepted = 0;
  const watchOn = (session) =>
    session.open('watch_value', watch).listen({ ...ignore, message: () => accepted++ });
  for (const { parts } of linked) times(700, () => watchOn(parts.links.all()[0].session));
  await network.sleep(10_000);
  expect(accepted).toBe(Math.ceil(0.8 * limits.records.heldWatches));

  const before = accepted;
  watchOn(await circuitOf(await client()));
  await network.sleep(1000);
  expect(accepted).toBe(before + 1);
});

test('a flood of records cannot make a full holder forget what it has, or refuse everyone', async () => {
  const { relay, client } = await withRelay({ storageBytes: 400_000 });
  const [honest, greedy] = [await client(), await client()];
  const store = async ({ peer: { records } }) => {
    const { key } = await records.create({ kind: 'DFLT', subkeys: 1 });
    await records.set(key, 0, sample(9000), { queue: false });
    return key.slice(0, 48);
  };
  const kept = [];
  while (kept.length < 40) kept.push(await store(honest));
  await expectFailure(
    Promise.resolve().then(async () => {
      for (let count = 0; count < 100; count++) await store(greedy);
    }),
    'quota-exceeded',
  );
  kept.push(await store(honest));
  expect(kept.filter((id) => relay.parts.held.meta(id)).length).toBeGreaterThanOrEqual(30);
});

test('requests that are never finished take a bounded amount of memory', async () => {
  const { network, client } = await withRelay();
  const [piece, streams] = [new Uint8Array(limits.stream.pieceBytes), []];
  for (const { session } of [await client(), await client(), await client()]) {
    for (const stream of times(1000, () =>
      session.open('find_node', { key: piece, more: piece }),
    )) {
      const next = stream.nextFrame.bind(stream);
      stream.nextFrame = (...args) =>
        stream.queuedBytes > piece.length + 200 ? next(...args) : 'nothing';
      streams.push(stream);
    }
  }
  await network.sleep(10_000);
  const kept = streams.filter(({ open }) => open).length;
  expect(kept).toBeGreaterThan(1000);
  expect(kept * piece.length).toBeLessThanOrEqual(limits.session.unreadRequestBytes);
});
