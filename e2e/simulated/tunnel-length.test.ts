// A sender that extends one tunnel for as long as the relays let it.
import { expect, test } from 'vitest';
import { contactOf } from '../../src/core/base/wire/dial-info.js';
import { headerCells } from '../../src/core/net/onion/cells.js';
import { startCircuit } from '../../src/core/net/onion/circuit-session.js';
import { headerThrough } from '../../src/core/net/onion/headers/header.js';
import { unlayered } from '../../src/core/net/onion/headers/layer.js';
import { simulate } from '../support/simulated/simulated.js';

const enough = 14;

/** `stepAt` gives the shape of each further session, or `header`. Gives how many could be opened. */
async function sessionsReached(stepAt) {
  const network = await simulate({ relays: 4 });
  const { parts } = await network.join({ safety: 'direct', serve: false });
  const { runtime, links } = parts;
  const hopAt = (depth) => contactOf(network.relays[depth % 4].parts.self.info);
  let { session } = await network.clock.run(links.connect(hopAt(0), runtime.signal));
  const extend = (hop, header?) =>
    session.open('extend', { peer: hop.id, address: hop.addresses[0], header });
  for (let depth = 1; depth <= enough; depth++) {
    const [step, hop] = [stepAt(depth), hopAt(depth)];
    const { header, layers } = headerThrough(runtime, [hopAt(depth + 1)], hop, undefined, false);
    const [pipe, shape] =
      step === 'header'
        ? [unlayered(extend(hopAt(depth + 1), header), layers, 'sender'), headerCells]
        : [extend(hop), step];
    const farEnd = { key: hop.id, version: hop.version, whenClosed: 'refused' };
    const opening = startCircuit(runtime, pipe, farEnd, shape, {}, runtime.signal);
    session = await network.clock.run(
      opening.catch(({ message }) => {
        expect(message).toBe('refused');
      }),
    );
    if (!session) return depth - 1;
  }
  return enough;
}

const tunnel = (shift) => ({ kind: 'tunnel', shift });

/** Tells the shift 3 in its handshake, but pads for another. */
function lying(paddedFor) {
  let reads = 0;
  return {
    kind: 'tunnel',
    get shift() {
      return reads++ === 0 ? 3 : paddedFor;
    },
  };
}

test.each([
  ['lowers the shift at each hop', (depth) => tunnel(4 - depth), 10],
  ['keeps the shift', () => tunnel(3), 1],
  ['tells another shift than it pads for', (depth) => lying(4 - depth), 1],
  ['starts anew with a header at each hop', () => 'header', 2],
  ['takes turns between headers and hops', (depth) => (depth % 2 ? 'header' : tunnel(-1)), 3],
])('a tunnel that %s comes to an end', async (_name, stepAt, sessions) => {
  expect(await sessionsReached(stepAt)).toBe(sessions);
});
