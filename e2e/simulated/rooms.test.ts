import { expect, onTestFinished, test, vi } from 'vitest';
import { VoileError } from '../../src/api/errors.js';
import { limits } from '../../src/core/base/limits.js';
import { snapshotsIn } from '../../src/core/storage/records/log/snapshots.js';
import { Machine } from '../../src/hosts/sim/network.js';
import { expectFailure, sample } from '../support/common/assertions.js';
import { isFull } from '../support/common/size.js';
import { CopyableStore } from '../support/simulated/backups.js';
import { firstReleaseOn, loadFirstRelease } from '../support/simulated/first-release.js';
import { enter } from '../support/simulated/rooms.js';
import { simulate } from '../support/simulated/simulated.js';

const [second, day] = [1000, 86_400_000];
const numbers = (count) => Array.from({ length: count }, (_, index) => index);

/** A network in which any two machines are 50 ms apart. */
async function distantNetwork() {
  const network = await simulate({ relays: 0 });
  let count = 0;
  const far = () => ({ machine: new Machine(`far ${count}`, `40.${count++}.0.1`, 25) });
  for (let left = 6; left > 0; left--) await network.addRelay(far());
  return { network, add: (link?, options?) => enter(network, link, { options, fittings: far() }) };
}

/** Appends ten times a second, and gives the virtual delays until `reader` has each. */
async function delaysOf(network, writer, reader, count) {
  const [sentAt, delays] = [[], []];
  const after = reader.entries.at(-1)?.cursor;
  await reader.room.onEntry(({ value }) => delays.push(network.clock.now - sentAt[value]), {
    after,
  });
  const results = [];
  for (const number of numbers(count)) {
    sentAt.push(network.clock.now);
    results.push(writer.room.append(number));
    await network.sleep(100);
  }
  expect(new Set((await Promise.all(results)).map(({ state }) => state))).toEqual(
    new Set(['stored']),
  );
  await network.sleep(second);
  expect(delays).toHaveLength(count);
  return delays.sort((left, right) => left - right);
}

/** Gives one member the entries of another, as a direct link between them would. */
async function handEntries(from, to) {
  const { copies } = from.parts.recordParts;
  const [[id, { descriptor }]] = copies.all();
  const arrivals = await copies.read(id, (index) => [...index.under('')]);
  await to.parts.recordParts.copies.merge(
    { id, descriptor },
    arrivals.map(({ entry }) => entry),
  );
}

/** Appends each value in a stay of its own, and so in a new run of the writer. */
async function appendInRuns(network, peer, link, values) {
  for (const value of values) {
    const room = await peer.rooms.join(link);
    await room.append(value);
    await room.leave();
    await network.sleep(5 * second);
  }
}

test('at 50 ms between peers and ten appends a second, each is heard in 350 ms over routes', async () => {
  const { network, add } = await distantNetwork();
  const writer = await add();
  const reader = await add(writer.link);
  const delays = await delaysOf(network, writer, reader, 50);
  expect(delays[25]).toBeLessThanOrEqual(350);
  if (isFull) console.log('Median delay of an append, in ms:', delays[25]);
  expect(reader.values()).toEqual(numbers(50));
});

test('an append is heard while the holders and the reader still save it, and is stored only after', async () => {
  const network = await simulate({ relays: 3 });
  const writer = await enter(network);
  const reader = await enter(network, writer.link);
  await writer.room.append('first');
  await network.sleep(second);
  for (const { store } of [reader, ...network.relays]) {
    const write = store.write.bind(store);
    store.write = (changes) => network.sleep(2 * second).then(() => write(changes));
  }
  let state;
  void writer.room.append('second').then((result) => ({ state } = result));
  await network.sleep(second);
  expect([reader.values(), state]).toEqual([['first', 'second'], undefined]);
  await network.sleep(5 * second);
  expect(state).toBe('stored');

  await reader.peer.close();
  const { peer } = await network.addPeer({ attach: false }, { store: reader.store });
  const offline = [];
  await (await peer.rooms.join(writer.link)).onEntry(({ value }) => offline.push(value));
  expect(offline).toEqual(['first', 'second']);
});

