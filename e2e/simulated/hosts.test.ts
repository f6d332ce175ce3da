// Hosts that join and leave, and the relays that their clients accept.
import { expect, onTestFinished, test } from 'vitest';
import { limits } from '../../src/core/base/limits.js';
import { decodeRelayList, signRelayList } from '../../src/core/base/wire/relay-list.js';
import { firstReleaseOn, loadFirstRelease } from '../support/simulated/first-release.js';
import {
  a,
  anonymityOf,
  b,
  c,
  d,
  e,
  joinTime,
  knownTo,
  oneOperator,
  simulateHosts,
} from '../support/simulated/hosts.js';

const bytes = (text) => new TextEncoder().encode(text);
const textOf = (stream) => new Response(stream).text();
const statesAt = ({ parts }) => parts.peering.status().map(({ state }) => state);
const bootstrapOf = ({ parts }) => parts.peering.file().bootstrap;

test('three more hosts join, the first is destroyed, and nothing is lost', async () => {
  const network = await simulateHosts();
  await network.run(a, { join: [b, c, d] });
  const [away, stays] = [
    await network.join({ ...oneOperator, storage: 'away' }),
    await network.join({ ...oneOperator, storage: 'stays' }),
  ];
  const user = await away.peer.users.create();
  const large = 'long '.repeat(30_000);
  await away.peer.kv.set(user, [], { small: 1, large });
  const link = await away.peer.files.add(bytes('a map'), { replicas: 2 });
  await away.peer.close();
  const route = await stays.peer.routes.create();
  await stays.peer.messages.onCall(({ data }) => data);

  for (const url of [b, c, d]) await network.run(url, { join: [a] });
  await network.sleep(joinTime + 60_000);
  const { anonymity, routes } = await stays.peer.status();
  expect(anonymity).toBe('routes');
  expect(new Set(routes.map(({ hops }) => hops.length))).toEqual(new Set([2]));
  expect(await knownTo(stays)).toEqual(network.idsOf(a, b, c, d));

  await network.stop(a);
  const newcomer = await network.join({ ...oneOperator, bootstrap: [c] });
  expect(await anonymityOf(newcomer)).toBe('routes');
  expect(await newcomer.peer.kv.get(user, [])).toEqual({ small: 1, large });
  expect(await textOf(await newcomer.peer.files.read(link))).toBe('a map');
  expect(await newcomer.peer.messages.call(route, bytes('ping'))).toEqual(bytes('ping'));

  // This one still names only the first host, and saved its list.
  await stays.peer.close();
  const back = await network.join({ ...oneOperator, storage: 'stays' });
  expect(await back.peer.kv.get(user, ['small'])).toBe(1);
  await network.run(e, { join: [b] });
  await network.run(b, { join: [a, e] });
  await network.sleep(joinTime);
  expect(await knownTo(back)).toEqual(expect.arrayContaining(network.idsOf(b, c, d, e)));
});

test('when hosts join, no circuit stays on a short path, and a watch goes on', async () => {
  const network = await simulateHosts();
  await network.run(a, { join: [b, c] });
  const [writer, watcher] = [await network.join(oneOperator), await network.join(oneOperator)];
  const user = await writer.peer.users.create();
  const heard = [];
  await watcher.peer.kv.watch(user, ['n'], ({ value }) => heard.push(value));
  await watcher.peer.routes.create();
  const before = watcher.parts.links.all();
  const away = await network.join({ ...oneOperator, storage: 'away' });
  await away.peer.close();

  for (const url of [b, c]) await network.run(url, { join: [a] });
  await network.sleep(joinTime);
  expect(before.map(({ session }) => !!session.closed)).toEqual([true]);
  await writer.peer.kv.set(user, ['n'], 7);
  await network.sleep(2000);
  expect(heard).toContain(7);

  // A device that was away hears of the others before it builds a path.
  const back = await network.addPeer({ ...oneOperator, storage: 'away' });
  const lengths = new Set();
  back.parts.paths.changed.on(() => {
    for (const { hops } of back.parts.paths.working()) lengths.add(hops.length);
  });
  await back.peer.ready();
  expect([...lengths]).toEqual([2]);
});

