import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { SharedFile } from 'voile/social';
import { useSocial } from '../context.js';
import { useLive } from '../hooks.js';
import { Confirm } from '../parts/dialog.js';
import { Field, FilePicker } from '../parts/fields.js';
import { Heading } from '../parts/heading.js';
import { Icon } from '../parts/icon.js';
import { OpenLink } from '../parts/open-link.js';
import { ShareButton } from '../parts/share-dialog.js';
import { Pending } from '../parts/states.js';
import { useShared } from '../shared-state.js';
import { shownName } from '../words.js';
import { FileRow } from './attachments.js';
import { Copies } from './copies.js';
import { addFiles, addFolder, linkPassword } from './incoming.js';
import { Transfers } from './transfers.js';

const pageSize = 20;

export function FilesScreen(): JSX.Element {
  const social = useSocial();
  const loaded = useLive(['files'], () => social.files.list());
  const password = useShared(linkPassword);
  const [count, setCount] = useState(pageSize);
  const files = loaded.value ?? [];
  return (
    <>
      <Heading title="Files" />
      <section class="card">
        <div class="empty drop">
          <Icon name="share" />
          <p>
            Drop or paste files here. They are encrypted, and only those who get the link can open
            them.
          </p>
          <div class="row wrap">
            <FilePicker class="primary" kind="many" onFiles={(chosen) => addFiles(social, chosen)}>
              Choose files
            </FilePicker>
            <FilePicker kind="folder" onFiles={(chosen) => addFolder(social, chosen)}>
              Choose a folder
            </FilePicker>
          </div>
        </div>
        <details open={password !== '' || undefined}>
          <summary>Add a password</summary>
          <Field
            label="Password for new links"
            hint="Readers then need it beside the link. Voile does not keep it."
            type="password"
            autocomplete="new-password"
            value={password}
            onValue={(value) => linkPassword.set(value)}
          />
        </details>
        <Transfers of="files" />
      </section>
      <section class="card">
        <h2>Your files</h2>
        <Pending of={loaded} />
        {loaded.value?.length === 0 && (
          <p class="quiet">What you add here, or attach to a post or message, is listed here.</p>
        )}
        <ul class="entries">
          {files.slice(0, count).map((file) => (
            <OwnFile key={file.link} file={file} />
          ))}
        </ul>
        {files.length > count && (
          <button type="button" onClick={() => setCount(count + pageSize)}>
            More
          </button>
        )}
      </section>
      <section class="card">
        <OpenLink label="A link to someone’s file" />
      </section>
    </>
  );
}

function OwnFile({ file }: { file: SharedFile }): JSX.Element {
  const { files } = useSocial();
  const [isRemoving, setRemoving] = useState(false);
  const name = shownName(file.name, 'file');
  return (
    <FileRow file={file} detail={<Copies link={file.link} wanted={file.replicas} />}>
      <ShareButton class="plain round" aria-label={`Share ${name}`} invite={{ file: file.link }}>
        {''}
      </ShareButton>
      <button
        type="button"
        class="plain round"
        aria-label={`Remove ${name}`}
        onClick={() => setRemoving(true)}
      >
        <Icon name="close" />
      </button>
      {isRemoving && (
        <Confirm
          title="Remove this file?"
          action="Remove"
          onConfirm={() => files.remove(file.link)}
          onClose={() => setRemoving(false)}
        >
          Your devices stop offering it, in posts and messages too. Copies on relays last up to
          seven more days.
        </Confirm>
      )}
    </FileRow>
  );
}