test('members who all opted out of routes hear each other in one trip, and no other is linked to', async () => {
  const { network, add } = await distantNetwork();
  const writer = await add(undefined, { safety: 'direct' });
  const [reader, hidden] = [await add(writer.link, { safety: 'direct' }), await add(writer.link)];
  await hidden.room.setPresence('hidden');
  await network.sleep(5 * second);
  expect((await delaysOf(network, writer, reader, 10))[5]).toBeLessThan(60);
  expect(hidden.values()).toEqual(numbers(10));
  await writer.room.send('once');
  await network.sleep(second);
  expect([reader, hidden].map(({ messages }) => messages.length)).toEqual([1, 1]);
  for (const { parts } of [writer, reader]) {
    expect(parts.links.find(hidden.parts.self.id, 'any')).toBeUndefined();
  }
});

test("a member's upload for one append does not grow with the room", async () => {
  const network = await simulate();
  const writer = await enter(network);
  const members = [await enter(network, writer.link)];
  let sent = 0;
  network.wires.delivered.on(({ from, data }) => from === writer.machine && (sent += data.length));
  const uploadOfTen = async () => {
    await network.sleep(5 * second);
    sent = 0;
    for (const number of numbers(10)) await writer.room.append(number);
    await network.sleep(second);
    return sent;
  };
  await uploadOfTen();
  const withTwo = await uploadOfTen();
  while (members.length < (isFull ? 99 : 15)) members.push(await enter(network, writer.link));
  const withMany = await uploadOfTen();
  // Probes and acknowledgements fall a little differently in the two spans.
  expect(withMany / withTwo).toBeLessThan(1.1);
  for (const member of members) expect(member.entries).toHaveLength(30);
  if (isFull) {
    console.log(`Upload for ten appends: ${withTwo} bytes with 2 members, ${withMany} with 100`);
  }
}, 600_000);

test('a newcomer downloads a small room once, and not from each holder', async () => {
  const network = await simulate({ relays: 8 });
  const bytesToJoin = async (value) => {
    const writer = await enter(network);
    await writer.room.append(value);
    await writer.peer.close();
    const { peer, parts } = await network.join({ serve: false });
    const moved = () => parts.traffic.sentBytes + parts.traffic.receivedBytes;
    const before = moved();
    await (await peer.rooms.join(writer.link)).onEntry(() => {});
    return moved() - before;
  };
  const bytes = 33_000;
  expect((await bytesToJoin(sample(bytes))) - (await bytesToJoin(''))).toBeLessThan(2 * bytes);
});

test.each(['silent', 'down'])(
  'a member whose machine goes %s is gone within ten seconds',
  async (condition) => {
    const { network, add } = await distantNetwork();
    const vanishing = await add();
    const watcher = await add(vanishing.link);
    await vanishing.room.setPresence('here');
    await network.sleep(2 * second);
    expect(watcher.others).toHaveLength(1);
    vanishing.machine.set(condition);
    await network.sleep(10 * second);
    expect(watcher.others).toEqual([]);
    vanishing.machine.set('up');
    await network.sleep(45 * second);
    expect(watcher.others.map(({ value }) => value)).toEqual(['here']);
  },
);

test('a message outlasts a hold-up of a few seconds on its way', async () => {
  const { network, add } = await distantNetwork();
  const sender = await add();
  const { room } = await add(sender.link);
  const heard = [];
  await room.onMessage(({ value }) => heard.push(value));
  for (const number of numbers(3)) {
    sender.machine.set('silent');
    await sender.room.send(number);
    await network.sleep(3.5 * second);
    sender.machine.set('up');
    await network.sleep(30.5 * second);
  }
  expect(heard).toEqual(numbers(3));
});

