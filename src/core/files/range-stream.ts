import { abortError, toVoileError } from '../../api/errors.js';
import { limits } from '../limits.js';
import { onAbort, type Scope } from '../runtime/abort.js';

export interface Range {
  start: number;
  end: number;
  chunkBytes: number;
  chunk(index: number): Promise<Uint8Array>;
  /** Told how many bytes of the range have been handed over. */
  progress(bytes: number): void;
  /** Runs before the stream ends. */
  finish(): Promise<void>;
}

/**
 * Streams a range of a file, with a window of chunks in flight ahead of the reader. `scope` is
 * aborted when the stream ends in any way, and ends the stream when it is aborted from outside.
 */
export function streamRange(range: Range, scope: Scope): ReadableStream<Uint8Array> {
  const { start, end, chunkBytes } = range;
  const lastIndex = end > start ? Math.floor((end - 1) / chunkBytes) : -1;
  const ahead: Promise<Uint8Array>[] = [];
  let nextIndex = Math.floor(start / chunkBytes);
  let position = start;
  let stopWatching: (() => void) | undefined;

  const stop = (): void => {
    stopWatching?.();
    scope.abort();
  };
  const nextPiece = async (): Promise<Uint8Array> => {
    while (ahead.length < limits.files.chunksInFlight && nextIndex <= lastIndex) {
      const chunk = range.chunk(nextIndex++);
      // A failure is reported when its turn comes, or never if the reader has left.
      chunk.catch(() => {});
      ahead.push(chunk);
    }
    const chunk = await ahead.shift()!;
    const from = position % chunkBytes;
    const length = Math.min(chunk.length - from, end - position);
    position += length;
    return length === chunk.length ? chunk : chunk.slice(from, from + length);
  };

  return new ReadableStream<Uint8Array>(
    {
      start(controller) {
        stopWatching = onAbort(scope.signal, () => controller.error(abortError(scope.signal)));
      },
      async pull(controller) {
        try {
          const piece = position < end ? await nextPiece() : undefined;
          if (position === end) await range.finish();
          if (scope.signal.aborted) return;
          range.progress(position - start);
          if (piece) controller.enqueue(piece);
          if (position < end) return;
          controller.close();
        } catch (error) {
          controller.error(toVoileError(error));
        }
        stop();
      },
      cancel: stop,
    },
    { highWaterMark: 0 },
  );
}
