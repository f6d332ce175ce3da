// A Blob need not be Node's own: test runners put jsdom's in its place, which has no `stream`.
import { isBytes } from '../../../api/arguments.js';
import type { Files, FolderEntry } from '../../../api/files.js';

type Entry = File | FolderEntry;

/** Has `add` and `addFolder` take jsdom's Blobs. Node's own are streamed, as they come. */
export function takingForeignBlobs(files: Files): Files {
  const isForeign = (data: unknown): data is Blob => data instanceof Blob && !data.stream;
  const hasForeign = (entry: Entry): boolean =>
    isForeign(entry) || isForeign((entry as FolderEntry | undefined)?.data);
  return {
    ...files,
    add: async (source, options) =>
      files.add(isForeign(source) ? await loaded(source) : source, options),
    async addFolder(source, options) {
      const entries = listOf(source);
      return files.addFolder(
        entries?.some(hasForeign) ? await allLoaded(entries) : source,
        options,
      );
    },
  };
}

/** The entries of an array, or of the `FileList` of a file input. */
export function listOf(source: unknown): Entry[] | undefined {
  const isList = Array.isArray(source) || (globalThis.FileList && source instanceof FileList);
  return isList ? Array.from(source as ArrayLike<Entry>) : undefined;
}

/** Reads `source` whole, into a Blob whose stream answers at once. */
export async function loaded(source: Blob): Promise<Blob> {
  const bytes = new Uint8Array(await (source.arrayBuffer?.() ?? readAsPagesDo(source)));
  const stream = (): ReadableStream<Uint8Array> =>
    new ReadableStream({
      start(controller) {
        controller.enqueue(bytes);
        controller.close();
      },
    });
  const { name, lastModified } = source as Partial<File>;
  return Object.assign(new Blob([bytes], { type: source.type }), { name, lastModified, stream });
}

export function allLoaded(entries: Entry[]): Promise<Entry[]> {
  const load = async (entry: Entry): Promise<Entry> => {
    if (entry instanceof Blob) return (await loaded(entry)) as File;
    if (entry?.data instanceof Blob) return { ...entry, data: await loaded(entry.data) };
    return isBytes(entry?.data) ? { ...entry, data: new Uint8Array(entry.data) } : entry;
  };
  return Promise.all(entries.map(load));
}

function readAsPagesDo(source: Blob): Promise<ArrayBuffer> {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result as ArrayBuffer);
    reader.onerror = () => reject(reader.error);
    reader.readAsArrayBuffer(source);
  });
}
