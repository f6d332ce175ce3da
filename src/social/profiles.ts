// Profiles. Each field is a row of its own, so that two devices can change different ones.
import { checkText, checkOptions, copyBytes, invalid } from '../api/arguments.js';
import type { UserId } from '../api/basics.js';
import { abortable } from '../common/abort.js';
import { Recent } from '../common/recent.js';
import type { Profile, Profiles } from './api.js';
import { checkUser, signalIn } from './checks.js';
import type { Context } from './context.js';
import { limits } from './limits.js';
import { isPicture } from './schema.js';
import { hidden, published } from './store/places.js';
import type { Store } from './store/store.js';
import { fetchSection } from './sync/fetching.js';

export async function heldProfile(store: Store, user: UserId): Promise<Profile> {
  const rows = await store.rows(published(user, 'profile'), ['name', 'bio', 'avatar']);
  return { name: '', bio: '', ...Object.fromEntries(rows) };
}

export function profilesOf(context: Context): Profiles {
  const { user, store, now } = context;
  const fetches = new Recent<UserId, { time: number; done: Promise<void> }>(limits.visitedProfiles);

  function refresh(other: UserId): Promise<void> {
    const last = fetches.get(other);
    if (last && now() - last.time < limits.pollInterval) return last.done;
    const done = fetchSection(context, other, 'profile', context.signal);
    fetches.set(other, { time: now(), done });
    done.catch(() => fetches.delete(other));
    return done;
  }

  return {
    async get(id, options) {
      const [other, signal] = [checkUser(id), signalIn(options)];
      if (!store.has(published(other, 'profile'), 'name')) await abortable(refresh(other), signal);
      else if (!store.has(hidden('following'), other)) void refresh(other);
      return heldProfile(store, other);
    },

    async update(fields) {
      const { name, bio, avatar } = checkOptions('profile', fields, ['name', 'bio', 'avatar']);
      const rows: [string, unknown][] = [];
      if (name !== undefined) rows.push(['name', checkText('name', name, limits.text.name)]);
      if (bio !== undefined) rows.push(['bio', checkText('bio', bio, limits.text.bio)]);
      if (avatar !== undefined) {
        rows.push(['avatar', avatar === null ? undefined : checkAvatar(avatar)]);
      }
      if (rows.length === 0) throw invalid('profile', 'give at least one of name, bio, avatar');
      await store.edit(async (edit) => {
        for (const [key, row] of rows) await edit.write(published(user, 'profile'), key, row);
      });
    },
  };
}

function checkAvatar(value: unknown): Uint8Array {
  const bytes = copyBytes('avatar', value, limits.avatarBytes);
  if (isPicture(bytes)) return bytes;
  throw invalid('avatar', 'it is no PNG, JPEG or WebP picture');
}
