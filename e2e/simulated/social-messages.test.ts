import { expect, test } from 'vitest';
import { timePart } from '../../src/social/ids.js';
import { writeLetter } from '../../src/social/letter.js';
import { expectSameBytes, readAll, sample } from '../support/common/assertions.js';
import { isFull } from '../support/common/size.js';
import { follow, society, statesOf, textsOf } from '../support/simulated/social.js';
import { observedNetwork } from './observer.js';

async function introduce({ settle }, from, to) {
  await from.messages.send(to.user, { text: 'Hello' });
  await settle();
  await to.messages.accept(from.user);
  await settle();
}

test('two who are never online together become contacts, and see each state of a message', async () => {
  const { person, settle } = await society();
  let [sender, receiver] = [await person('Sender'), await person('Receiver')];
  const swap = async (leaving, coming) => {
    await leaving.sync();
    await leaving.leave();
    const back = await coming.comeBack();
    await settle();
    return back;
  };
  await receiver.leave();
  const file = sample(100_000);
  expect(await sender.messages.send(receiver.user, { text: 'Hello' })).toMatchObject({
    state: 'queued',
  });
  await sender.messages.send(receiver.user, { attachments: [await sender.files.add(file)] });
  await sender.sync();
  expect(await statesOf(sender, receiver)).toEqual(['sent', 'sent']);

  receiver = await swap(sender, receiver);
  expect(await receiver.messages.requests()).toMatchObject([{ user: sender.user, text: 'Hello' }]);
  expect(await receiver.messages.conversations()).toEqual([]);
  await receiver.messages.accept(sender.user);
  await settle();
  expect(await receiver.messages.conversations()).toMatchObject([{ user: sender.user, unread: 2 }]);
  const [{ attachments }] = (await receiver.messages.list(sender.user)).items;
  expectSameBytes(await readAll(receiver.peer.files.read(attachments[0].link)), file);

  sender = await swap(receiver, sender);
  expect(await statesOf(sender, receiver)).toEqual(['delivered', 'delivered']);
  receiver = await swap(sender, receiver);
  await receiver.messages.markRead(sender.user);
  await receiver.messages.send(sender.user, { text: 'Ahoy' });
  sender = await swap(receiver, sender);
  expect((await sender.messages.list(receiver.user)).items).toMatchObject([
    { text: 'Ahoy', own: false },
    { own: true, state: 'read' },
    { text: 'Hello', own: true, state: 'read' },
  ]);
});

test('a phrase brings posts, follows and messages to a new device, and both stay in step', async () => {
  const world = await society();
  const { person, settle, newDevice } = world;
  const [first, friend] = [await person('First'), await person('Friend')];
  await friend.posts.create({ text: 'theirs' });
  await first.posts.create({ text: 'mine' });
  await follow(first, friend);
  await introduce(world, friend, first);
  const second = await newDevice(await first.peer.users.export(first.user));
  await settle();
  expect(textsOf(await second.posts.feed()).sort()).toEqual(['mine', 'theirs']);

  await friend.messages.send(first.user, { text: 'Both of you' });
  await settle();
  await second.messages.markRead(friend.user);
  await second.messages.send(friend.user, { text: 'From the second' });
  await settle();
  for (const device of [first, second]) {
    expect(textsOf(await device.messages.list(friend.user))).toEqual([
      'From the second',
      'Both of you',
      'Hello',
    ]);
    expect(await device.messages.conversations()).toMatchObject([
      { unread: 0, last: { state: 'delivered' } },
    ]);
    expect(await device.status()).toEqual({ restored: true, queued: 0 });
  }
  expect(await statesOf(friend, first)).toEqual(['delivered', 'read', 'read']);

  await second.close({ erase: true });
  await second.peer.users.logout(first.user);
  expect(await second.peer.tables.list()).toEqual([]);
});

test('a flooded inbox makes strangers bid, and holds up no contact', async () => {
  const world = await society();
  const { person, settle } = world;
  const [victim, friend, flooder] = [
    await person('Victim'),
    await person('Friend'),
    await person('Flooder'),
  ];
  const post = await victim.posts.create({ text: 'Hello' });
  await introduce(world, friend, victim);
  await victim.leave();
  const { records } = flooder.peer;
  // Filling the real inbox takes 256 proofs of work. One that holds a single letter is as full.
  const full = await records.create({ kind: 'INBOX', capacity: 1, work: 0 });
  await records.post(full.key, sample(10));
  const device = await victim.comeBack();
  await settle();
  await device.close();
  await device.peer.kv.set(victim.user, ['social', '1', 'profile', 'inbox'], full.key);
  await device.peer.close();

  await flooder.messages.send(victim.user, { text: 'A stranger' });
  await friend.messages.send(victim.user, { text: 'Still here' });
  await friend.posts.create({ text: 'A reply', replyTo: post });
  await friend.sync();
  await settle();
  expect(await statesOf(flooder, victim)).toEqual(['sent']);
  const back = await victim.comeBack();
  await settle();
  expect(textsOf(await back.messages.list(friend.user))).toEqual(['Still here', 'Hello']);
  expect(textsOf(await back.posts.answers())).toEqual(['A reply']);
});

