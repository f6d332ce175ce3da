// Fetches a file, or a folder as a ZIP archive, into something that the browser can save.
import { makeZip } from 'client-zip';
import type { FileInfo, Files, ReadAllOptions } from 'voile';

const pieceBytes = 8 * 1024 * 1024;

export async function receive(
  files: Files,
  link: string,
  { kind }: FileInfo,
  options: ReadAllOptions,
): Promise<Blob> {
  if (kind === 'file') return gather(await files.read(link, options));
  const all = await gather(await files.readAll(link, options));
  const { path: top, password, signal } = options;
  async function* entries(): AsyncGenerator<{ name: string; input?: Blob }> {
    let [after, start]: [string | undefined, number] = [undefined, 0];
    do {
      const listing = { path: top, password, signal, after, recursive: true, limit: 1000 };
      const page = await files.list(link, listing);
      for (const { kind: what, path, size, modified, executable } of page.entries) {
        // Some programs that unpack take these for a separator, or a drive.
        const name = path.slice(top ? top.length + 1 : 0).replace(/[\\:\p{Cc}]/gu, '_');
        const mode = executable || what === 'folder' ? 0o755 : 0o644;
        const facts = { name, lastModified: modified, mode };
        if (what === 'folder') yield facts;
        else yield { ...facts, input: all.slice(start, (start += size)) };
      }
      after = page.next;
    } while (after !== undefined);
  }
  return gather(makeZip(entries()));
}

/** In pieces, so that the browser can move a large file out of memory. */
async function gather(source: ReadableStream<Uint8Array>): Promise<Blob> {
  const pieces: Blob[] = [];
  const chunks: BlobPart[] = [];
  let waiting = 0;
  const write = (chunk: Uint8Array): void => {
    chunks.push(chunk as BlobPart);
    if ((waiting += chunk.length) < pieceBytes) return;
    pieces.push(new Blob(chunks.splice(0)));
    waiting = 0;
  };
  await source.pipeTo(new WritableStream({ write }));
  // Never the sender's type: as HTML, the file could run in this origin and read its keys.
  return new Blob([...pieces, ...chunks], { type: 'application/octet-stream' });
}
