import { expect, onTestFinished, test } from 'vitest';
import { createNetwork } from '../sim/index.js';
import { createSocial } from './index.js';

async function twoPeople() {
  const network = await createNetwork();
  onTestFinished(() => network.close());
  const peers = [await network.createPeer(), await network.createPeer()];
  const [owner, reader] = await Promise.all(peers.map(createSocial));
  return {
    network,
    peers,
    owner: owner.profiles,
    reader: reader.profiles,
    user: await peers[0].users.create(),
  };
}

test('a watcher gets the profile, and then each change', async () => {
  const { network, owner, reader, user } = await twoPeople();
  await owner.update(user, { name: 'First', bio: 'Hello' });
  const seen = [];
  await reader.watch(user, (profile) => seen.push(profile));
  await owner.update(user, { name: 'Second' });
  await network.sleep(1000);
  expect(seen).toEqual([
    { name: 'First', bio: 'Hello' },
    { name: 'Second', bio: 'Hello' },
  ]);
});

test('a watch that starts offline reports the profile on return', async () => {
  const { network, peers, owner, reader, user } = await twoPeople();
  await owner.update(user, { name: 'First' });
  network.setOnline(peers[1], false);
  const seen = [];
  await reader.watch(user, (profile) => seen.push(profile));
  expect(seen).toEqual([]);
  network.setOnline(peers[1], true);
  await network.sleep(10_000);
  expect(seen).toEqual([{ name: 'First', bio: '' }]);
});

test('fields that are not text are left out', async () => {
  const { peers, reader, user } = await twoPeople();
  await peers[0].kv.set(user, ['social', '1', 'profile'], {
    name: { evil: 1 },
    bio: 'Text',
    more: 1,
  });
  expect(await reader.get(user)).toEqual({ name: '', bio: 'Text' });
});

test.each([[{ Bio: 'x' }], [{ bio: 5 }], [{}], [null]])(
  'an update with %j is refused',
  async (fields) => {
    const { owner, user } = await twoPeople();
    await expect(owner.update(user, fields)).rejects.toMatchObject({ code: 'invalid-argument' });
  },
);
