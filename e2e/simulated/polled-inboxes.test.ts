// Inboxes that are polled, and the social layer's use of them and of invites' tokens.
import { expect, onTestFinished, test } from 'vitest';
import { limits } from '../../src/core/base/limits.js';
import { formatInvite, parseInvite } from '../../src/social/index.js';
import { bytes, expectFailure, sample, text } from '../support/common/assertions.js';
import { cheapened } from '../support/simulated/cheap-work.js';
import { lasting } from '../support/simulated/lasting.js';
import { simulate } from '../support/simulated/simulated.js';
import { day, follow, minute, society, textsOf } from '../support/simulated/social.js';

const schema = { kind: 'INBOX', work: 0 };

async function withInbox(poll = 5000) {
  const network = await simulate({ relays: 3 });
  const [owner, { peer: stranger }] = [
    await network.join({ serve: false }),
    await network.join({ serve: false, safety: 'direct' }),
  ];
  const { records } = owner.peer;
  const { key, keyPair } = await records.create(schema, { poll });
  await stranger.records.open(key);
  const heard = [];
  await records.watchLetters(key, (letter) => heard.push(letter));
  const post = (data) => stranger.records.post(key, data);
  return { network, owner, records, key, keyPair, heard, post };
}

test('a small letter comes with the next fetch, and the largest with a large one', async () => {
  const { network, records, key, heard, post } = await withInbox();
  await network.sleep(minute);
  await post(sample(32_768));
  await post(bytes('small'));
  await network.sleep(8000);
  expect(heard.map(({ data }) => text(data))).toEqual(['small']);
  await network.sleep(15 * minute);
  expect((await records.letters(key)).map(({ data }) => data.length)).toContain(32_768);
  expect(heard).toHaveLength(2);
});

test('holders that withhold letters only delay them', async () => {
  const { network, heard, post } = await withInbox(minute);
  const [liar, other] = network.relays;
  for (const { parts } of [liar, other]) {
    parts.handlers.onCall('fetch_letters', () => ({
      entries: [],
      settled: [],
      padding: bytes(''),
    }));
  }
  await post(bytes('one'));
  await network.sleep(30 * minute);
  expect(heard).toHaveLength(1);
});

test('polling ends when the inbox is closed, and goes on when its owner opens it', async () => {
  const { network, records, key, keyPair, post } = await withInbox();
  await records.close(key);
  await post(bytes('one'));
  await network.sleep(minute);
  await records.open(key, { writer: keyPair });
  expect(await records.letters(key)).toEqual([]);
  await network.sleep(2000);
  expect(await records.letters(key)).toHaveLength(1);

  await records.create(schema, { owner: keyPair });
  await post(bytes('two'));
  expect(await records.letters(key)).toHaveLength(2);
  await expectFailure(records.create(schema, { poll: 10 }), 'invalid-argument');
  await expectFailure(
    records.create({ kind: 'DFLT', subkeys: 1 }, { poll: 5000 }),
    'invalid-argument',
  );
});

test("a dismissal is sent again until a holder has applied it, and a stranger's is dropped", async () => {
  const network = await lasting({ relays: 1 });
  const { peer, parts } = await network.join({ serve: false, safety: 'direct' });
  const { records } = peer;
  const { key } = await records.create(schema, { poll: minute });
  const id = key.slice(0, 48);
  const [first] = [await records.post(key, bytes('one')), await records.post(key, bytes('two'))];
  expect(await records.dismiss(key, first.id)).toEqual({ state: 'queued' });
  expect(await records.letters(key)).toHaveLength(1);
  await network.sleep(5 * minute);

  const relay = await network.restart(network.relays[0]);
  const held = () => relay.parts.held.read(id, (index) => [...index.under('')]);
  await network.sleep(5 * minute);
  const entries = (await held()).map(({ entry }) => ({
    ...entry,
    tie: 1,
    data: bytes(''),
    signature: sample(64),
  }));
  const request = { record: id, known: bytes(''), offset: 0, isLarge: false, entries };
  const { session } = parts.links.find(relay.parts.self.id);
  await network.clock.run(session.call('fetch_letters', request, parts.runtime.signal));
  expect((await held()).map(({ leaf }) => leaf.tie)).toEqual([0, 0]);
  await network.pass(day);
  expect((await held()).filter(({ leaf }) => leaf.tie === 1)).toMatchObject([
    { leaf: { key: first.id } },
  ]);
  expect(await records.list()).toMatchObject([{ queued: false }]);
});

test("one inbox's dismissals leave room for another's", async () => {
  const usual = { ...limits.polls };
  Object.assign(limits.polls, { heldDismissals: 4 });
  onTestFinished(() => void Object.assign(limits.polls, usual));
  const network = await lasting({ relays: 1 });
  const dismissed = async (count) => {
    const { peer } = await network.join({ serve: false, safety: 'direct' });
    const { key } = await peer.records.create(schema, { poll: minute });
    for (let index = 0; index < count; index++) {
      await peer.records.dismiss(key, (await peer.records.post(key, sample(8))).id);
    }
    // Dismissals go with the next large fetch.
    await network.sleep(2 * limits.polls.largeInterval);
    await peer.close();
    return key.slice(0, 48);
  };
  await dismissed(6);
  const id = await dismissed(1);
  await network.pass(day);
  const held = await network.relays[0].parts.held.read(id, (index) => [...index.under('')]);
  expect(held.map(({ leaf }) => leaf.tie)).toEqual([1]);
});

