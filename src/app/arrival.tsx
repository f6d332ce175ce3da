import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { FileInfo, Files } from 'voile';
import { Problem } from './fields.js';
import { receive } from './receiving.js';
import { explain, formatSize, shownName } from './words.js';

const progressInterval = 200;

export interface Opened {
  files: Files;
  link: string;
  password?: string;
  info: FileInfo;
  /** A transfer has ended, in any way. */
  onEnd: () => void;
}

/** Fetches a file or folder, and offers to save it. */
export function Arrival(props: Opened & { cancel: () => void }): JSX.Element {
  const { files, link, password, info, onEnd, cancel } = props;
  const [bytes, setBytes] = useState(0);
  const [url, setUrl] = useState<string>();
  const [problem, setProblem] = useState<string>();

  useEffect(() => {
    const controller = new AbortController();
    const { signal } = controller;
    let shownAt = 0;
    const onProgress = (progress: { bytes: number }): void => {
      if (performance.now() - shownAt < progressInterval) return;
      shownAt = performance.now();
      setBytes(progress.bytes);
    };
    void receive(files, link, info, { path: info.path, password, signal, onProgress })
      .then((blob) => {
        signal.throwIfAborted();
        const address = URL.createObjectURL(blob);
        signal.addEventListener('abort', () => URL.revokeObjectURL(address));
        setUrl(address);
      })
      .catch((error: unknown) => signal.aborted || setProblem(explain(error)))
      .finally(onEnd);
    return () => controller.abort();
  }, [files, link, password, info, onEnd]);

  if (problem) return <Problem text={problem} />;
  const name = shownName(info.name, info.kind) + (info.kind === 'folder' ? '.zip' : '');
  const received = `${formatSize(url ? info.size : bytes)} of ${formatSize(info.size)}`;
  return (
    <div class="stack">
      <h3>{name}</h3>
      <progress aria-label="Received" value={url ? 1 : bytes / (info.size || 1)} />
      <p class="quiet">{url ? `${received}, verified` : received}</p>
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
