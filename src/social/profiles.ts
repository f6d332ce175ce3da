// Profiles. Each field is a row of its own, so that two devices can change different ones.
import { checkFlag, checkText, checkOptions, copyBytes, invalid } from '../api/arguments.js';
import type { UserId } from '../api/basics.js';
import { abortable } from '../common/abort.js';
import { Recent } from '../common/recent.js';
import type { Profile, Profiles } from './api.js';
import { checkLiveSignal, checkUser } from './checks.js';
import { isRecent } from './clock.js';
import { isOnline, type Context } from './context.js';
import { deleteRow } from './deletions.js';
import { limits } from './limits.js';
import { isPicture } from './schema.js';
import { hidden, published } from './store/places.js';
import { isContact } from './contacts.js';
import type { Store } from './store/store.js';
import { fetchSection } from './sync/fetching.js';

export async function heldProfile(store: Store, user: UserId): Promise<Profile> {
  const rows = await store.rows(published(user, 'profile'), ['name', 'bio', 'avatar', 'alias']);
  return { name: '', bio: '', ...Object.fromEntries(rows) };
}

export function profilesOf(context: Context): Profiles {
  const { user, store, now } = context;
  const fetches = new Recent<UserId, { time: number; done: Promise<void> }>(limits.visitedProfiles);

  function refresh(other: UserId, age: number): Promise<void> {
    const last = fetches.get(other);
    if (last && isRecent(last.time, age, now())) return last.done;
    const done = fetchSection(context, other, 'profile', context.signal);
    fetches.set(other, { time: now(), done });
    done.catch(() => fetches.delete(other));
    return done;
  }

  return {
    async get(id, options) {
      const other = checkUser(id);
      const given = checkOptions('options', options, ['cached', 'signal']);
      const [cached, signal] = [checkFlag('cached', given.cached), checkLiveSignal(given.signal)];
      // A request shows by itself, and a read that followed it would be a reaction to a stranger.
      const isStranger = !store.has(hidden('following'), other) && !isContact(store, other);
      const request = cached && isStranger && (await store.get(hidden('requests'), other));
      if (request) {
        const held = await heldProfile(store, other);
        return { ...held, name: held.name || (request.name ?? '') };
      }
      const age = cached ? limits.pollInterval : 0;
      if (!store.has(published(other, 'profile'), 'name')) {
        await abortable(refresh(other, age), signal);
      } else if (other !== user && !store.has(hidden('following'), other)) {
        // If the network fails, the copy is the best there is.
        const refreshing = refresh(other, age).catch(() => {});
        if (!cached && (await isOnline(context))) await abortable(refreshing, signal);
      }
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
        const place = published(user, 'profile');
        for (const [key, row] of rows) {
          await (row === undefined ? deleteRow(edit, place, key) : edit.write(place, key, row));
        }
      });
    },
  };
}

function checkAvatar(value: unknown): Uint8Array {
  const bytes = copyBytes('avatar', value, limits.avatarBytes);
  if (isPicture(bytes)) return bytes;
  throw invalid('avatar', 'it is no PNG, JPEG or WebP picture');
}
