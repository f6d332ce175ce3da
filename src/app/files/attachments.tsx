// The files of a post or a message. A stranger's are fetched only when the person asks.
import type { ComponentChildren, JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { UserId } from 'voile';
import type { Attachment } from 'voile/social';
import { useSocial } from '../context.js';
import { useLoad } from '../hooks.js';
import { Icon } from '../parts/icon.js';
import { Link } from '../parts/link.js';
import { formatSize, shownName } from '../words.js';
import { kindOfMedia, Picture, Player } from './media.js';

export function FileRow({
  file,
  detail,
  children,
}: {
  file: Attachment;
  detail?: ComponentChildren;
  children?: ComponentChildren;
}): JSX.Element {
  return (
    <li class="entry">
      <Link class="entry-main" to={{ screen: 'file', link: file.link }}>
        <span class="avatar thing">
          <Icon name={file.type === 'inode/directory' ? 'files' : 'file'} />
        </span>
        <span class="lines">
          <bdi class="name">{shownName(file.name, 'File')}</bdi>
          <span class="hint">
            {formatSize(file.size)}
            {detail && <> · {detail}</>}
          </span>
        </span>
      </Link>
      {children}
    </li>
  );
}

export function Attachments({
  from,
  files,
}: {
  from: UserId;
  files: Attachment[];
}): JSX.Element | null {
  if (files.length === 0) return null;
  return (
    <div class="attachments">
      {files.map((file, at) => (
        <One key={at + file.link} from={from} file={file} />
      ))}
    </div>
  );
}

function One({ from, file }: { from: UserId; file: Attachment }): JSX.Element | null {
  const { people, user } = useSocial();
  const [isWanted, setWanted] = useState(false);
  const { value: person } = useLoad(() => people.get(from), []);
  const kind = file.link.includes(':locked:') ? undefined : kindOfMedia(file);
  if (!person) return null;
  const showsPicture =
    kind === 'picture' && (isWanted || from === user || person.following || person.contact);
  return (
    <div class="attachment">
      {showsPicture && <Picture {...file} />}
      {kind !== 'picture' && isWanted && <Player {...file} autoplay />}
      {showsPicture ? (
        <Link
          class="button round open"
          aria-label={`Open ${shownName(file.name, 'picture')}`}
          to={{ screen: 'file', link: file.link }}
        >
          <Icon name="save" />
        </Link>
      ) : (
        <ul class="entries">
          <FileRow file={file}>
            {kind && !isWanted && (
              <button type="button" onClick={() => setWanted(true)}>
                {kind === 'picture' ? (
                  'Show'
                ) : (
                  <>
                    <Icon name="play" />
                    Play
                  </>
                )}
              </button>
            )}
          </FileRow>
        </ul>
      )}
    </div>
  );
}
