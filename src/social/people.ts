// Whom the user follows, has muted or has blocked. All of it is in the private tree.
import { checkFlag, checkOptions, checkString, invalid } from '../api/arguments.js';
import type { UserId } from '../api/basics.js';
import type { People, Person } from './api.js';
import { checkRoom, checkUser, signalIn } from './checks.js';
import { contactsIn, isContact } from './contacts.js';
import type { Context } from './context.js';
import { deleteRow } from './deletions.js';
import { limits } from './limits.js';
import type { Edit } from './store/edit.js';
import { hidden, local, published } from './store/places.js';
import { fetchSection } from './sync/fetching.js';
import { postsAnsweredBy, retally } from './sync/responses.js';
import { createToken, keepToken } from './tokens.js';

const relations = ['following', 'muted', 'blocked'] as const;

export function peopleOf(context: Context): People {
  const { user, store } = context;

  function personOf(other: UserId): Person {
    const [following, muted, blocked] = relations.map((name) => store.has(hidden(name), other)) as [
      boolean,
      boolean,
      boolean,
    ];
    return {
      user: other,
      following,
      muted,
      blocked,
      contact: !blocked && isContact(store, other),
    };
  }

  return {
    get: async (other) => personOf(checkUser(other)),

    async list() {
      const all = [...relations.flatMap((name) => store.keys(hidden(name))), ...contactsIn(store)];
      return Array.from(new Set(all), personOf);
    },

    async set(id, relation) {
      const other = checkUser(id);
      const given = { ...checkOptions('relation', relation, relations) };
      for (const name of relations) checkFlag(name, given[name]);
      if (other === user) throw invalid('user ID', "it is the user's own, and another's is needed");
      if (given.blocked && given.following) {
        throw invalid('relation', 'a blocked user cannot be followed. Set only one of the two');
      }
      if (given.blocked) given.following = false;
      await store.edit(async (edit) => {
        if (given.following && given.blocked === undefined) await checkNotBlocked(edit, other);
        const wasBlocked = await edit.has(hidden('blocked'), other);
        for (const name of relations.filter((each) => given[each] !== undefined)) {
          const index = await edit.index(hidden(name));
          if (given[name] && !index.has(other)) {
            checkRoom(`users in "${name}"`, index.size, limits.people);
          }
          await (given[name]
            ? edit.write(hidden(name), other, true)
            : deleteRow(edit, hidden(name), other));
        }
        if ((given.blocked ?? wasBlocked) === wasBlocked) return;
        if (wasBlocked) await edit.put(local.unblocked, other, true);
        for (const post of postsAnsweredBy(await edit.keys(hidden('responses')), other)) {
          await retally(context, edit, post);
        }
      });
    },

    createToken: () => createToken(context),

    useToken: async (other, token) =>
      keepToken(context, checkUser(other), checkString('token', token)),

    async followedBy(id, options) {
      const [other, signal] = [checkUser(id), signalIn(options)];
      if (!store.has(hidden('following'), other)) {
        await fetchSection(context, other, 'follows', signal);
      }
      return [
        ...new Set((await store.rows(published(other, 'follows'))).flatMap(([, users]) => users)),
      ];
    },
  };
}

export async function checkNotBlocked(edit: Edit, other: UserId): Promise<void> {
  if (await edit.has(hidden('blocked'), other)) {
    throw invalid('user ID', 'that user is blocked. Unblock them first');
  }
}

/**
 * Makes the public list of follows match the private one, or empties it if `publishFollows` is off.
 */
export async function publishFollows({ user }: Context, edit: Edit): Promise<void> {
  const place = published(user, 'follows');
  const isPublic = await edit.get(hidden('preferences'), 'publishFollows');
  const all = isPublic ? await edit.keys(hidden('following')) : [];
  for (let start = 0; start < limits.people; start += limits.followsInRow) {
    const some = all.slice(start, start + limits.followsInRow);
    await edit.write(
      place,
      String(start / limits.followsInRow),
      some.length > 0 ? some : undefined,
    );
  }
}
