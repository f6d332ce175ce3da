// Someone runs a twentieth of the relays, and can make a peer build circuits. A guard is found when
// one of those relays is that guard, or is the hop next to it.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { limits } from '../../../src/core/base/limits.js';
import { seededRandom } from '../../../src/hosts/sim/random.js';
import { expectFailure, mailbox } from '../../support/common/assertions.js';
import { isFull } from '../../support/common/size.js';
import { loadFirstRelease } from '../../support/simulated/first-release.js';
import { onNetwork } from '../../support/simulated/releases.js';

const [hour, day] = [3_600_000, 86_400_000];
const [relays, victims, circuits] = isFull ? [200, 10, 10_000] : [40, 1, 120];
/** Relays that only watch change nothing in a run, so each is judged for many choices of them. */
const placements = 1000;

let release;
beforeAll(async () => void (release = await loadFirstRelease()));
afterAll(() => release?.remove());

/** Builds a path as a new route or circuit would need it, and gives the IDs of its hops. */
async function forcePath(network, { parts: { paths, runtime } }, side) {
  const need = { side, length: 2, group: 'forced' };
  const { hops } = await network.clock.run(paths.get(need, runtime.signal));
  paths.retireGroup('forced');
  return hops.map(({ id }) => id);
}

/** Only the victim's clock runs through the day: a day of all relays' upkeep would take hours. */
async function dayOfCircuits(network, victim) {
  const exposed = { receive: new Set(), send: new Set() };
  for (let count = 0; count < circuits; count++) {
    if (count % Math.ceil(circuits / 24) === 0) {
      victim.skew += hour;
      victim.parts.attachment.wake();
      await network.sleep(1000);
    }
    const side = count % 2 === 0 ? 'receive' : 'send';
    for (const id of (await forcePath(network, victim, side)).slice(0, 2)) exposed[side].add(id);
  }
  return exposed;
}

function shareFound(code) {
  return onNetwork(release, { code, seed: 1, relays }, async ({ network, join }) => {
    const random = seededRandom('hostile relays');
    const found = { "a route's guard": 0, 'any guard': 0 };
    for (let count = 0; count < victims; count++) {
      const victim = await join();
      const { receive, send } = await dayOfCircuits(network, victim);
      await victim.peer.close();
      for (let placement = 0; placement < placements; placement++) {
        const others = network.relays.map(({ id }) => id);
        const draw = () => others.splice(Buffer.from(random(4)).readUInt32LE() % others.length, 1);
        const hostile = Array.from({ length: relays / 20 }, draw).flat();
        const share = 1 / victims / placements;
        if (hostile.some((id) => receive.has(id))) found["a route's guard"] += share;
        if (hostile.some((id) => receive.has(id) || send.has(id))) found['any guard'] += share;
      }
    }
    if (isFull) console.log(code, found);
    return found["a route's guard"];
  });
}

test('forced circuits find the guard of a peer of the first release', async () => {
  expect(await shareFound('old')).toBeGreaterThan(2 / 3);
});

test.each(isFull ? ['new', 'mixed'] : ['new'])(
  'forced circuits find the guard in at most a third of the runs, among %s relays',
  async (code) => expect(await shareFound(code)).toBeLessThan(1 / 3),
);

const inLargeNetwork = (work) => onNetwork(release, { code: 'new', seed: 2, relays: 30 }, work);

async function forceMany(network, victim, count = 30) {
  const paths = [];
  while (paths.length < count) paths.push(await forcePath(network, victim, 'receive'));
  return [0, 1, 2].map((place) => new Set(paths.map((hops) => hops[place])));
}

test('the steady hops outlive a restart, expire on their schedule, and are never last', () =>
  inLargeNetwork(async ({ network, join }) => {
    const first = await join({ storage: 'kept' });
    const [guards, second, last] = await forceMany(network, first);
    expect([guards.size, second.size]).toEqual([1, limits.onion.secondLayer]);
    expect(last.size).toBeGreaterThan(8);
    await first.peer.close();

    const victim = await join({ storage: 'kept' });
    expect((await forceMany(network, victim)).slice(0, 2)).toEqual([guards, second]);
    const hopsAfter = async (days) => {
      victim.skew += days * day;
      victim.parts.paths.retireAll();
      return forceMany(network, victim);
    };
    const [sameGuards, nextSecond] = await hopsAfter(13);
    expect(sameGuards).toEqual(guards);
    expect(nextSecond).not.toEqual(second);
    const later = [];
    while (later.length < 3) later.push(...(await hopsAfter(91))[0]);
    expect(later.some((id) => !guards.has(id))).toBe(true);

    // A path that stands does not outlive its steady hops.
    const route = await victim.peer.routes.create();
    const changes = mailbox();
    await victim.peer.events.on('route', changes.listener);
    victim.skew += 13 * day;
    // This stands in for the hourly check, since an hour of 30 relays takes long to simulate.
    victim.parts.choice.changed.emit();
    await network.sleep(10_000);
    expect(changes.events.map(({ state }) => state)).toEqual(['broken', 'repaired']);
    await victim.peer.routes.release(route);

    // A number of hops that the caller names is kept.
    const { peer } = await join({ safety: { hops: 2 } });
    await peer.routes.create();
    expect(new Set((await peer.status()).routes.map(({ hops }) => hops.length))).toEqual(
      new Set([2]),
    );
    await victim.peer.routes.create({ safety: { hops: 2 } });
    const inUse = (await victim.peer.status()).routes.filter(({ spare }) => !spare);
    expect(inUse.map(({ hops }) => hops.length)).toEqual([2]);
  }));

