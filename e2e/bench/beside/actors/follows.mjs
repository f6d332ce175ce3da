// Makes a user who follows many others, each with many posts. The posts are numbered from the oldest.
import { createPeer } from '../../../../dist/node/hosts/node/index.js';
import { timePart } from '../../../../dist/node/social/ids.js';
import { createSocial } from '../../../../dist/node/social/index.js';

const words = 'wind tide harbour rope sail gull chart anchor keel mast reef star'.split(' ');

/** Gives that user's phrase. */
export async function populate(bootstrap, authors, postsEach) {
  const peer = await createPeer({ bootstrap, serve: false, storage: ':memory:' });
  const { users, kv } = peer;
  const reader = await createSocial(peer);
  await reader.profiles.update({ name: 'Reader' });
  await reader.sync();
  const start = Date.now() - authors * postsEach * 60_000;
  const all = [];
  for (let author = 0; author < authors; author++) {
    const user = await users.create();
    const posts = Array.from({ length: postsEach }, (_, at) => {
      const number = at * authors + author;
      const text = Array.from(
        { length: 8 + (number % 40) },
        (__, word) => words[(number + word * word) % 12],
      );
      const path = ['social', '1', 'posts', `${timePart(start + number * 60_000)}00000000`];
      return { path, value: { text: `Post ${number}: ${text.join(' ')}` } };
    });
    await kv.batch(
      user,
      [...posts, { path: ['social', '1', 'profile', 'name'], value: `Author ${author}` }],
      { safety: 'direct' },
    );
    await users.logout(user);
    all.push(user);
  }
  await peer.detach();
  for (const user of all) await reader.people.set(user, { following: true });
  await peer.attach();
  await reader.sync();
  const phrase = await users.export(reader.user);
  await reader.close();
  await peer.close();
  return phrase;
}
