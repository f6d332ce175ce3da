// Gives a service's stream the form that programs see. It runs on the caller's side on every host.
import { invalid, isBytes, kindOf } from '../../../api/arguments.js';
import { aborted, abortError, type VoileError } from '../../../api/errors.js';
import type { ServiceStream } from '../../../api/services.js';
import { onAbort } from '../../../common/abort.js';
import type { Duplex } from './duplex.js';

export interface WebStreams extends ServiceStream {
  /** Fails both directions at once, with `error` at this end. */
  reset(reason: 'aborted' | 'failed', error: VoileError): void;
  /** Whether the stream itself has raised this error. */
  hasRaised(error: unknown): boolean;
}

/** `signal` aborts the stream. */
export function webStreamsOf(duplex: Duplex, signal?: AbortSignal): WebStreams {
  let reading!: ReadableStreamDefaultController<Uint8Array>;
  let writing!: WritableStreamDefaultController;
  let ownFailure: VoileError | undefined;
  let isCancelled = false;
  const raised = new Set<unknown>();
  const raise = (error: unknown): never => {
    raised.add(ownFailure ?? error);
    throw ownFailure ?? error;
  };
  const reset: WebStreams['reset'] = (reason, error) => {
    raised.add((ownFailure ??= error));
    duplex.reset(reason);
    duplex.stop();
    reading.error(ownFailure);
    writing.error(ownFailure);
  };
  const delivered = duplex.delivered().catch(raise);
  let endReading!: () => void;
  const readingEnded = new Promise<void>((resolve) => (endReading = resolve));

  const readable = new ReadableStream<Uint8Array>(
    {
      start: (controller) => void (reading = controller),
      async pull(controller) {
        const bytes = await duplex.read().catch((error: unknown) => {
          endReading();
          return raise(error);
        });
        if (!bytes) endReading();
        if (isCancelled || ownFailure) return;
        if (bytes) controller.enqueue(bytes);
        else controller.close();
      },
      cancel() {
        isCancelled = true;
        endReading();
        duplex.stop();
      },
    },
    { highWaterMark: 0 },
  );
  const abort = (cause: unknown): void => reset('aborted', aborted({ cause }));
  const writable = new WritableStream<unknown>({
    start(controller) {
      writing = controller;
      // `abort` waits for the write that is under way, which may be waiting for the other side. The
      // stream is reset a moment later, since it must not be errored while it calls this listener.
      const aborting = controller.signal as AbortSignal | undefined;
      aborting?.addEventListener('abort', () => queueMicrotask(() => abort(aborting.reason)));
    },
    async write(chunk) {
      if (isBytes(chunk)) return duplex.write(chunk).catch(raise);
      const advice = typeof chunk === 'string' ? '. Use new TextEncoder().encode(text)' : '';
      const error = invalid('chunk', `expected a Uint8Array, got ${kindOf(chunk)}${advice}`);
      reset('aborted', error);
      // It is the program's own fault, and so is reported like one.
      raised.delete(error);
      throw error;
    },
    close() {
      duplex.end();
      return delivered;
    },
    abort,
  });
  delivered.catch((error: unknown) => writing.error(error));
  const stopWatching = onAbort(signal, () => reset('aborted', abortError(signal!)));
  void Promise.allSettled([delivered, readingEnded]).then(stopWatching);
  return { readable, writable, reset, hasRaised: (error) => raised.has(error) };
}
