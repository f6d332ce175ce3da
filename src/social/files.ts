// `social.files`: the files that the user has shared, alone or in posts and messages.
import { checkFlag, checkOptions, checkRange } from '../api/arguments.js';
import type { FileLink } from '../api/basics.js';
import type { AddFolderOptions, AddOptions, ShareOptions } from '../api/files.js';
import type { Attachment, SharedFile, SharedFiles } from './api.js';
import { checkLink } from './checks.js';
import type { Context } from './context.js';
import { tombstoneOf } from './deletions.js';
import { limits } from './limits.js';
import { latestTime, type Row } from './schema.js';
import type { Edit } from './store/edit.js';
import { hidden, local, published } from './store/places.js';

export const folderType = 'inode/directory';

const shareOptions = [
  'name',
  'password',
  'replicas',
  'expires',
  'public',
  'compress',
  'onProgress',
  'signal',
  'safety',
] as const;

type FileRow = Row<'private', 'files'>;

/**
 * The links of the files in a post or message, which is sent only after their replicas are made.
 */
export function linksIn(row: { attachments?: Attachment[] } | undefined): FileLink[] | undefined {
  return row?.attachments?.map(({ link }) => link);
}

export function shownFile({
  link,
  name,
  size,
  type,
  width,
  height,
  time,
  replicas,
  expires,
}: FileRow): SharedFile {
  return {
    link,
    name,
    size,
    type,
    ...(width && { width, height }),
    time: new Date(time),
    replicas,
    ...(expires !== undefined && { expires: new Date(expires) }),
  };
}

/** A file's original link, which identifies it even after an import has given it a new one. */
export function originOf({ origin, link }: Pick<FileRow, 'origin' | 'link'>): FileLink {
  return origin ?? link;
}

/** Removes a file from the user's list, under each link that it has there, and from relays. */
async function removeFile(edit: Edit, file: FileRow, all: [string, FileRow][]): Promise<void> {
  await edit.write(...tombstoneOf(hidden('files'), originOf(file)), true);
  for (const [link, row] of all) {
    if (originOf(row) !== originOf(file)) continue;
    await edit.write(hidden('files'), link, undefined);
    const { time, safety, replicas } = row;
    if (replicas > 0) await edit.put(local.withdrawals, link, { time, safety });
  }
}

/** The links of the files that this device has whole. */
export async function wholeFiles({ peer }: Context): Promise<Set<FileLink | undefined>> {
  const kept = await peer.files.kept();
  return new Set(kept.filter(({ complete }) => complete).map(({ link }) => link));
}

/**
 * Removes the given files from the user's list, unless a post or message of theirs still has them.
 */
export async function releaseFiles(
  { user, store }: Context,
  attachments: Pick<Attachment, 'link'>[],
): Promise<void> {
  if (attachments.length === 0) return;
  const posts = await store.rows(published(user, 'posts'));
  const used = new Set(posts.flatMap(([, row]) => (row.attachments ?? []).map(({ link }) => link)));
  const all = await store.rows(hidden('files'));
  await store.edit(async (edit) => {
    for (const { link } of attachments) {
      const file = await edit.get(hidden('files'), link);
      if (file && !used.has(link) && !file.sent && (file.received ?? user) === user) {
        await removeFile(edit, file, all);
      }
    }
  });
}

export function filesOf(context: Context): SharedFiles {
  const { peer, user, store, now } = context;
  async function share<Options extends ShareOptions>(
    given: Options & Pick<Attachment, 'width' | 'height'>,
    add: (options: ShareOptions) => Promise<FileLink>,
  ): Promise<Attachment> {
    const { replicas = limits.files.replicas, width, height, ...options } = given;
    checkRange('replicas', replicas, 0, limits.files.mostReplicas);
    const sides =
      width === undefined && height === undefined
        ? {}
        : {
            width: checkRange('width', width, 1, limits.files.pixels),
            height: checkRange('height', height, 1, limits.files.pixels),
          };
    const link = await add({ ...options, as: user });
    const { password, safety } = options;
    const expires = options.expires && Math.min(options.expires.getTime(), latestTime);
    const { kind, name, size, type } = await peer.files.stat(link, { password, safety });
    const cut = (text: string): string => text.slice(0, limits.text.fileName);
    const file = {
      link,
      name: cut(name),
      size,
      type: kind === 'folder' ? folderType : cut(type),
      ...sides,
    };
    await store.edit(async (edit) => {
      await edit.write(hidden('files'), link, { ...file, time: now(), replicas, safety, expires });
      await edit.put(local.pinned, link, true);
    });
    return file;
  }

  return {
    add: (source, options) =>
      share(
        checkOptions<AddOptions & Pick<Attachment, 'width' | 'height'>>('options', options, [
          ...shareOptions,
          'type',
          'width',
          'height',
        ]),
        (rest) => peer.files.add(source, rest),
      ),
    addFolder: (source, options) =>
      share(
        checkOptions<AddFolderOptions>('options', options, [...shareOptions, 'onSkip']),
        (rest) => peer.files.addFolder(source, rest),
      ),

    async list() {
      const rows = (await store.rows(hidden('files')))
        .map(([, row]) => row)
        .filter(({ received }) => !received)
        .sort((left, right) => left.time - right.time);
      const problems = new Map(await store.rows(local.uncopied));
      // Two devices that import one archive at the same time each add its files.
      return [...new Map(rows.map((row) => [originOf(row), row])).values()]
        .sort((left, right) => right.time - left.time)
        .map((row) => ({
          ...shownFile(row),
          ...(problems.has(row.link) && { problem: problems.get(row.link) }),
        }));
    },

    async remove(link, options) {
      const { ifUnused } = checkOptions('options', options, ['ifUnused']);
      checkFlag('ifUnused', ifUnused);
      // This tab's index may not know yet of a file that another tab has added.
      const file = await store.read(hidden('files'), checkLink(link));
      if (!file) return;
      if (ifUnused) return releaseFiles(context, [{ link }]);
      await peer.files.remove(link);
      const all = await store.rows(hidden('files'));
      await store.edit((edit) => removeFile(edit, file, [[link, file], ...all]));
    },
  };
}
