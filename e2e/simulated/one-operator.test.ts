// Networks of one or two hosts: what works on short paths, and who may use them.
import { describe, expect, test } from 'vitest';
import { createNetwork } from '../../src/hosts/sim/index.js';
import { a, anonymityOf, b, oneOperator, simulateHosts } from '../support/simulated/hosts.js';
import { society, textsOf } from '../support/simulated/social.js';

const bytes = (text) => new TextEncoder().encode(text);
const textOf = (stream) => new Response(stream).text();

async function networkOf(count) {
  const network = await simulateHosts();
  await (count === 1 ? network.run(a) : network.star(a, b));
  return network;
}

describe.each([1, 2])('with %i host(s)', (count) => {
  test('values, files and calls work, and users link to hosts alone', async () => {
    const network = await networkOf(count);
    const options = { ...oneOperator, serve: true };
    const bystanders = await network.joinMany(3, options);
    const [ada, bo] = [await network.join(options), await network.join(options)];
    expect(await anonymityOf(ada)).toBe('one-operator');

    const user = await ada.peer.users.create();
    const large = 'long '.repeat(30_000);
    expect(await ada.peer.kv.set(user, ['large'], large)).toMatchObject({ state: 'stored' });
    const link = await ada.peer.files.add(bytes('held'), { replicas: 2 });
    expect(await bo.peer.files.replicas(link)).toHaveLength(count);
    const supplied = await ada.peer.files.add(bytes('supplied'));
    expect(await textOf(await bo.peer.files.read(supplied))).toBe('supplied');

    const calls = [];
    await ada.peer.messages.onCall((call) => (calls.push(call), call.data));
    for (const target of [await ada.peer.routes.create(), ada.parts.self.id]) {
      expect(await bo.peer.messages.call(target, bytes('ping'))).toEqual(bytes('ping'));
    }
    expect(calls.map(({ from }) => from)).toEqual([undefined, undefined]);

    const hosts = network.relays.map(({ parts }) => parts.self.id);
    for (const { peer } of [ada, bo, ...bystanders]) {
      const { links, routes, served } = await peer.status();
      const others = [...links.map((each) => each.peer), ...routes.flatMap(({ hops }) => hops)];
      expect(others.filter((id) => !hosts.includes(id))).toEqual([]);
      expect(served).toEqual({ sentBytes: 0, heldBytes: 0 });
    }

    await ada.peer.close();
    const newcomer = await network.join(oneOperator);
    expect(await newcomer.peer.kv.get(user, ['large'])).toBe(large);
    expect(await textOf(await newcomer.peer.files.read(link))).toBe('held');
  });

  test('a letter with a file reaches someone who comes after its sender has left', async () => {
    const { person, settle } = await society(await networkOf(count), oneOperator);
    const [ada, bo] = [await person('Ada'), await person('Bo')];
    await bo.leave();
    const file = await ada.files.add(bytes('a map'));
    await ada.posts.create({ text: 'Landfall' });
    await ada.messages.send(bo.user, { text: 'Ahoy', attachments: [file] }).then(settle);
    expect((await ada.files.list())[0].problem).toBeUndefined();
    await ada.leave();

    const back = await bo.comeBack();
    await settle();
    await back.messages.accept(ada.user).then(settle);
    const { items } = await back.messages.list(ada.user);
    expect(items.map(({ text }) => text)).toEqual(['Ahoy']);
    expect(await textOf(await back.peer.files.read(items[0].attachments[0].link))).toBe('a map');
    await back.people.set(ada.user, { following: true }).then(settle);
    expect(textsOf(await back.posts.feed())).toEqual(['Landfall']);
  });
});

