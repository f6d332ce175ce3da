// Cuts any source of a file into chunks of one size.
import { invalid, isBytes, kindOf } from '../../api/arguments.js';
import { messageOf, VoileError } from '../../api/errors.js';
import type { FileSource } from '../../api/peer.js';
import { abortable, throwIfAborted } from '../runtime/abort.js';

export function checkSource(source: unknown): FileSource {
  if (isBytes(source) || source instanceof Blob) return source;
  if (!(source instanceof ReadableStream)) {
    throw invalid('source', `expected a Blob, Uint8Array or ReadableStream, got ${kindOf(source)}`);
  }
  if (source.locked) throw invalid('source', 'the stream is locked by another reader');
  return source as ReadableStream<Uint8Array>;
}

export function sizeOf(source: FileSource): number | undefined {
  if (isBytes(source)) return source.length;
  return source instanceof Blob ? source.size : undefined;
}

/** A chunk is valid until the next one is asked for. */
export async function* chunksOf(
  source: FileSource,
  chunkBytes: number,
  signal: AbortSignal,
): AsyncGenerator<Uint8Array> {
  const chunk = new Uint8Array(chunkBytes);
  let filled = 0;
  for await (const piece of isBytes(source) ? [source] : piecesOf(source, signal)) {
    for (let offset = 0; offset < piece.length;) {
      throwIfAborted(signal);
      const part = piece.subarray(offset, offset + chunkBytes - filled);
      chunk.set(part, filled);
      offset += part.length;
      filled = (filled + part.length) % chunkBytes;
      if (filled === 0) yield chunk;
    }
  }
  if (filled > 0) yield chunk.subarray(0, filled);
}

async function* piecesOf(
  source: Blob | ReadableStream<Uint8Array>,
  signal: AbortSignal,
): AsyncGenerator<Uint8Array> {
  const reader = (source instanceof Blob ? source.stream() : source).getReader();
  try {
    for (;;) {
      const { done, value } = await abortable(reader.read().catch(unreadable), signal);
      if (done) return;
      if (!isBytes(value)) throw invalid('source', `it gave ${kindOf(value)}, not a Uint8Array`);
      yield value;
    }
  } finally {
    // A stream that has failed refuses to be cancelled, and that failure is already on its way.
    reader.cancel().catch(() => {});
  }
}

function unreadable(cause: unknown): never {
  if (cause instanceof VoileError) throw cause;
  throw new VoileError('invalid-argument', `The source could not be read: ${messageOf(cause)}`, {
    cause,
  });
}