async function withAuthor() {
  const network = await lasting({ relays: 3 });
  const world = await society(network, { wrap: cheapened, webrtc: false });
  const author = await world.person('Author');
  const post = await author.posts.create({ text: 'Land' });
  const fan = await world.person('Fan', { safety: 'direct' });
  const counted = async () => {
    await world.settle();
    const tally = await fan.peer.kv.get(author.user, ['social', '1', 'tallies', post.id]);
    return tally?.reactions ?? [];
  };
  return { ...world, network, author, post, fan, counted };
}

test("a stranger's reaction shows to the author, and to others with the author's next post", async () => {
  const { network, author, post, fan, counted } = await withAuthor();
  await fan.posts.react(post, '👍');
  expect(await counted()).toEqual([]);
  await author.leave();
  const back = await author.comeBack();
  expect(await counted()).toEqual([]);
  expect(await back.posts.get(post)).toMatchObject({ reactions: [{ count: 1 }] });
  expect(await back.status()).toMatchObject({ queued: 0 });

  await back.posts.create({ text: 'Ahoy' });
  expect(await counted()).toEqual([['👍', 1]]);
  // What is published tells the day of the fetch, and not its time.
  const { tallies, profile } = await fan.peer.kv.get(author.user, ['social', '1']);
  const today = network.wall - (network.wall % day);
  for (const time of [tallies[post.id].time, profile.collected]) {
    expect(time).toBeCloseTo(today, -1);
  }

  await follow(back, fan);
  await fan.posts.react(post, '❤️');
  await network.sleep(20_000);
  expect(await counted()).toEqual([['❤️', 1]]);
});

test("a stranger's reaction to a reply does not show in the tree of its alias either", async () => {
  const { author, fan, settle } = await withAuthor();
  const question = await fan.posts.create({ text: 'Where?' });
  const reply = await author.posts.create({ text: 'West', replyTo: question });
  await settle();
  const tree = (user, ...path) => fan.peer.kv.get(user, ['social', '1', ...path]);
  const [{ author: alias }] = await tree(fan.user, 'tallies', question.id, 'replies');
  expect(alias).not.toBe(author.user);
  await fan.posts.react(reply, '👍').then(settle).then(settle);
  expect(await author.posts.get(reply)).toMatchObject({ reactions: [{ count: 1 }] });
  expect(await tree(alias, 'tallies', reply.id)).toBeUndefined();
  await author.sync().then(settle);
  expect(await tree(alias, 'tallies', reply.id)).toMatchObject({ reactions: [['👍', 1]] });
});

test('a new device takes no letter again that has been answered or overtaken', async () => {
  const { author, post, fan, counted, person, newDevice, settle } = await withAuthor();
  const pest = await person('Pest', { safety: 'direct' });
  await pest.messages.send(author.user, { text: 'Buy' });
  await fan.posts.react(post, '👍');
  await fan.messages.send(author.user, { text: 'Hello' }).then(settle).then(settle);
  await author.messages.remove(pest.user);
  await author.messages.accept(fan.user).then(settle);
  await fan.posts.react(post, null).then(settle);

  const laptop = await newDevice(await author.phrase());
  await settle().then(settle);
  await laptop.sync();
  expect(await laptop.messages.requests()).toEqual([]);
  expect(await counted()).toEqual([]);
});

test("with an invite's token a letter comes at once, until the token ends", async () => {
  const { network, author, post, fan, counted } = await withAuthor();
  const link = formatInvite({ user: author.user, token: await author.people.createToken() });
  const { user, token } = parseInvite(`See ${link}.`);
  await expectFailure(author.people.useToken(fan.user, token), 'invalid-argument');
  await expectFailure(fan.people.useToken(user, 'nonsense'), 'invalid-argument');
  await fan.people.useToken(user, token);
  // No fetch is answered from here on.
  for (const { parts } of network.relays) {
    parts.handlers.onCall('fetch_letters', () => ({
      entries: [],
      settled: [],
      padding: bytes(''),
    }));
  }
  await network.sleep(3000);
  await fan.messages.send(user, { text: 'Hello' });
  await network.sleep(2000);
  expect(textsOf(await author.messages.requests())).toEqual(['Hello']);
  await fan.posts.react(post, '👍');
  expect(await counted()).toEqual([['👍', 1]]);

  await fan.leave();
  await network.pass(14 * day, 11 * minute);
  const watched = [];
  for (const { parts } of network.relays) {
    parts.handlers.onStream('watch_value', ({ record }, stream) => {
      watched.push(parts.held.meta(record)?.descriptor.schema.kind);
      stream.reset();
    });
  }
  await network.sleep(6 * minute);
  expect(new Set(watched)).toEqual(new Set(['TREE']));
});
