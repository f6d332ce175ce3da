// Gives streams an address under the app's own, for a player or a download. The service worker has
// no peer, so it asks the tab for each piece, and only as fast as the browser takes them.
import type { Ask, Head, Piece } from '../../../worker/service/messages.js';
import { onAbort } from '../../common/abort.js';
import { serviceWorker } from '../start/updates.js';

export interface Source extends Head {
  read: (offset: number, length: number | undefined) => Promise<ReadableStream<Uint8Array>>;
  /** A stream has ended: with an error if it failed, and as `cancelled` if the browser left it. */
  onEnd?: (outcome: 'done' | 'cancelled' | { error: unknown }) => void;
}

const keepAliveInterval = 10_000;
const sources = new Map<string, Source>();

/** Without a service worker there is none. It works until the signal fires. */
export async function streamAddress(
  source: Source,
  signal: AbortSignal,
): Promise<string | undefined> {
  const worker = await serviceWorker();
  if (!worker) return undefined;
  const token = crypto.randomUUID();
  sources.set(token, source);
  // A browser ends a service worker that hears nothing, even in the middle of a response.
  const timer = setInterval(() => worker.postMessage({ type: 'stay' }), keepAliveInterval);
  onAbort(signal, () => {
    sources.delete(token);
    clearInterval(timer);
  });
  return `./stream/${token}`;
}

export function serveStreams(): void {
  navigator.serviceWorker?.addEventListener(
    'message',
    ({ data, ports: [port] }: MessageEvent<{ token?: string }>) => {
      const source = sources.get(data.token ?? '');
      port?.postMessage(
        source && ({ size: source.size, type: source.type, name: source.name } satisfies Head),
      );
      if (source && port) serve(source, port);
    },
  );
  navigator.serviceWorker?.startMessages();
}

function serve({ read, onEnd }: Source, port: MessagePort): void {
  let opening: Promise<ReadableStreamDefaultReader<Uint8Array>> | undefined;
  const answer = (piece: Piece): void => port.postMessage(piece);
  const end: Source['onEnd'] = (outcome) => {
    port.close();
    onEnd?.(outcome);
  };
  const take = async (ask: Ask): Promise<void> => {
    if (ask === 'cancel') {
      end('cancelled');
      return (await opening)?.cancel();
    }
    opening ??= read(ask.offset, ask.length).then((stream) => stream.getReader());
    const { value } = await (await opening).read();
    answer(value ?? 'done');
    if (!value) end('done');
  };
  port.onmessage = ({ data }: MessageEvent<Ask>) => {
    take(data).catch((error: unknown) => {
      answer('failed');
      end({ error });
    });
  };
}
