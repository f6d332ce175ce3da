import { expect } from 'chai';
import {
  expectFailure,
  expectSameBytes,
  mailbox,
  readAll,
  sample,
} from '../support/common/assertions.js';

/** A room's entries from `after` on, to be awaited one by one. */
async function entriesOf(room, after?) {
  const entries = mailbox();
  await room.onEntry(entries.listener, { after });
  return entries;
}

const valuesOf = (events) => events.map(({ value }) => value);

async function take(box, count) {
  const events = [];
  while (events.length < count) events.push(await box.next());
  return events;
}

/** The first event of a mailbox for which `isWanted` holds. */
async function first(box, isWanted) {
  for (;;) {
    const event = await box.next();
    if (isWanted(event)) return event;
  }
}

export const roomCases = {
  async 'entries reach who is there, and who comes after the writer has left @host'({ join }) {
    const [writer, reader] = [await join(), await join()];
    const link = await writer.rooms.create();
    const [room, there] = [await writer.rooms.join(link), await reader.rooms.join(link)];
    const [own, heard] = [await entriesOf(room), await entriesOf(there)];
    const values = ['one', { two: [2, new Date(5)] }, null, new Uint8Array([3])];
    for (const result of await Promise.all(values.map((value) => room.append(value)))) {
      expect(result.state).to.equal('stored');
    }
    const events = await take(heard, 4);
    expect(valuesOf(events)).to.deep.equal(values);
    expect(events[0]).to.have.all.keys('value', 'member', 'cursor', 'snapshot');
    expect(events[0]).to.include({ member: room.member, snapshot: false });
    expect(there.member).not.to.equal(room.member);
    expect(valuesOf(await take(own, 4))).to.deep.equal(values);

    await Promise.all([writer.close(), reader.close()]);
    const late = await (await join()).rooms.join(link);
    expect(valuesOf((await entriesOf(late)).events)).to.deep.equal(values);
    // Those four appends shared an entry, so this cursor points into the middle of one.
    const rest = await entriesOf(late, events[1].cursor);
    expect(valuesOf(rest.events)).to.deep.equal(values.slice(2));
  },

  async 'a member appends offline, and is the same member after a restart @page'({
    start,
    join,
    newStorage,
  }) {
    const storage = newStorage();
    const offline = await start({ storage, attach: false });
    const link = await offline.rooms.create();
    const room = await offline.rooms.join(link);
    const own = await entriesOf(room);
    expect(await room.append('offline')).to.deep.equal({ state: 'queued' });
    const { cursor } = await own.next();
    await expectFailure(room.send('lost'), 'unreachable', /not kept/);
    await room.leave();
    await offline.close();

    const again = await (await join({ storage })).rooms.join(link);
    expect(again.member).to.equal(room.member);
    const later = await entriesOf(again, cursor);
    expect((await again.append('online')).state).to.equal('stored');
    expect((await later.next()).value).to.equal('online');
    const { events } = await entriesOf(await (await join()).rooms.join(link));
    expect(valuesOf(events)).to.deep.equal(['offline', 'online']);
  },

  async 'an entry may be large, or name a file'({ join }) {
    const [writer, reader] = [await join(), await join()];
    const link = await writer.rooms.create();
    const [room, there] = [await writer.rooms.join(link), await reader.rooms.join(link)];
    const heard = await entriesOf(there);
    const [large, file] = [sample(700_000), sample(1000)];
    const fileLink = await writer.files.add(file);
    const results = await Promise.all([room.append(large), room.append(fileLink)]);
    expect(results.map(({ state }) => state)).to.deep.equal(['stored', 'stored']);
    expectSameBytes((await heard.next()).value, large);
    expectSameBytes(await readAll(reader.files.read((await heard.next()).value)), file);
    await expectFailure(room.append(new Uint8Array(17 * 2 ** 20)), 'too-large', /as a file/);
    await expectFailure(room.send(new Uint8Array(33_000)), 'too-large', /32768/);
    await expectFailure(room.setPresence(new Uint8Array(9000)), 'too-large', /8192/);
  },

  async 'a snapshot stands for the history, which holders still have @page'({ join }) {
    const writer = await join();
    const link = await writer.rooms.create();
    const room = await writer.rooms.join(link);
    const own = await entriesOf(room);
    for (const value of [1, 2, 3]) await room.append({ value, padding: sample(5000) });
    const [, { cursor }] = await take(own, 3);
    const before = await room.size();
    expect((await room.compact('1 and 2', cursor)).state).to.equal('stored');
    expect(await room.size()).to.be.below(before / 2);
    await room.append({ value: 4 });
    expect((await own.next()).value).to.deep.equal({ value: 4 });

    const late = await (await join()).rooms.join(link);
    const { events } = await entriesOf(late);
    expect(events.map(({ value, snapshot }) => [value.value ?? value, snapshot])).to.deep.equal([
      ['1 and 2', true],
      [3, false],
      [4, false],
    ]);
    expect((await late.history()).map(({ value }) => value.value)).to.deep.equal([1, 2]);
  },

  async 'messages and presence reach those who are there, and name a user who chose so @host'({
    join,
  }) {
    const peers = [await join(), await join(), await join()];
    const link = await peers[0].rooms.create();
    const user = await peers[0].users.create();
    const [named, second, third] = await Promise.all(
      peers.map((peer, index) => peer.rooms.join(link, index === 0 ? { as: user } : {})),
    );
    const [own, toSecond, toThird, presence] = [mailbox(), mailbox(), mailbox(), mailbox()];
    await named.onMessage(own.listener);
    await second.onMessage(toSecond.listener);
    await third.onMessage(toThird.listener);
    await second.onPresence(presence.listener);
    expect(await presence.next()).to.deep.equal([]);

    await named.send('for one', { to: second.member });
    await named.send('for all');
    const from = { member: named.member, user };
    expect(await take(toSecond, 2)).to.deep.equal([
      { value: 'for one', ...from },
      { value: 'for all', ...from },
    ]);
    expect((await toThird.next()).value).to.equal('for all');
    await third.send('unnamed');
    expect(await own.next()).to.deep.equal({ value: 'unnamed', member: third.member });

    await named.setPresence({ name: 'first' });
    expect(await presence.next()).to.deep.equal([{ value: { name: 'first' }, ...from }]);
    await named.setPresence({ name: 'changed' });
    expect(valuesOf(await presence.next())).to.deep.equal([{ name: 'changed' }]);
    await named.append('signed');
    expect(await (await entriesOf(second)).next()).to.include(from);
    await named.leave();
    expect(await presence.next()).to.deep.equal([]);
    await expectFailure(named.append('late'), 'closed', /was left/);
  },

  async 'a read-only link reads and hears, and cannot write @page'({ join }) {
    const [writer, reader] = [await join(), await join()];
    const link = await writer.rooms.create();
    const readOnly = await writer.rooms.readOnly(link);
    expect(await reader.rooms.readOnly(readOnly)).to.equal(readOnly);
    const [room, viewer] = [await writer.rooms.join(link), await reader.rooms.join(readOnly)];
    expect([room.writable, viewer.writable]).to.deep.equal([true, false]);
    const [entries, messages] = [await entriesOf(viewer), mailbox()];
    await viewer.onMessage(messages.listener);
    await room.append('kept');
    await room.send('passing');
    const { value, cursor } = await entries.next();
    expect([value, (await messages.next()).value]).to.deep.equal(['kept', 'passing']);
    for (const write of ['append', 'send', 'setPresence']) {
      await expectFailure(viewer[write]('no'), 'not-authorized', /read-only/);
    }
    await expectFailure(viewer.compact('no', cursor), 'not-authorized');

    // The same peer is then given a link that writes.
    await room.onMessage(messages.listener);
    await (await reader.rooms.join(link)).send('now it can');
    expect(valuesOf(await take(messages, 2))).to.deep.equal(['now it can', 'now it can']);
  },

  async 'a phrase gives one link, and a wrong link or cursor is named @page'({ start }) {
    const { rooms } = await start({ attach: false });
    const link = await rooms.create({ from: 'caf\u00e9 at noon' });
    expect(await rooms.create({ from: ' cafe\u0301  at noon\n' })).to.equal(link);
    expect(await rooms.create()).not.to.equal(await rooms.create());
    await expectFailure(rooms.join('my room'), 'invalid-argument', /rooms.create\(\{ from \}\)/);
    await expectFailure(rooms.join(link.slice(0, -3)), 'invalid-argument', /40 characters/);
    const [room, other] = [
      await rooms.join(`https://a.test/#${link}`),
      await rooms.join(await rooms.create()),
    ];
    const entries = await entriesOf(room);
    await room.append(1);
    const { cursor } = await entries.next();
    await expectFailure(other.compact(1, cursor), 'invalid-argument', /another room/);
    await expectFailure(room.compact(1, cursor.slice(0, -4)), 'invalid-argument', /cut short/);
    await expectFailure(room.append(1, { safety: { hops: 3 } }), 'invalid-argument', /rooms.join/);
    await expectFailure(rooms.join(link, { safety: { hops: 3 } }), 'invalid-argument', /Leave it/);
  },

  async 'a room that is joined, left and joined again at once has one membership @page'({ join }) {
    const [restless, watcher] = [await join(), await join()];
    const link = await restless.rooms.create();
    const [there, presence, statuses] = [await watcher.rooms.join(link), mailbox(), mailbox()];
    await there.onPresence(presence.listener);

    const left = await restless.rooms.join(link);
    const unawaited = [left.setPresence('left'), left.onEntry(() => {}), left.append('before')];
    const [room] = await Promise.all([restless.rooms.join(link), left.leave(), left.leave()]);
    expect((await Promise.all(unawaited))[2].state).to.equal('stored');
    await room.onStatus(statuses.listener);
    await room.setPresence('stays');
    await first(statuses, ({ synced }) => synced);
    expect(valuesOf(await first(presence, (all) => valuesOf(all).includes('stays')))).to.deep.equal(
      ['stays'],
    );

    await restless.detach();
    await first(statuses, ({ connected }) => !connected);
    await room.leave();
    await restless.attach();
    const back = await restless.rooms.join(link);
    await back.setPresence('back');
    await back.append('connected');
    await first(presence, (all) => valuesOf(all).join() === 'back');
  },

  async 'a room that is forgotten leaves the device, and stays on the network'({ join }) {
    const peer = await join();
    const link = await peer.rooms.create();
    const room = await peer.rooms.join(link);
    await room.append('kept');
    expect(await peer.records.list()).to.deep.equal([]);
    await expectFailure(peer.rooms.forget(link), 'conflict', /Leave it first/);
    await room.leave();
    await peer.rooms.forget(link);
    await peer.detach();
    const again = await peer.rooms.join(link);
    const entries = await entriesOf(again);
    expect(entries.events).to.deep.equal([]);
    await again.append('written without the history');
    await peer.attach();
    await again.flush();
    expect(valuesOf(await take(entries, 2))).to.have.members([
      'kept',
      'written without the history',
    ]);
  },
};
