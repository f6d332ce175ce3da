// A guard has two clients, and knows the ID of a user who is one of them. It writes to that user as
// a stranger, and guesses from the traffic of its clients which one that is. It also reads the user's
// records, to see whether they are online. Here it sees every packet of both, as if it were all of
// their guards.
import { describe, expect, test } from 'vitest';
import { seededRandom } from '../../../src/hosts/sim/random.js';
import { sample } from '../../support/common/assertions.js';
import { isFull } from '../../support/common/size.js';
import { day, minute } from '../../support/simulated/social.js';
import { networkOf, setLimits, withBothReleases, type Release } from './releases.js';

withBothReleases();

const trialsInSeed = 12;
const emoji = ['👍', '❤️'];
const sum = (packets) => packets.reduce((all, { bytes }) => all + bytes, 0);

/** Each gives a figure for one client's packets since the letters. The guess is the higher. */
const measures = {
  'bytes that come at once': ({ down }, end) => sum(down.filter(({ time }) => time < end + 500)),
  'bytes that come': ({ down }) => sum(down),
  'bytes that go': ({ up }) => sum(up),
  'largest packet that comes': ({ down }) => Math.max(0, ...down.map(({ bytes }) => bytes)),
  'bytes that come for each that goes': ({ down, up }) => sum(down) / (sum(up) || 1),
};

async function watchedBy(relays: Release[], users: Release, seed = 1) {
  // Pings do not depend on letters. They would only add noise, and take most of the test's time.
  setLimits(({ onion }) => onion, { probeInterval: 60 * minute });
  setLimits(({ session }) => session, { keepalive: 60 * minute });
  const world = await networkOf(relays, { seed });
  const { network, personOf } = world;
  const stranger = await personOf(users, { safety: 'direct' });
  const clients = [];
  while (clients.length < 2) {
    const person = await personOf(users);
    const post = await person.posts.create({ text: 'Land' });
    const inbox = await person.peer.kv.get(person.user, ['social', '1', 'profile', 'inbox']);
    clients.push({ person, post, inbox, down: [], up: [], letters: 0 });
  }
  // Each shows its requests as they come, with their senders' names, as the app does.
  for (const { person } of clients) {
    const show = async () => {
      for (const { user } of await person.messages.requests()) {
        await person.profiles.get(user, users === 'old' ? {} : { cached: true });
      }
    };
    await person.onChange(({ kind }) => kind === 'messages' && void show());
  }
  // A new device reads its spare inbox for ten minutes.
  await network.sleep(14 * minute);
  network.wires.delivered.on(({ from, to, data }) => {
    const packet = { time: network.clock.now, bytes: data.length };
    clients.find(({ person }) => person.machine === to)?.down.push(packet);
    clients.find(({ person }) => person.machine === from)?.up.push(packet);
  });
  const postJunk = async ({ inbox }, bytes) => {
    await stranger.peer.records.open(inbox);
    await stranger.peer.records.post(inbox, sample(bytes));
    await stranger.peer.records.close(inbox);
  };
  /** What anyone with the user's ID can read: the public tree, and the dismissals in the inbox. */
  const publicState = async ({ person, inbox }) => {
    const id = inbox.slice(0, 48);
    const dismissals = await Promise.all(
      network.relays.map(({ parts: { held } }) =>
        held.read(id, (index) => [...index.under('')].filter(({ tie }) => tie > 0)),
      ),
    );
    const tree = await stranger.peer.kv.get(person.user, []);
    return JSON.stringify([tree, Math.max(...dismissals.map(({ length }) => length))]);
  };
  return { ...world, stranger, clients, postJunk, publicState };
}

