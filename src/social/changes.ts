// Turns changes to rows of the store into the events of `social.onChange`.
import type { SocialChange } from './api.js';
import { postOfKey } from './ids.js';
import type { Changed } from './store/edit.js';
import { contactOf, partsOf, privateTree, splitSection } from './store/places.js';

export function changesIn(own: string, changed: Changed): SocialChange[] {
  const changes = changesOfRows(own, changed);
  // Any of the user's own rows may be their first, which ends the status `empty`.
  const isOwn = [own, privateTree].includes(partsOf(changed.place)[0]);
  return isOwn ? [...changes, { kind: 'status' }] : changes;
}

function changesOfRows(own: string, { place, keys }: Changed): SocialChange[] {
  const [tree, section] = partsOf(place);
  const each = (kind: SocialChange['kind'], userOf: (key: string) => string): SocialChange[] =>
    Array.from(new Set(keys.map(userOf)), (user) => ({ kind, user }));
  const first = (key: string): string => key.split(' ')[0]!;
  switch (first(section)) {
    case 'profile':
      return [{ kind: 'profile', user: tree }];
    case 'posts':
    case 'tallies':
      return [{ kind: 'posts', user: tree }];
    case 'responses':
      return [{ kind: 'posts', user: own }];
    case 'reactions':
      return each('posts', first);
    case 'replies':
      return each('posts', (key) => postOfKey(key).author);
    case 'following':
    case 'muted':
      return each('people', first);
    case 'blocked':
      return [...each('people', first), ...each('messages', first), { kind: 'posts', user: own }];
    case 'follows':
      return [{ kind: 'people', user: tree }];
    case 'contacts':
      return [...each('people', first), ...each('messages', first)];
    case 'requests':
    case 'declined':
    case 'withdrawn':
    case 'unread':
      return each('messages', first);
    case 'chat':
    case 'emoji':
    case 'erased':
      return [{ kind: 'messages', user: splitSection(section)[1] }];
    case 'uncopied':
      return [{ kind: 'files' }, { kind: 'messages' }];
    case 'files':
    case 'pinned':
      return [{ kind: 'files' }];
    case 'push':
      return tree === 'local' ? [{ kind: 'preferences' }] : [];
    case 'preferences':
      return [{ kind: 'preferences' }];
    case 'outbox':
      return [{ kind: 'status' }, ...statesIn(keys)];
    default:
      return [{ kind: 'status' }];
  }
}

/** A post or message that leaves the outbox is no longer queued. */
function statesIn(names: string[]): SocialChange[] {
  const places = new Map(
    names.map(partsOf).map(([tree, section]) => [tree + section, [tree, section] as const]),
  );
  return [...places.values()].flatMap(([tree, section]): SocialChange[] => {
    if (section === 'posts') return [{ kind: 'posts', user: tree }];
    return section === 'mail' ? [{ kind: 'messages', user: contactOf(tree) }] : [];
  });
}