test('a forged or redirected letter, and one from a blocked user, make no request', async () => {
  const { person, settle } = await society();
  const [target, honest, forger] = [
    await person('Target'),
    await person('Honest'),
    await person('Forger'),
  ];
  const { kv, records } = forger.peer;
  const key = await kv.get(target.user, ['social', '1', 'profile', 'inbox']);
  await records.open(key);
  const own = new TextDecoder().decode(
    await writeLetter(forger, target.user, { request: 'forged' }),
  );
  for (const letter of [
    new TextEncoder().encode(own.replace(forger.user, honest.user)),
    await writeLetter(honest, forger.user, { request: 'meant for the forger' }),
    sample(500),
  ]) {
    await records.post(key, letter);
  }
  await target.people.set(forger.user, { blocked: true });
  await forger.messages.send(target.user, { text: 'Let me in' });
  await settle();
  expect(await target.messages.requests()).toEqual([]);
  await honest.messages.send(target.user, { text: 'Really me' });
  await settle();
  expect(textsOf(await target.messages.requests())).toEqual(['Really me']);
});

test('without read receipts a message stays delivered, and a deleted conversation is gone', async () => {
  const world = await society();
  const [sender, receiver] = [await world.person('Sender'), await world.person('Receiver')];
  await receiver.preferences({ readReceipts: false });
  await introduce(world, sender, receiver);
  await receiver.messages.markRead(sender.user);
  await receiver.messages.remove(sender.user);
  await world.settle();
  await sender.messages.send(receiver.user, { text: 'Still there?' });
  await world.settle();
  expect(await statesOf(sender, receiver)).toEqual(['sent', 'delivered']);
  expect([await receiver.messages.conversations(), await receiver.search.local('hello')]).toEqual([
    [],
    [],
  ]);
});

test('no relay sees a message, a keyword or a result, or who wrote to an inbox', async () => {
  const observed = await observedNetwork({ relays: 6, seed: 1 });
  const world = await society(observed.network);
  const [sender, receiver] = [await world.person('Sender'), await world.person('Receiver')];
  const post = await sender.posts.create({ text: 'albatross', listed: true });
  await world.settle();
  // The sender's own tree is at rest now, so its key has no reason to show.
  for (const view of observed.views.values()) view.all.length = 0;
  await introduce(world, sender, receiver);
  expect(textsOf(await receiver.messages.list(sender.user))).toEqual(['Hello']);
  const seen = () => Buffer.concat([...observed.views.values()].flatMap(({ all }) => all));
  const [, publicKey, secret] = sender.user.split(':');
  for (const needle of [publicKey, Buffer.from(publicKey, 'base64url'), 'Hello']) {
    expect(seen().includes(needle), needle).toBe(false);
  }

  await sender.posts.create({ text: 'an albatross again', listed: true });
  await world.settle();
  expect(await receiver.search.posts('albatross')).toHaveLength(2);
  for (const needle of ['albatross', post.id, secret]) {
    expect(seen().includes(needle), needle).toBe(false);
  }
  // The tap works: the holders of the sender's tree do see its key.
  expect(seen().includes(publicKey)).toBe(true);
});

test.runIf(isFull)(
  "a contact cannot fill the user's device or history, or spoil the order of a conversation",
  async () => {
    const world = await society();
    const [victim, pest] = [await world.person('Victim'), await world.person('Pest')];
    await introduce(world, pest, victim);
    await pest.close();
    const tree = await pest.peer.users.derive(pest.user, 'social 1 shared', { with: victim.user });
    const mail = (id) => ({
      path: ['social', '1', 'mail', id],
      value: { from: pest.user, text: 'Spam' },
    });
    await pest.peer.kv.batch(tree, [
      mail('zzzzzzzzzffffffff'),
      { path: ['junk'], value: sample(100_000) },
    ]);
    await victim.leave();
    const back = await victim.comeBack();
    await world.settle();
    for (const text of ['1', '2', '3', '4']) await back.messages.send(pest.user, { text });
    expect(textsOf(await back.messages.list(pest.user))).toEqual(['4', '3', '2', '1', 'Hello']);
    expect(await back.peer.files.usage()).toMatchObject({ bytes: 0 });

    const time = timePart(world.network.wall);
    await pest.peer.kv.batch(
      tree,
      Array.from({ length: 210 }, (_, at) => mail(time + String(at).padStart(8, '0'))),
    );
    await world.settle();
    expect(await back.messages.conversations()).toMatchObject([{ unread: 200 }]);
    await back.messages.markRead(pest.user);
    await world.settle();
    expect(await back.messages.conversations()).toMatchObject([{ unread: 11 }]);
  },
);

test('a device that was offline neither undoes a block nor publishes a follow that is private again', async () => {
  const { person, newDevice, settle } = await society();
  const [first, pest, star] = [await person('First'), await person('Pest'), await person('Star')];
  await first.preferences({ publishFollows: true });
  await pest.messages.send(first.user, { text: 'Hello' });
  await settle();
  const second = await newDevice(await first.peer.users.export(first.user));
  // Each device fetches a stranger's request for itself.
  await settle();
  await second.peer.detach();
  await first.people.set(pest.user, { blocked: true });
  await first.preferences({ publishFollows: false });
  await settle();
  const published = [];
  await star.peer.kv.watch(first.user, ['social', '1', 'follows'], ({ value }) =>
    published.push(value),
  );
  await second.messages.accept(pest.user);
  await follow(second, star);
  await second.peer.attach();
  await settle();
  await pest.messages.send(first.user, { text: 'Again' });
  await settle();
  expect(textsOf(await first.messages.list(pest.user))).not.toContain('Again');
  expect(await first.people.get(star.user)).toMatchObject({ following: true });
  expect(published).toEqual([]);
});
