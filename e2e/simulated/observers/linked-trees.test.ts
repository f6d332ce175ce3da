// The holders of some users' private and shared trees pool what they see, and try to pair the trees
// of each user, and to tell the size of a value.
import { describe, expect, test } from 'vitest';
import { treeOf } from '../../../src/core/storage/records/entry.js';
import { parseUserId } from '../../../src/core/identity/user-id.js';
import { isFull } from '../../support/common/size.js';
import {
  credit,
  expectChance,
  inWorld,
  successRates,
  withFirstRelease,
  type World,
} from './holder-view.js';

const [second, minute, hour] = [1000, 60_000, 3_600_000];
const users = 4;
const relays = 4;

withFirstRelease();

const recordOf = (user) => treeOf(parseUserId(user).owner).id;
const named = ({ request }) =>
  request.record ?? (request.descriptor && treeOf(request.descriptor.owner).id);

/** Users with the three trees that the social layer gives them, who came at different times. */
async function crowd({ join, network, draw }: World, count = users) {
  const all = [];
  while (all.length < count) {
    const device = await join();
    const { peer } = device;
    const user = await peer.users.create();
    const trees = [
      await peer.users.derive(user, 'private'),
      await peer.users.derive(user, 'shared'),
    ];
    for (const tree of [user, ...trees]) await peer.kv.set(tree, ['row'], 'Hello');
    all.push({ device, peer, trees });
    await network.sleep((10 + 30 * draw()) * second);
  }
  return all;
}

/**
 * For each private tree, guesses the shared tree that came over the same circuit, or else the one
 * whose requests came closest in time to its own.
 */
async function pairDuring({ seen }: World, all, during: () => Promise<unknown>) {
  seen.length = 0;
  await during();
  const sightingsOf = (tree) => {
    const record = recordOf(tree);
    const found = seen.filter((sighting) => named(sighting) === record);
    expect(found.length).toBeGreaterThan(0);
    return found;
  };
  const candidates = all.map(({ trees }) => sightingsOf(trees[1]));
  return all.map(({ trees }, truth) => {
    const own = sightingsOf(trees[0]);
    const scores = candidates.map((other) => {
      if (own.some(({ circuit }) => other.some((each) => each.circuit === circuit))) return 1;
      const gaps = own.map(({ time }) =>
        Math.min(...other.map((each) => Math.abs(each.time - time))),
      );
      return -gaps.reduce((sum, gap) => sum + gap);
    });
    return credit(scores, truth);
  });
}

/** Writes a short or a long text, which the holders tell apart by the size of its entry. */
async function sizes({ seen, draw }: World, { peer, trees: [tree] }) {
  const texts = ['No', 'Yes, at the harbour at nine'];
  const sizeOf = async (text) => {
    await peer.kv.set(tree, ['answer'], text);
    return seen.findLast(({ name }) => name === 'set_value').request.entries[0].data.length;
  };
  const known = [await sizeOf(texts[0]), await sizeOf(texts[1])];
  const truth = Math.floor(2 * draw());
  const size = await sizeOf(texts[truth]);
  return [
    credit(
      known.map((each) => -Math.abs(each - size)),
      truth,
    ),
  ];
}

const watchAll = ({ peer, trees }) =>
  Promise.all(trees.map((tree) => peer.kv.watch(tree, [], () => {})));

async function comeBack({ network }: World, all) {
  for (const { peer } of all) {
    await peer.detach();
    await peer.attach();
    await network.sleep(5 * second);
  }
}

async function play(world: World) {
  const { network } = world;
  const all = await crowd(world);
  const size = await sizes(world, all[0]);
  await network.sleep(2 * hour);
  const refreshes = await pairDuring(world, all, () => network.sleep(1.1 * hour));
  const attaching = await pairDuring(world, all, async () => {
    await comeBack(world, all);
    await network.sleep(21 * minute);
  });
  for (const user of all) {
    await watchAll(user);
    await network.sleep(20 * second);
  }
  await network.sleep(12 * minute);
  const watches = await pairDuring(world, all, () => network.sleep(5 * minute));
  return { size, refreshes, attaching, watches };
}

