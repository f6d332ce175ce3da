// Where the person is, and the way back. The address names only the screen, so users' IDs and files'
// keys are not in a copied address or in the browser's list of visited pages.
import type { UserId } from 'voile';
import { parseInvite, type Invite, type PostName } from 'voile/social';
import { Recent } from '../common/recent.js';
import { SharedState } from './shared-state.js';
import { currentEntry, decrypt, encrypt, type HistoryEntry } from './shell/history-entry.js';
import { explain } from './words.js';

const plainScreens = [
  'feed',
  'replies',
  'messages',
  'files',
  'search',
  'profile',
  'people',
  'network',
  'settings',
  'shared',
] as const;

export type Place = (
  | { screen: (typeof plainScreens)[number] }
  | { screen: 'person'; user: UserId; /** Of their invite. */ token?: string }
  | { screen: 'chat'; user: UserId; /** The message to open it at. */ message?: string }
  | { screen: 'post'; post: PostName }
  | { screen: 'file'; link: string; /** Within a folder. */ path?: string }
  | { screen: 'bad-link'; reason: string }
) & {
  /** Those of the invite that led here. */
  relays?: readonly string[];
  networkKey?: string;
  scroll?: number;
} & ScreenState;

/** What a screen finds again after Back or a reload. */
export interface ScreenState {
  query?: string;
  /** The query that was last sent to the network. */
  submitted?: string;
  /** The chosen one of the screen's parts, such as where a search looks. */
  section?: string;
  /** The message to which a chat was scrolled, or `''` for its end. */
  anchor?: string;
}

/** The screen above each inner one. It stands in for a place that this account cannot read. */
export const parents: Partial<Record<Place['screen'], (typeof plainScreens)[number]>> = {
  replies: 'feed',
  post: 'feed',
  person: 'people',
  chat: 'messages',
  file: 'files',
  people: 'profile',
  network: 'settings',
};

export const place = new SharedState<Place>({ screen: 'feed' });

export function addressOf({ screen }: Place): string {
  return `#/${screen}`;
}

export function placeOfInvite(invite: Invite): Place {
  const { relays, networkKey } = invite;
  return 'user' in invite
    ? { screen: 'person', user: invite.user, token: invite.token, relays, networkKey }
    : { screen: 'file', link: invite.file, relays, networkKey };
}

/** Where an invite leads, or the link with only a network key that a private host prints. */
export function placeOfLink(text: string): Place {
  const [fragment] = /(?<=#)key=\S+/.exec(text) ?? [];
  if (!fragment) return placeOfInvite(parseInvite(text));
  return { screen: 'feed', networkKey: new URLSearchParams(fragment).get('key')! };
}

const scrollDelay = 200;

/** Absent until the peer has started. Until then the history is left as it is. */
let key: Uint8Array | undefined;
let entry = newEntry(false);
/** The places of this page's visits, which are more recent than those in their entries. */
let visited = new Recent<string, Place>(200);
/** How to close each open dialog or menu, the topmost last. */
const layers: (() => void)[] = [];
let scrollTimer: ReturnType<typeof setTimeout> | undefined;

function newEntry(hasPrevious: boolean): HistoryEntry {
  return { visit: Math.random().toString(36).slice(2), hasPrevious, depth: 0 };
}

function write(method: 'pushState' | 'replaceState'): void {
  const here = visited.get(entry.visit);
  if (!key || !here) return;
  try {
    history[method]({ ...entry, ciphertext: encrypt(key, here) }, '', addressOf(here));
  } catch {
    // Safari refuses more than 100 writes in ten seconds. The next write makes up for this one.
  }
}

function show(to: Place, method: 'pushState' | 'replaceState'): void {
  closeLayersAbove(0);
  visited.set(entry.visit, to);
  write(method);
  place.set(to);
}

export function go(to: Place): void {
  remember({ scroll: scrollY });
  // The entry that a dialog has left is reused, so that Back needs no extra step.
  const method = entry.depth > 0 ? 'replaceState' : 'pushState';
  entry = newEntry(true);
  show(to, method);
}

export function replace(to: Place): void {
  show(to, 'replaceState');
}

/** Goes to the screen before this one, or to the one above it if the app was opened here. */
export function goBack(): void {
  if (entry.hasPrevious) history.go(-1 - entry.depth);
  else replace({ screen: parents[place.value.screen] ?? 'feed' });
}

function note(fields: Partial<Pick<Place, 'scroll' | keyof ScreenState>>): void {
  visited.set(entry.visit, { ...(visited.get(entry.visit) ?? place.value), ...fields });
}

/** Changes what Back or a reload comes to, and leaves the screen as it is. */
export function remember(fields: ScreenState & Pick<Place, 'scroll'>): void {
  note(fields);
  write('replaceState');
}

/**
 * Has Back call `close` and stay on the screen, until the function that it returns is called. The
 * entry that it adds is left behind and skipped later: removing an entry is asynchronous, and
 * would race with whatever navigation follows.
 */
export function addLayer(close: () => void): () => void {
  layers.push(close);
  addLayerEntries();
  return () => {
    if (layers.includes(close)) layers.splice(layers.indexOf(close), 1);
  };
}

function addLayerEntries(): void {
  while (entry.depth < layers.length) {
    entry = { ...entry, depth: entry.depth + 1 };
    if (key) write('pushState');
    else history.pushState(entry, '');
  }
}

function closeLayersAbove(depth: number): void {
  for (const close of layers.slice(depth).reverse()) close();
}

function onPopState(): void {
  const [from, to] = [entry, currentEntry()];
  entry = to ?? newEntry(true);
  if (to?.visit !== from.visit) return show(placeOfEntry(), 'replaceState');
  write('replaceState');
  if (layers.length > to.depth) {
    closeLayersAbove(to.depth);
    // A dialog may stay open to ask a question, and then needs its entry again.
    setTimeout(addLayerEntries);
  } else if (to.depth < from.depth) {
    history.back();
  }
}

export function startNavigation(): void {
  history.scrollRestoration = 'manual';
  entry = currentEntry() ?? entry;
  place.set(placeOfEntry());
  addEventListener('popstate', onPopState);
  addEventListener('scroll', () => {
    note({ scroll: scrollY });
    clearTimeout(scrollTimer);
    scrollTimer = setTimeout(() => write('replaceState'), scrollDelay);
  });
}

/** From here on only entries that were written with this key show. `to` replaces the current one. */
export function setHistoryKey(next: Uint8Array, to?: Place): void {
  key = next;
  visited = new Recent(200);
  replace(to ?? placeOfEntry());
}

function placeOfEntry(): Place {
  const { hash } = location;
  // Any other fragment is an invite, or what is left of one.
  if (/^#[^/]/.test(hash)) {
    try {
      return placeOfLink(hash);
    } catch (error) {
      return { screen: 'bad-link', reason: explain(error) };
    }
  }
  const stored = currentEntry();
  const saved = key && stored && (visited.get(stored.visit) ?? (decrypt(key, stored) as Place));
  if (saved) return { ...saved };
  const name = hash.slice(2) as Place['screen'];
  return { screen: plainScreens.find((screen) => screen === name) ?? parents[name] ?? 'feed' };
}
