// How long holders promise to keep data, that they keep the promise, and how it is ended early.
import { describe, expect, onTestFinished, test } from 'vitest';
import { limits } from '../../src/core/base/limits.js';
import { parseLink } from '../../src/core/data/files/file-link.js';
import { allow, holdingsOf, refuse, refusedIds } from '../../src/core/peer/holdings.js';
import {
  bytes,
  expectFailure,
  expectSameBytes,
  readAll,
  sample,
} from '../support/common/assertions.js';
import { loadFirstRelease } from '../support/simulated/first-release.js';
import { treeOfUser } from '../support/simulated/held.js';
import { day, hour, lasting, minute } from '../support/simulated/lasting.js';
import { standInPrimitives } from '../support/simulated/stand-in-primitives.js';
import { isFull } from '../support/common/size.js';

const client = { safety: 'direct', webrtc: false, files: { supply: false } };

async function withWriter(options?) {
  const network = await lasting(options);
  const join = async () => (await network.join(client)).peer;
  const peer = await join();
  /** Asks as a peer that has no copy of anything. */
  const asStranger = async (work) => {
    const stranger = await join();
    return work(stranger).finally(() => stranger.close());
  };
  return {
    network,
    join,
    peer,
    user: await peer.users.create(),
    asStranger,
    valueOf: (user, path) => asStranger(({ kv }) => kv.get(user, path)),
    replicasOf: async (link) =>
      (await asStranger(({ files }) => files.replicas(link))).map(network.daysUntil),
  };
}

describe('records', () => {
  test('every kind of write is told its term', async () => {
    const { network, peer, user } = await withWriter({ relays: 3 });
    const { kv, records } = peer;
    const { key, ...created } = await records.create({ kind: 'DFLT', subkeys: 2 });
    const transaction = await records.transaction([key]);
    await transaction.set(key, 1, bytes('one'));
    const results = [
      created,
      await transaction.commit(),
      await records.set(key, 0, bytes('zero')),
      await records.set(key, 0, bytes('zero')),
      await kv.set(user, ['small'], 1),
      await kv.set(user, ['large'], sample(100_000)),
      await kv.update(user, ['small'], (value) => value + 1),
      await kv.update(user, ['large'], (value) => value),
    ];
    expect(results.map(network.daysUntil)).toEqual(results.map(() => 365));
    const post = async (days) => {
      const inbox = await records.create({ kind: 'INBOX', work: 0, days });
      return network.daysUntil(await records.post(inbox.key, bytes('letter')));
    };
    expect([await post(7), await post(90)]).toEqual([undefined, 90]);
  });

  test('the term is kept across a restart with a shorter setting, and then ends', async () => {
    const { network, peer, user, valueOf } = await withWriter();
    const value = { small: 1, large: sample(100_000) };
    await peer.kv.set(user, [], value);
    await peer.close();
    const relay = await network.restart(network.relays[0], { quotas: {} });
    await network.pass(364 * day, minute);
    expect(await valueOf(user, [])).toEqual(value);
    await network.pass(2 * day);
    expect(await holdingsOf(relay.parts)).toMatchObject({
      records: { bytes: 0 },
      replicas: { bytes: 0 },
    });
  });

  test('a holder that joins takes over what is left of the term, and no more', async () => {
    const { network, peer, user, valueOf } = await withWriter();
    const value = { small: 1, large: sample(100_000) };
    await peer.kv.set(user, [], value);
    await peer.close();
    await network.pass(100 * day, minute);
    await network.addLasting();
    await network.sleep(16 * minute);
    await network.removeRelay(network.relays[0]);
    await network.pass(263 * day, minute);
    expect(await valueOf(user, [])).toEqual(value);
    await network.pass(3 * day);
    for (const { parts } of network.relays) expect(parts.held.all()).toEqual([]);
  });

  test('the term shrinks as the room fills, and what grows a record then lasts only a week', async () => {
    const { network, peer, user, valueOf } = await withWriter({ quotas: { storageBytes: 1.09e6 } });
    const terms = [];
    for (let number = 0; number < 30; number++) {
      const result = await peer.kv.set(user, [`${number}`], sample(30_000));
      terms.push(result.state === 'stored' && (network.daysUntil(result) ?? 7));
    }
    // The promise for one record never shortens, but it covers only the room for long terms.
    expect(terms).toEqual([...Array(24).fill(365), ...Array(6).fill(7)]);
    await peer.kv.set(user, ['0'], 'replaced');
    await peer.close();
    await network.pass(7 * day + 2 * hour);
    const kept = await valueOf(user, []);
    expect([Object.keys(kept).length, kept[0]]).toEqual([24, 'replaced']);
    const { term } = (await holdingsOf(network.relays[0].parts)).records;
    expect(term / day).toSatisfy((days) => days > 7 && days < 100);
  });

  test('a disk with less room than the quota shortens the term too', async () => {
    const { network, peer, user, replicasOf } = await withWriter();
    await peer.kv.set(user, ['a'], sample(30_000));
    network.relays[0].store.free = async () => 5500 - network.relays[0].parts.replicaStore.bytes;
    await network.sleep(limits.terms.measureInterval);
    expect(await peer.kv.set(await peer.users.create(), ['a'], 1)).toEqual({ state: 'stored' });
    expect(await replicasOf(await peer.files.add(sample(4000), { replicas: 1 }))).toEqual([7]);
  });

  test.runIf(isFull)(
    'what a roomy holder has promised does not keep its small neighbour full',
    async () => {
      const { network, peer, user } = await withWriter();
      const quotas = { term: limits.terms.most, storageBytes: 400_000, replicaBytes: 400_000 };
      const small = await network.addLasting({ quotas });
      await network.sleep(60_000);
      for (let count = 0; count < 13; count++) {
        await peer.kv.set(await peer.users.derive(user, `${count}`), [], sample(30_000));
        await peer.files.add(sample(29_000), { replicas: 2 });
      }
      await peer.close();
      const fills = async () => {
        const { records, replicas } = await holdingsOf(small.parts);
        return [records, replicas].map((room) => room.bytes / room.quota > limits.terms.longRoom);
      };
      expect(await fills()).toEqual([true, true]);
      for (let count = 0; count < 2; count++) await network.pass(4 * day);
      expect(await fills()).toEqual([false, false]);
    },
  );

  test('a relay of the first release counts for seven days', async () => {
    const release = await loadFirstRelease();
    onTestFinished(release.remove);
    const network = await lasting({ relays: 0 });
    const old = new release.Simulation('old', (error) => network.reports.push(error));
    const { clock, wires, rtc, relays } = network;
    Object.assign(old, { clock, wires, rtc, relays });
    onTestFinished(() => old.close());
    const primitives = isFull ? undefined : standInPrimitives();
    for (const at of [1, 2]) {
      await old.addRelay({ primitives, address: `ws://old-${at}.test`, host: `90.${at}.0.1` });
    }
    await network.addLasting();
    await network.sleep(60_000);
    const { peer } = await network.join(client);
    expect(await peer.kv.set(await peer.users.create(), ['a'], 1)).toEqual({ state: 'stored' });
    const link = await peer.files.add(sample(1000), { replicas: 3 });
    const days = (replicas) => replicas.map(network.daysUntil).sort((a, b) => a - b);
    expect(days(await peer.files.replicas(link))).toEqual([7, 7, 365]);
    expect(days(await peer.files.withdraw(link))).toEqual([7, 7]);
  });
});

