import { expect, test } from 'vitest';
import { byText } from '../../src/common/sorted.js';
import { timePart } from '../../src/social/ids.js';
import { createSocial } from '../../src/social/index.js';
import { expectSameBytes, readAll, sample } from '../support/common/assertions.js';
import { follow, posts, society, textsOf } from '../support/simulated/social.js';

test('a new device fetches the follows with the newest posts first, says how many are left, and then watches them', async () => {
  const { network, person, device, settle } = await society();
  const [reader, { peer }] = [await person('Reader'), await network.join({ safety: 'direct' })];
  const post = (author, minutesAgo) => {
    const id = `${timePart(network.wall - minutesAgo * 60_000)}00000000`;
    return peer.kv.set(author, [...posts, id], { text: `${minutesAgo} minutes ago` });
  };
  const authors = [];
  while (authors.length < 30) authors.push(await peer.users.create());
  // Without a look at their posts, the trees would be read in this order.
  authors.sort(byText);
  for (const [place, author] of authors.entries()) {
    await post(author, 100 - place);
    await reader.people.set(author, { following: true });
  }
  await reader.sync();

  const fresh = await device({ phrase: await reader.phrase() });
  const [order, left] = [[], new Set()];
  await fresh.onChange(async ({ kind, user }) => {
    if (kind === 'posts') order.push(user);
    if (kind === 'status') left.add((await fresh.status()).unfetched);
  });
  await settle();
  expect(order.toSorted(byText)).toEqual(authors);
  expect(order.indexOf(authors.at(-1))).toBeLessThan(10);
  expect(Math.max(...[...left].filter(Boolean))).toBeGreaterThan(25);
  expect(await fresh.status()).toEqual({ restored: true, queued: 0 });

  await post(authors[0], 1);
  await settle();
  expect(textsOf(await fresh.posts.feed({ limit: 1 }))).toEqual(['1 minutes ago']);
});

test('a feed is merged, paged and live, and follows edits, deletions, mutes and blocks', async () => {
  const { person, settle } = await society();
  const [one, two, reader] = [await person('One'), await person('Two'), await person('Reader')];
  const made = [];
  for (const [at, author] of [one, two, reader, one, two].entries()) {
    made.push(await author.posts.create({ text: `post ${at}` }));
    await author.sync();
  }
  await follow(reader, one, two);
  await settle();
  const first = await reader.posts.feed({ limit: 3 });
  expect(textsOf(first)).toEqual(['post 4', 'post 3', 'post 2']);
  const rest = await reader.posts.feed({ limit: 3, after: first.next });
  expect([textsOf(rest), rest.next]).toEqual([['post 1', 'post 0'], undefined]);

  const changes = [];
  await reader.onChange((change) => changes.push(change));
  await one.posts.edit(made[0].id, { text: 'edited' });
  await one.posts.delete(made[3].id);
  await one.profiles.update({ bio: 'At sea' });
  await reader.people.set(two.user, { muted: true });
  await settle();
  const { items } = await reader.posts.feed();
  expect(items).toMatchObject([{ text: 'post 2' }, { text: 'edited', edited: expect.any(Date) }]);
  expect(changes).toContainEqual({ kind: 'posts', user: one.user });
  expect(await reader.profiles.get(one.user)).toEqual({ name: 'One', bio: 'At sea' });
  expect(textsOf(await reader.posts.by(two.user))).toEqual(['post 4', 'post 1']);

  await reader.people.set(one.user, { blocked: true });
  expect(textsOf(await reader.posts.feed())).toEqual(['post 2']);
  expect(await reader.posts.get(made[0])).toBeUndefined();
  expect(await reader.people.get(one.user)).toMatchObject({ following: false, blocked: true });
});

test('offline, the feed is there after a restart, and a post waits until the network is back', async () => {
  const { network, person, settle } = await society();
  const [author, before] = [await person('Author'), await person('Reader')];
  await follow(before, author);
  await follow(author, before);
  const gone = await author.posts.create({ text: 'soon gone' });
  await settle();
  await before.leave();
  await author.posts.delete(gone.id);
  await author.sync();

  network.setRelays('down');
  const reader = await before.comeBack();
  expect(await reader.posts.create({ text: 'queued' })).toMatchObject({ queued: true });
  expect(textsOf(await reader.posts.feed())).toEqual(['queued', 'soon gone']);
  await reader.leave();
  network.setRelays('up');
  const again = await reader.comeBack();
  await again.sync();
  await network.sleep(60_000);
  expect((await again.posts.feed()).items).toMatchObject([{ text: 'queued', queued: false }]);
  expect(textsOf(await author.posts.feed())).toEqual(['queued']);
});