test("blocking all hosts but one stops a peer, across restarts, until its user's word", async () => {
  const network = await simulateHosts();
  await network.star(a, b, c, d);
  const options = { ...oneOperator, storage: 'ada', serve: true };
  await network.joinMany(4, { bootstrap: bootstrapOf(network.host(a)) });
  let ada = await network.join(options);
  const restart = async () => {
    await ada.peer.close();
    ada = await network.addPeer(options, { machine: ada.machine });
    await network.sleep(30_000);
  };
  const user = await ada.peer.users.create();
  const held = () => network.host(a).parts.held.all().length;
  const isStopped = async (value) => {
    const before = held();
    expect(await ada.peer.kv.set(await ada.peer.users.create(), ['n'], value)).toEqual({
      state: 'queued',
    });
    await network.sleep(60_000);
    expect(held()).toBe(before);
    expect(await ada.peer.status()).toMatchObject({
      anonymity: 'none',
      problem: expect.stringContaining('allowOneOperator()'),
    });
  };
  await network.sleep(5000);
  network.block(ada, b, c, d);
  await network.sleep(5000);
  await isStopped(1);
  await restart();
  await isStopped(2);
  // A device that has never reached the others is told of them, and waits too.
  const fresh = await network.addPeer(oneOperator, { machine: ada.machine });
  await expect(fresh.peer.ready()).rejects.toMatchObject({ code: 'too-few-peers' });

  const waiting = held();
  await ada.peer.allowOneOperator();
  await network.sleep(3000);
  expect(held()).toBeGreaterThan(waiting);
  expect(await ada.peer.kv.set(user, ['n'], 3)).toMatchObject({ state: 'stored' });
  await restart();
  expect(await anonymityOf(ada)).toBe('one-operator');

  // The word lasts for one outage.
  network.block(ada);
  await network.sleep(30_000);
  expect(await anonymityOf(ada)).toBe('routes');
  network.block(ada, b, c, d);
  await network.sleep(5000);
  await isStopped(4);
});

test("a stranger's relays that come and go change nothing, unless the host is open", async () => {
  const network = await simulateHosts();
  await network.run(a);
  const ada = await network.join(oneOperator);
  const user = await ada.peer.users.create();
  const strangers = [];
  for (let count = 0; count < 4; count++) strangers.push(await network.addRelay());
  strangers.push(await network.run(b, { join: [a] }));
  await ada.peer.kv.set(user, ['n'], 1);
  await ada.peer.files.add(bytes('a map'), { replicas: 4 });
  await network.sleep(120_000);
  const newcomer = await network.join(oneOperator);
  for (const each of [ada, newcomer]) {
    expect(await knownTo(each)).toEqual(network.idsOf(a));
    expect(await anonymityOf(each)).toBe('one-operator');
  }
  expect(await knownTo(network.host(a))).toEqual([]);
  for (const { peer } of strangers) expect((await peer.status()).served.heldBytes).toBe(0);

  // Even a host that names them in its answers does not make them holders.
  const named = strangers.map(({ parts }) => parts.self.info.signed);
  network.host(a).parts.kademlia.closer = () => named;
  await ada.peer.kv.set(user, ['n'], 2);
  await network.sleep(120_000);
  for (const { peer } of strangers) expect((await peer.status()).served.heldBytes).toBe(0);

  network.setRelays('down');
  network.host(a).machine.set('up');
  await ada.peer.ready();
  expect(await ada.peer.kv.set(user, ['n'], 3)).toMatchObject({ state: 'stored' });
  network.setRelays('up');
  await network.run(a, { open: true });
  await network.sleep(joinTime);
  expect(await anonymityOf(ada)).toBe('routes');
});