test('presence stays steady while watches are renewed, and a holder is lost', async () => {
  const network = await simulate({ relays: 8 });
  const present = await enter(network);
  const watcher = await enter(network, present.link, { options: { safety: 'direct' } });
  await present.room.setPresence('here');
  await network.sleep(second);
  const seen = [];
  await watcher.room.onPresence((others) => seen.push(others.length));
  await network.sleep(5 * 60 * second);
  await present.room.append('first');
  await network.removeRelay(network.relays.find(({ parts }) => parts.held.all().length > 0));
  await network.sleep(20 * second);
  expect((await present.room.append('second')).state).toBe('stored');
  await network.sleep(second);
  expect(watcher.values()).toEqual(['first', 'second']);
  expect(seen).toEqual([1]);
});

test('a message that is sent just before a leave arrives', async () => {
  const network = await simulate({ relays: 3 });
  const leaving = await enter(network);
  const staying = await enter(network, leaving.link);
  await Promise.all([leaving.room.send('bye'), leaving.room.leave()]);
  await network.sleep(second);
  expect(staying.messages.map(({ value }) => value)).toEqual(['bye']);
});

test('a newcomer is shown more presence than fits in its queue', async () => {
  const network = await simulate({ relays: 3 });
  const first = await enter(network, undefined, { options: { webrtc: false } });
  const [usual, present] = [limits.rooms.queueBytes, 12];
  onTestFinished(() => void (limits.rooms.queueBytes = usual));
  for (let left = present; left > 0; left--) {
    await (await enter(network, first.link)).room.setPresence(sample(8000));
  }
  await network.sleep(second);
  limits.rooms.queueBytes = 80_000;
  const late = await enter(network, first.link);
  await network.sleep(second);
  expect(late.others).toHaveLength(present);
});

test('an append is not called stored while an earlier one is not', async () => {
  const network = await simulate();
  const writer = await enter(network);
  await writer.peer.detach();
  expect((await writer.room.append('earlier')).state).toBe('queued');
  await writer.peer.attach();
  await writer.peer.ready();
  expect((await writer.room.append('later')).state).toBe('stored');
  await writer.peer.close();
  expect((await enter(network, writer.link)).values()).toEqual(['earlier', 'later']);
});

test('an append is not called stored while a snapshot that replaced an earlier one is not', async () => {
  const network = await simulate({ relays: 0 });
  const quotas = { storageBytes: 30_000, replicaBytes: 30_000 };
  for (let left = 6; left > 0; left--) await network.addRelay({ quotas });
  const writer = await enter(network);
  const tooLarge = sample(40_000);
  expect((await writer.room.append(tooLarge)).state).toBe('queued');
  await network.sleep(100);
  const results = await Promise.all([
    writer.room.append('small'),
    writer.room.compact(sample(200_000), writer.cursor()),
  ]);
  expect(results.map(({ state }) => state)).toEqual(['queued', 'queued']);
});

async function countEntries({ parts }) {
  const { copies } = parts.recordParts;
  return copies.view(copies.all()[0][0], ({ size }) => size);
}

test("a queued entry is not given up for another member's snapshot that one holder has", async () => {
  const network = await simulate();
  const writer = await enter(network);
  const other = await enter(network, writer.link);
  await writer.room.append('first');
  await network.sleep(60 * second);
  const [lone, ...others] = network.relays;
  const refusals = others.map(({ store }) =>
    vi.spyOn(store, 'write').mockRejectedValue(new VoileError('quota-exceeded', 'It is full')),
  );
  expect((await writer.room.append('covered')).state).toBe('queued');
  await handEntries(writer, other);
  await network.sleep(second);
  expect((await other.room.compact(other.values(), other.cursor())).state).toBe('queued');
  await handEntries(other, writer);
  const entriesLeft = await countEntries(other);
  await other.peer.close();
  lone.machine.set('down');
  for (const refusal of refusals) refusal.mockRestore();

  await writer.room.flush();
  expect(await countEntries(writer)).toBe(entriesLeft);
  expect((await writer.room.append('later')).state).toBe('stored');
  await writer.peer.close();
  expect((await enter(network, writer.link)).values()).toEqual(['first', 'covered', 'later']);
});

