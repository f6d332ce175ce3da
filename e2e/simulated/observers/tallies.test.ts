// Someone who has the ID of a post's author follows every ID that they can find from there, and
// tries to reach the trees of those who replied. Another makes an ID that looks like a user's.
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { tagOf } from '../../../src/app/words.js';
import { cheapened } from '../../support/simulated/cheap-work.js';
import { firstReleaseOn, loadFirstRelease } from '../../support/simulated/first-release.js';
import { simulate } from '../../support/simulated/simulated.js';
import { follow, quick, society, textsOf } from '../../support/simulated/social.js';

let code;
beforeAll(async () => void (code = await loadFirstRelease()));
afterAll(() => code?.remove());

async function world() {
  const network = await simulate({ relays: 3 });
  const release = firstReleaseOn(network, code);
  onTestFinished(release.close);
  await release.network.addRelay();
  return { ...(await society(network, { ...quick, wrap: cheapened })), old: { release } };
}

/** Every user ID in the trees that can be reached from one. */
async function crawl({ peer }, start: string): Promise<string[]> {
  const found = new Set([start]);
  for (const user of found) {
    const text = JSON.stringify((await peer.kv.get(user, [])) ?? null);
    for (const [id] of text.matchAll(/VLD0:[\w-]{43}:[\w-]{43}/g)) found.add(id);
  }
  return [...found];
}

/** A post, a stranger's reply, and the author's answer to that. */
async function thread({ person, settle }, options?) {
  const [author, replier] = [await person('Author', options), await person('Replier', options)];
  const post = await author.posts.create({ text: 'Land in sight' });
  await settle();
  const reply = await replier.posts.create({ text: 'Where?', replyTo: post });
  await settle();
  const answer = await author.posts.create({ text: 'To port', replyTo: reply });
  await settle();
  return { author, replier, post, reply, answer };
}

const nameOf = ({ author, id }) => ({ author, id });

