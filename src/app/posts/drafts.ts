// What has been typed and not sent. It is saved at each key, in the peer's encrypted storage.
import { useMemo } from 'preact/hooks';
import type { Peer, UserId, Value } from 'voile';
import type { Attachment, Social } from 'voile/social';
import { useDevice, useSocial } from '../context.js';
import { SharedState } from '../shared-state.js';
import { storageName } from '../start/device-settings.js';

export interface Draft {
  text: string;
  attachments: Attachment[];
  /** Absent for a public post. */
  to?: UserId[];
  listed?: boolean;
}

export const emptyDraft: Draft = { text: '', attachments: [] };

/** Tells other tabs to read their drafts again. */
const otherTabs = new BroadcastChannel(`${storageName} drafts`);
const underWay = new Set<Promise<unknown>>();
const drafts = new WeakMap<Social, Map<string, SharedState<Draft>>>();

/** Has a reload wait for work whose result belongs in a draft. */
export function beforeReload<T>(work: Promise<T>): Promise<T> {
  const ended = work.catch(() => {}).finally(() => underWay.delete(ended));
  underWay.add(ended);
  return work;
}

export async function draftsSaved(): Promise<void> {
  while (underWay.size > 0) await Promise.all(underWay);
}

export function draftTable(user: UserId): string {
  return `app 1 ${user}`;
}

/** There is one for each name, so a file that is still being added finds its draft again. */
export function useDraft(name: string): SharedState<Draft> {
  const [{ peer }, social] = [useDevice(), useSocial()];
  return useMemo(() => {
    const known = drafts.get(social) ?? new Map<string, SharedState<Draft>>();
    if (!known.has(name)) {
      drafts.set(social, known.set(name, keptDraft(peer, draftTable(social.user), name)));
    }
    return known.get(name)!;
  }, [social, name]);
}

function keptDraft({ tables }: Peer, table: string, name: string): SharedState<Draft> {
  const draft = new SharedState(emptyDraft);
  let saved = emptyDraft;
  let saving = tables.get(table, 'drafts', name).then((stored) => {
    if (!stored) return;
    const [typed, old] = [draft.value, (saved = stored as unknown as Draft)];
    draft.set(
      typed === emptyDraft
        ? old
        : {
            ...old,
            text: old.text + typed.text,
            attachments: [...old.attachments, ...typed.attachments],
          },
    );
  });
  const save = async (): Promise<void> => {
    const next = draft.value;
    if (next === saved) return;
    if (next === emptyDraft) await tables.delete(table, 'drafts', name);
    else await tables.put(table, 'drafts', name, JSON.parse(JSON.stringify(next)) as Value);
    saved = next;
    otherTabs.postMessage('saved');
  };
  const reread = async (): Promise<void> => {
    const stored = ((await tables.get(table, 'drafts', name)) ?? emptyDraft) as unknown as Draft;
    if (draft.value === saved) draft.set((saved = stored));
  };
  otherTabs.addEventListener('message', () => {
    saving = beforeReload(saving.then(reread, reread));
  });
  draft.changed.on(() => {
    saving = beforeReload(saving.then(save, save));
  });
  void beforeReload(saving);
  return draft;
}
