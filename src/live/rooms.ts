// A room, its entries and its presence.
import type { Value } from '../api/key-value.js';
import type { Peer } from '../api/peer.js';
import type { JoinOptions, Room, RoomEntry, RoomLink, RoomMessage } from '../api/rooms.js';
import { onAbort } from '../common/abort.js';
import { live } from './subscription.js';
import type { Live } from './types.js';

const shownEntries = 1000;

/** A room that is left after the last subscriber. Without a link there is nothing to join. */
export function liveRoom(
  peer: Peer | undefined,
  link: RoomLink | null | undefined,
  options?: Omit<JoinOptions, 'signal'>,
): Live<Room> {
  return live(async ({ signal, show }) => {
    if (!link) return show(undefined);
    if (!peer) return;
    const room = await peer.rooms.join(link, options);
    // The peer may have closed first, which leaves its rooms too.
    onAbort(signal, () => void room.leave().catch(() => {}));
    show(room);
  });
}

/**
 * A room's entries, oldest first: the last `limit` of them, 1,000 by default. It stays loading
 * while `room` is `undefined`, and while there are none and the network has yet to answer.
 */
export function liveEntries<T = Value>(
  room: Room | undefined,
  { limit = shownEntries }: { limit?: number } = {},
): Live<RoomEntry<T>[]> {
  return live(async ({ signal, show }) => {
    if (!room) return;
    let entries: RoomEntry<T>[] = [];
    let timer: ReturnType<typeof setTimeout> | undefined;
    // A history comes entry by entry, and is shown in a few steps.
    const showAll = (): void => {
      timer = undefined;
      entries = entries.slice(Math.max(0, entries.length - limit));
      show([...entries]);
    };
    const add = (entry: RoomEntry<T>): void => {
      entries.push(entry);
      timer ??= setTimeout(showAll);
    };
    await room.onEntry(add, { signal });
    if (entries.length === 0) showAll();
  });
}

/** The others who are in a room, and have set a presence. */
export function livePresence<T = Value>(room: Room | undefined): Live<RoomMessage<T>[]> {
  return live(({ signal, show }) => room?.onPresence<T>(show, { signal }));
}
