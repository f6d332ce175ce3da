// Streams a user's data and files as an archive.
import { base64 } from '@scure/base';
import { makeZip } from 'client-zip';
import { throwIfAborted } from '../../common/abort.js';
import type { Attachment } from '../api.js';
import type { Context } from '../context.js';
import { folderType, wholeFiles } from '../files.js';
import { hidden, partsOf, privateTree } from '../store/places.js';
import { dataName, formatName, type ArchiveData } from './format.js';

interface Entry {
  name: string;
  input: ReadableStream<Uint8Array> | string;
}

export function exportArchive(context: Context, signal?: AbortSignal): ReadableStream<Uint8Array> {
  return makeZip(entries(context, signal));
}

async function* entries(context: Context, signal?: AbortSignal): AsyncGenerator<Entry> {
  const { peer, user, store } = context;
  const data: ArchiveData = {
    format: formatName,
    version: 1,
    user,
    public: {},
    private: {},
    files: {},
    missing: [],
  };
  const files = new Map((await store.rows(hidden('files'))) as [string, Attachment][]);
  const own = new Set(files.keys());
  for (const place of store.places()) {
    const [tree, section] = partsOf(place);
    if (tree !== user && tree !== privateTree) continue;
    const rows = await store.rows(place);
    data[tree === user ? 'public' : 'private'][section] = Object.fromEntries(
      rows.map(([key, row]) => [key, row instanceof Uint8Array ? base64.encode(row) : row]),
    );
    for (const [, row] of rows) {
      for (const file of (row as { attachments?: Attachment[] }).attachments ?? []) {
        files.set(file.link, file);
      }
    }
  }
  // Others' files are not fetched for it: their senders choose how large they are.
  const here = await wholeFiles(context);
  for (const [place, file] of [...files.values()].entries()) {
    const { link } = file;
    if (!own.has(link) && !here.has(link)) continue;
    try {
      // Once its entry is begun, a file that breaks off would spoil the whole archive.
      if (!here.has(link)) {
        await (await peer.files.readAll(link, { signal })).pipeTo(new WritableStream());
      }
      await peer.files.stat(link, { signal });
    } catch {
      throwIfAborted(signal);
      data.missing.push(link);
      continue;
    }
    const name = `files/${place + 1}/${safeName(file.name)}`;
    if (file.type === folderType) yield* folderEntries(context, link, name, signal);
    else yield { name, input: await peer.files.read(link, { signal }) };
    data.files[link] = name;
  }
  yield { name: dataName, input: JSON.stringify(data, undefined, 1) };
}

async function* folderEntries(
  { peer }: Context,
  link: string,
  top: string,
  signal?: AbortSignal,
): AsyncGenerator<Entry> {
  let after: string | undefined;
  do {
    const page = await peer.files.list(link, { recursive: true, after, signal });
    for (const { path } of page.entries.filter(({ kind }) => kind === 'file')) {
      yield {
        name: [top, ...path.split('/').map(safeName)].join('/'),
        input: await peer.files.read(link, { path, signal }),
      };
    }
    after = page.next;
  } while (after !== undefined);
}

/** A name stays one name, whatever unpacks it. */
function safeName(name: string): string {
  return name.replace(/[/\\:\p{Cc}\p{Bidi_Control}]|^[. ]+$/gu, '_') || 'file';
}
