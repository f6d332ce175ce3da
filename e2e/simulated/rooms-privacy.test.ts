// What relays see of a room, on the default routes.
import { expect, test } from 'vitest';
import { idBytes } from '../../src/core/base/crypto/ids.js';
import { recordOfLog } from '../../src/core/data/logs/log-keys.js';
import { parseUserId } from '../../src/core/identity/user-id.js';
import { parseRoomLink } from '../../src/core/talk/rooms/room-link.js';
import { mailbox } from '../support/common/assertions.js';
import { observedNetwork } from './observer.js';

const includes = (seen, needle) => Buffer.concat(seen).includes(Buffer.from(needle));
const spellings = (bytes) => [bytes, Buffer.from(bytes).toString('base64url')];

test("holders see no content, no user and no peer, and cannot tie one member's rooms together", async () => {
  const { network, views, start, circuits } = await observedNetwork({ relays: 6, seed: 1 });
  const [first, second] = [await start(), await start()];
  const user = await first.peer.users.create();
  const links = [await first.peer.rooms.create(), await first.peer.rooms.create()];
  const members = [];
  for (const link of links) {
    const room = await first.peer.rooms.join(link, { as: user });
    const [there, heard] = [await second.peer.rooms.join(link), mailbox()];
    await there.onEntry(heard.listener);
    await there.onMessage(heard.listener);
    await room.setPresence('a private presence');
    await room.append('a private entry');
    const { cursor, user: named } = await heard.next();
    expect(named).toBe(user);
    await room.compact('a private snapshot', cursor);
    await room.send('a private message', { to: there.member });
    expect((await heard.next()).value).toBe('a private message');
    members.push(room.member);
  }
  await network.sleep(1000);

  const everything = [...views.values()].flatMap(({ all }) => all);
  const { runtime } = first.parts;
  const secrets = links.map((link) => parseRoomLink(runtime, link));
  const { owner, readSecret } = parseUserId(user);
  const keys = [
    idBytes(owner),
    readSecret,
    ...secrets.flatMap((each) => [each.readSecret, each.admissionKey.secretKey]),
  ];
  for (const secret of ['a private', ...keys.flatMap(spellings)]) {
    expect(includes(everything, secret)).toBe(false);
  }
  const requests = [...views.values()].flatMap((view) => view.requests);
  for (const spelling of [first, second].flatMap(({ id }) => spellings(idBytes(id)))) {
    expect(includes(requests, spelling)).toBe(false);
  }
  // The tap works: holders do see which record they hold, and its writers' keys.
  expect(includes(requests, recordOfLog(runtime, secrets[0]).id)).toBe(true);
  expect(includes(requests, idBytes(members[0]))).toBe(true);

  expect(members[0]).not.toBe(members[1]);
  for (const { peers } of circuits()) expect(peers.length).toBeGreaterThan(2);
  expect(first.parts.links.find(second.id, 'any')).toBeUndefined();
});

test('two rooms of one peer share no circuit', async () => {
  const { network, start } = await observedNetwork({ relays: 4, seed: 2 });
  const roomsBySession = new Map();
  for (const { parts } of network.relays) {
    parts.handlers.onStream('join_room', ({ descriptor }, stream, { session }) => {
      roomsBySession.set(session, (roomsBySession.get(session) ?? new Set()).add(descriptor.owner));
      stream.reset();
    });
  }
  const { peer } = await start();
  for (let left = 2; left > 0; left--) {
    await (await peer.rooms.join(await peer.rooms.create())).onMessage(() => {});
  }
  expect(new Set([...roomsBySession.values()].flatMap((rooms) => [...rooms])).size).toBe(2);
  for (const rooms of roomsBySession.values()) expect(rooms.size).toBe(1);
});
