import { expect, test } from 'vitest';
import { simulate } from '../../../../e2e/support/simulated/simulated.js';
import { toId } from '../../base/crypto/ids.js';

test('a link is refused when another peer answers at the address', async () => {
  const network = await simulate({ realCiphers: true, relays: 2 });
  const { parts } = await network.addPeer({ bootstrap: [] });
  const [wanted, other] = network.relays.map((relay) => relay.parts.self.info);
  const dial = parts.links.connect(
    { id: wanted.id, addresses: other.addresses },
    parts.runtime.signal,
  );
  await expect(network.clock.run(dial)).rejects.toThrow(/Another peer answers/);
  await network.sleep(1000);
  expect(network.relays[1].parts.links.find(parts.self.id)).toBeUndefined();
});

test("a peer cannot greet with another's dial info", async () => {
  const network = await simulate({ realCiphers: true, relays: 1 });
  const [victim, liar] = [
    await network.addPeer({ bootstrap: [] }),
    await network.addPeer({ bootstrap: [] }),
  ];
  liar.parts.self.info = victim.parts.self.info;
  const { links, self, runtime } = network.relays[0].parts;
  await network.clock.run(liar.parts.links.connect(self.info, liar.parts.runtime.signal));
  await network.sleep(1000);
  expect(links.all()).toEqual([]);
  expect(runtime.dropped).toBeGreaterThan(0);
});

test('a peer on a public network does not dial a local address that it was told', async () => {
  const network = await simulate({ relays: 1 });
  const local = await network.addPeer({ bootstrap: [] }, { address: 'ws://192.168.0.7:5150' });
  const { parts } = await network.addPeer();
  const dial = parts.links.connect(local.parts.self.info, parts.runtime.signal);
  await expect(network.clock.run(dial)).rejects.toMatchObject({ code: 'unreachable' });
  expect(local.parts.links.all()).toEqual([]);
});

test('a malformed or unknown request is refused, and the link goes on', async () => {
  const network = await simulate({ relays: 1 });
  const { parts } = await network.join({ safety: 'direct' });
  const [{ session }] = parts.links.all();
  const call = (name, request) =>
    network.clock.run(session.call(name, request, parts.runtime.signal));
  await expect(call('find_node', { key: new Uint8Array(3) })).rejects.toMatchObject({
    code: 'bad-data',
  });
  await expect(call('constructor', {})).rejects.toMatchObject({ code: 'unsupported' });
  await expect(call('find_node', { key: new Uint8Array(32) })).resolves.toEqual({ closer: [] });
});

test('a call whose code comes on first use is answered once that has loaded', async () => {
  const network = await simulate({ relays: 1 });
  const { parts } = await network.join({ safety: 'direct', serve: false });
  const [{ session }] = network.relays[0].parts.links.all();
  const { handlers } = parts;
  const root = toId(new Uint8Array(32));
  const call = () =>
    network.clock.run(session.call('find_replica', { root }, parts.runtime.signal));
  handlers.buildRest = () => Promise.reject(new Error('offline'));
  await expect(call()).rejects.toMatchObject({ code: 'busy' });
  handlers.buildRest = async () => {};
  await expect(call()).rejects.toMatchObject({ code: 'unsupported' });
  handlers.buildRest = async () => handlers.onCall('find_replica', () => ({ closer: [], left: 7 }));
  await expect(call()).resolves.toMatchObject({ left: 7 });
});

test('links that nothing uses close, and those that are needed stay', async () => {
  const network = await simulate({ relays: 20 });
  const { peer } = await network.join({ serve: false });
  const before = (await peer.status()).links.length;
  await network.sleep(5 * 60_000);
  const status = await peer.status();
  expect(before).toBeGreaterThan(10);
  expect(status.links.length).toBeLessThanOrEqual(4);
  expect(status.ready).toBe(true);
});

test('a packet that was altered on the wire closes that link, and no other', async () => {
  const network = await simulate({ realCiphers: true, relays: 2 });
  const { peer, parts, machine } = await network.join({ safety: 'direct' });
  await network.sleep(1000);
  const [first, second] = parts.links.all();
  const stop = network.wires.delivered.on(({ from, to, data }) => {
    if (from !== machine || to !== network.relay(first.peer).machine) return;
    data[0] ^= 1;
    stop();
  });
  expect(await network.clock.run(first.session.check(parts.runtime.signal))).toBe(false);
  expect([first.session.closed, second.session.closed]).toEqual(['lost', undefined]);
  expect((await network.relay(first.peer).peer.status()).dropped).toBe(1);
  expect((await peer.status()).state).toBe('attached');
});

test('one outage does not make a link slow to notice the next', async () => {
  const network = await simulate({ relays: 1 });
  const { parts, machine } = await network.join({ safety: 'direct' });
  const [{ session }] = parts.links.all();
  const timeToStall = async () => {
    await network.sleep(5000);
    machine.set('silent');
    const time = await network.time(() => session.check(parts.runtime.signal));
    await network.sleep(5000);
    machine.set('up');
    return time;
  };
  const first = await timeToStall();
  expect(await timeToStall()).toBeCloseTo(first);
});
