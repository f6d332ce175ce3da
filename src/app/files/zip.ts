// A folder as a ZIP archive, from one stream of all its files.
import { makeZip } from 'client-zip';
import type { FileInfo, Files, ReadAllOptions } from 'voile';

export async function zipOf(
  files: Files,
  link: string,
  options: ReadAllOptions,
): Promise<ReadableStream<Uint8Array>> {
  const take = splitter(await files.readAll(link, options));
  const { path: top, password, signal } = options;
  async function* entries(): AsyncGenerator<{ name: string; input?: ReadableStream<Uint8Array> }> {
    let after: string | undefined;
    do {
      const page = await files.list(link, {
        path: top,
        password,
        signal,
        after,
        recursive: true,
        limit: 1000,
      });
      for (const entry of page.entries) {
        const facts = factsOf(entry, entry.path.slice(top ? top.length + 1 : 0));
        yield entry.kind === 'folder' ? facts : { ...facts, input: take(entry.size) };
      }
      after = page.next;
    } while (after !== undefined);
  }
  return makeZip(entries());
}

function factsOf(
  { kind, modified, executable }: FileInfo,
  path: string,
): { name: string; lastModified?: Date; mode: number } {
  // Some programs that unpack take these for a separator, or a drive.
  const name = path.replace(/[\\:\p{Cc}]/gu, '_');
  return { name, lastModified: modified, mode: executable || kind === 'folder' ? 0o755 : 0o644 };
}

/** Gives a function that cuts the next so many bytes off a stream. */
function splitter(
  whole: ReadableStream<Uint8Array>,
): (bytes: number) => ReadableStream<Uint8Array> {
  const reader = whole.getReader();
  let rest: Uint8Array = new Uint8Array();
  return (bytes) =>
    new ReadableStream({
      async pull(controller) {
        if (bytes === 0) return controller.close();
        while (rest.length === 0) {
          const { value } = await reader.read();
          if (!value) throw new Error('The folder is shorter than its list');
          rest = value;
        }
        const piece = rest.subarray(0, bytes);
        rest = rest.subarray(piece.length);
        bytes -= piece.length;
        controller.enqueue(piece);
      },
    });
}