describe('holders that pair trees and read sizes', () => {
  test('succeed against the first release', async () => {
    const rates = await successRates('old', { seeds: isFull ? 20 : 1, relays }, play);
    for (const [kind, { rate }] of Object.entries(rates)) {
      expect(rate, kind).toBeGreaterThan(kind === 'refreshes' ? 2 / users : 0.95);
    }
  });

  test.each(isFull ? (['new', 'mixed'] as const) : (['mixed'] as const))(
    'do no better than chance, with %s relays',
    async (code) => {
      const { size, ...pairs } = await successRates(
        code,
        { seeds: isFull ? 200 : 2, relays },
        play,
      );
      expect(size.rate).toBe(1 / 2);
      for (const [kind, result] of Object.entries(pairs)) expectChance(kind, result, 1 / users);
    },
    3_600_000,
  );

  test('still pair the trees that a device watches, by when it comes online', () =>
    inWorld('new', 1, relays, async (world) => {
      const all = await crowd(world);
      for (const user of all) await watchAll(user);
      expect(await pairDuring(world, all, () => comeBack(world, all))).toEqual([1, 1, 1, 1]);
    }));
});

describe('padded entries', () => {
  test('have the size of a class, and the first release holds and reads them all', () =>
    inWorld('mixed', 1, relays, async ({ join, seen }) => {
      const [{ peer }, { peer: old }] = [await join(), await join(true)];
      const [user, reader] = [await peer.users.create(), await old.users.create()];
      const others = [];
      while (others.length < 255) {
        others.push(`${(await peer.crypto.keyPair()).publicKey}:${'A'.repeat(43)}`);
      }
      const lengths = [0, 23, 24, 150, 170, 190, 255, 256, 420, 4000, 4096, 32_000, 32_764];
      const longPath = Array<string>(4).fill('k'.repeat(30));
      const writes = [undefined, [reader], [reader, ...others]].flatMap((readers, kind) =>
        lengths.map((length) => ({
          path: [...(length > 30_000 ? longPath : []), `${kind} ${length}`],
          value: 'x'.repeat(length),
          readers,
        })),
      );
      expect(await peer.kv.batch(user, writes)).toMatchObject({ state: 'stored' });
      await peer.kv.delete(user, ['0 0']);
      const sizes = seen
        .filter(({ name }) => name === 'set_value')
        .flatMap(({ request }) => request.entries.map(({ data }) => data.length));
      const isClass = (size) => [256, 512, 1024, 2048, 47_104].includes(size) || size % 4096 === 0;
      expect(sizes).toContain(47_104);
      expect(sizes.filter((size) => !isClass(size))).toEqual([]);
      for (const { path, value } of writes.slice(1)) {
        expect(await old.kv.get(user, path)).toBe(value);
      }

      await old.kv.set(reader, ['row'], 'Not padded', { readers: [user] });
      expect(await peer.kv.get(reader, ['row'])).toBe('Not padded');
    }));

  test("hide the length of a room's short values", () =>
    inWorld('new', 1, relays, async ({ join, seen }) => {
      const { peer } = await join();
      const room = await peer.rooms.join(await peer.rooms.create());
      for (const length of [1, 30, 150]) await room.append('x'.repeat(length));
      const entries = seen.flatMap(({ name, request }) =>
        name === 'set_value' ? request.entries : [],
      );
      expect(new Set(entries.map(({ data }) => data.length))).toEqual(new Set([256]));
    }));
});

describe('after attaching, a tree that is not in use', () => {
  async function returning(world: World, away: number, meanwhile = async () => {}) {
    const [{ peer, trees, device }] = await crowd(world, 1);
    await world.network.sleep(hour);
    await peer.detach();
    device.skew += away;
    await meanwhile();
    world.seen.length = 0;
    await peer.attach();
    await world.network.sleep(30 * second);
    const isRefreshed = (tree) =>
      world.seen.some((each) => each.name === 'set_value' && named(each) === recordOf(tree));
    return { peer, trees, isRefreshed };
  }

  test('waits, until the program reads it', () =>
    inWorld('new', 1, relays, async (world) => {
      const { peer, trees, isRefreshed } = await returning(world, hour);
      expect(trees.map(isRefreshed)).toEqual([false, false]);
      await peer.kv.get(trees[0], ['row']);
      await world.network.sleep(5 * second);
      expect(trees.map(isRefreshed)).toEqual([true, false]);
    }));

  test('does not wait if its last refresh is a day old', () =>
    inWorld('new', 1, relays, async (world) => {
      const { trees, isRefreshed } = await returning(world, 24 * hour);
      expect(trees.map(isRefreshed)).toEqual([true, true]);
    }));

  test('does not wait if the holders have lost their data', () =>
    inWorld('new', 1, relays, async (world) => {
      const { trees, isRefreshed } = await returning(world, minute, async () => {
        for (const { held } of world.network.relays.map(({ parts }) => parts)) {
          for (const [id] of held.all()) await held.remove(id);
        }
      });
      expect(trees.map(isRefreshed)).toEqual([true, true]);
    }));
});
