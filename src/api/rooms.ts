// Rooms: a log that lasts, and messages and presence for those who are there.
import type { Named, NetworkOptions, Subscription, UserId } from './basics.js';
import type { Value, WriteResult } from './key-value.js';
import type { Storable } from './schema.js';

/** Names a room, and carries the keys that read it and, unless it is read-only, write in it. */
export type RoomLink = Named<'room'>;
/** Names one storage in one room. It is another in each room, and outlives a restart. */
export type MemberId = Named<'member'>;

export interface Rooms {
  /**
   * Makes a room's link, without the network. Whoever has the link may read and write.
   * With `from`, all who know that phrase get the same link, and so does whoever guesses it.
   *
   * @example
   * const room = await peer.rooms.join(await peer.rooms.create());
   */
  create(options?: { from?: string; signal?: AbortSignal }): Promise<RoomLink>;
  /** A link that reads and hears all, and cannot append, send or set a presence. */
  readOnly(link: RoomLink): Promise<RoomLink>;
  /** Resolves at once, offline too, and connects in the background. `signal` leaves the room. */
  join(link: RoomLink, options?: JoinOptions): Promise<Room>;
  /**
   * Deletes the device's copy of a room, which it then no longer keeps on the network. Entries that
   * are queued are still sent.
   */
  forget(link: RoomLink): Promise<void>;
}

export interface JoinOptions extends NetworkOptions {
  /** Shows the other members that this one is a user who is logged in here. */
  as?: UserId;
}

/** A value, and who gave it. */
export interface RoomMessage<T = Value> {
  value: T;
  member: MemberId;
  /** Set if the member joined `as` a user, whose signature was checked. */
  user?: UserId;
}

export interface RoomEntry<T = Value> extends RoomMessage<T> {
  /** Stands for this entry and all that this listener got before it. It works on any peer. */
  cursor: string;
  /** The value was given to `compact`, and stands for entries that this listener will not get. */
  snapshot: boolean;
}

export interface RoomStatus {
  /** A holder passes on what the other members do. */
  connected: boolean;
  /** The room is connected, and every `onEntry` listener has had all that the holders kept. */
  synced: boolean;
  /** Why it is not connected, unless the peer is merely offline. For people to read. */
  problem?: string;
}

/**
 * `onEntry`, `onMessage` and `onPresence` listen at once, and resolve when the room is connected or
 * it is clear that it must wait for the network.
 */
export interface Room {
  readonly member: MemberId;
  /** False if the link is read-only. */
  readonly writable: boolean;
  /**
   * Adds a value of up to 16 MiB to the log. It is `stored` once most of the holders have it and
   * all that this member appended before. Appends keep their order, and need not be awaited.
   */
  append<T = Value>(value: Storable<T>, options?: NetworkOptions): Promise<WriteResult>;
  /**
   * Gives the history and then what comes, own entries too: each once, and each member's in order.
   * `after` is the cursor of the last entry that an earlier listener got.
   *
   * @example
   * await room.onEntry(({ value, member }) => console.log(member, value));
   */
  onEntry<T = Value>(
    listener: (entry: RoomEntry<T>) => void,
    options?: NetworkOptions & { after?: string },
  ): Promise<Subscription>;
  /**
   * Lets one value stand for all entries up to a cursor, which holders then drop. A new reader may
   * get several snapshots, if members made them at once, and must merge them.
   */
  compact<T = Value>(
    value: Storable<T>,
    cursor: string,
    options?: NetworkOptions,
  ): Promise<WriteResult>;
  /** Resolves once all that this member has appended is stored. It fails if that cannot be now. */
  flush(options?: NetworkOptions): Promise<void>;
  /** About how many bytes of the log a new member would fetch. */
  size(): Promise<number>;
  /** What snapshots have replaced, oldest first, as far as holders have kept it: for 30 days at most. */
  history<T = Value>(options?: NetworkOptions): Promise<Omit<RoomEntry<T>, 'cursor'>[]>;
  /**
   * Sends up to 32 KiB to the others who are there, or to one member, whom alone it is encrypted
   * for. It is not kept. Resolves once it is on its way, and fails if the room is not connected.
   */
  send<T = Value>(value: Storable<T>, options?: NetworkOptions & { to?: MemberId }): Promise<void>;
  onMessage<T = Value>(
    listener: (message: RoomMessage<T>) => void,
    options?: NetworkOptions,
  ): Promise<Subscription>;
  /** Shows the others a value of up to 8 KiB, until it is replaced or this member leaves. */
  setPresence<T = Value>(value: Storable<T>, options?: NetworkOptions): Promise<void>;
  /** Gives the others who have set a presence, at once and on each change. Each tab counts as one. */
  onPresence<T = Value>(
    listener: (others: RoomMessage<T>[]) => void,
    options?: NetworkOptions,
  ): Promise<Subscription>;
  /** Gives the status at once, and on each change. */
  onStatus(listener: (status: RoomStatus) => void, options?: NetworkOptions): Promise<Subscription>;
  /** Ends the subscriptions and the presence. Appends are still sent. It needs no network. */
  leave(): Promise<void>;
}
