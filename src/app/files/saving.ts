// Saves a stream as a download. Through the service worker it goes to disk as it comes.
import { abortable, onAbort, Scope } from '../../common/abort.js';
import { gather } from '../../common/gather.js';
import { streamAddress, type Source } from './streams.js';

/** How long a download's frame or address outlives its last byte, for the browser to finish. */
const lingerTime = 60_000;
/** A browser that blocks a download may never ask for it. */
const startTime = 30_000;

/** Resolves once the browser has been given every byte, which it may still refuse to keep. */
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
        : reject(
            outcome === 'cancelled'
              ? new Error('The browser cancelled the download')
              : outcome.error,
          );
  });
  let timer: ReturnType<typeof setTimeout> | undefined;
  const start: typeof read = () => {
    clearTimeout(timer);
    return read();
  };
  try {
    const address = await streamAddress({ name, size, read: start, onEnd }, life.signal);
    if (address) {
      const error = new Error(
        'The browser did not start the download. Allow downloads for this site',
      );
      timer = setTimeout(() => onEnd!({ error }), startTime);
      const frame = document.body.appendChild(
        Object.assign(document.createElement('iframe'), { hidden: true, src: address }),
      );
      onAbort(life.signal, () => frame.remove());
      await abortable(ended, signal);
    } else {
      // Never the sender's type: as HTML, the file could run in this origin and read its keys.
      const href = URL.createObjectURL(await gather(await read()));
      onAbort(life.signal, () => URL.revokeObjectURL(href));
      Object.assign(document.createElement('a'), { href, download: name }).click();
    }
  } finally {
    clearTimeout(timer);
    setTimeout(() => life.abort(), lingerTime);
  }
}
