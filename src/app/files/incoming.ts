// Files that come into the app: chosen, dropped, pasted, or shared by another app.
import { useEffect } from 'preact/hooks';
import type { Peer } from 'voile';
import type { Social } from 'voile/social';
import type { Shared } from '../../../worker/service/messages.js';
import { useDevice } from '../context.js';
import { go, place } from '../navigation.js';
import { SharedState } from '../shared-state.js';
import { warnUntilCopied } from './copy-counts.js';
import { dropTransfers, startTransfer } from './transfer-state.js';

/** What another app has shared. Any site can send that too, so it waits for the person's word. */
export const shared = new SharedState<Shared | undefined>(undefined);
/** Locks the files that are added. It is set only while the Files screen shows its field. */
export const linkPassword = new SharedState('');
/** How long the links of the files that are added last, in hours, if there is a limit. Likewise. */
export const linkHours = new SharedState<number | undefined>(undefined);

/** A file, or a folder as it was dropped or chosen. */
type Source = File | FileSystemDirectoryEntry | File[];

export function takeShared(): void {
  if (place.value.screen !== 'shared') return;
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = ({ data }: MessageEvent<Shared | undefined>) => shared.set(data);
  navigator.serviceWorker?.controller?.postMessage({ type: 'take shared' }, [port2]);
}

export function inHours(hours: number): Date {
  return new Date(Date.now() + hours * 3_600_000);
}

function nameOf(source: Source): string {
  if (!Array.isArray(source)) return source.name;
  return source[0]?.webkitRelativePath.split('/')[0] || 'the folder';
}

/** Adds them to the user's files one after another, each with a link of its own. */
export function addFiles(peer: Peer, { files }: Social, all: Source[]): void {
  const [password, hours] = [linkPassword.value || undefined, linkHours.value];
  dropTransfers(({ group, added }) => group === 'files' && !!added);
  let turn: Promise<unknown> = Promise.resolve();
  for (const source of all) {
    const before = turn;
    turn = startTransfer('files', `Adding ${nameOf(source)}`, async (given) => {
      await before;
      const options = { ...given, password, expires: hours ? inHours(hours) : undefined };
      const added = await (source instanceof File
        ? files.add(source, options)
        : files.addFolder(source, options));
      warnUntilCopied(peer, added.link);
      return added;
    });
  }
}

/** The browser empties a drop after its event, so this takes out what lasts until "Try again". */
function sourcesIn({ items }: DataTransfer): Source[] {
  return [...items].flatMap((item): Source[] => {
    const entry = item.webkitGetAsEntry();
    const source = entry?.isDirectory ? (entry as FileSystemDirectoryEntry) : item.getAsFile();
    return source ? [source] : [];
  });
}

/** A file that no composer takes goes to the user's files. Otherwise it would replace the page. */
export function useDropsAndPastes(social: Social): void {
  const { peer } = useDevice();
  useEffect(() => {
    const life = new AbortController();
    const { signal } = life;
    const take = (event: Event, data: DataTransfer | null): void => {
      if (!data?.files.length || event.defaultPrevented) return;
      event.preventDefault();
      addFiles(peer, social, sourcesIn(data));
      if (place.value.screen !== 'files') go({ screen: 'files' });
    };
    addEventListener(
      'dragover',
      (event) => event.dataTransfer?.types.includes('Files') && event.preventDefault(),
      { signal },
    );
    addEventListener('drop', (event) => take(event, event.dataTransfer), { signal });
    addEventListener(
      'paste',
      (event) => place.value.screen === 'files' && take(event, event.clipboardData),
      { signal },
    );
    return () => life.abort();
  }, [social]);
}
