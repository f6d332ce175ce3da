import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { FileInfo, Peer } from 'voile';
import { PasteForm, Problem } from './fields.js';
import type { Context } from './start-up.js';
import { explain, formatSize } from './words.js';

interface Transfer {
  info?: FileInfo;
  bytes: number;
  /** Where the whole file can be saved from. */
  url?: string;
  problem?: string;
}

const progressInterval = 200;

async function receive(
  peer: Peer,
  link: string,
  signal: AbortSignal,
  show: (transfer: Transfer) => void,
): Promise<void> {
  show({ bytes: 0 });
  const info = await peer.files.stat(link, { signal });
  show({ info, bytes: 0 });
  // In pieces, so that the browser can move a large file out of memory.
  const pieces: Blob[] = [];
  const chunks: BlobPart[] = [];
  let [bytes, shownAt] = [0, 0];
  const write = (chunk: Uint8Array): void => {
    chunks.push(chunk as BlobPart);
    bytes += chunk.length;
    if (performance.now() - shownAt < progressInterval) return;
    shownAt = performance.now();
    pieces.push(new Blob(chunks.splice(0)));
    show({ info, bytes });
  };
  await (await peer.files.read(link, { signal })).pipeTo(new WritableStream({ write }));
  // Never the sender's type: as HTML, the file could run in this origin and read its keys.
  const url = URL.createObjectURL(
    new Blob([...pieces, ...chunks], { type: 'application/octet-stream' }),
  );
  signal.addEventListener('abort', () => URL.revokeObjectURL(url));
  show({ info, bytes: info.size, url });
}

export function ReceiveFile({ peer }: Context): JSX.Element {
  const [request, setRequest] = useState<{ link: string }>();
  const [transfer, setTransfer] = useState<Transfer>();

  useEffect(() => {
    setTransfer(undefined);
    if (!request) return undefined;
    const controller = new AbortController();
    const show = (next: Transfer): void => {
      if (!controller.signal.aborted) setTransfer(next);
    };
    receive(peer, request.link, controller.signal, show).catch((error: unknown) =>
      show({ bytes: 0, problem: explain(error) }),
    );
    return () => controller.abort();
  }, [peer, request]);

  return (
    <section>
      <h2>Receive a file</h2>
      <PasteForm
        label="File link"
        placeholder="voile:file:…"
        action="Open"
        initial=""
        onSubmit={(link) => setRequest({ link })}
      />
      <Problem text={transfer?.problem} />
      {transfer && !transfer.problem && (
        <Arrival {...transfer} cancel={() => setRequest(undefined)} />
      )}
    </section>
  );
}

function Arrival({ info, bytes, url, cancel }: Transfer & { cancel: () => void }): JSX.Element {
  // These characters could make "gpj.exe" read as "exe.jpg".
  const name = info?.name.replace(/[\p{Cc}\p{Bidi_Control}]/gu, '') || 'file';
  const received = info && `${formatSize(bytes)} of ${formatSize(info.size)}`;
  return (
    <div class="stack">
      <h3>{info ? name : 'Looking for the file…'}</h3>
      <progress
        aria-label="Received"
        {...(info && { value: url ? 1 : bytes / (info.size || 1) })}
      />
      {received && <p class="quiet">{url ? `${received}, verified` : received}</p>}
      {url ? (
        <a class="button primary" href={url} download={name}>
          Save file
        </a>
      ) : (
        <button type="button" onClick={cancel}>
          Cancel
        </button>
      )}
    </div>
  );
}