test.each([1, 8])(
  "queued entries of %i runs are not doubled by another member's snapshot that is stored",
  async (runs) => {
    const network = await simulate();
    const writer = await enter(network);
    const other = await enter(network, writer.link);
    await Promise.all([writer.room.leave(), writer.peer.detach()]);
    await appendInRuns(network, writer.peer, writer.link, numbers(runs));
    await handEntries(writer, other);
    await network.sleep(second);
    await other.room.compact(other.values(), other.cursor());
    await handEntries(other, writer);
    await writer.peer.attach();
    const room = await writer.peer.rooms.join(writer.link);
    await room.flush();
    expect(await countEntries(writer)).toBe(await countEntries(other));
    expect((await room.append('later')).state).toBe('stored');
    expect((await enter(network, writer.link)).values()).toEqual([numbers(runs), 'later']);
  },
);

test('two snapshots at once lose nothing, and the next replaces both', async () => {
  const network = await simulate();
  const left = await enter(network);
  const right = await enter(network, left.link);
  await left.room.append('shared');
  await network.sleep(second);
  for (const [member, value] of [
    [left, 'left'],
    [right, 'right'],
  ]) {
    await member.peer.detach();
    await member.room.append(value);
    await network.sleep(100);
    await member.room.compact([...member.values(), sample(100_000)], member.cursor());
  }
  for (const { peer } of [left, right]) await peer.attach();
  await Promise.all([left.room.flush(), right.room.flush()]);
  await network.sleep(20 * second);

  const late = await enter(network, left.link);
  expect(late.entries.map(({ snapshot }) => snapshot)).toEqual([true, true]);
  const words = (member) =>
    member
      .values()
      .flat()
      .filter((each) => typeof each === 'string');
  for (const member of [late, left, right]) {
    expect(new Set(words(member))).toEqual(new Set(['shared', 'left', 'right']));
  }
  await late.room.compact('all', late.cursor());
  await network.sleep(20 * second);
  expect((await enter(network, left.link)).values()).toEqual(['all']);
  for (const { parts } of network.relays) expect(parts.held.evictableBytes).toBeLessThan(2000);
});

test('a snapshot that comes while a reader looks at an earlier one is not skipped', async () => {
  const network = await simulate({ relays: 3 });
  const writer = await enter(network);
  const [compactor, reader] = [
    await enter(network, writer.link),
    await enter(network, writer.link),
  ];
  await reader.peer.detach();
  const [[id, { descriptor }]] = writer.parts.recordParts.copies.all();
  const copyOf = async ({ parts }) =>
    (await parts.recordParts.copies.read(id, (index) => [...index.under('')])).map(
      ({ entry }) => entry,
    );
  await writer.room.append('a');
  await writer.room.compact('up to a', writer.cursor());
  const earlier = await copyOf(writer);
  await writer.room.append('b');
  await network.sleep(second);
  await compactor.room.compact('up to b', compactor.cursor());
  const later = await copyOf(compactor);

  const { copies } = reader.parts.recordParts;
  const view = copies.view.bind(copies);
  copies.view = async (record, job) => {
    const result = await view(record, job);
    if (job === snapshotsIn) await copies.merge({ id, descriptor }, later);
    return result;
  };
  await copies.merge({ id, descriptor }, earlier);
  await network.sleep(second);
  expect(reader.values().at(-1)).toBe('up to b');
});

test('the status does not wait for a listener that is cancelled with entries unread', async () => {
  const network = await simulate({ relays: 3 });
  const { peer, parts } = await network.join({ serve: false });
  const room = await peer.rooms.join(await peer.rooms.create());
  const reading = await room.onEntry(() => {});
  const statuses = [];
  const cancelSoon = async () => {
    // The status is by then waiting for the readers, which have not had their turn.
    for (let left = 20; left > 0; left--) await Promise.resolve();
    await reading.cancel();
  };
  parts.recordParts.copies.merged.on(() => {
    void room.onStatus((status) => statuses.push(status));
    void cancelSoon();
  });
  await room.append('unread');
  await network.sleep(second);
  expect(statuses).toEqual([{ connected: true, synced: true }]);
});

