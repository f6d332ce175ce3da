// Restores the files of an archive. A file that can still be fetched keeps its link. Any other is
// added again under a new link, and its row records the old one, so that no device adds it a second
// time.
import type { FileLink } from '../../api/basics.js';
import { hasCode } from '../../api/errors.js';
import { throwIfAborted } from '../../common/abort.js';
import type { Context } from '../context.js';
import { wasDeleted } from '../deletions.js';
import { folderType, originOf, wholeFiles } from '../files.js';
import type { Row } from '../schema.js';
import { hidden, local } from '../store/places.js';
import { entriesAt, type ArchiveData, type Packed } from './format.js';

export type FileRow = Row<'private', 'files'>;

export interface ImportedFiles {
  /** For each link that the archive or the user's rows may name, the one that its file has now. */
  links: Map<string, FileLink>;
  /** How many files were added from the archive's bytes. */
  count: number;
}

export async function importFiles(
  context: Context,
  { data, entries }: { data: ArchiveData; entries: Packed[] },
  wanted: FileRow[],
  signal: AbortSignal | undefined,
): Promise<ImportedFiles> {
  const { peer, user, store, now } = context;
  const files = hidden('files');
  const here = await wholeFiles(context);
  const held = (await store.rows(files))
    .map(([, row]) => row)
    .sort((left, right) => left.time - right.time);
  const byOrigin = new Map(held.map((row) => [originOf(row), row]));
  const result: ImportedFiles = { links: new Map(), count: 0 };

  for (const file of wanted) {
    throwIfAborted(signal);
    const origin = originOf(file);
    const earlier = await store.get(local.imported, file.link);
    const known = (earlier && (await store.get(files, earlier))) || byOrigin.get(origin);
    if (!known && (earlier || wasDeleted(store, files, origin))) continue;
    const path = Object.hasOwn(data.files, file.link) && data.files[file.link];
    const packed = path ? entriesAt(entries, path) : [];
    const hasBytes = packed.length > 0 || (!!path && file.type === folderType);

    let link = known?.link ?? file.link;
    let failure: unknown;
    // An account that moves to a new key gives its files new keys too.
    let isAdded = hasBytes && !here.has(link) && !known && data.user !== user;
    if (hasBytes && !here.has(link) && !isAdded) {
      failure = await peer.files.pin(link, { as: user, signal }).catch((error: unknown) => error);
      isAdded = failure !== undefined;
    }
    if (isAdded) {
      if (failure) await peer.files.remove(link);
      link = await add(context, file, packed, signal);
      result.count++;
    }
    if (file.received && !hasBytes) continue;

    const row: FileRow = {
      ...(known ?? file),
      link,
      ...(isAdded && { origin, time: Math.max(now(), (known?.time ?? 0) + 1) }),
    };
    await store.edit(async (edit) => {
      if (isAdded || !known) await edit.write(files, link, row);
      if (hasBytes) await edit.put(local.pinned, link, true);
      // A link that was only out of reach may still be in use, and stays beside the new one.
      if (known && hasCode(failure, 'not-found')) await edit.write(files, known.link, undefined);
    });
    byOrigin.set(origin, row);
    here.add(link);
    for (const old of [file.link, origin, known?.link ?? link]) result.links.set(old, link);
  }
  return result;
}

async function add(
  { peer, user: as }: Context,
  { name, type }: FileRow,
  packed: Packed[],
  signal: AbortSignal | undefined,
): Promise<FileLink> {
  const single = packed.find((entry) => entry.name === '');
  if (single) return peer.files.add(await single.blob(), { name, type, as, signal });
  const items = await Promise.all(
    packed.map(async (entry) => ({ path: entry.name, data: await entry.blob() })),
  );
  return peer.files.addFolder(items, { name, as, signal });
}