test('replies and reactions reach an author who was away, and through the author all readers', async () => {
  const { person, settle } = await society();
  const [away, fan, reader] = [await person('Author'), await person('Fan'), await person('Reader')];
  const post = await away.posts.create({ text: 'Land in sight' });
  await away.sync();
  await away.leave();
  const reply = await fan.posts.create({ text: 'Where?', replyTo: post });
  await fan.posts.react(post, '❤️');
  expect(await fan.posts.get(post)).toMatchObject({
    replies: 1,
    reactions: [{ emoji: '❤️', count: 1, own: true }],
  });
  await fan.sync();
  expect(await fan.posts.replies(post)).toMatchObject([{ awaitsAuthor: true }]);

  const author = await away.comeBack();
  await follow(reader, author);
  await settle();
  await author.sync();
  await settle();
  expect((await fan.posts.replies(post))[0]).not.toHaveProperty('awaitsAuthor');
  expect(textsOf(await author.posts.answers())).toEqual(['Where?']);
  expect(textsOf(await reader.posts.replies(post))).toEqual(['Where?']);
  await reader.posts.react(post, '❤️');
  expect((await reader.posts.get(post)).reactions).toEqual([{ emoji: '❤️', count: 2, own: true }]);
  await fan.posts.react(post, null);
  await fan.posts.delete(reply.id);
  await settle().then(settle);
  await author.sync();
  await settle();
  expect(await reader.posts.get(post)).toMatchObject({ replies: 0, reactions: [{ count: 1 }] });

  await author.people.set(reader.user, { blocked: true });
  await reader.posts.create({ text: 'Hello?', replyTo: post });
  await settle();
  expect(await author.posts.get(post)).toMatchObject({ replies: 0, reactions: [] });
});

test('a post for chosen readers, its edits and its replies show to nobody else', async () => {
  const { person, settle, now } = await society();
  const [author, friend, other] = [
    await person('Author'),
    await person('Friend'),
    await person('Other'),
  ];
  await follow(friend, author);
  await follow(other, author, friend);
  const post = await author.posts.create({ text: 'secret', to: [friend.user] });
  await author.posts.edit(post.id, { text: 'secret, edited' });
  await settle();
  await friend.posts.create({ text: 'secret reply', replyTo: post });
  await friend.posts.react(post, '👍');
  await settle();
  const aside = await author.posts.create({ text: 'aside', replyTo: post, to: [] });
  await author.sync();
  for (const reader of [friend, other]) expect(await reader.posts.get(aside)).toBeUndefined();
  await author.posts.delete(aside.id);
  expect(textsOf(await friend.posts.feed())).toEqual(['secret reply', 'secret, edited']);
  expect(textsOf(await author.posts.replies(post))).toEqual(['secret reply']);
  expect(textsOf(await other.posts.feed())).toEqual([]);
  for (const { user } of [author, friend]) {
    expect(Object.keys(await other.peer.kv.get(user, ['social', '1']))).toEqual(['profile']);
  }
  const housemate = await createSocial(friend.peer, {
    user: await friend.peer.users.create(),
    now,
  });
  expect(await housemate.posts.get(post)).toBeUndefined();
  await housemate.close();
});

test('whom a user follows is private until they publish it', async () => {
  const { person, settle } = await society();
  const [fan, star] = [await person('Fan'), await person('Star')];
  await follow(fan, star);
  await fan.sync();
  expect(JSON.stringify(await star.peer.kv.get(fan.user, []))).not.toContain(
    star.user.slice(5, 40),
  );
  await fan.preferences({ publishFollows: true });
  await settle();
  expect(await star.people.followedBy(fan.user)).toEqual([star.user]);
  await fan.preferences({ publishFollows: false });
  await settle();
  expect(await star.people.followedBy(fan.user)).toEqual([]);
});

