// The worker's end of `peer.services`: keeps one page's streams under their names.
import { aborted, interrupted, toVoileError } from '../src/api/errors.js';
import { abortable, onAbort } from '../src/common/abort.js';
import { toHex } from '../src/core/base/crypto/bytes.js';
import { limits } from '../src/core/base/limits.js';
import type { ReadingSession } from '../src/core/peer/methods/context.js';
import { duplexServicesOf } from '../src/core/peer/methods/services.js';
import type { ResumableStream } from '../src/core/talk/services/resumable-stream.js';
import type { OpenServices } from '../src/core/talk/services/services.js';
import type { StreamRest, TabServices } from '../src/hosts/page/tab-services.js';

interface Kept {
  stream: ResumableStream;
  /** The page's last read, which comes before the rest. */
  reading?: Promise<unknown>;
  /** Cancels the timer that ends a stream which the page has never taken. */
  onTaken: () => void;
}

export function tabServicesOf(api: ReadingSession, open: OpenServices): TabServices {
  const { runtime } = api.parts;
  const services = duplexServicesOf(api, open);
  const streams = new Map<string, Kept>();
  const keep = (name: string, stream: ResumableStream): void => {
    const onTaken = runtime.after(limits.operation.time, () => {
      stream.reset('failed');
      streams.delete(name);
    });
    streams.set(name, { stream, onTaken });
  };
  /** A name that is unknown here is that of an earlier hosting period. */
  const find = (name: string): Kept => {
    const kept = streams.get(name);
    if (kept) return kept;
    throw interrupted();
  };

  return {
    services: {
      ...services,
      listen: (name, listener, options) =>
        services.listen(
          name,
          (stream, arrival) => {
            const streamName = toHex(runtime.random(16));
            keep(streamName, stream);
            runtime.notify(listener, { ...arrival, stream: streamName });
          },
          options,
        ),
      connect: async (address, options, name) =>
        keep(name, await services.connect(address, options)),
    },
    stream: {
      async read(name) {
        const kept = streams.get(name);
        if (!kept || kept.stream.finished.aborted) return undefined;
        const reading = kept.stream.read();
        kept.reading = reading;
        // The piece is transferred, so it must share its buffer with no other.
        return new Uint8Array((await reading) ?? []);
      },
      stop: async (name) => streams.get(name)?.stream.stop(),
      write: async (name, bytes) => find(name).stream.write(bytes),
      end: async (name) => streams.get(name)?.stream.end(),
      delivered: async (name) => find(name).stream.delivered(),
      reset: async (name, reason) => streams.get(name)?.stream.reset(reason),
      async finish(name, options) {
        const kept = find(name);
        const { stream } = kept;
        kept.onTaken();
        try {
          const finishing = new Promise<void>((resolve) => onAbort(stream.finished, resolve));
          await abortable(finishing, options?.signal);
          await Promise.allSettled([kept.reading]);
          return await restOf(stream);
        } finally {
          stream.reset('stopped', aborted());
          streams.delete(name);
        }
      },
    },
  };
}

async function restOf(stream: ResumableStream): Promise<StreamRest> {
  const pieces: Uint8Array[] = [];
  try {
    for (let piece = await stream.read(); piece; piece = await stream.read()) {
      pieces.push(piece.slice());
    }
    return { pieces };
  } catch (error) {
    const { code, message } = toVoileError(error);
    return { pieces, failure: { code, message } };
  }
}
