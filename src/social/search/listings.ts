// Keeps the user's name and listed posts in the network's index, whose entries last a week.
import { hasCode } from '../../api/errors.js';
import type { Context } from '../context.js';
import { limits } from '../limits.js';
import { hidden, published } from '../store/places.js';
import { stampOf } from '../store/stamp.js';
import type { Keywords } from './keywords.js';
import { keywordsOf } from './words.js';

const listings = hidden('listings');

export async function renewListings(context: Context, keywords: Keywords): Promise<number> {
  const { user, store, now, signal } = context;
  await listName(context);
  // `profile` sorts behind the IDs of this century.
  const rows = await store.rows(listings, store.keys(listings).slice(-limits.search.listedPosts));
  for (const [key, row] of rows.reverse()) {
    if (now() - row.time < limits.renewal) continue;
    for (const word of row.words) {
      if (store.stamp(listings, key) !== stampOf(row)) break;
      const adding =
        key === 'profile'
          ? keywords.add('users', word, { author: user }, signal)
          : keywords.add('posts', word, { author: user, id: key }, signal);
      // A common word's inbox may be full. The other words still find it.
      await adding.catch((error: unknown) => {
        if (!hasCode(error, 'quota-exceeded')) throw error;
      });
    }
    await store.edit(async (edit) => {
      if ((await edit.index(listings)).get(key) === stampOf(row)) {
        await edit.write(listings, key, { ...row, time: now() });
      }
    });
  }
  return limits.pollInterval;
}

function listName({ user, store }: Context): Promise<void> {
  return store.edit(async (edit) => {
    const isListed = await edit.get(hidden('preferences'), 'listed');
    const name = ((await edit.get(published(user, 'profile'), 'name')) ?? '') as string;
    const words = isListed ? keywordsOf(name) : undefined;
    if (words?.join() === (await edit.get(listings, 'profile'))?.words.join()) return;
    await edit.write(listings, 'profile', words && { words, time: 0 });
  });
}
