// Adds what an archive has to a user's data. It is checked as if a stranger had made it. Nothing
// that the user has is replaced, and nothing that they have deleted comes back.
import { base64 } from '@scure/base';
import { throwIfAborted } from '../../common/abort.js';
import { contactsIn, isContact } from '../contacts.js';
import type { Context } from '../context.js';
import { wasDeleted } from '../deletions.js';
import { limits } from '../limits.js';
import { savePost } from '../posts.js';
import { savePreference } from '../preferences.js';
import { forms, readerOf, rowsIn, type ChatRow, type PostRow, type Row } from '../schema.js';
import { untilSynced } from '../status.js';
import { batchesOf } from '../store/batches.js';
import type { Edit } from '../store/edit.js';
import {
  chat,
  hidden,
  local,
  partsOf,
  placeIn,
  privateTree,
  published,
  rowName,
  splitSection,
  type Place,
} from '../store/places.js';
import { stampOf } from '../store/stamp.js';
import type { ArchiveData } from './format.js';
import { importFiles, type FileRow, type ImportedFiles } from './import-files.js';

type Item = [place: Place, key: string, row: unknown];

/**
 * Rows that are never imported: they are derived from other rows, or describe others' view of the
 * old user.
 */
const derived =
  /^(tallies|follows|listings|push|taken|tokens|profile\t(inbox|lastingInbox|search|listed|collected))\b/;
const onlyForSameUser =
  /^(deleted\tposts|responses|reactions|requests|declined|withdrawn|former|unread|read|preferences\tphraseSaved)\b/;
const publishing = ['listed', 'publishFollows', 'answerSearches'];

export async function importArchive(
  context: Context,
  archive: Blob,
  signal?: AbortSignal,
): Promise<{ items: number; files: number }> {
  const { store } = context;
  const unpacked = await (await import('./unpack.js')).unpack(archive);
  // Until the user's trees have been read, every row would look absent, and be replaced by the
  // archive's older one.
  if (!store.has(local.state, 'restored')) await untilSynced(context, signal, Infinity);
  const isWanted = wantedBy(context, unpacked.data);
  const items = itemsIn(context, unpacked.data).filter(isWanted);
  const files = await importFiles(context, unpacked, filesIn(context, items), signal);
  let added = 0;
  for (const batch of batchesOf(items.filter(([place]) => place !== hidden('files')))) {
    throwIfAborted(signal);
    added += await store.edit(async (edit) => {
      let count = 0;
      for (const item of batch) count += Number(await take(context, edit, item, files));
      return count;
    });
  }
  return { items: added, files: files.count };
}

/** The private rows come first, since a private post needs its readers. */
function itemsIn({ user }: Context, data: ArchiveData): Item[] {
  return (['private', 'public'] as const).flatMap((kind) =>
    rowsIn(data[kind]).flatMap(([section, rows]) =>
      rowsIn(rows).flatMap(([key, value]): Item[] => {
        const [name, contact] = splitSection(section);
        if (derived.test(`${name}\t${key}`) || key === user || contact === user) return [];
        if (data.user !== user && onlyForSameUser.test(`${name}\t${key}`)) return [];
        const row = readerOf(kind, section)?.read(key, key === 'avatar' ? bytesOf(value) : value);
        if (row === undefined) return [];
        const place = placeIn(kind === 'public' ? user : privateTree, section);
        return [[place, key, adapted(name, row, data.user, user)]];
      }),
    ),
  );
}

/** Adapts a row of the user `from` for the user `to`. */
function adapted(section: string, row: unknown, from: string, to: string): unknown {
  if (section === 'files') return { ...(row as FileRow), safety: undefined };
  if (section === 'contacts') {
    // A contact knows the old user only, and a letter to them may have expired.
    const { since, confirmed } = row as Row<'private', 'contacts'>;
    return from === to && confirmed ? row : { since };
  }
  const { own, receipt, abandoned } = row as ChatRow;
  if (section === 'chat' && own && !receipt) {
    // Sending the old user's messages would tell their receivers who the new user is.
    const isOwn = from === to && !abandoned;
    return { ...(row as ChatRow), resend: isOwn || undefined, abandoned: !isOwn || undefined };
  }
  const { replyTo } = row as PostRow;
  return replyTo?.author === from
    ? { ...(row as PostRow), replyTo: { ...replyTo, author: to } }
    : row;
}

