// Two peers have two users each. Whoever is at the other end of their circuits knows which user
// sent what, and tries to tell which users are on one peer.
import { describe, expect, test } from 'vitest';
import { parseUserId } from '../../../src/core/identity/user-id.js';
import { treeOf } from '../../../src/core/storage/records/entry.js';
import { isFull } from '../../support/common/size.js';
import {
  credit,
  expectChance,
  successRates,
  withFirstRelease,
  type Sighting,
  type World,
} from './holder-view.js';

const relays = 14;

withFirstRelease();

const shareCircuit = (left: Sighting[], right: Sighting[]): number =>
  Number(left.some(({ circuit }) => right.some((other) => other.circuit === circuit)));

/** How many of two users' ends were reached from the same hop. On one path, all are. */
function shareLastHops(left: Sighting[], right: Sighting[]): number {
  const ways = (all) => new Set(all.map(({ at, lastHop }) => `${at} ${lastHop}`));
  const [own, others] = [ways(left), ways(right)];
  return [...own].filter((way) => others.has(way)).length / new Set([...own, ...others]).size;
}

/** Guesses, for each of the four users, which of the three others is on the same peer. */
function guesses(views: Sighting[][], likeness: typeof shareCircuit): number[] {
  return views.map((own, place) => {
    const scores = [place ^ 1, place ^ 2, place ^ 3].map((other) => likeness(own, views[other]));
    return credit(scores, 0);
  });
}

const playing = (isOld: boolean) => async (world: World) => {
  const { join, seen, network } = world;
  const { peer: target, parts } = await join();
  const { key: inbox } = await target.records.create({ kind: 'INBOX', work: 0 });
  await target.messages.onMessage(() => {});
  const people = [];
  for (const { peer } of [await join(), await join()]) {
    await peer.records.open(inbox);
    for (const user of [await peer.users.create(), await peer.users.create()]) {
      // The first release has no `as` for messages and files.
      people.push({ peer, user, as: isOld ? {} : { as: user } });
    }
  }
  await network.sleep(10_000);

  /** Has each user act, and gives what was seen of each. */
  async function observe(act, isOfAct: (sighting: Sighting, result) => boolean) {
    const views = [];
    for (const person of people) {
      seen.length = 0;
      const result = await act(person);
      await network.sleep(1000);
      views.push(seen.filter((sighting) => isOfAct(sighting, result)));
      expect(views.at(-1).length).toBeGreaterThan(0);
    }
    return views;
  }

  const isLetter = ({ name, request }) =>
    name === 'set_value' && request.descriptor.schema.kind === 'INBOX';
  const letters = await observe(({ peer }) => peer.records.post(inbox, Uint8Array.of(1)), isLetter);

  // Each user reads a tree whose ID no other has been given.
  const reads = await observe(
    async ({ peer }) => {
      const bait = await target.users.create();
      await target.users.logout(bait);
      await peer.kv.get(bait, ['row']);
      return treeOf(parseUserId(bait).owner).id;
    },
    ({ request }, record) => request.record === record,
  );

  const messages = await observe(
    ({ peer, as }) => peer.messages.send(parts.self.id, Uint8Array.of(1), as),
    ({ name, request }) => name === 'app_message' || (name === 'find_node' && !!request.key),
  );

  const fetches = await observe(
    async ({ peer }) => {
      const link = await target.files.add(Uint8Array.of(1));
      await peer.files.stat(link);
    },
    ({ name }) => name === 'find_block',
  );

  // Nine files of a user share a path with nine of another's, unless the two are kept apart.
  const supplies = await observe(
    async ({ peer, as }) => {
      for (let count = 0; count < 9; count++) await peer.files.add(Uint8Array.of(count), as);
    },
    ({ name }) => name === 'supply_block',
  );

  // The letters of a peer that is offline leave together, and are told apart by their size.
  for (const { peer } of people) await peer.detach();
  for (const [place, { peer }] of people.entries()) {
    await peer.records.post(inbox, new Uint8Array(100 * (place + 1)));
  }
  seen.length = 0;
  for (const { peer } of people) await peer.attach();
  await network.sleep(20_000);
  const posted = seen.filter(isLetter);
  const sizesOf = ({ request }): number[] => request.entries.map(({ data }) => data.length);
  const sizes = [...new Set(posted.flatMap(sizesOf))].sort((left, right) => left - right);
  const queuedLetters = sizes.map((size) => posted.filter((each) => sizesOf(each).includes(size)));
  expect(queuedLetters).toHaveLength(people.length);

  const kinds = Object.entries({ letters, queuedLetters, reads, messages, fetches, supplies });
  return Object.fromEntries(
    kinds.flatMap(([kind, views]) => [
      [kind, guesses(views, shareCircuit)],
      [`${kind} by last hops`, guesses(views, shareLastHops)],
    ]),
  );
};

const isByCircuit = ([kind]: [string, unknown]) => !kind.endsWith('by last hops');

/**
 * A peer's guard is never its last hop, and over many paths that gap tells a little. Supplies are
 * guessed 44% of the time over 500 seeds, and 200 seeds have a standard deviation of 2.5 points.
 */
const overManyPaths = { 'supplies by last hops': 0.49, 'queuedLetters by last hops': 0.45 };

describe('whoever tries to tell which users share a peer', () => {
  test('succeeds against the first release', async () => {
    const rates = await successRates('old', { seeds: isFull ? 20 : 1, relays }, playing(true));
    for (const [kind, { rate }] of Object.entries(rates).filter(isByCircuit)) {
      expect(rate, kind).toBeGreaterThan(0.6);
    }
  });

  test.each(isFull ? (['new', 'mixed'] as const) : (['mixed'] as const))(
    'does no better than chance, with %s relays',
    async (code) => {
      const rates = await successRates(code, { seeds: isFull ? 200 : 2, relays }, playing(false));
      for (const [kind, result] of Object.entries(rates)) {
        const most = isFull && overManyPaths[kind];
        if (most) expect(result.rate, kind).toBeLessThan(most);
        else expectChance(kind, result, 1 / 3);
      }
    },
    3_600_000,
  );

  test.runIf(isFull)(
    'still learns from many last hops, where peers know different relays',
    async () => {
      const rates = await successRates('new', { seeds: 40, relays: 60 }, playing(false));
      for (const [kind, result] of Object.entries(rates).filter(isByCircuit)) {
        expectChance(kind, result, 1 / 3);
      }
      expect(rates['supplies by last hops'].rate).toBeGreaterThan(0.5);
    },
  );
});
