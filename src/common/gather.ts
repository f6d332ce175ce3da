const pieceBytes = 8 * 1024 * 1024;

/** The type of bytes that a browser must not take for a page. */
export const plainBytesType = 'application/octet-stream';

/**
 * Reads a stream into a Blob, in pieces, so that a browser can move a large one out of memory.
 * `Response.blob` would do, but it replaces the stream's error with a bare `TypeError`.
 */
export async function gather(
  source: ReadableStream<Uint8Array>,
  type = plainBytesType,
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
  return new Blob([...pieces, ...chunks], { type });
}
