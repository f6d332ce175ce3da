// Copies the rows of a tree into the store. Every row from the network is validated here.
import { byText } from '../../common/sorted.js';
import { indexAlias } from '../aliases.js';
import { keyOfPost } from '../ids.js';
import { limits } from '../limits.js';
import { readerOf, rowsIn, type PostRow } from '../schema.js';
import { batchesOf } from '../store/batches.js';
import type { Edit } from '../store/edit.js';
import {
  kindOfTree,
  local,
  partsOf,
  placeIn,
  published,
  rowName,
  type Place,
  type TreeName,
} from '../store/places.js';
import { stampOf } from '../store/stamp.js';
import type { Store } from '../store/store.js';
import type { PostName } from '../api.js';

/** A row as it came from the network. Without a value, it is a deletion. */
export interface Arrival {
  section: string;
  key: string;
  value: unknown;
  /** The store's stamps from before the value was read. A row that has changed since may be newer. */
  before?: Stamps;
}

type Stamps = ReturnType<Store['snapshot']>;

/** Snapshots the store's stamps of some places, for the arrivals of a read that starts now. */
export function stampsOf(store: Store, places: readonly Place[]): Stamps {
  return store.snapshot([...places, local.outbox]);
}

/** The rows in which a whole tree differs from the store's copy of it. */
export function differences(store: Store, tree: TreeName, whole: unknown, most: number): Arrival[] {
  const held = store
    .places()
    .map(partsOf)
    .filter(([its]) => its === tree);
  const all = new Map([
    ...held.map(([, section]): [string, unknown] => [section, {}]),
    ...rowsIn(whole),
  ]);
  return [...all].flatMap(([section, value]) => {
    const [reader, place] = [readerOf(kindOfTree(tree), section), placeIn(tree, section)];
    if (!reader) return [];
    const rows = new Map(
      rowsIn(value)
        .filter(([key]) => reader.key.test(key))
        .sort(([left], [right]) => byText(left, right))
        .slice(-most),
    );
    const gone = store.keys(place).filter((key) => !rows.has(key));
    const changed = [...rows.keys()].filter(
      (key) => store.stamp(place, key) !== stampOf(rows.get(key)),
    );
    return [...gone, ...changed.reverse()].map((key) => ({ section, key, value: rows.get(key) }));
  });
}

/**
 * Saves arrivals a batch at a time. A row stays as it is if it has an unsent change, or if any tab
 * has changed or sent it since its arrival was read. Gives the names of the rows that were left so.
 * Once `isStale`, nothing more is saved.
 */
export async function takeIn(
  store: Store,
  tree: TreeName,
  arrivals: Arrival[],
  { most, isStale, isOwn }: { most: number; isStale?: () => boolean; isOwn?: boolean },
): Promise<string[]> {
  const skipped = new Set<string>();
  const take = async (edit: Edit, { section, key, value, before }: Arrival): Promise<void> => {
    const reader = readerOf(kindOfTree(tree), section);
    if (!reader?.key.test(key)) return;
    const place = placeIn(tree, section);
    const row = reader.read(key, value);
    const stamp = row === undefined ? row : stampOf(value);
    const index = await edit.index(place);
    const name = rowName(place, key);
    // A held change stands until another device changes the row.
    const held = (await edit.has(local.held, name)) && (await edit.get(local.held, name));
    if ((held && held.base === stamp) || isStale?.()) return;
    if (index.get(key) === stamp) {
      await edit.put(local.held, name, undefined);
      return;
    }
    const isOvertaken =
      before && (before(place, key) !== index.get(key) || before(local.outbox, name));
    if (isOvertaken || (await edit.has(local.outbox, name))) {
      skipped.add(name);
      return;
    }
    if (section === 'posts') {
      await indexReply(edit, { author: tree, id: key }, row as PostRow | undefined);
      if (isOwn) await indexAlias(edit, key, row as PostRow | undefined);
    }
    await edit.put(local.held, name, undefined);
    await edit.put(place, key, row, stamp);
    if (index.size > most) {
      await take(edit, { section, key: (await edit.keys(place))[0]!, value: undefined });
    }
  };
  for (const batch of batchesOf(arrivals)) {
    await store.edit(async (edit) => {
      for (const arrival of batch) await take(edit, arrival);
    });
  }
  return [...skipped];
}

/**
 * Updates `local.replies`, the index of held replies. Call it before the post's row becomes `next`.
 */
export async function indexReply(
  edit: Edit,
  post: PostName,
  next: PostRow | undefined,
): Promise<void> {
  const posts = published(post.author, 'posts');
  const before = (await edit.has(posts, post.id)) ? await edit.get(posts, post.id) : undefined;
  for (const [parent, added] of [
    [before?.replyTo, []],
    [next?.replyTo, [post]],
  ] as const) {
    if (!parent) continue;
    const known = (await edit.get(local.replies, keyOfPost(parent))) ?? [];
    const replies = [...known.filter((each) => keyOfPost(each) !== keyOfPost(post)), ...added];
    await edit.put(
      local.replies,
      keyOfPost(parent),
      replies.length > 0 ? replies.slice(-limits.tally.replies) : undefined,
    );
  }
}
