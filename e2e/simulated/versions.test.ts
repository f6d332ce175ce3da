// Peers of different releases.
import { expect, test } from 'vitest';
import { bytes, expectFailure } from '../support/common/assertions.js';
import { simulate } from '../support/simulated/simulated.js';

async function networkOf(versions) {
  const simulation = await simulate({ relays: 0 });
  while (simulation.relays.length < 6) await simulation.addRelay({ versions });
  return simulation;
}

test.each([
  [[1, 1], 1],
  [[1, 2], 2],
  [[2, 9], 3],
])('with relays of versions 1 to 3, a peer of %j speaks %i', async (versions, agreed) => {
  const { peer, parts } = await (await networkOf([1, 3])).join({}, { versions });
  const links = parts.links.all();
  expect(links.map(({ session }) => session.version)).toEqual(Array(6).fill(agreed));
  expect(await peer.kv.set(await peer.users.create(), ['a'], 1)).toEqual({ state: 'stored' });
});

test.each([
  [[1, 1], /speaks versions 2 to 3 of the protocol, and this peer version 1. Upgrade Voile/],
  [
    [4, 5],
    /speaks versions 2 to 3 of the protocol, and this peer versions 4 to 5. It must upgrade/,
  ],
])('a peer of versions %j, which no relay speaks, says so', async (versions, reason) => {
  const { peer } = await (await networkOf([2, 3])).addPeer({}, { versions });
  await expectFailure(peer.ready(), 'unreachable', reason);
});

test('the two ends of a route agree for themselves, whatever their hops speak', async () => {
  const simulation = await networkOf([1, 3]);
  const join = async (versions) => (await simulation.join({ serve: false }, { versions })).peer;
  const [receiver, near, far] = [await join([1, 2]), await join([2, 3]), await join([3, 3])];
  const route = await receiver.routes.create();
  await receiver.messages.onCall(({ data }) => data);
  expect(await near.messages.call(route, bytes('a'))).toEqual(bytes('a'));
  await expectFailure(
    far.messages.call(route, bytes('a')),
    'unreachable',
    /speaks versions 1 to 2/,
  );
});
