// What other peers cannot make of a peer that serves.
import { expect, test } from 'vitest';
import { limits } from '../../src/core/base/limits.js';
import { fillHeader, wrap } from '../../src/core/net/onion/headers/header.js';
import { bytes, expectFailure, sample, text } from '../support/common/assertions.js';
import { treeOfUser } from '../support/simulated/held.js';
import { simulate } from '../support/simulated/simulated.js';
import { isFull } from '../support/common/size.js';

/** Peers that serve, and a stranger with a relayed link to the first. */
async function withStranger(count, options?) {
  const network = await simulate();
  const peers = await network.joinMany(count, options);
  const stranger = await network.join({ safety: 'direct', serve: false });
  const { holders, router, runtime } = stranger.parts;
  const context = { privacy: { hops: 0 }, signal: runtime.signal };
  const peer = await network.clock.run(holders.locate(peers[0].parts.self.id, context));
  const session = await network.clock.run(router.visit({ peer }, context, async (open) => open));
  const call = (name, request) => network.clock.run(session.call(name, request, runtime.signal));
  /** Asks in the ways of both versions. */
  const forwardTo = (next) => {
    const step = { reader: peer.id, kind: 'forward', secret: sample(32), next };
    session.open('extend', { peer: next.id, address: next.addresses[0] });
    session.open('route', {
      header: wrap(runtime, [step], fillHeader(runtime, new Uint8Array())),
    });
  };
  return { network, peers, victim: peers[0], stranger, session, call, forwardTo };
}

test('a stranger cannot plant a relay in its table', async () => {
  const { network, victim, forwardTo } = await withStranger(1);
  const planted = await network.addPeer(
    { bootstrap: [], safety: 'direct' },
    { address: 'ws://40.0.0.1:1' },
  );
  forwardTo(planted.parts.self.info);
  await network.sleep(1000);
  expect(planted.parts.links.to(victim.parts.self.id)).toHaveLength(1);
  expect(victim.parts.table.get(planted.parts.self.id)).toBeUndefined();
});

test("a stranger cannot make it dial a name, nor time its guards' links", async () => {
  const { network, victim, forwardTo } = await withStranger(1);
  const named = await network.addPeer(
    { bootstrap: [], safety: 'direct' },
    { address: 'ws://leads-anywhere.test' },
  );
  forwardTo(named.parts.self.info);
  await network.sleep(1000);
  expect(named.parts.links.all()).toEqual([]);

  const { self, links, table } = victim.parts;
  const secret = [...table.pinned].filter(
    (id) => !self.info.relays.some((relay) => relay.id === id),
  );
  expect(secret.length).toBeGreaterThan(0);
  for (const id of secret) {
    forwardTo(table.get(id).info);
    await network.sleep(1000);
    expect(links.to(id).map(({ apart }) => !!apart)).toEqual([false, true]);
    expect(network.relay(id).parts.links.find(self.id).apart).toBeUndefined();
    expect(network.relay(id).parts.links.to(self.id).at(-1).apart).toBe(true);
  }
});

test('short-lived streams get no more than the bandwidth that it gives', async () => {
  const bandwidth = 100_000;
  const { network, victim, peers, session } = await withStranger(2, { serve: { bandwidth } });
  const [start, before] = [network.clock.now, victim.parts.bandwidth.spentBytes];
  for (let count = 0; count < 100; count++) {
    const stream = session.open('relay', { peer: peers[1].parts.self.id });
    stream.send(sample(60_000));
    stream.close();
  }
  await network.sleep(3000);
  const spent = victim.parts.bandwidth.spentBytes - before;
  expect(spent).toBeGreaterThan(2 * bandwidth);
  expect(spent).toBeLessThan((bandwidth * (network.clock.now - start)) / 1000 + 70_000);
});

test('answers that wait for bandwidth are bounded, and hold up none of its own calls', async () => {
  const { network, victim, stranger, session, call } = await withStranger(1, {
    serve: { bandwidth: 100_000 },
  });
  await victim.peer.messages.onCall(() => bytes('here'));
  const user = await stranger.peer.users.create();
  await stranger.peer.kv.set(user, ['a'], sample(30_000));
  await network.sleep(5000);
  const request = {
    record: treeOfUser(user).id,
    address: new Uint8Array(),
    below: true,
  };
  let refused = 0;
  for (let count = 0; count < 200; count++) {
    const message = (reply) => (refused += Number(text(reply).includes('busy')));
    session.open('get_value', request).listen({ message, drain() {}, close() {} });
  }
  await network.sleep(500);
  expect(refused).toBeGreaterThan(190 - limits.link.heldAnswers);
  expect(text((await call('app_call', { id: sample(16), data: bytes('') })).data)).toBe('here');
});

