// One client opens circuit after circuit, each of which a holder takes for another party, and so uses
// up its watches or its room for new data.
import { expect, test } from 'vitest';
import { byText } from '../../../src/common/sorted.js';
import { Payer } from '../../../src/core/base/pricing/payments.js';
import { bytes, sample, text } from '../../support/common/assertions.js';
import { minute } from '../../support/simulated/social.js';
import { networkOf, setLimits, withBothReleases, type Release } from './releases.js';

withBothReleases();

const three = (of: Release): Release[] => [of, of, of];
const [freeWatches, paidWatches] = [32, 8];

async function withWatchFlood(relays: Release) {
  setLimits(({ records }) => records, { heldWatches: freeWatches });
  setLimits(({ pricing }) => pricing?.watches, { places: paidWatches });
  const { network, client } = await networkOf(three(relays));
  const { peer: writer } = await client(relays);
  const user = await writer.users.create();
  await writer.kv.set(user, ['news'], 0);
  const heard = new Set();
  const follow = async (of: Release, name) => {
    const { peer } = await client(of);
    await peer.kv.watch(user, ['news'], () => heard.add(name));
  };
  /** Those who hear of a change within a second. */
  const tell = async () => {
    await writer.kv.set(user, ['news'], network.wall);
    await network.sleep(1000);
    const names = [...heard].sort(byText);
    heard.clear();
    return names;
  };

  const { parts, peer } = await client(relays);
  const { router, runtime } = parts;
  const request = { record: await peer.crypto.hash(bytes('any')), address: new Uint8Array() };
  let circuits = 0;
  const visit = (holder, work) => {
    const privacy = { hops: 2, isolation: `circuit ${circuits++}` };
    const context = { privacy, signal: runtime.signal };
    return network.clock.run(router.visit({ peer: holder.parts.self.info }, context, work));
  };
  const watchOn = (session, payment?) =>
    new Promise((resolve) =>
      session.open('watch_value', { ...request, ...(payment && { payment }) }).listen({
        message: () => resolve(true),
        drain() {},
        close: () => resolve(false),
      }),
    );
  const priceOn = (session) => session.call('get_watch_price', {}, runtime.signal);
  const pay = (quote) => new Payer(runtime).pay('holder', quote, runtime);
  /** Takes every free watch, and then pays until a place costs more than `mostWork`. */
  const flood = async (mostWork = 0) => {
    const fill = async (session) => {
      let count = 0;
      while (await watchOn(session)) count++;
      return count;
    };
    const outbid = async (session) => {
      for (let quote; (quote = await priceOn(session)).work <= mostWork;) {
        await watchOn(session, await pay(quote));
      }
    };
    for (const holder of network.relays) {
      while (await visit(holder, fill)) {}
      if (mostWork > 0) await visit(holder, outbid);
    }
  };
  return { network, follow, tell, flood, visit, watchOn, priceOn, pay };
}

test('on the first release, one client takes all watches', async () => {
  const { network, follow, tell, flood } = await withWatchFlood('old');
  await follow('old', 'early');
  await flood();
  await follow('old', 'late');
  // A refused watch reads at each try, and those soon come far apart.
  await network.sleep(minute);
  expect(await tell()).toEqual(['early']);
});

test('a newcomer outbids that client for a watch, and nobody loses the one that they had', async () => {
  const { network, follow, tell, flood } = await withWatchFlood('new');
  await follow('old', 'early and old');
  await follow('new', 'early');
  await flood(10);
  await follow('new', 'late');
  await network.sleep(minute);
  expect(await tell()).toEqual(['early', 'early and old', 'late']);
  // Every watch is renewed in this time.
  for (let round = 0; round < 3; round++) {
    await network.sleep(3 * minute);
    await flood(10);
    await network.sleep(5000);
    expect(await tell()).toEqual(['early', 'early and old', 'late']);
  }
});

test('a payment is good once, at one holder, for a few minutes, and prices fall after a flood', async () => {
  const { network, flood, visit, watchOn, priceOn, pay } = await withWatchFlood('new');
  await flood(10);
  const [holder, other] = network.relays;
  const offer = (to, payment) => visit(to, (session) => watchOn(session, payment));
  const quote = await visit(holder, priceOn);
  expect(quote.work).toBeGreaterThanOrEqual(10);
  const [low, high, late] = await network.clock.run(
    Promise.all([8, 12, 12].map((work) => pay({ ...quote, work }))),
  );
  expect([await offer(holder, low), await offer(other, high)]).toEqual([false, false]);
  expect([await offer(holder, high), await offer(holder, high)]).toEqual([true, false]);
  await network.sleep(5 * minute);
  expect(await offer(holder, late)).toBe(false);
  expect(await visit(holder, priceOn)).toMatchObject({ work: 8 });
});

test('a holder that asks ever more gets only a bounded amount of work', async () => {
  const { network, client } = await networkOf(three('new'));
  setLimits(({ pricing }) => pricing, { hashesPerSecond: 4 });
  const { runtime } = (await client('new')).parts;
  const payer = new Payer(runtime);
  const pays = async (payee, work) =>
    !!(await network.clock.run(payer.pay(payee, { work, seed: sample(16) }, runtime)));
  expect(await pays('greedy', 40)).toBe(false);
  expect([await pays('greedy', 10), await pays('greedy', 10)]).toEqual([true, false]);
  expect(await pays('another', 10)).toBe(true);
  await network.sleep(5 * minute);
  expect(await pays('greedy', 10)).toBe(true);
});

async function withFullHolders(relays: Release) {
  const { network, client } = await networkOf(three(relays), { quotas: { storageBytes: 600_000 } });
  const write = async ({ peer }, size, options?) => {
    const user = await peer.users.create();
    const { state } = await peer.kv.set(user, [], sample(size), options);
    if (state === 'queued') await peer.users.logout(user);
    return state;
  };
  const { peer: early } = await client('old');
  const { key } = await early.records.create({ kind: 'DFLT', subkeys: 1 });
  await early.records.set(key, 0, bytes('one'));
  // Each user of the flooder has circuits of its own.
  const flooder = await client('old');
  for (const size of [30_000, 3000, 100]) {
    while ((await write(flooder, size)) === 'stored') {}
  }
  await flooder.peer.close();
  return { network, client, write, early, key };
}

test("on the first release, one client uses up a holder's intake", async () => {
  const { client, write } = await withFullHolders('old');
  expect(await write(await client('old'), 1000)).toBe('queued');
});

test('the last of the room has a price that rises, and what is held is read and rewritten for nothing', async () => {
  const { network, client, write, early, key } = await withFullHolders('new');
  const newcomer = await client('new');
  const { held, writeAdmission } = network.relays[0].parts;
  const price = () => writeAdmission.quote(1024, held.evictableBytes).work;
  expect(writeAdmission.quote(1024, 0.9 * writeAdmission.quota).work).toBe(0);
  const first = price();
  for (let count = 0; count < 6; count++) expect(await write(newcomer, 1000)).toBe('stored');
  expect(price()).toBeGreaterThanOrEqual(first + 4);

  expect(await early.records.set(key, 0, bytes('two'))).toMatchObject({ state: 'stored' });
  await newcomer.peer.records.open(key);
  expect(text((await newcomer.peer.records.get(key, 0)).data)).toBe('two');
});
