import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { FileInfo } from 'voile';
import { useDevice } from '../context.js';
import { useLoad } from '../hooks.js';
import { Icon } from '../parts/icon.js';
import { Pending } from '../parts/states.js';
import { explainForFile, formatSize, shownName } from '../words.js';

interface Props {
  link: string;
  password?: string;
  path?: string;
  after?: string;
  onOpen: (entry: FileInfo) => void;
}

/** One page of a folder, and on request the next. */
export function FolderView(props: Props): JSX.Element {
  const { link, password, path, after, onOpen } = props;
  const { files } = useDevice().peer;
  const page = useLoad((signal) => files.list(link, { path, password, after, signal }), []);
  const [hasMore, setMore] = useState(false);
  const { entries = [], next } = page.value ?? {};
  return (
    <>
      <Pending of={page} words={explainForFile} />
      <ul class="entries">
        {entries.map((entry) => (
          <li key={entry.path} class="entry">
            <button type="button" class="entry-main" onClick={() => onOpen(entry)}>
              <Icon name={entry.kind === 'folder' ? 'files' : 'file'} />
              <bdi class="name grow">{shownName(entry.name, entry.kind)}</bdi>
              <span class="quiet">{formatSize(entry.size)}</span>
            </button>
          </li>
        ))}
      </ul>
      {next !== undefined &&
        (hasMore ? (
          <FolderView {...props} after={next} />
        ) : (
          <button type="button" onClick={() => setMore(true)}>
            More
          </button>
        ))}
    </>
  );
}