function bytesOf(text: unknown): Uint8Array | undefined {
  try {
    return base64.decode(text as string);
  } catch {
    return undefined;
  }
}

/** Judges each row by what the user has, and has deleted, before the import. */
function wantedBy({ user, store }: Context, data: ArchiveData): (item: Item) => boolean {
  const posts = published(user, 'posts');
  const isUnknown = (place: Place, key: string): boolean =>
    !store.has(place, key) && !wasDeleted(store, place, key);
  // Another user's archive must not publish the follows or the name of an account that is in use.
  const mayPublish =
    data.user === user ||
    store.keys(posts).length + store.keys(hidden('following')).length + contactsIn(store).length ===
      0;
  return ([place, key]) => {
    const [section, contact] = splitSection(partsOf(place)[1]);
    const [first, second] = key.split(' ') as [string, string];
    switch (section) {
      case 'files':
        return true;
      case 'preferences':
        return mayPublish || !publishing.includes(key);
      case 'erased':
        return !store.has(chat(contact!), key);
      case 'deleted':
        return first !== 'posts' || !store.has(posts, second);
      case 'audiences':
        return !wasDeleted(store, posts, key);
      case 'responses':
        return isUnknown(posts, first);
      case 'unread':
        return isUnknown(chat(first), second);
      case 'contacts':
        return !store.has(hidden('former'), key);
      case 'requests':
        return (
          !isContact(store, key) &&
          !store.has(hidden('former'), key) &&
          !store.has(hidden('declined'), key)
        );
      case 'following':
        return isUnknown(place, key) && !store.has(hidden('blocked'), key);
      default:
        return !wasDeleted(store, place, key);
    }
  };
}

/** The user's list of files, and then the attachments that are not in it. */
function filesIn({ user, now }: Context, items: Item[]): FileRow[] {
  const files = new Map<string, FileRow>();
  for (const [place, key, row] of items) {
    if (place === hidden('files') && key === (row as FileRow).link) files.set(key, row as FileRow);
  }
  const attached = new Set<string>();
  for (const [place, , row] of items) {
    const { attachments = [] } = row as ChatRow;
    const contact = splitSection(partsOf(place)[1])[1];
    for (const file of attachments) {
      attached.add(file.link);
      if (files.has(file.link)) continue;
      // An attachment that is not in the list was received or passed on, and is not the user's own.
      files.set(file.link, {
        ...file,
        time: now(),
        replicas: limits.files.replicas,
        received: contact ?? user,
      });
    }
  }
  return [...files.values()].filter(({ link, received }) => !received || attached.has(link));
}

/**
 * Imports one row, and tells whether it is new. A row that exists only gets its files' new links.
 */
async function take(
  context: Context,
  edit: Edit,
  [place, key, listed]: Item,
  { links }: ImportedFiles,
): Promise<boolean> {
  const section = partsOf(place)[1];
  const known = await edit.get(place, key);
  let row = known ?? listed;
  const { attachments } = row as PostRow;
  if (attachments) {
    const renewed = attachments.map((file) => ({
      ...file,
      link: links.get(file.link) ?? file.link,
    }));
    row = { ...(row as PostRow), attachments: renewed };
  }
  if (known !== undefined && stampOf(known) === stampOf(row)) return false;
  if (section === 'posts') {
    if ((row as PostRow).private && !(await edit.has(hidden('audiences'), key))) {
      await edit.write(hidden('audiences'), key, []);
    }
    await savePost(context, edit, key, row as PostRow);
  } else if (section === 'preferences') {
    await savePreference(context, edit, key, row as boolean);
  } else {
    await edit.write(place, key, row);
  }
  if (section === 'deleted' && key.startsWith('posts ')) {
    // The holders have forgotten the deletion too, and a follower may still have the post.
    const [posts, id] = [published(context.user, 'posts'), key.slice('posts '.length)];
    if (forms.id.test(id) && !(await edit.has(posts, id))) {
      await edit.put(local.outbox, rowName(posts, id), {});
    }
  }
  return known === undefined;
}
