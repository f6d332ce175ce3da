// Saves a stream as a download. Through the service worker it goes to disk as it comes.
import { makeZip } from 'client-zip';
import type { FileInfo, Files, ReadAllOptions } from 'voile';
import { abortable, onAbort, Scope } from '../../common/abort.js';
import { streamAddress, type Source } from './streams.js';

const pieceBytes = 8 * 1024 * 1024;
/** How long a download's frame or address outlives its last byte, for the browser to finish. */
const lingerTime = 60_000;

/** In pieces, so that the browser can move a large file out of memory. */
export async function gather(
  source: ReadableStream<Uint8Array>,
  type = 'application/octet-stream',
): Promise<Blob> {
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
  return new Blob([...pieces, ...chunks], { type });
}

export async function download(
  name: string,
  size: number | undefined,
  read: () => Promise<ReadableStream<Uint8Array>>,
  signal: AbortSignal,
): Promise<void> {
  const life = new Scope();
  let onEnd: Source['onEnd'];
  const ended = new Promise<void>((resolve, reject) => {
    onEnd = (outcome) =>
      outcome === 'done'
        ? resolve()
        : reject(outcome === 'cancelled' ? new Error('The download was cancelled') : outcome.error);
  });
  try {
    const address = await streamAddress({ name, size, read, onEnd }, life.signal);
    if (address) {
      const frame = document.body.appendChild(
        Object.assign(document.createElement('iframe'), { hidden: true, src: address }),
      );
      onAbort(life.signal, () => frame.remove());
      await abortable(ended, signal);
    } else {
      const href = URL.createObjectURL(await gather(await read()));
      onAbort(life.signal, () => URL.revokeObjectURL(href));
      Object.assign(document.createElement('a'), { href, download: name }).click();
    }
  } finally {
    setTimeout(() => life.abort(), lingerTime);
  }
}

/** A folder as a ZIP archive, from one stream of all its files. */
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