test('of two hosts, each is asked through the other, and either alone will do', async () => {
  const network = await networkOf(2);
  const ada = await network.join(oneOperator);
  const user = await ada.peer.users.create();
  await ada.peer.kv.set(user, ['first'], 1);
  const hops = (await ada.peer.status()).routes.filter(({ side }) => side === 'send');
  expect(hops.flatMap((route) => route.hops).sort()).toEqual(network.idsOf(a, b));

  network.host(a).machine.set('silent');
  await network.sleep(30_000);
  expect(await ada.peer.kv.set(user, ['second'], 2)).toMatchObject({ state: 'stored' });
  await network.stop(a);
  const reader = await network.join({ ...oneOperator, bootstrap: [b] });
  expect(await reader.peer.kv.get(user, [])).toEqual({ first: 1, second: 2 });
});

test('a write is not called stored while the one host is down', async () => {
  const network = await networkOf(1);
  const [ada] = await network.joinMany(5, { ...oneOperator, serve: true });
  const user = await ada.peer.users.create();
  await network.stop(a);
  expect(await ada.peer.kv.set(user, ['note'], 'later')).toEqual({ state: 'queued' });
  expect(await ada.peer.status()).toMatchObject({ state: 'offline', anonymity: 'none' });
  await network.run(a);
  await network.sleep(20_000);
  const reader = await network.join(oneOperator);
  expect(await reader.peer.kv.get(user, ['note'])).toBe('later');
});

test("a dial info that puts the host's ID at another address is not dialled there", async () => {
  const network = await networkOf(1);
  const ada = await network.join(oneOperator);
  const dialled = [];
  const trap = await network.addPeer({ bootstrap: [] });
  trap.machine.accept = (pipe, from) => (dialled.push(from), pipe.close());
  network.wires.listeners.set('ws://trap.test', trap.machine);
  const relays = [{ id: network.idsOf(a)[0], addresses: ['ws://trap.test'] }];
  const peer = { ...trap.parts.self.info, offers: [], relays };
  const context = { privacy: { hops: 2, isolation: 'test' }, signal: ada.parts.runtime.signal };
  const call = ada.parts.router.call({ peer }, 'find_node', { key: new Uint8Array(32) }, context);
  await expect(network.clock.run(call)).rejects.toMatchObject({ code: 'unreachable' });
  expect(dialled).toEqual([]);
});

test('short paths are opted into, by the whole peer, and never serve a stricter call', async () => {
  const network = await networkOf(1);
  const plain = await network.addPeer({ bootstrap: [a] });
  await expect(plain.peer.ready()).rejects.toMatchObject({
    code: 'too-few-peers',
    message: expect.stringContaining('safety: { oneOperator: true }'),
  });
  expect(await anonymityOf(plain)).toBe('none');
  await expect(plain.peer.allowOneOperator()).rejects.toMatchObject({ code: 'unsupported' });
  await expect(plain.peer.ready({ safety: { oneOperator: true } })).rejects.toThrow(/createPeer/);

  const { peer } = await network.join(oneOperator);
  await expect(peer.ready({ safety: { oneOperator: false } })).rejects.toThrow(/createPeer/);
  await expect(peer.routes.create({ safety: { hops: 3 } })).rejects.toMatchObject({
    code: 'too-few-peers',
    message: expect.not.stringContaining('operator'),
  });
  expect(await anonymityOf(await network.join({ bootstrap: [a], safety: 'direct' }))).toBe('none');
});

test('cover traffic runs on short paths', async () => {
  const network = await networkOf(1);
  const options = { bootstrap: [a], safety: { oneOperator: true, cover: true } };
  const { peer, parts } = await network.join(options);
  expect(await peer.kv.set(await peer.users.create(), ['x'], 1)).toMatchObject({ state: 'stored' });
  const before = parts.traffic.sentBytes;
  await network.sleep(5000);
  expect(parts.traffic.sentBytes - before).toBeGreaterThan(150_000);
});

test("an application's tests can start hosts", async () => {
  const network = await createNetwork({ relays: 0 });
  const host = await network.addHost('https://voile.example');
  const peer = await network.createPeer({ ...oneOperator, bootstrap: ['https://voile.example/'] });
  await peer.ready();
  expect((await peer.status()).knownRelays.map(({ id }) => id)).toEqual([host]);
  await expect(network.addHost('voile.example')).rejects.toMatchObject({
    code: 'invalid-argument',
  });
  await network.close();
});