test('last hops that fail their paths change neither the guard nor the second layer', () =>
  inLargeNetwork(async ({ network, join }) => {
    const victim = await join();
    const [guards, second] = await forceMany(network, victim);
    const steady = victim.parts.table.pinned;
    for (const { parts, id } of network.relays.filter((_, index) => index % 3 === 0)) {
      if (!steady.has(id)) parts.handlers.onStream('circuit', (_request, stream) => stream.reset());
    }
    // A failing hop is avoided for a while. Here it is not, as if the attacker had ever new relays.
    const { choice } = victim.parts;
    const shun = choice.shun.bind(choice);
    choice.shun = (id) => steady.has(id) && shun(id);
    expect((await forceMany(network, victim, 200)).slice(0, 2)).toEqual([guards, second]);
  }));

test.each([
  ['old', true],
  ['new', false],
])('an entry that breaks a route sees its receiver come to check on it (%s: %s)', (code, isSeen) =>
  onNetwork(release, { code, seed: 4, relays: 24 }, async ({ network, join }) => {
    const victim = await join();
    await victim.peer.routes.create();
    // The links of the first lookups close meanwhile.
    await network.sleep(90_000);
    const { hops } = (await victim.peer.status()).routes.find(
      ({ side, spare }) => side === 'receive' && !spare,
    );
    const entry = network.relays.find(({ id }) => id === hops.at(-1));
    expect(victim.parts.links.find(entry.id)).toBeUndefined();
    let packets = 0;
    network.wires.delivered.on(({ from, to }) => {
      if (from === victim.machine && to === entry.machine) packets++;
    });
    entry.parts.hop.serve = () => {};
    for (const { session } of entry.parts.links.all()) session.close();
    await network.sleep(60_000);
    expect((await victim.peer.status()).routes.map((route) => route.hops)).not.toContainEqual(hops);
    expect(packets > 0).toBe(isSeen);
  }),
);

test('a large network that shrinks to three relays stops a peer, which says what would help', () =>
  inLargeNetwork(async ({ network, join }) => {
    const { peer } = await join({ storage: 'kept' });
    for (const { machine } of network.relays.slice(3)) machine.set('down');
    await network.sleep(limits.routing.checkInterval + 60_000);
    await expectFailure(peer.ready(), 'too-few-peers', /set safety: \{ hops: 2 \}/);
    await peer.close();
    await join({ storage: 'kept', safety: { hops: 2 } });
  }));

test('a peer goes on when its steady hops leave together with other relays, but not twice in half an hour', () =>
  onNetwork(release, { code: 'new', seed: 3, relays: 50 }, async ({ network, join }) => {
    const victim = await join();
    const { table } = victim.parts;
    const stop = (id) => network.relays.find((relay) => relay.id === id).machine.set('down');
    const stopGuard = async () => {
      const [guard] = await forcePath(network, victim, 'receive');
      stop(guard);
      await network.sleep(5000);
    };
    const stopHalfOfOthers = async () => {
      const others = table.alive().filter(({ info, drawn }) => drawn && !table.pinned.has(info.id));
      for (const { info } of others.filter((_, index) => index % 2 === 0)) stop(info.id);
      await network.sleep(limits.routing.checkInterval + 60_000);
    };
    await network.sleep(limits.onion.turnover.leastTime);
    for (let count = 0; count < limits.onion.samples.receive; count++) await stopGuard();
    await expectFailure(stopGuard(), 'too-few-peers', /may be blocking them/);

    await stopHalfOfOthers();
    for (let count = 0; count < limits.onion.samples.receive; count++) await stopGuard();
    await stopHalfOfOthers();
    await expectFailure(stopGuard(), 'too-few-peers', /may be blocking them/);
  }));

test('whoever stops each guard moves a peer through one sample, and then to one more a day', () =>
  onNetwork(release, { code: 'new', seed: 3, relays: 40 }, async ({ network, join }) => {
    const victim = await join();
    const machineOf = (id) => network.relays.find((relay) => relay.id === id).machine;
    const stopGuard = async () => {
      const [guard] = await forcePath(network, victim, 'receive');
      machineOf(guard).set('down');
      await network.sleep(5000);
      return guard;
    };
    const taken = [];
    while (taken.length < limits.onion.samples.receive) taken.push(await stopGuard());
    await expectFailure(stopGuard(), 'too-few-peers', /may be blocking them/);
    victim.skew += day;
    await stopGuard();
    await expectFailure(stopGuard(), 'too-few-peers');
    machineOf(taken[0]).set('up');
    await network.sleep(60_000);
    expect((await forcePath(network, victim, 'receive'))[0]).toBe(taken[0]);
  }));
