// Files that come into the app: chosen, dropped, pasted, or shared by another app.
import { useEffect } from 'preact/hooks';
import type { Social } from 'voile/social';
import type { Shared } from '../../../worker/service/messages.js';
import { go, place } from '../navigation.js';
import { SharedState } from '../shared-state.js';
import { startTransfer } from './transfers.js';

/** What another app has shared. Any site can send that too, so it waits for the person's word. */
export const shared = new SharedState<Shared | undefined>(undefined);
/** For the links of files that are added from now on. */
export const linkPassword = new SharedState('');

export function takeShared(): void {
  if (place.value.screen !== 'shared') return;
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = ({ data }: MessageEvent<Shared | undefined>) => shared.set(data);
  navigator.serviceWorker?.controller?.postMessage({ type: 'take shared' }, [port2]);
}

export function addFiles({ files }: Social, all: File[]): void {
  const password = linkPassword.value || undefined;
  let turn = Promise.resolve();
  for (const file of all) {
    const before = turn;
    turn = startTransfer('files', `Adding ${file.name}`, async (options) => {
      await before;
      await files.add(file, { ...options, password });
    });
  }
}

export function addFolder({ files }: Social, source: DataTransfer | File[]): void {
  void startTransfer('files', 'Adding the folder', async (options) => {
    await files.addFolder(source, { ...options, password: linkPassword.value || undefined });
  });
}

/** A file that no composer takes goes to the user's files. Otherwise it would replace the page. */
export function useDropsAndPastes(social: Social): void {
  useEffect(() => {
    const life = new AbortController();
    const { signal } = life;
    const take = (event: Event, data: DataTransfer | null): void => {
      if (!data?.files.length || event.defaultPrevented) return;
      event.preventDefault();
      if ([...data.items].some((item) => item.webkitGetAsEntry()?.isDirectory)) {
        addFolder(social, data);
      } else addFiles(social, [...data.files]);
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