test('one peer gets only a few of its WebRTC connections', async () => {
  const { network, victim, stranger } = await withStranger(1);
  const { links, holePuncher } = stranger.parts;
  const relayed = links.find(victim.parts.self.id, 'any');
  const punch = () => network.clock.run(holePuncher.offer(relayed)).then(() => network.sleep(500));
  for (let count = 0; count < limits.webrtc.linksPerPeer; count++) await punch();
  await expectFailure(punch(), 'busy');
});

test('it refuses a record that is larger than its storage, and keeps those that it has', async () => {
  const { network, victim, stranger } = await withStranger(1, { serve: { storage: 100_000 } });
  const [small, large] = [await stranger.peer.users.create(), await stranger.peer.users.create()];
  await stranger.peer.kv.set(small, ['a'], 1);
  for (let count = 0; count < 5; count++) {
    await stranger.peer.kv.set(large, [String(count)], sample(30_000));
  }
  await network.sleep(5000);
  expect(victim.parts.held.meta(treeOfUser(small).id)).toBeDefined();
});

test.runIf(isFull)(
  "without relays, a route's entry is its receiver's neighbour hardly more often than any peer is",
  async () => {
    const network = await simulate();
    const peers = await network.joinMany(40);
    network.setRelays('down');
    await network.sleep(30_000);
    let [entries, chance] = [0, 0];
    for (const { parts } of peers) {
      for (let count = 0; count < 25; count++) {
        const [, entry] = parts.choice.choose('receive', 2, []);
        entries += Number(!!parts.reservations.get(entry.id));
        chance += parts.reservations.meshPeers().length / (peers.length - 1);
      }
    }
    expect(chance).toBeLessThan(500);
    expect(entries).toBeLessThan(1.3 * chance);
  },
);

test('peers in one subnet get one place among those that may be its guards', async () => {
  const network = await simulate();
  const crowd = await network.joinMany(12, {}, (index) => ({ host: `30.1.${index}.1` }));
  const [{ parts }] = await network.joinMany(5);
  const chosen = parts.reservations.chosen().map(({ info }) => info.id);
  expect(chosen).toHaveLength(limits.mesh.neighbours);
  expect(crowd.filter((peer) => chosen.includes(peer.parts.self.id)).length).toBeLessThanOrEqual(1);
});

test('with one relay, a callee is never a hop on the way to itself', async () => {
  const network = await simulate({ relays: 1 });
  const [caller, ...others] = await network.joinMany(7);
  const get = caller.parts.paths.get.bind(caller.parts.paths);
  let last;
  caller.parts.paths.get = async (need, signal) => {
    const path = await get(need, signal);
    if (need.group.startsWith('messages')) last = path;
    return path;
  };
  for (const { peer, parts } of others) {
    await peer.messages.onCall(({ data }) => data);
    await caller.peer.messages.call(parts.self.id, bytes(''));
    expect(last.hops.map(({ id }) => id)).not.toContain(parts.self.id);
  }
});

test('without relays, a guard cannot supply the hop after it', async () => {
  const network = await simulate();
  const [victim, ...others] = await network.joinMany(8);
  const madeUp = await Promise.all(
    [1, 2, 3, 4, 5, 6, 7, 8].map(() => network.addPeer({ bootstrap: [] })),
  );
  const infos = madeUp.map(({ parts }) => parts.self.info);

  network.setRelays('down');
  await network.sleep(10_000);
  const [liar] = victim.parts.choice.choose('send', 2, []);
  others
    .find(({ parts }) => parts.self.id === liar.id)
    .parts.handlers.onCall('find_node', () => ({
      closer: infos.map(({ signed }) => signed),
      subnets: infos.map(({ id }, index) => [id, `90.${index}`]),
    }));
  await network.sleep(limits.mesh.lastRoundWithoutRelays + 10_000);
  const isMadeUp = ({ id }) => infos.some((info) => info.id === id);
  const paths = (side) => Array.from({ length: 50 }, () => victim.parts.choice.choose(side, 2, []));
  // The lie was heard: behind another guard, those peers are picked.
  expect(paths('receive').flat().some(isMadeUp)).toBe(true);
  expect(
    paths('send').filter(([first, second]) => first.id !== liar.id || isMadeUp(second)),
  ).toEqual([]);
});