describe('replicas', () => {
  test('a link outlives its week, and gets shorter leases as the room fills', async () => {
    const { network, peer, asStranger, replicasOf } = await withWriter({
      quotas: { replicaBytes: 1e6 },
    });
    const [data, links, terms] = [sample(200_000), [], []];
    while (links.length < 4) {
      links.push(await peer.files.add(data, { replicas: 1 }));
      terms.push(...(await replicasOf(links.at(-1))));
    }
    expect(terms).toEqual([365, 365, expect.closeTo(220, -1), 7]);
    await expectFailure(peer.files.add(data, { replicas: 1 }), 'quota-exceeded', /no room/);
    await peer.close();
    await network.pass(60 * day, minute);
    expectSameBytes(await asStranger(({ files }) => readAll(files.read(links[0]))), data);
    expect(await replicasOf(links[3])).toEqual([]);
  });

  test('a link with a chosen end stops then, though its sharer stays online and reads it', async () => {
    const { network, join, asStranger, replicasOf } = await withWriter();
    const { files } = (await network.join({ safety: 'direct', webrtc: false })).peer;
    const [data, expires] = [sample(1000), new Date(network.wall + 2 * day)];
    const link = await files.add(data, { replicas: 1, expires });
    await network.pass(1.1 * day, 16 * minute);
    expect(await replicasOf(link)).toEqual([1]);
    await network.pass(day, 16 * minute);
    expectSameBytes(await readAll(files.read(link)), data);
    expect(await files.kept()).toMatchObject([{ pinned: true, supplied: false, expires }]);
    await expectFailure(
      asStranger((stranger) => stranger.files.stat(link)),
      'not-found',
    );
    await files.pin(link);
    expectSameBytes(await readAll((await join()).files.read(link)), data);
    await expectFailure(files.add(data, { expires }), 'invalid-argument', /lies ahead/);
  });

  test('the token withdraws replicas from any peer, and only those that it placed', async () => {
    const { network, peer, join, asStranger, replicasOf } = await withWriter({ relays: 3 });
    const link = await peer.files.add(sample(1000), { replicas: 3 });
    const [{ token }] = await peer.files.kept();
    await peer.close();
    const friend = await join();
    const withdraw = async (options) =>
      (await asStranger(({ files }) => files.withdraw(link, options))).map(network.daysUntil);
    await expectFailure(withdraw(), 'not-found', /no token/);
    expect(await withdraw({ token: 'a guess that is wrong' })).toEqual([365, 365, 365]);
    await friend.files.pin(link, { replicas: 1, expires: new Date(network.wall + 30 * day) });
    expect(await withdraw({ token })).toEqual([30]);
    expect(await friend.files.withdraw(link)).toEqual([]);
    await network.sleep(16 * minute);
    expect(await replicasOf(link)).toEqual([]);
    await expectFailure(
      asStranger(({ files }) => files.stat(link)),
      'not-found',
    );
    await friend.files.pin(link, { replicas: 1 });
    expect(await replicasOf(link)).toEqual([365]);
  });

  test('a holder that missed a withdrawal drops its replica, also after the others have restarted', async () => {
    const { network, peer, replicasOf } = await withWriter({ relays: 3 });
    const link = await peer.files.add(sample(1000), { replicas: 3 });
    const [absent, ...others] = network.relays;
    absent.machine.set('down');
    expect(await peer.files.withdraw(link)).toEqual([]);
    for (const relay of others) await network.restart(relay);
    absent.machine.set('up');
    await network.sleep(20 * minute);
    expect(absent.parts.replicaStore.roots()).toEqual([]);
    expect(await replicasOf(link)).toEqual([]);
  });
});

