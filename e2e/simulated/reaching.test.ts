// From a relayed link to a direct one, and what a peer learns of its own address.
import { expect, test } from 'vitest';
import { limits } from '../../src/core/base/limits.js';
import { refusal } from '../../src/core/net/link/handlers.js';
import { bytes, expectFailure, sample, text } from '../support/common/assertions.js';
import { simulate } from '../support/simulated/simulated.js';

const open = { safety: 'direct', serve: false };

async function pair(callerOptions, callerNat, calleeOptions, calleeNat) {
  const network = await simulate();
  const caller = await network.join({ ...open, ...callerOptions }, { nat: callerNat });
  const callee = await network.join({ ...open, ...calleeOptions }, { nat: calleeNat });
  await network.sleep(10_000);
  const { id } = callee.parts.self;
  await callee.peer.messages.onCall(({ data }) => data);
  const call = async (words = '') => text(await caller.peer.messages.call(id, bytes(words)));
  const links = async () => (await caller.peer.status()).links.filter(({ peer }) => peer === id);
  return { network, caller, callee, call, links };
}

const listen = { listen: true };

test.each([
  [
    'directly',
    [{}, 'no-udp', listen, 'none'],
    { transport: 'websocket', address: expect.any(String) },
  ],
  ['by a reverse connection', [listen, 'none', {}, 'no-udp'], { transport: 'websocket' }],
  ['by a hole punch', [listen, 'preserving', listen, 'preserving'], { transport: 'webrtc' }],
  [
    'through its relay',
    [{}, 'randomising', {}, 'preserving'],
    { transport: 'websocket', relay: expect.any(String) },
  ],
])('a peer is reached %s', async (_way, setting, link) => {
  const { network, callee, call, links } = await pair(...setting);
  for (let count = 0; count < 8; count++) {
    expect(await call('hello')).toBe('hello');
    await network.sleep(20_000);
  }
  expect(await links()).toEqual([{ peer: callee.parts.self.id, ...link }]);
});

test('a relayed link becomes a direct one, and no call is lost or repeated', async () => {
  const { network, callee, call, links } = await pair({}, 'preserving', {}, 'preserving');
  const handled = [];
  await callee.peer.messages.onCall(async ({ data }) => {
    handled.push(text(data));
    await network.sleep(300);
    return data;
  });
  const numbers = Array.from({ length: 100 }, (_, index) => String(index));
  const calls: Promise<string>[] = [];
  for (const number of numbers) {
    calls.push(call(number));
    await network.sleep(20);
  }
  expect(await Promise.all(calls)).toEqual(numbers);
  expect(handled.toSorted((left, right) => left - right)).toEqual(numbers);
  expect((await links()).map(({ relay }) => !!relay)).toEqual([true, false]);
  const carried = () =>
    network.relays.reduce((sum, { parts }) => sum + parts.bandwidth.spentBytes, 0);
  const before = carried();
  await call('x'.repeat(30_000));
  expect(carried() - before).toBeLessThan(1000);
});

test('a client that keeps to routes shows its address to no caller', async () => {
  const { network, caller, callee, call, links } = await pair(
    listen,
    'none',
    { safety: { hops: 2 } },
    'none',
  );
  await call();
  const { session } = caller.parts.links.find(callee.parts.self.id, 'any');
  const offer = { user: 'user', password: 'p'.repeat(22), hash: sample(32), candidates: [] };
  await expectFailure(
    network.clock.run(session.call('offer', offer, caller.parts.runtime.signal)),
    'unsupported',
  );
  await network.sleep(20_000);
  expect((await links()).map(({ relay }) => !!relay)).toEqual([true]);
});

test('a failed hole punch is not tried again at every call', async () => {
  const { network, call } = await pair({}, 'randomising', {}, 'randomising');
  let offers = 0;
  network.rtc.offered.on(() => offers++);
  for (let count = 0; count < 300; count++) await call().then(() => network.sleep(1000));
  expect(offers).toBeGreaterThan(1);
  expect(offers).toBeLessThan(7);
});

test.each(['this', 'the first'])(
  'the side that answers an offer starts its checks only once a peer of %s release has the answer',
  async (release) => {
    const { network, caller, call, links } = await pair({}, 'preserving', {}, 'preserving');
    if (release === 'the first') {
      caller.parts.handlers.onCall('await_answer', () => Promise.reject(refusal('unsupported')));
    }
    const steps = [];
    network.rtc.accepted.on(() => steps.push('answer taken'));
    network.rtc.checked.on((candidates) => steps.push(candidates));
    await call();
    await network.sleep(5000);
    expect(steps).toEqual(['answer taken', [expect.stringContaining(caller.machine.host)]]);
    expect((await links()).map(({ transport }) => transport)).toContain('webrtc');
  },
);

