// The hooks for a room. `useRoom` joins it, and the others take what that gives.
import { useEffect, useMemo, useState } from 'react';
import { toVoileError, type VoileError } from '../api/errors.js';
import type { Value } from '../api/key-value.js';
import type { JoinOptions, Room, RoomEntry, RoomLink, RoomMessage } from '../api/rooms.js';
import type { Storable } from '../api/schema.js';
import { liveEntries, livePresence, liveRoom } from '../live/rooms.js';
import type { LiveState } from '../live/types.js';
import { useCurrent, useLive } from './provider.js';

/**
 * Joins a room, and leaves it when the link changes or the component goes.
 *
 * @example
 * const { value: joined } = useRoom(link);
 */
export function useRoom(
  link: RoomLink | null | undefined,
  options?: Omit<JoinOptions, 'signal'>,
): LiveState<Room> {
  return useLive((peer) => liveRoom(peer, link, options), [link, options]);
}

/** A room's entries, oldest first: the last `limit` of them, 1,000 by default. */
export function useEntries<T = Value>(
  room: Room | undefined,
  options?: { limit?: number },
): LiveState<RoomEntry<T>[]> {
  return useCurrent(useMemo(() => liveEntries<T>(room, options), [room, options?.limit]));
}

/** The others who are in a room. `own`, which is compared by content, is what they are shown. */
export function usePresence<T = Value>(
  room: Room | undefined,
  own?: Storable<T>,
): LiveState<RoomMessage<T>[]> {
  const [error, setError] = useState<VoileError>();
  useEffect(() => {
    if (own === undefined || !room?.writable) return undefined;
    let isCurrent = true;
    room.setPresence(own).then(
      () => isCurrent && setError(undefined),
      (cause: unknown) => isCurrent && setError(toVoileError(cause)),
    );
    return () => void (isCurrent = false);
  }, [room, JSON.stringify(own)]);
  const others = useCurrent(useMemo(() => livePresence<T>(room), [room]));
  return error ? { value: undefined, loading: false, error } : others;
}