test('a holder or a member that was away brings back nothing that a snapshot covers', async () => {
  const network = await simulate();
  const [writer, [holder]] = [await enter(network), network.relays];
  const away = await enter(network, writer.link);
  await away.room.append(0);
  await writer.room.append(1);
  await network.sleep(second);
  for (const { machine } of [away, holder]) machine.set('down');
  await writer.room.append(2);
  await writer.room.compact('0 to 2', writer.cursor());
  await away.room.append('while away');
  for (const { machine } of [away, holder]) machine.set('up');
  await network.sleep(90 * second);
  expect((await enter(network, writer.link)).values()).toEqual(['0 to 2', 'while away']);
  expect(away.values()).toEqual([0, 1, 'while away', '0 to 2']);
});

test('holders keep what a snapshot covers for 30 days, while the room is kept', async () => {
  const network = await simulate({ relays: 3 });
  const writer = await enter(network);
  await writer.room.append('the work');
  await writer.room.compact('vandalised', writer.cursor());
  const historyAfter = async (days) => {
    for (let left = days; left > 0; left -= 5) {
      for (const peer of [writer, ...network.relays]) peer.skew += Math.min(left, 5) * day;
      await writer.room.append('in use');
    }
    return (await writer.room.history()).map(({ value }) => value);
  };
  expect(await historyAfter(29)).toEqual(['the work']);
  expect(await historyAfter(2)).toEqual([]);
  await writer.room.compact('the next snapshot', writer.cursor());
  await network.sleep(second);
  for (const { store } of network.relays) {
    expect(await store.scan('log-history/entries/', 10)).toHaveLength(1);
  }
});

test('a storage that is restored from a backup uses its numbers again, and all get both entries', async () => {
  const network = await simulate();
  const store = new CopyableStore();
  const original = await enter(network, undefined, { fittings: { store } });
  const { link } = original;
  const reader = await enter(network, link);
  await original.room.append('before the backup');
  const backup = await store.copy();
  for (const value of ['a', 'b', 'c']) await original.room.append(value);
  await reader.room.compact(reader.values(), reader.cursor());
  await original.peer.close();

  const { peer } = await network.addPeer({ attach: false }, { store: backup });
  const restored = await peer.rooms.join(link);
  expect(restored.member).toBe(original.room.member);
  for (const value of ['x', 'y']) await restored.append(value);
  await peer.attach();
  await restored.flush();
  await network.sleep(second);
  const all = ['before the backup', 'a', 'b', 'c', 'x', 'y'];
  expect(reader.values()).toEqual(all);
  expect((await enter(network, link)).values().flat()).toEqual(all);
  expect((await enter(network, link, { after: reader.entries[4].cursor })).values()).toEqual(['y']);
});

test("what a copy of a storage wrote while cut off is not taken for the other's, and lost", async () => {
  const network = await simulate();
  const store = new CopyableStore();
  const original = await enter(network, undefined, { fittings: { store } });
  await original.room.append('shared');
  const copy = await network.addPeer({ attach: false }, { store: await store.copy() });
  const cutOff = await copy.peer.rooms.join(original.link);
  const heardThere = [];
  await cutOff.onEntry(({ value, snapshot }) => snapshot || heardThere.push(value));
  await cutOff.append('from the copy');

  // The original goes on in so many runs that its snapshot seems to cover the copy's entry.
  await original.room.append('a');
  await original.room.leave();
  await network.sleep(5 * second);
  const later = numbers(limits.logs.earlierRuns + 1);
  await appendInRuns(network, original.peer, original.link, later);
  const reader = await enter(network, original.link);
  await reader.room.compact(reader.values(), reader.cursor());
  await original.peer.close();

  await cutOff.append('and later');
  await copy.peer.attach();
  await cutOff.flush();
  await network.sleep(second);
  expect(reader.values()).toEqual(['shared', 'a', ...later, 'from the copy', 'and later']);
  expect(heardThere).toEqual(['shared', 'from the copy', 'and later']);
  expect((await enter(network, original.link)).values().flat()).toEqual(reader.values());
});

