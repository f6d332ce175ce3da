// Shares a file or subfolder of a folder. One key opens all of a folder, so a link to a part alone
// needs a copy of that part under a key of its own.
import type { JSX } from 'preact';
import { useContext, useLayoutEffect, useState } from 'preact/hooks';
import type { FileInfo, Files, Peer } from 'voile';
import type { Attachment, Social } from 'voile/social';
import { SessionContext, useDevice } from '../context.js';
import { useAction } from '../hooks.js';
import { Dialog } from '../parts/dialog.js';
import { Icon } from '../parts/icon.js';
import { InviteLink } from '../parts/share-dialog.js';
import { Problem } from '../parts/states.js';
import { shownName } from '../words.js';
import { remembered } from './account-files.js';
import { usualCopies } from './copies.js';
import { warnUntilCopied } from './copy-counts.js';
import { listAll, readAll } from './folder-content.js';
import { inHours } from './incoming.js';
import { gather } from '../../common/gather.js';
import {
  dropTransfers,
  startTransfer,
  transfers,
  useTransfers,
  type TransferOptions,
} from './transfer-state.js';
import { TransferRows, useShownInPlace } from './transfers.js';

/** A file or folder, and how to reach it. */
export type Located = FileInfo & { link: string; password?: string };

/** The copy has the folder's password, so that it is no easier to open. */
async function addCopy<Added>(
  files: Files,
  target: {
    add: (...args: Parameters<Files['add']>) => Promise<Added>;
    addFolder: (...args: Parameters<Files['addFolder']>) => Promise<Added>;
  },
  { link, path, password, kind, name, type }: Located,
  transfer: TransferOptions,
  expires?: Date,
): Promise<Added> {
  const reading = { ...transfer, path, password };
  const adding = { ...transfer, name, password, replicas: usualCopies, expires };
  if (kind === 'file') {
    return target.add(await gather(await files.read(link, reading)), { ...adding, type });
  }
  const entries = await listAll(files, link, reading);
  const whole = await gather(await readAll(files, link, reading));
  let offset = 0;
  const copies = entries.map((entry) =>
    entry.kind === 'folder'
      ? { path: entry.path, modified: entry.modified }
      : {
          path: entry.path,
          data: whole.slice(offset, (offset += entry.size)),
          type: entry.type,
          modified: entry.modified,
          executable: entry.executable,
        },
  );
  return target.addFolder(copies, adding);
}

/** A visitor has no list in which to remove the copy, so it is left to the relays for a week. */
async function addForVisitor(
  { files }: Peer,
  part: Located,
  options: TransferOptions,
): Promise<Attachment> {
  const link = await addCopy(files, files, part, options, inHours(7 * 24));
  try {
    if ((await files.replicas(link, { signal: options.signal })).length === 0) {
      throw new Error('No relay has taken a copy. Check your connection');
    }
  } finally {
    await files.unpin(link);
  }
  return { ...part, link };
}

/** An earlier link will do, unless the user has removed its file. */
async function earlierLink(social: Social | undefined, key: string): Promise<string | undefined> {
  const link = remembered.partLinks.get(key);
  if (!link || !social) return link;
  return (await social.files.list()).find((file) => file.link === link)?.link;
}

export function SharePartButton({ part }: { part: Located }): JSX.Element {
  const { peer } = useDevice();
  const social: Social | undefined = useContext(SessionContext)?.social;
  const [opened, setOpened] = useState<{ link?: string }>();
  const { problem, run } = useAction();
  const group = `part ${part.link} ${part.path}`;
  const name = shownName(part.name, part.kind);
  const open = async (): Promise<void> => {
    const link = await earlierLink(social, group);
    if (!link && !transfers.value.some((transfer) => transfer.group === group)) {
      void startTransfer(group, `Making a link to ${name}`, async (options) => {
        const added = await (social
          ? addCopy(peer.files, social.files, part, options)
          : addForVisitor(peer, part, options));
        if (social) warnUntilCopied(peer, added.link);
        remembered.partLinks.set(group, added.link);
        return added;
      });
    }
    setOpened({ link });
  };
  const close = (): void => {
    dropTransfers((transfer) => transfer.group === group && !!transfer.added);
    setOpened(undefined);
  };
  return (
    <>
      <button type="button" onClick={() => run(open)}>
        <Icon name="share" />
        Share
      </button>
      <Problem text={problem} />
      {opened && (
        <Dialog title="Share link" onClose={close}>
          <p class="hint">
            This link is to a copy of “<bdi>{name}</bdi>” alone. It opens nothing else of the
            folder. {social ? 'The copy is kept in your files.' : 'It lasts for seven days.'}
          </p>
          <PartLink group={group} earlier={opened.link} onCancelled={close} />
        </Dialog>
      )}
    </>
  );
}

function PartLink({
  group,
  earlier,
  onCancelled,
}: {
  group: string;
  earlier?: string;
  onCancelled: () => void;
}): JSX.Element {
  const all = useTransfers(group);
  const link = earlier ?? all[0]?.added?.link;
  const isCancelled = !link && all.length === 0;
  useLayoutEffect(() => {
    if (isCancelled) onCancelled();
  }, [isCancelled]);
  return (
    <div ref={useShownInPlace(group)}>
      {link ? <InviteLink invite={{ file: link }} /> : <TransferRows all={all} />}
    </div>
  );
}