test("a post's picture can be fetched once it is sent, although its author has left", async () => {
  const { person } = await society();
  const [author, reader] = [await person('Author'), await person('Reader')];
  const picture = sample(300_000);
  await author.posts.create({
    attachments: [await author.files.add(picture, { name: 'sea.jpg' })],
  });
  await author.sync();
  await author.leave();
  const [{ id, attachments }] = (await reader.posts.by(author.user)).items;
  expect(attachments).toMatchObject([{ name: 'sea.jpg', size: 300_000 }]);
  expectSameBytes(await readAll(reader.peer.files.read(attachments[0].link)), picture);
  const back = await author.comeBack();
  await back.posts.delete(id);
  await back.sync();
  expect([await back.files.list(), await back.peer.files.kept()]).toEqual([[], []]);
});

test('malformed, huge and future posts are skipped, and the feed goes on', async () => {
  const { network, person, settle } = await society();
  const [liar, live, late] = [await person('Liar'), await person('Live'), await person('Late')];
  await follow(live, liar);
  await settle();
  await liar.close();
  let count = 0;
  const at = (offset) => `${timePart(network.wall + offset)}0000000${count++}`;
  const rows = {
    [at(0)]: { text: 5 },
    [at(0)]: 'text',
    [at(0)]: { text: 'x'.repeat(6000) },
    [at(0)]: { text: 'x'.repeat(3_000_000) },
    [at(0)]: {
      text: 'remote',
      attachments: [{ link: 'https://a.test/x.png', name: '', size: 1, type: '' }],
    },
    [at(0)]: { text: 'reply', replyTo: { author: 'nobody', id: '' } },
    'no\tid\n': { text: 'bad key' },
    [at(3_600_000)]: { text: 'in an hour' },
    [at(60_000)]: { text: 'a little early', more: { unknown: true } },
  };
  await liar.peer.kv.batch(liar.user, [
    ...Object.entries(rows).map(([id, value]) => ({ path: [...posts, id], value })),
    { path: ['social', '1', 'profile', 'avatar'], value: new TextEncoder().encode('<svg/>') },
    { path: ['social', '1', 'profile', 'bio'], value: {} },
    { path: ['social', '1', 'tallies'], value: 7 },
    { path: ['social', '1', '__proto__', 'x'], value: 7 },
  ]);
  // Nobody supplies the large one now, so a reader that asked for it would fail.
  await liar.peer.close();
  expect(textsOf(await late.posts.by(liar.user))).toEqual(['a little early']);
  await follow(late, liar);
  await settle();
  for (const reader of [live, late]) {
    const { items } = await reader.posts.feed();
    expect(textsOf(items)).toEqual(['a little early']);
    expect(items[0].time.getTime()).toBeLessThanOrEqual(network.wall);
    expect(await reader.profiles.get(liar.user)).toEqual({ name: 'Liar', bio: '' });
  }
});

test('bad arguments are refused, and change nothing', async () => {
  const { person } = await society();
  const one = await person('One');
  const { posts: own, people, profiles, messages, peer, user } = one;
  const noKey = `VLD0:Ag${'A'.repeat(41)}:${'A'.repeat(43)}`;
  for (const [call, code] of [
    [() => own.create({ text: ' ' }), 'invalid-argument'],
    [() => own.create({ text: 'x'.repeat(5001) }), 'too-large'],
    [() => own.create({ text: 'x', readers: [] }), 'invalid-argument'],
    [() => own.create({ text: 'x', to: [noKey] }), 'invalid-argument'],
    [() => own.create({ text: 'x', to: [], listed: true }), 'invalid-argument'],
    [() => own.edit('0'.repeat(17), { text: 'x' }), 'not-found'],
    [() => own.react({ author: user, id: '0'.repeat(17) }, 'yes'), 'invalid-argument'],
    [() => people.set('someone', { following: true }), 'invalid-argument'],
    [() => profiles.update({ avatar: new Uint8Array(9) }), 'invalid-argument'],
    [() => messages.send(noKey, { text: 'x' }), 'invalid-argument'],
    [() => createSocial(peer), 'busy'],
    [() => createSocial(peer, { user: noKey }), 'not-authorized'],
  ]) {
    await expect(call()).rejects.toMatchObject({ code });
  }
  expect(await one.status()).toEqual({ restored: true, queued: 0 });
  await one.close();
  await expect(own.feed()).rejects.toMatchObject({ code: 'closed' });
});