test('on a public network, local addresses are neither offered nor tried', async () => {
  const network = await simulate();
  const [first, second] = [
    await network.join(open, { host: '192.168.0.2' }),
    await network.join(open),
  ];
  await second.peer.messages.onCall(({ data }) => data);
  const offers = [];
  second.parts.handlers.onCall('offer', (offer) => {
    offers.push(offer);
    return {
      ...offer,
      candidates: [
        { host: '10.0.0.1', port: 22 },
        { host: '30.0.0.1', port: 1 },
      ],
    };
  });
  const answers = [];
  network.rtc.accepted.on((sdp) => answers.push(sdp));
  await first.peer.messages.call(second.parts.self.id, bytes(''));
  await network.sleep(1000);
  expect(offers).toMatchObject([{ candidates: [] }]);
  expect(answers).toEqual([expect.stringMatching(/^(?![^]*10\.0\.0\.1)[^]*30\.0\.0\.1/)]);
});

test('a peer publishes an address only while relays can reach it there, and follows a move', async () => {
  const { network, caller, callee, call, links } = await pair({}, 'no-udp', listen, 'none');
  const { machine } = callee;
  const move = async (host, nat) => {
    machine.set('down');
    network.wires.listeners.delete(`ws://${machine.host}:1`);
    network.wires.listeners.set(`ws://${host}:1`, Object.assign(machine, { host, nat }));
    await network.sleep(1000);
    machine.set('up');
    await network.sleep(20_000);
    const { holders, runtime } = caller.parts;
    const context = { privacy: { hops: 0 }, signal: runtime.signal };
    const published = await network.clock.run(holders.locate(callee.parts.self.id, context));
    expect((await callee.peer.status()).addresses).toEqual(published.addresses);
    return published.addresses;
  };
  expect(await move('40.0.0.1', 'none')).toEqual(['ws://40.0.0.1:1']);
  await call();
  expect(await links()).toMatchObject([{ address: 'ws://40.0.0.1:1' }]);
  expect(await move('41.0.0.1', 'preserving')).toEqual([]);
  expect(await call('still here')).toBe('still here');
});

test('one relay cannot make a peer publish an address, nor be aimed at a third party', async () => {
  const network = await simulate({ relays: 3 });
  network.relays[0].parts.handlers.onCall('dial_back', () => ({ reached: ['ws://50.0.0.1:1'] }));
  const { peer, parts } = await network.join({ ...open, ...listen }, { nat: 'preserving' });
  await network.sleep(10_000);
  expect((await peer.status()).addresses).toEqual([]);

  const third = await network.join({ ...open, ...listen });
  await network.sleep(10_000);
  let dialled = 0;
  third.machine.accept = () => dialled++;
  const { session } = parts.links.find(network.relays[1].parts.self.id);
  const request = { addresses: (await third.peer.status()).addresses };
  expect(request.addresses).toHaveLength(1);
  const ask = () => network.clock.run(session.call('dial_back', request, parts.runtime.signal));
  expect(await ask()).toEqual({ reached: [] });
  expect(dialled).toBe(0);
  await expectFailure(ask(), 'busy');
});

test('a peer whose relay stops answering moves to another, and publishes that', async () => {
  const { network, callee, call } = await pair({}, 'no-udp', {}, 'no-udp');
  const relaysOf = () => callee.parts.self.info.relays.map(({ id }) => id);
  const before = relaysOf();
  for (const id of before) network.relay(id).machine.set('silent');
  await network.sleep(2 * limits.session.keepalive + 2 * limits.session.stallTime);
  expect(relaysOf().filter((id) => !before.includes(id))).toHaveLength(2);
  expect(await call('found')).toBe('found');
});

test("a peer's own traffic takes no link that it opened for others' circuits", async () => {
  const network = await simulate();
  const { parts } = await network.join();
  const { links, self, runtime } = parts;
  const { info } = network.relays
    .map((relay) => relay.parts.self)
    .find(({ id }) => !self.info.relays.some((reserved) => reserved.id === id));
  const forOthers = await network.clock.run(links.connectForOthers(info, runtime.signal));
  expect(forOthers.apart).toBe(true);
  for (const link of links.to(info.id)) if (link !== forOthers) link.session.close();
  const own = await network.clock.run(links.connect(info, runtime.signal));
  expect(own.apart).toBeUndefined();
});
