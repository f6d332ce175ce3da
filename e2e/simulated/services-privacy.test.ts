// What relays see of a service, and what its two ends learn of each other, on the default routes.
import { expect, test } from 'vitest';
import { idBytes } from '../../src/core/base/crypto/ids.js';
import { parseUserId } from '../../src/core/identity/user-id.js';
import { keysOf, parseAddress } from '../../src/core/talk/services/address.js';
import { parseRoute } from '../../src/core/talk/calls/route-text.js';
import { tapStreams } from '../support/simulated/taps.js';
import { echo, rogueClient, talkTo, withService } from '../support/simulated/services.js';
import { observedNetwork } from './observer.js';

const includes = (seen, needle) => Buffer.concat(seen).includes(Buffer.from(needle));
const spellings = (bytes) => [bytes, Buffer.from(bytes).toString('base64url')];

test('no relay sees an address, a user or any content, and no holder sees a peer or a route', async () => {
  const { views, start, circuits } = await observedNetwork({ relays: 6, seed: 1 });
  const [owner, client] = [await start(), await start()];
  const user = await client.peer.users.create();
  const { address } = await owner.peer.services.listen('a private name', echo, { allow: [user] });
  const requests = [];
  tapStreams(
    owner.parts,
    ({ name, request }) => name === 'connect_service' && requests.push(request),
  );
  const { say } = await talkTo(client, address, { as: user });
  expect(await say('a private word')).toBe('a private word');

  const everything = [...views.values()].flatMap(({ all }) => all);
  const publicKey = parseAddress(address);
  const keys = keysOf(publicKey);
  const { owner: userKey, readSecret } = parseUserId(user);
  const secrets = [
    publicKey,
    keys.readSecret,
    idBytes(userKey),
    readSecret,
    idBytes(requests[0].instance),
  ];
  for (const secret of ['a private', address, ...secrets.flatMap(spellings)]) {
    expect(includes(everything, secret)).toBe(false);
  }
  const asked = [...views.values()].flatMap((view) => view.requests);
  for (const spelling of [owner, client].flatMap(({ id }) => spellings(idBytes(id)))) {
    expect(includes(asked, spelling)).toBe(false);
  }
  // The tap works: holders do see the blinded key.
  expect(includes(asked, keys.owner)).toBe(true);

  const between = circuits().filter(({ peers }) => peers.at(-1) === owner.id);
  expect(between.map(({ peers }) => [peers[0], peers.length])).toEqual([[client.id, 6]]);
  expect(client.parts.links.find(owner.id, 'any')).toBeUndefined();
});

test('a hidden service answers on its own route alone, so nobody can test whose it is', async () => {
  const { network, join, client } = await withService();
  const owner = await join({ safety: 'direct' });
  const hidden = { safety: { hops: 2 } };
  const [first, second, open] = [
    await owner.peer.services.listen('first', echo, hidden),
    await owner.peer.services.listen('second', echo, hidden),
    await owner.peer.services.listen('open', echo),
  ];
  const route = parseRoute(await owner.peer.routes.create(hidden)).blob;
  const rogue = await rogueClient(network, client, first.address);
  const other = await rogueClient(network, client, second.address);
  expect(other.instance.tag).not.toEqual(rogue.instance.tag);
  for (const destination of [
    { peer: owner.parts.self.info },
    { route },
    { route: other.instance.route },
  ]) {
    const session = await rogue.sessionWith(destination);
    expect(await rogue.open({}, session).next()).toEqual([null, 'unsupported']);
  }
  const { instance } = await rogueClient(network, client, open.address);
  expect(await rogue.open({ instance: instance.key }).next()).toEqual([null, 'unsupported']);
  expect((await rogue.open().next())[0]).toBe('ack');
});

test("a client's streams share no circuit and no token across services, users or `fresh` calls", async () => {
  const { owner, client, address } = await withService();
  const other = await owner.peer.services.listen('other', echo);
  const seen = [];
  const accept = owner.parts.handlers.accept.bind(owner.parts.handlers);
  const sessions = new Set();
  owner.parts.handlers.accept = (stream, caller) => {
    if (caller.origin === 'route') sessions.add(caller.session);
    accept(stream, caller);
  };
  tapStreams(
    owner.parts,
    ({ name, request }) => name === 'connect_service' && seen.push(request.client.join()),
  );
  const users = [await client.peer.users.create(), await client.peer.users.create()];
  const fresh = { safety: { fresh: true } };
  for (const options of [{}, {}, { as: users[0] }, { as: users[1] }, fresh, fresh]) {
    await talkTo(client, address, options);
  }
  await talkTo(client, other.address);
  // Only the first two belong together.
  expect([seen.length, new Set(seen).size, sessions.size]).toEqual([7, 6, 6]);
});
