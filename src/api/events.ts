// What a peer tells of its own accord.
import type { Change, Value } from './key-value.js';
import type { Route, Subscription, UserId } from './basics.js';
import type { Status } from './status.js';
import type { RecordKey, SubkeyChange } from './records.js';

export interface NetworkFigures {
  links: number;
  relays: number;
  /** Over all links, since the peer started. */
  sentBytes: number;
  receivedBytes: number;
}

/** Of two writes that could not see each other, the one that lost. */
export type Conflict = {
  /** Whether the write that lost was this device's. Otherwise this device's write displaced it. */
  own: boolean;
} & (
  | {
      user: UserId;
      path: string[];
      /** `undefined` for a deletion, and for a large value that no peer supplies now. */
      lost: Value | undefined;
    }
  | { record: RecordKey; subkey: number; lost: Uint8Array }
);

/** Data that could not be had, or could not be delivered. */
export type Missing =
  /** A large value that nobody holds any more. A read gave `null` in its place. */
  | { user: UserId; path: string[] }
  /** A queued letter that the holders refuse for its date. `record` is the inbox's key, without its secret. */
  | { record: RecordKey; letter: string };

export interface EventMap {
  /** At each change. A listener that is added while the peer is offline hears that at once. */
  attachment: { state: Status['state'] };
  /** At once, and then at most once a second when a figure has changed. */
  network: NetworkFigures;
  /** A route of `routes.create` has lost a hop, works again, or was released. */
  route: { route: Route; state: 'broken' | 'repaired' | 'released' };
  /** Each change that a watch of this peer reports. */
  value: (Change & { user: UserId }) | (SubkeyChange & { record: RecordKey });
  /** A user was created, logged in or logged out. `user` is the current one, if there is any. */
  user: { user: UserId | undefined };
  /** Kept, across restarts too, until there is a listener. */
  conflict: Conflict;
  missing: Missing;
  /** For people to read. It names no user, record or value. While the peer is offline, it starts with why. */
  log: { level: 'info' | 'warning' | 'error'; message: string };
}

export interface Events {
  /**
   * Calls the listener at each such event, until cancelled or until `signal` fires.
   *
   * @example
   * await peer.events.on('attachment', ({ state }) => console.log(state));
   */
  on<Name extends keyof EventMap>(
    name: Name,
    listener: (event: EventMap[Name]) => void,
    options?: { signal?: AbortSignal },
  ): Promise<Subscription>;
}