describe('an operator', () => {
  test('removes and refuses a file, a record and a tree, for good', async () => {
    const { network, peer, user, join, valueOf, replicasOf } = await withWriter();
    const link = await peer.files.add(sample(5000), { replicas: 1 });
    const { key } = await peer.records.create({ kind: 'DFLT', subkeys: 1 });
    await peer.kv.set(user, ['a'], 1);
    const { parts } = network.relays[0];
    expect(await holdingsOf(parts)).toMatchObject({
      records: { count: 2, term: 365 * day, byKind: { TREE: { count: 1 }, DFLT: { count: 1 } } },
      replicas: { count: 1, term: 365 * day },
    });
    const removals = [];
    for (const name of [link, key, user]) {
      removals.push(await network.clock.run(refuse(parts, name)));
    }
    expect(removals).toMatchObject([{ files: 1 }, { records: 1 }, { records: 1 }]);
    await expectFailure(refuse(parts, 'nonsense'), 'invalid-argument', /link/);

    const again = (await network.restart(network.relays[0])).parts;
    await network.sleep(minute);
    expect(refusedIds(again)).toEqual(removals.map(({ id }) => id).sort());
    expect(await holdingsOf(again)).toMatchObject({
      records: { count: 0 },
      replicas: { count: 0 },
    });
    const refused = { state: 'queued', reason: expect.stringMatching(/operator refuses/) };
    expect(await peer.kv.set(user, ['a'], 2)).toEqual(refused);
    expect(await peer.records.set(key, 0, bytes('a'))).toMatchObject(refused);
    await expectFailure(peer.files.pin(link, { replicas: 1 }), 'not-authorized', /refuses/);
    await expectFailure((await join()).files.stat(link), 'not-found');

    for (const name of [parseLink(link).root, user]) expect(await allow(again, name)).toBe(true);
    await network.sleep(16 * minute);
    expect([await valueOf(user, ['a']), await replicasOf(link)]).toEqual([2, [365]]);
  });

  test('is not handed a refused record by other relays', async () => {
    const { network, peer, user, valueOf } = await withWriter({ relays: 3 });
    const [{ parts }] = network.relays;
    await network.clock.run(refuse(parts, user));
    expect(await peer.kv.set(user, ['a'], 1)).toMatchObject({ state: 'stored' });
    await network.sleep(minute);
    expect(await valueOf(user, ['a'])).toBe(1);
    expect(parts.held.meta(treeOfUser(user).id)).toBeUndefined();
  });
});
