import { expect, test } from 'vitest';
import { simulate } from '../../../../e2e/support/simulated/simulated.js';
import { slowLine } from '../../../../e2e/support/simulated/slow-line.js';

/** A peer on routes, and its link to a relay that is none of its guards. */
async function besideGuards() {
  const network = await simulate({ relays: 10, realCiphers: false });
  const client = await network.join({ serve: false });
  const { links, table } = client.parts;
  const user = await client.peer.users.create();
  await client.peer.kv.set(user, ['value'], 0);
  await network.sleep(5000);
  const link = links.first(({ peer }) => !table.pinned.has(peer));
  link.session.hold();
  return { network, client, user, link, relay: network.relay(link.peer) };
}

test("a relay's pings do not show whether the peer has traffic on other links", async () => {
  const { network, client, user, relay } = await besideGuards();
  const { session } = relay.parts.links.find(client.parts.self.id);
  const answerSizes = async () => {
    const sizes = [];
    const stop = network.wires.delivered.on(({ from, to, data }) => {
      if (from === client.machine && to === relay.machine) sizes.push(data.length);
    });
    await network.clock.run(session.check(relay.parts.runtime.signal));
    stop();
    await network.sleep(500);
    return sizes;
  };
  await answerSizes();
  const whileIdle = await answerSizes();
  await client.peer.kv.set(user, ['value'], 1);
  expect(await answerSizes()).toEqual(whileIdle);
});

test('a relay that is no guard cannot slow the clock that times all circuits', async () => {
  const { network, client, link, relay } = await besideGuards();
  const { runtime } = client.parts;
  const lag = () => runtime.now() - runtime.networkClock.now();
  const before = lag();
  relay.machine.line = slowLine(0).machine.line;
  const ask = () => link.session.call('find_node', { key: new Uint8Array(32) }, runtime.signal);
  for (let round = 0; round < 10; round++) {
    await network.clock.run(Promise.all(Array.from({ length: 8 }, ask)));
  }
  expect(lag()).toBeCloseTo(before);
});
