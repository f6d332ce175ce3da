import type { JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { SharedFile } from 'voile/social';
import { useDevice, useSocial } from '../context.js';
import { useLive } from '../hooks.js';
import { Confirm } from '../parts/dialog.js';
import { Choice, Field, FilePicker, Switch } from '../parts/fields.js';
import { Heading } from '../parts/heading.js';
import { Icon } from '../parts/icon.js';
import { OpenLink } from '../parts/open-link.js';
import { ShareButton } from '../parts/share-dialog.js';
import { Pending } from '../parts/states.js';
import { useShared } from '../shared-state.js';
import { shownName } from '../words.js';
import { FileRow } from './attachments.js';
import { Copies } from './copies.js';
import { addFiles, linkHours, linkPassword } from './incoming.js';
import { useTransfers } from './transfer-state.js';
import { Transfers } from './transfers.js';

const pageSize = 20;

export function FilesScreen(): JSX.Element {
  const { peer } = useDevice();
  const social = useSocial();
  const loaded = useLive(['files'], () => social.files.list());
  const [isLocking, setLocking] = useState(false);
  const [count, setCount] = useState(pageSize);
  const files = loaded.value ?? [];
  // An add shows at the top, where it ends in its link, and may begin with a drop further down.
  const newest = useTransfers('files').at(-1)?.id ?? 0;
  const latest = useRef(newest);
  useLayoutEffect(() => {
    if (newest <= latest.current) return;
    latest.current = newest;
    scrollTo(0, 0);
  }, [newest]);
  return (
    <>
      <Heading title="Files" />
      <section class="card">
        <Transfers of="files" />
        <div class="empty drop">
          <Icon name="share" />
          <p>Drop or paste files here. Only those who get the link can open them.</p>
          <div class="row wrap">
            <FilePicker
              class="primary"
              kind="many"
              onFiles={(chosen) => addFiles(peer, social, chosen)}
            >
              Choose files
            </FilePicker>
            <FilePicker kind="folder" onFiles={(chosen) => addFiles(peer, social, [chosen])}>
              Choose a folder
            </FilePicker>
          </div>
        </div>
        <LinkTerm />
        <Switch label="Add a password" checked={isLocking} onValue={setLocking} />
        {isLocking && <LinkPassword />}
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

function LinkTerm(): JSX.Element {
  useLayoutEffect(() => () => linkHours.set(undefined), []);
  return (
    <Choice
      label="New links last"
      value={useShared(linkHours)}
      options={[
        [undefined, 'As long as possible'],
        [30 * 24, '30 days'],
        [7 * 24, '7 days'],
        [24, '1 day'],
        [1, '1 hour'],
      ]}
      onValue={(hours) => linkHours.set(hours)}
    />
  );
}

/** The password ends with its field, so none that is out of sight can lock a file. */
function LinkPassword(): JSX.Element {
  useLayoutEffect(() => () => linkPassword.set(''), []);
  return (
    <Field
      label="Password for new links"
      hint="Type it before you add a file. Readers need it beside the link, and Voile does not keep it."
      type="password"
      autocomplete="new-password"
      value={useShared(linkPassword)}
      onValue={(value) => linkPassword.set(value)}
    />
  );
}

function OwnFile({ file }: { file: SharedFile }): JSX.Element {
  const { files } = useSocial();
  const [isRemoving, setRemoving] = useState(false);
  const name = shownName(file.name, 'file');
  return (
    <FileRow file={file} detail={<Copies {...file} />}>
      <ShareButton class="plain round" aria-label={`Share ${name}`} invite={{ file: file.link }}>
        {''}
      </ShareButton>
      <button
        type="button"
        class="plain round"
        aria-label={`Remove ${name}`}
        onClick={() => setRemoving(true)}
      >
        <Icon name="remove" />
      </button>
      {isRemoving && (
        <Confirm
          title="Remove this file?"
          action="Remove"
          onConfirm={() => files.remove(file.link)}
          onClose={() => setRemoving(false)}
        >
          Your devices stop offering it, in posts and messages too. Its copies are withdrawn from
          the relays. Whoever has fetched it keeps it.
        </Confirm>
      )}
    </FileRow>
  );
}