test('a host joins once both are named, stays while it is down, and leaves when either says so', async () => {
  const network = await simulateHosts();
  await network.run(a, { join: [a, b, c] });
  await network.run(b);
  await network.sleep(joinTime);
  expect(network.host(a).parts.peering.status()).toEqual([
    { url: b, state: 'waiting', problem: expect.stringContaining('has not named this host') },
    { url: c, state: 'waiting', problem: expect.stringContaining('connection refused') },
  ]);
  for (const url of [b, c]) await network.run(url, { join: [a] });
  await network.sleep(joinTime);
  expect(statesAt(network.host(a))).toEqual(['joined', 'joined']);
  const ada = await network.join({ ...oneOperator, bootstrap: [b] });
  const all = network.idsOf(a, b, c);
  expect(await knownTo(ada)).toEqual(all);

  await network.stop(c);
  await network.run(a, { join: [b, c] });
  await network.sleep(joinTime);
  expect(statesAt(network.host(a))).toEqual(['joined', 'unreachable']);
  expect(bootstrapOf(network.host(b))).toHaveLength(3);

  await network.run(c);
  await network.sleep(limits.hosts.joinedCheck + joinTime);
  expect(statesAt(network.host(a))).toEqual(['joined', 'waiting']);
  expect(await knownTo(ada)).toEqual(network.idsOf(a, b));
  expect(ada.parts.links.find(network.idsOf(c)[0])).toBeUndefined();
  // Operators cannot bring short paths back either.
  expect(await anonymityOf(ada)).toBe('none');

  await network.run(b);
  await network.sleep(joinTime);
  expect(await knownTo(ada)).toEqual(network.idsOf(b));
});

test('an accepted host cannot forge the list of another, or bring back an old one', async () => {
  const network = await simulateHosts({ realCiphers: true });
  await network.star(a, b, c);
  const [idOfA] = network.idsOf(a);
  const old = network.host(a).parts.accepted.listOf(idOfA);
  await network.run(a, { join: [b] });
  const ada = await network.join({ bootstrap: [a], safety: 'direct' });
  const { self, handlers } = network.host(b).parts;
  const forged = signRelayList(self.identity, { ...old, signed: null, sequence: 2 ** 50 });
  expect(decodeRelayList(forged).joined).toHaveLength(2);
  for (const list of [forged, old.signed]) {
    handlers.onCall('get_relay_lists', () => ({ lists: [list] }));
    await network.sleep(120_000);
    expect(await knownTo(ada)).toEqual(network.idsOf(a, b));
  }
  expect((await ada.peer.status()).dropped).toBeGreaterThan(0);
});

test('a peer that is started with no bootstrap address keeps to its hosts', async () => {
  const network = await simulateHosts();
  await network.run(a, { join: [b, c] });
  const options = { ...oneOperator, storage: 'ada' };
  const { peer, machine } = await network.join(options);
  await peer.close();
  for (const url of [b, c]) await network.run(url, { join: [a] });
  await network.sleep(joinTime);
  network.block({ machine }, b, c);
  const back = await network.addPeer({ ...options, bootstrap: [] }, { machine });
  await expect(back.peer.ready()).rejects.toMatchObject({ code: 'too-few-peers' });
});

test("a peer reaches its host by IP address when the host's name does not work", async () => {
  const network = await simulateHosts();
  const { parts, machine } = await network.run(a);
  parts.self.setAddresses(['wss://a.test', 'ws://44.1.0.1']);
  network.wires.listeners.set('ws://44.1.0.1', machine);
  const options = { ...oneOperator, storage: 'ada' };
  await (await network.join(options)).peer.close();
  network.wires.listeners.delete('wss://a.test');
  network.wires.pages.clear();
  expect(await anonymityOf(await network.join(options))).toBe('one-operator');
});

test('a host that has lost its folder is found under its new ID', async () => {
  const network = await simulateHosts();
  await network.star(a, b);
  const ada = await network.join({ ...oneOperator, storage: 'ada' });
  await ada.peer.close();
  await network.run(a, { join: [b], storage: 'empty' });
  await network.sleep(limits.hosts.joinedCheck + joinTime);
  const back = await network.join({ ...oneOperator, storage: 'ada' });
  await network.sleep(10_000);
  expect(await knownTo(back)).toEqual(network.idsOf(a, b));
  expect(await anonymityOf(back)).toBe('one-operator');
});