describe('a reader of a thread', () => {
  test('gets the ID of whoever replied, from the first release', async () => {
    const made = await world();
    const { author, replier } = await thread(made, made.old);
    expect(await crawl(await made.person('Reader'), author.user)).toContain(replier.user);
  });

  test('gets no ID but that of the author, however the thread branches', async () => {
    const made = await world();
    const { author, replier, post, reply, answer } = await thread(made);
    const [friend, stranger] = [await made.person('Friend'), await made.person('Stranger')];
    await follow(friend, replier).then(made.settle);
    await replier.posts.create({ text: 'I see it', replyTo: answer });
    await replier.posts.create({ text: 'Never mind', replyTo: reply });
    await friend.posts.create({ text: 'Good question', replyTo: reply });
    const [shown] = await stranger.posts.replies(post);
    await stranger.posts.create({ text: 'Who knows', replyTo: shown }).then(made.settle);

    const found = await crawl(await made.person('Reader'), author.user);
    for (const { user } of [replier, friend, stranger]) expect(found).not.toContain(user);
    const all = ['Good question', 'Never mind', 'To port', 'Who knows'];
    expect(textsOf(await stranger.posts.replies(shown)).sort()).toEqual(all);
    for (const each of [author, replier, friend]) {
      expect(textsOf(await each.posts.replies(reply)).sort()).toEqual(all);
      expect(await each.posts.replies(post)).toMatchObject([{ ...nameOf(reply), replies: 4 }]);
    }
    expect(textsOf(await replier.posts.answers()).sort()).toEqual(all.toSpliced(1, 1));
    expect((await author.posts.get(answer)).replyTo).toEqual(nameOf(reply));
    expect(textsOf(await stranger.posts.replies(answer))).toEqual(['I see it']);
  });

  test.each(['old', 'new'])(
    'on the %s code sees a reply, answers it, and sees it change',
    async (side) => {
      const made = await world();
      const { replier, post, reply } = await thread(made);
      const reader = await made.person('Reader', side === 'old' ? made.old : {});
      const [shown] = await reader.posts.replies(post);
      expect(shown.text).toBe('Where?');
      expect(shown.author).not.toBe(replier.user);
      expect((await reader.profiles.get(shown.author)).name).toBe('Replier');
      await reader.posts.react(shown, '👍');
      await reader.posts.create({ text: 'Ahead', replyTo: shown }).then(made.settle);
      expect(await replier.posts.get(reply)).toMatchObject({
        replies: 2,
        reactions: [{ count: 1 }],
      });

      // The changes come from another device, which has not made the alias.
      const other = await made.newDevice(await replier.phrase());
      await replier.leave();
      await other.profiles.update({ name: 'Lookout' });
      await other.posts.edit(reply.id, { text: 'Where away?' });
      await other.sync();
      await made.network.sleep(60_000);
      expect(await reader.posts.replies(post)).toMatchObject([{ text: 'Where away?', replies: 2 }]);
      const name = ['social', '1', 'profile', 'name'];
      expect(await reader.peer.kv.get(shown.author, name)).toBe('Lookout');
      await other.posts.delete(reply.id);
      await other.sync();
      expect(await reader.peer.kv.get(shown.author, ['social', '1'])).toBeUndefined();
    },
  );

  test('does not see the alias of a user whom they have blocked, and cannot write to one', async () => {
    const made = await world();
    const { replier, post } = await thread(made);
    const reader = await made.person('Reader');
    const [{ author: alias }] = await reader.posts.replies(post);
    expect(await reader.profiles.get(alias)).toMatchObject({ alias: true });
    await expect(reader.messages.send(alias, { text: 'Hello' })).rejects.toThrow(/alias/);
    await expect(reader.posts.create({ text: 'Psst', to: [alias] })).rejects.toThrow(/alias/);
    await reader.people.set(replier.user, { blocked: true });
    expect(await reader.posts.replies(post)).toEqual([]);
  });

  test('gets the ID of a user who is in the directory', async () => {
    const made = await world();
    const [author, replier] = [await made.person('Author'), await made.person('Replier')];
    await replier.preferences({ listed: true });
    const post = await author.posts.create({ text: 'Land in sight' });
    await made.settle();
    await replier.posts.create({ text: 'Where?', replyTo: post }).then(made.settle);
    expect(await crawl(author, author.user)).toContain(replier.user);
  });

  test("is not shown a reply's thread under a post that only claims its alias", async () => {
    const made = await world();
    const { replier, reply } = await thread(made);
    const [thief, reader] = [await made.person('Thief'), await made.person('Reader')];
    const tree = await thief.peer.kv.get(replier.user, ['social', '1']);
    await thief.peer.kv.batch(thief.user, [
      {
        path: ['social', '1', 'posts', reply.id],
        value: { text: 'Mine', alias: tree.posts[reply.id].alias },
      },
      { path: ['social', '1', 'tallies', reply.id], value: tree.tallies[reply.id] },
    ]);
    const stolen = { author: thief.user, id: reply.id };
    expect(await reader.posts.replies(stolen)).toEqual([]);
    const answer = await reader.posts.create({ text: 'Is it?', replyTo: stolen });
    expect(answer.replyTo).toEqual(stolen);
  });
});

test('the app tells apart two keys that share their first 60 bits, or any fewer than 128', () => {
  const idOf = (key: Buffer) => `VLD0:${key.toString('base64url')}:${'A'.repeat(43)}`;
  const imitation = (bits: number) => {
    const key = Buffer.alloc(32);
    key[bits >> 3] = 128 >> (bits & 7);
    return idOf(key);
  };
  const user = idOf(Buffer.alloc(32));
  const tagInFirstRelease = (id: string) => id.slice(5, 15);
  expect(tagInFirstRelease(imitation(60))).toBe(tagInFirstRelease(user));
  for (let bits = 0; bits < 128; bits++) expect(tagOf(imitation(bits))).not.toBe(tagOf(user));
});
