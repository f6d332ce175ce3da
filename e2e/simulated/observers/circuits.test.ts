// What hops can find out about a circuit. In each trial a coin decides between two cases, and the
// observer says which it was: it is right half of the time if it has learned nothing.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { nativePrimitives } from '../../../src/hosts/node/crypto/primitives.js';
import { seededRandom } from '../../../src/hosts/sim/random.js';
import { parseRoute } from '../../../src/core/talk/calls/route-text.js';
import { sample } from '../../support/common/assertions.js';
import { isFull } from '../../support/common/size.js';
import { loadFirstRelease } from '../../support/simulated/first-release.js';
import { onNetwork } from '../../support/simulated/releases.js';
import { tapStreams } from '../../support/simulated/taps.js';

const [seeds, trials] = [isFull ? 200 : 2, 6];
const fresh = { safety: { fresh: true } };

let release;
beforeAll(async () => void (release = await loadFirstRelease()));
afterAll(() => release?.remove());

/** Each seed has both cases equally often, in a random order. */
function coinsOf(seed) {
  const random = seededRandom(`coins ${seed}`);
  return Array.from({ length: trials }, (_, index) => ({
    heads: index % 2 === 0,
    at: random(1)[0],
  }))
    .sort((left, right) => left.at - right.at)
    .map(({ heads }) => heads);
}

async function shareRight(game, code) {
  let right = 0;
  for (let seed = 1; seed <= seeds; seed++) {
    const coins = coinsOf(seed);
    const guesses = await game({ code, seed, primitives: nativePrimitives }, coins);
    right += guesses.filter((guess, index) => guess === coins[index]).length;
  }
  return right / seeds / trials;
}

async function listening(join, overrides?) {
  const receiver = await join({}, overrides);
  await receiver.peer.messages.onMessage(() => {});
  return receiver;
}

/**
 * The sender uses one of two published routes, which have the same entry. Every relay but that entry
 * looks for a route's bytes in all that it receives.
 */
function recogniseRoute(setUp, coins) {
  const seen = [];
  const onStart = ({ parts }) => parts.self.isRelay && tapStreams(parts, (leg) => seen.push(leg));
  // A hop of version 1 has the bytes only once it has taken its own layer off the header.
  const primitives = {
    ...nativePrimitives,
    xor(...given) {
      const output = nativePrimitives.xor(...given);
      seen.push({ received: [output.slice()] });
      return output;
    },
  };
  return onNetwork(release, { ...setUp, primitives, onStart }, async ({ join }) => {
    const plain = { primitives: nativePrimitives };
    const [receiver, sender] = [await listening(join, plain), await join({}, plain)];
    const byEntry = new Map();
    let pair;
    while (!pair) {
      const text = await receiver.peer.routes.create();
      const route = { text, ...parseRoute(text).blob };
      pair = byEntry.has(route.entry.id) && [byEntry.get(route.entry.id), route];
      byEntry.set(route.entry.id, route);
    }
    const guesses = [];
    for (const heads of coins) {
      seen.length = 0;
      await sender.peer.messages.send(pair[heads ? 0 : 1].text, sample(10), fresh);
      const view = Buffer.concat(
        seen
          .filter(({ at }) => at !== pair[0].entry.id)
          .flatMap(({ request = {}, received }) => [request.header, request.ticket, ...received])
          .filter(Boolean),
      );
      const { slots, ticket = slots } = pair[0];
      guesses.push([slots, ticket].some((bytes) => view.includes(bytes.subarray(0, 32))));
    }
    return guesses;
  });
}

/** The sender's guard flips a bit in one cell, or does not. The receiver looks for a damaged cell. */
function markCells(setUp, coins) {
  let [marks, isDamaged, senderId] = [0, false];
  const mark = (cell) => marks > 0 && (marks--, (cell[100] ^= 1));
  const onStart = ({ parts }) =>
    tapStreams(parts, (leg) => {
      if (leg.from && ['route', 'extend'].includes(leg.name)) {
        leg.alter = (cell) => leg.from === senderId && mark(cell);
      }
    });
  const primitives = {
    ...nativePrimitives,
    decrypt(...given) {
      const plain = nativePrimitives.decrypt(...given);
      isDamaged ||= !plain;
      return plain;
    },
  };
  return onNetwork(release, { ...setUp, onStart }, async ({ network, join }) => {
    const [receiver, sender] = [await listening(join, { primitives }), await join()];
    const route = await receiver.peer.routes.create();
    senderId = sender.id;
    const guesses = [];
    for (const heads of coins) {
      await sender.peer.messages.send(route, sample(10));
      [marks, isDamaged] = [Number(heads), false];
      await sender.peer.messages.send(route, sample(10));
      expect(marks).toBe(0);
      await network.sleep(1000);
      guesses.push(isDamaged);
    }
    return guesses;
  });
}

/**
 * The relay before the route's entry has recorded a circuit, and sends all of it again, or does not.
 * The receiver's guard looks whether more than a ping goes to the receiver.
 */
function replayOpening(setUp, coins) {
  const opened = [];
  const onStart = ({ parts, id }) =>
    parts.links.opened.on(({ session, peer }) => {
      const open = session.open.bind(session);
      session.open = (name, request) => {
        const [stream, cells] = [open(name, request), []];
        const send = stream.send.bind(stream);
        stream.send = (cell) => (cells.push(cell.slice()), send(cell));
        opened.push({ from: id, to: peer, cells, again: () => open(name, request) });
        return stream;
      };
    });
  return onNetwork(release, { ...setUp, onStart }, async ({ network, join }) => {
    const [receiver, sender] = [await listening(join), await join()];
    const route = await receiver.peer.routes.create();
    const entry = parseRoute(route).blob.entry.id;
    let arrived = 0;
    network.wires.delivered.on(({ to, data }) => {
      if (to === receiver.machine) arrived = Math.max(arrived, data.length);
    });
    const guesses = [];
    for (const heads of coins) {
      opened.length = 0;
      await sender.peer.messages.send(route, sample(2000), fresh);
      const recorded = opened.filter(({ from, to }) => to === entry && from !== sender.id);
      expect(recorded.length).toBeGreaterThan(0);
      await network.sleep(1000);
      arrived = 0;
      for (const { cells, again } of heads ? recorded : []) {
        const stream = again();
        for (const cell of cells) stream.send(cell.slice());
      }
      await network.sleep(1000);
      guesses.push(arrived > 2000);
    }
    return guesses;
  });
}

describe.each([
  ['a hop recognises a published route', recogniseRoute],
  ['a guard marks a flow for the receiver', markCells],
  ['a hop replays the opening of a circuit', replayOpening],
])('%s', (name, game) => {
  test('in the first release', async () => {
    const share = await shareRight(game, 'old');
    if (isFull) console.log(`${name}, old: ${share}`);
    expect(share).toBeGreaterThan(0.9);
  });

  test('no better than chance today', async () => {
    const share = await shareRight(game, 'new');
    if (isFull) console.log(`${name}, new: ${share}`);
    expect(Math.abs(share - 0.5)).toBeLessThanOrEqual(0.05);
  });

  test.runIf(isFull)('less often when only half of the relays are old', async () => {
    const share = await shareRight(game, 'mixed');
    console.log(`${name}, mixed: ${share}`);
    expect(share).toBeLessThan(0.9);
  });
});