test('hosts under one domain count as one, and an operator can accept plain relays', async () => {
  const network = await simulateHosts();
  const others = ['https://b.a.test', 'https://c.a.test'];
  await network.star(a, ...others);
  const ada = await network.join(oneOperator);
  expect(await knownTo(ada)).toHaveLength(3);
  expect(await anonymityOf(ada)).toBe('one-operator');
  const follower = await network.addPeer(
    { bootstrap: [a], safety: 'direct' },
    { address: 'ws://follower.test' },
  );
  const relays = [await network.addRelay(), follower];
  const pinned = relays.map(({ parts: { self } }) => `${self.info.addresses[0]}#${self.id}`);
  await network.run(a, { join: [...others, ...pinned] });
  const stranger = await network.addRelay();
  await network.sleep(joinTime);
  expect(await anonymityOf(ada)).toBe('routes');
  for (const each of [ada, follower]) {
    expect(await knownTo(each)).not.toContain(stranger.parts.self.id);
  }
});

test('a private host takes only those who have its key, and does not give it out', async () => {
  const network = await simulateHosts();
  const networkKey = 'the key of the sailing club';
  await network.run(a, { networkKey, join: [b, c] });
  await network.run(b, { networkKey: 'another key altogether', join: [a] });
  await network.run(c, { join: [a] });
  await network.sleep(joinTime);
  expect(network.host(a).parts.peering.status()).toMatchObject([
    { state: 'waiting', problem: expect.stringContaining('another network key') },
    { state: 'waiting', problem: expect.stringContaining('no network key') },
  ]);
  await network.join({ ...oneOperator, networkKey });
  const stranger = await network.addPeer(oneOperator);
  await expect(stranger.peer.ready()).rejects.toThrow(/private, and needs its network key/);
  const guesser = await network.addPeer({ ...oneOperator, networkKey: 'a guess that is wrong' });
  await expect(guesser.peer.ready()).rejects.toMatchObject({ code: 'unreachable' });
  const document = network.host(a).parts.peering.file();
  expect(Object.keys(document)).toEqual(['bootstrap', 'host', 'lists', 'needsKey']);
});

test("a public host's list cannot make a peer dial into its own network", async () => {
  const network = await simulateHosts();
  const inside = await network.addRelay({ address: 'ws://192.168.1.5' });
  await network.run(a, { join: [`ws://192.168.1.5#${inside.parts.self.id}`] });
  await network.sleep(joinTime);
  expect(bootstrapOf(network.host(a))).toHaveLength(2);
  const ada = await network.join({ bootstrap: [a], safety: 'direct' });
  await network.sleep(joinTime);
  expect(inside.parts.links.to(ada.parts.self.id)).toEqual([]);
});

test('clients of the first release use hosts as they use any relays', async () => {
  const network = await simulateHosts();
  const release = await loadFirstRelease();
  const first = firstReleaseOn(network, release);
  onTestFinished(() => first.close().then(release.remove));
  await network.run(a, { join: [b, c] });
  const bootstrap = bootstrapOf(network.host(a));
  const direct = await first.network.addPeer({ bootstrap, safety: 'direct', serve: false });
  const routed = await first.network.addPeer({ bootstrap, serve: false });
  const ada = await network.join(oneOperator);
  const user = await direct.peer.users.create();
  expect(await direct.peer.kv.set(user, ['n'], 1)).toMatchObject({ state: 'stored' });
  expect(await ada.peer.kv.get(user, ['n'])).toBe(1);
  await ada.peer.messages.onCall(({ data }) => data);
  const route = await ada.peer.routes.create();
  expect(await direct.peer.messages.call(route, bytes('ping'))).toEqual(bytes('ping'));
  await expect(routed.peer.ready()).rejects.toMatchObject({ code: 'too-few-peers' });

  for (const url of [b, c]) await network.run(url, { join: [a] });
  await network.sleep(joinTime);
  await routed.peer.ready();
  expect(await routed.peer.kv.get(user, ['n'])).toBe(1);
  expect(await routed.peer.messages.call(route, bytes('ping'))).toEqual(bytes('ping'));
});