test.each([
  ['cut off', 1],
  ['cut off', limits.logs.earlierRuns + 2],
  ['linked to a reader', limits.logs.earlierRuns + 2],
])(
  'a member who is %s loses and repeats nothing when a copy of its storage overtakes it, in %i runs',
  async (condition, runs) => {
    const network = await simulate();
    const [store, options] = [new CopyableStore(), { safety: 'direct' }];
    const original = await enter(network, undefined, { options, fittings: { store } });
    const reader = await enter(network, original.link, { options });
    await original.room.append('shared');
    const copy = await network.addPeer({ attach: false }, { store: await store.copy() });
    await copy.peer.attach();
    await network.sleep(30 * second);
    await appendInRuns(network, copy.peer, original.link, numbers(runs));
    await copy.peer.close();
    await network.sleep(second);
    if (condition === 'cut off') await original.peer.detach();
    await reader.room.compact(reader.values(), reader.cursor());
    await network.sleep(second);

    // The holders take these in several pages.
    const later = ['small', sample(200_000), 'last'];
    for (const value of later) await original.room.append(value);
    await original.peer.attach();
    await original.room.flush();
    await network.sleep(5 * second);
    for (const member of [reader, original]) {
      expect(member.values()).toEqual(['shared', ...numbers(runs), ...later]);
    }
    expect((await enter(network, original.link)).values().slice(1)).toEqual(later);
  },
);

test("a copy of a storage does not hang its stored entry on one of the other's that is not", async () => {
  const network = await simulate();
  const store = new CopyableStore();
  const original = await enter(network, undefined, { fittings: { store } });
  await original.room.append('shared');
  const backup = await store.copy();
  await original.peer.detach();
  await original.room.append('never sent');
  const copy = await enter(network, original.link, { fittings: { store: backup } });
  await handEntries(original, copy);
  await original.peer.close();
  expect((await copy.room.append('stored')).state).toBe('stored');
  await copy.peer.close();
  expect((await enter(network, original.link)).values()).toEqual(['shared', 'stored']);
});

test("a snapshot is read for a queued entry, by one who had only a copy's entry after that", async () => {
  const network = await simulate();
  const store = new CopyableStore();
  const original = await enter(network, undefined, { fittings: { store } });
  const reader = await enter(network, original.link);
  const copy = await enter(network, original.link, { fittings: { store: await store.copy() } });
  await original.peer.detach();
  await original.room.append('queued');
  await handEntries(original, copy);
  await copy.room.append('stored');
  await handEntries(copy, original);
  await copy.peer.close();
  await network.sleep(second);
  expect(reader.values()).toEqual(['stored']);

  // The snapshot replaces the queued entry, and ends at the very entry that the reader has had.
  await original.room.compact(original.values(), original.cursor());
  await original.peer.attach();
  await original.room.flush();
  await original.room.append('later');
  await network.sleep(second);
  expect(reader.values()).toEqual(['stored', ['queued', 'stored'], 'later']);
  await reader.room.compact(reader.values().slice(1).flat(), reader.cursor());
  const late = await enter(network, original.link);
  expect(late.values()).toEqual([['queued', 'stored', 'later']]);
});

test('on relays of the first release, a room says that they are too old', async () => {
  const network = await simulate({ relays: 0 });
  const release = await loadFirstRelease();
  const old = firstReleaseOn(network, release);
  onTestFinished(() => old.close().then(release.remove));
  for (let left = 4; left > 0; left--) await old.network.addRelay();
  const { room } = await enter(network);
  const statuses = [];
  await room.onStatus((status) => statuses.push(status));
  expect(statuses).toEqual([
    { connected: false, synced: false, problem: expect.stringMatching(/too old/) },
  ]);
  expect(await room.append('kept here')).toEqual({
    state: 'queued',
    reason: expect.stringMatching(/too old/),
  });
  await expectFailure(room.send('lost'), 'unsupported', /too old/);
});
