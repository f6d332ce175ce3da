// Contacts and contact requests. Blocking a user hides both and deletes neither, so it can be
// undone.
import type { UserId } from '../api/basics.js';
import { limits } from './limits.js';
import type { Row } from './schema.js';
import type { Edit } from './store/edit.js';
import { chat, erased, hidden, partsOf, shared, splitSection } from './store/places.js';
import type { Store } from './store/store.js';

export type Request = Row<'private', 'requests'>;

/**
 * A user with messages in the history is a contact even with no row in `contacts`. One device may
 * have received a message while another deleted the conversation, and the first release deleted
 * that row on blocking.
 */
export function isContact(store: Store, other: UserId): boolean {
  return store.has(hidden('contacts'), other) || store.keys(chat(other)).length > 0;
}

/** Like `isContact`, within an edit. */
export async function hasContact(edit: Edit, other: UserId): Promise<boolean> {
  return (await edit.has(hidden('contacts'), other)) || (await edit.index(chat(other))).size > 0;
}

/** All contacts who are not blocked. */
export function contactsIn(store: Store): UserId[] {
  const withMessages = store.places().flatMap((place) => {
    const [name, contact] = splitSection(partsOf(place)[1]);
    return name === 'chat' ? contact! : [];
  });
  return [...new Set([...store.keys(hidden('contacts')), ...withMessages])].filter(
    (other) => !store.has(hidden('blocked'), other),
  );
}

/** The requests that are to be shown. */
export async function requestsIn(store: Store): Promise<[UserId, Request][]> {
  const open: [UserId, Request][] = [];
  for (const [from, request] of await store.rows(hidden('requests'))) {
    if (store.has(hidden('blocked'), from) || isContact(store, from)) continue;
    if ((request.version ?? Infinity) < ((await store.get(hidden('withdrawn'), from)) ?? 0)) {
      continue;
    }
    const declined = (await store.get(hidden('declined'), from)) ?? [];
    const isNew = (id: string): boolean => !declined.includes(id) && !store.has(erased(from), id);
    if (request.ids?.some(isNew) ?? true) open.push([from, request]);
  }
  return open;
}

/** Filters a user's message IDs to those that were neither declined nor deleted. */
export async function newAmong(edit: Edit, from: UserId, ids: string[]): Promise<string[]> {
  const declined = (await edit.get(hidden('declined'), from)) ?? [];
  const gone = await edit.index(erased(from));
  return ids.filter((id) => !declined.includes(id) && !gone.has(id));
}

/**
 * Saves the request of a user who is no contact, and whose messages wait in the shared tree. An
 * offer that lists no new message removes the request.
 */
export async function takeRequest(edit: Edit, from: UserId, offer: Request): Promise<void> {
  if (await hasContact(edit, from)) return;
  const known = await edit.get(hidden('requests'), from);
  const latest = Math.max(known?.version ?? 0, (await edit.get(hidden('withdrawn'), from)) ?? 0);
  if ((offer.version ?? Infinity) < latest) return;
  if (offer.ids?.length === 0) await outdate(edit, from, offer.version);
  const ids = offer.ids && (await newAmong(edit, from, offer.ids));
  if (ids?.length === 0) return edit.write(hidden('requests'), from, undefined);
  // A request's sender repeats it after some days, so one that finds no room is not lost.
  if (!known && !(await hasRoomFor(edit, from))) return;
  const keepsText = known && (!ids || ids.includes(known.id ?? ''));
  await edit.write(hidden('requests'), from, {
    ...(keepsText ? known : offer),
    ids,
    version: offer.version ?? (latest || undefined),
  });
}

/** From here on, that user's letters of a lower version make no request. */
async function outdate(edit: Edit, from: UserId, version: number | undefined): Promise<void> {
  const others = (await edit.keys(hidden('withdrawn'))).filter((other) => other !== from);
  if (others.length >= limits.requests) {
    await edit.write(hidden('withdrawn'), others[0]!, undefined);
  }
  await edit.write(hidden('withdrawn'), from, version);
}

/**
 * Removes a request that the user has answered. Another device may take its letter too, and one from
 * the first release names no messages by which to know it again.
 */
export async function closeRequest(edit: Edit, from: UserId): Promise<void> {
  const { ids, version } = (await edit.get(hidden('requests'), from)) ?? {};
  if (!ids && version !== undefined) await outdate(edit, from, version + 1);
  await edit.write(hidden('requests'), from, undefined);
}

async function hasRoomFor(edit: Edit, from: UserId): Promise<boolean> {
  for (const name of ['following', 'former', 'blocked'] as const) {
    if (await edit.has(hidden(name), from)) return true;
  }
  const blocked = await edit.index(hidden('blocked'));
  const all = await edit.keys(hidden('requests'));
  return all.filter((other) => !blocked.has(other)).length < limits.requests;
}

/** The IDs of a user's messages in this device's copy of the shared tree: the newest, in order. */
export async function waitingFrom(edit: Edit, from: UserId, other: UserId): Promise<string[]> {
  const ids: string[] = [];
  for (const id of (await edit.keys(shared(other, 'mail'))).reverse()) {
    const row = await edit.get(shared(other, 'mail'), id);
    if (row?.from === from && 'text' in row && ids.unshift(id) === limits.mail.requestIds) break;
  }
  return ids;
}

/** Drops a user's request. Its messages stay in the shared tree, and come if a later one is accepted. */
export async function decline(edit: Edit, from: UserId): Promise<void> {
  const [request, earlier = []] = [
    await edit.get(hidden('requests'), from),
    await edit.get(hidden('declined'), from),
  ];
  if (!request) return;
  await closeRequest(edit, from);
  const others = (await edit.keys(hidden('declined'))).filter((other) => other !== from);
  if (others.length >= limits.people) await edit.write(hidden('declined'), others[0]!, undefined);
  const ids = [...new Set([...earlier, ...(request.ids ?? [])])].sort();
  await edit.write(hidden('declined'), from, ids.slice(-limits.mail.requestIds));
}

/** Whether the contact has been told to look for one of the user's messages. */
export function isAnnounced(
  { confirmed, knocked, announced }: Row<'private', 'contacts'>,
  id: string,
  time: number,
): boolean {
  if (confirmed) return true;
  if (announced) return announced.includes(id) || announced.length >= limits.mail.announced;
  // The first release records only when it sent a request, and not for which messages.
  return knocked !== undefined && time <= knocked;
}

/** What a request shows of a message. */
export function previewOf(
  id: string,
  { text, attachments, quote }: Pick<Row<'private', 'chat'>, 'text' | 'attachments' | 'quote'>,
): Pick<Request, 'text' | 'id' | 'whole'> {
  const isWhole = text.length <= limits.text.preview && !attachments && !quote;
  const shown = text || (attachments?.[0]?.name ?? '');
  return { text: shown.slice(0, limits.text.preview), id, whole: isWhole || undefined };
}
