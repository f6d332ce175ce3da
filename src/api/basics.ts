// What every group of methods shares.

/** A string of one kind. Any plain string fits; a string of another kind does not. */
export type Named<Kind extends string> = string & { readonly __kind?: Kind };

export type PeerId = Named<'peer'>;
export type BlockId = Named<'block'>;
/** Names a user, and lets whoever has it read that user's tree. */
export type UserId = Named<'user'>;
/** Names a file, and carries the key that decrypts it. */
export type FileLink = Named<'file'>;
/** Reaches a peer without telling who or where it is. */
export type Route = Named<'route'>;

/**
 * How a peer hides itself, as sender and as receiver. `hops` is 1 to 4, and 2 by default.
 * With `fresh`, the operation shares no circuit with any other. `'direct'` opts out.
 * `cover` is for `createPeer` alone: it adds cover traffic and delays at hops, and makes 3 the
 * default. It costs 41 kB/s each way on each of about three links, which is then also their limit.
 * `oneOperator` is for `createPeer` alone too: until the network has had three relays, one of them
 * is a whole path, and its operator can tell who talks to whom.
 */
export type Safety =
  'direct' | { hops?: number; fresh?: boolean; cover?: boolean; oneOperator?: boolean };

export interface NetworkOptions {
  signal?: AbortSignal;
  /** Overrides the peer's own `safety` for this operation. */
  safety?: Safety;
}

export interface UserOptions extends NetworkOptions {
  /** The user whose circuits it takes, where several are logged in. Nobody else is told. */
  as?: UserId;
}

export interface Subscription {
  cancel(): Promise<void>;
}