/** Adds each measure's right guesses to `score`, and the trials in which the user showed themselves. */
async function runTrials(relays: Release[], users: Release, seed: number, score) {
  const { network, stranger, clients, postJunk, publicState } = await watchedBy(
    relays,
    users,
    seed,
  );
  const coins = seededRandom(`targets ${seed}`)(trialsInSeed);
  for (const [trial, coin] of coins.entries()) {
    const [target, other] = coin & 1 ? clients : clients.toReversed();
    const before = await publicState(target);
    for (const each of clients) each.down.length = each.up.length = 0;
    const kind = trial % 3;
    if (kind === 0) await stranger.messages.send(target.person.user, { text: `Hello ${trial}` });
    if (kind === 1) await stranger.posts.react(target.post, emoji[target.letters++ % 2]);
    if (kind === 2) await postJunk(target, 30_000);
    await network.clock.run(stranger.sync());
    const end = network.clock.now;
    await network.sleep(50_000);
    for (const [name, measure] of Object.entries(measures)) {
      const lead = measure(target, end) - measure(other, end);
      score.right[name] = (score.right[name] ?? 0) + (1 + Math.sign(lead)) / 2;
    }
    score.trials++;
    if ((await publicState(target)) !== before) score.shown++;
    // The letters do arrive.
    if (kind === 0) expect(await target.person.messages.requests()).toHaveLength(1);
    if (kind === 1) {
      expect((await target.person.posts.get(target.post)).reactions).toMatchObject([
        { emoji: emoji[(target.letters - 1) % 2], count: 1 },
      ]);
    }
  }
}

const settings: [string, Release[], Release, seeds: number, isFound: boolean][] = [
  ['the first release', ['old', 'old', 'old', 'old'], 'old', isFull ? 20 : 1, true],
  ["today's code", ['new', 'new', 'new', 'new'], 'new', isFull ? 200 : 1, false],
  ['old and new relays', ['old', 'new', 'old', 'new'], 'new', isFull ? 200 : 1, false],
  ['only old relays', ['old', 'old', 'old', 'old'], 'new', isFull ? 20 : 1, true],
];

describe.each(settings)('with %s', (name, relays, users, seeds, isFound) => {
  const score = { trials: 0, shown: 0, right: {} };

  test.each(Array.from({ length: seeds }, (_, index) => index + 1))('seed %i', (seed) =>
    runTrials(relays, users, seed, score),
  );

  test(isFound ? 'a guard finds the user' : 'a guard does no better than chance', () => {
    const shares = Object.values<number>(score.right).map((right) => right / score.trials);
    if (isFull) console.log(name, JSON.stringify(score));
    expect(score.trials).toBe(seeds * trialsInSeed);
    if (users === 'old') expect(score.shown).toBeGreaterThan(score.trials / 2);
    else expect(score.shown).toBe(0);
    if (isFound) {
      expect(Math.max(...shares)).toBeGreaterThan(users === 'old' ? 0.8 : 0.6);
      return;
    }
    // Five points, or for a few seeds three standard deviations.
    const margin = Math.max(0.05, 1.5 / Math.sqrt(score.trials));
    for (const share of shares) expect(Math.abs(share - 0.5)).toBeLessThan(margin);
  });
});

test('the same run with and without letters has the same traffic, and dismissals wait for the day to end', async () => {
  // A smaller inbox, so that a few letters crowd it.
  setLimits(({ inbox }) => inbox, { capacity: [1, 8, 1024] });
  const run = async (hasLetters: boolean) => {
    const world = await watchedBy(['new', 'new', 'new', 'new'], 'new');
    const { network, stranger, clients, postJunk, publicState } = world;
    const [target, other] = clients;
    await other.person.leave();
    const before = await publicState(target);
    const end = network.clock.now + (isFull ? 150 : 35) * minute;
    if (hasLetters) {
      await stranger.messages.send(target.person.user, { text: 'Hello' });
      await stranger.posts.react(target.post, '👍');
      for (const bytes of [30_000, 3000, 10, 10]) await postJunk(target, bytes);
    }
    await network.sleep(end - network.clock.now);
    const traffic = [target.down, target.up].map(sum);
    if (!hasLetters) return traffic;

    expect(await target.person.profiles.get(stranger.user, { cached: true })).toMatchObject({
      name: 'Someone',
    });
    await target.person.leave();
    await stranger.close();
    /** Sets the holders' clocks to so many minutes after midnight, and lets an hour pass. */
    const passHourFrom = async (minutes) => {
      for (const relay of network.relays) {
        relay.skew = day - (network.wall % day) + minutes * minute;
      }
      await network.sleep(61 * minute);
    };
    await passHourFrom(-65);
    expect(await publicState(target)).toBe(before);
    await passHourFrom(0);
    expect(JSON.parse(await publicState(target))[1]).toBeGreaterThan(4);
    return traffic;
  };
  expect(await run(true)).toEqual(await run(false));
});
