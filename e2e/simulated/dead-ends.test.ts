// Last hops that answer a path's probe, and pass no circuit on.
import { describe, expect, test } from 'vitest';
import { limits } from '../../src/core/base/limits.js';
import { bytes, text } from '../support/common/assertions.js';
import { simulate } from '../support/simulated/simulated.js';

const sendingPaths = async ({ peer }) =>
  (await peer.status()).routes.filter(({ side }) => side === 'send');

describe.each([
  ['refuses', async () => {}],
  ['ignores', () => new Promise(() => {})],
])('through a last hop that %s the circuits that it should pass on', (_how, instead) => {
  /** Joins a peer whose next path ends at such a hop. `lost` counts the circuits that it swallowed. */
  async function joinAtDeadEnd(network) {
    const sender = { ...(await network.join()), lost: 0 };
    const [{ hops }] = await sendingPaths(sender);
    const { hop } = network.relays.find(({ parts }) => parts.self.id === hops.at(-1)).parts;
    const forward = hop.forward.bind(hop);
    hop.forward = (near, from, find) =>
      from.peer === hops.at(-2) ? (sender.lost++, instead()) : forward(near, from, find);
    return sender;
  }

  test('a value is read all the same', async () => {
    const network = await simulate({ relays: 12 });
    const { peer: writer } = await network.join();
    const user = await writer.users.create();
    await writer.kv.set(user, ['a'], 1);
    const reader = await joinAtDeadEnd(network);
    expect(await reader.peer.kv.get(user, ['a'])).toBe(1);
    expect(reader.lost).toBeGreaterThan(0);
  });

  test('a route is called all the same', async () => {
    const network = await simulate({ relays: 12 });
    const { peer: owner } = await network.join();
    const route = await owner.routes.create();
    await owner.messages.onCall(() => bytes('a reply'));
    const caller = await joinAtDeadEnd(network);
    expect(text(await caller.peer.messages.call(route, bytes('a call')))).toBe('a reply');
    expect(caller.lost).toBeGreaterThan(0);
  });
});

test('destinations that do not answer cannot make a peer change its path', async () => {
  const network = await simulate({ relays: 12 });
  const sender = await network.join();
  const { router, runtime } = sender.parts;
  const [{ hops }] = await sendingPaths(sender);
  const gone = network.relays.filter(({ parts }) => !hops.includes(parts.self.id)).slice(0, 2);
  const context = { privacy: { hops: 2, isolation: 'one' }, signal: runtime.signal };
  for (const { machine } of gone) machine.set('down');
  for (const { parts } of [...gone, ...gone]) {
    const calling = router.call({ peer: parts.self.info }, 'get_watch_price', {}, context);
    await expect(network.clock.run(calling)).rejects.toThrow(/does not answer/);
    await network.sleep(limits.onion.passageTime);
  }
  const inUse = (await sendingPaths(sender)).filter(({ spare }) => !spare);
  expect(inUse.map((path) => path.hops)).toEqual([hops]);
});
