// Users, and the tree of values that each has.
// oxlint-disable typescript/no-explicit-any -- No other type lets a counter's `likes + 1` compile.
import type { Signature } from './crypto.js';
import type { NetworkOptions, Subscription, UserId } from './basics.js';
import type { SchemaOptions, Storable, Value } from './schema.js';

export type { Value };

export interface Users {
  /**
   * The user that was last created or logged in, derived ones aside. If there is none it makes one,
   * and only one, however many calls and tabs ask at once.
   *
   * @example
   * const user = await peer.users.current();
   */
  current(): Promise<UserId>;
  /** Makes another user, and logs this peer in. */
  create(): Promise<UserId>;
  /** The 24 words that log another device in. Whoever has them is the user. */
  export(user: UserId): Promise<string>;
  /**
   * Logs this peer in with a user's phrase.
   * Takes the words in any letter case and spacing, with or without their numbers.
   *
   * @example
   * await phone.users.login(await laptop.users.export(user));
   */
  login(phrase: string): Promise<UserId>;
  /**
   * Logs in a further user, which comes from `user`'s key and `name`, and which nobody else can tie
   * to `user`. With `with`, that other user derives the same one. It is logged out with `user`.
   */
  derive(user: UserId, name: string, options?: { with?: UserId }): Promise<UserId>;
  /** Forgets the user's key and tree. Writes that are queued are still sent. */
  logout(user: UserId): Promise<void>;
  /** The users that this peer is logged in as, oldest first, without derived ones. */
  list(): Promise<UserId[]>;
  /** `crypto.verify` checks the result against the user's ID. */
  sign(user: UserId, data: Uint8Array): Promise<Signature>;
  /** Copies any user's tree, and keeps it on the network. Offline, the copy is made later. */
  pin(user: UserId, options?: NetworkOptions): Promise<void>;
  unpin(user: UserId): Promise<void>;
  pinned(): Promise<UserId[]>;
}

export type Path = readonly string[];

export interface WriteResult {
  /** `stored`: most of the holders have all of it. `queued`: saved here, and sent when possible. */
  state: 'stored' | 'queued';
  /** Why it is queued, if the holders answered and could not take it. For people to read. */
  reason?: string;
  /** Until when the holders promise to keep it, if that is more than the seven days that all do. */
  until?: Date;
}

export interface Change {
  /** The watched path, or the path below it that changed. */
  path: string[];
  /** What is there now; `undefined` after a deletion. */
  value: Value | undefined;
}

/** Who can read a value, beside its user: these users, or all who have the user's ID. */
export type Readers = readonly UserId[] | 'all';

export interface GetOptions extends NetworkOptions {
  /** Reads as this logged-in user alone: with no other's key, and on no other's circuits.
   * `'anyone'` reads as a stranger does. */
  as?: UserId;
  /** With `false`, a large value is not fetched, and reads as `null`. */
  large?: boolean;
}

export interface LocalOptions {
  /**
   * Reads the device's copy at once, and never the network. The copy has what this peer has written
   * or read, and `watch` keeps it current. What it has never had reads as `undefined`.
   */
  local?: boolean;
}

export interface WriteOptions extends NetworkOptions {
  /** With `false`, resolves as `queued` once it is saved on the device, and is sent in the background. */
  wait?: boolean;
}

export interface SetOptions extends NetworkOptions {
  /** By default, the readers of the value that is at the path or nearest above it, or else all. */
  readers?: Readers;
}

export interface UpdateOptions extends SetOptions {
  /** Offline, applies the update to the local copy and queues it. It is then not atomic. */
  queue?: boolean;
}

export interface UpdateResult<T = Value> extends WriteResult {
  value: T | undefined;
}

export type Write<T = Value> =
  { path: Path; value: Storable<T>; readers?: Readers } | { path: Path; delete: true };

/** Keys are in the order in which `<` puts strings. */
export interface PageOptions {
  /** Starts behind this key, which need not exist. */
  after?: string;
  /** 100 by default, and at most 1,000. */
  limit?: number;
  reverse?: boolean;
  /** Gives each key's value too. */
  values?: boolean;
}

export interface Page<T = Value> {
  keys: string[];
  /** In the order of `keys`, if they were asked for. */
  values?: T[];
  /** Pass it as `after` for the next page. Absent on the last page. */
  next?: string;
}

export interface KeyValue {
  /**
   * Replaces all that is at and below `path`. A write that is aborted may still take effect.
   *
   * @example
   * await peer.kv.set(user, ['profile', 'bio'], 'Hello');
   * await peer.kv.set(user, ['plans'], 'Sail at dawn', { readers: [friend], wait: false });
   */
  set<T = Value>(
    user: UserId,
    path: Path,
    value: Storable<T>,
    options?: SetOptions & WriteOptions,
  ): Promise<WriteResult>;
  /**
   * The newest value, or `undefined` where nothing is set. Offline, what was last read or written.
   * A large value below `path` that nobody holds any more reads as `null`, with a `missing` event.
   *
   * @example
   * await peer.kv.get(user, ['profile']); // { bio: 'Hello' }
   * await peer.kv.get(user, ['profile'], { local: true }); // the device's copy
   * await peer.kv.get<Profile>(user, ['profile']); // your word for its type
   * await peer.kv.get(friend, ['profile'], { schema }); // checked
   */
  get<T = Value>(
    user: UserId,
    path: Path,
    options?: GetOptions & LocalOptions & SchemaOptions<T>,
  ): Promise<T | undefined>;
  delete(user: UserId, path: Path, options?: WriteOptions): Promise<WriteResult>;
  /**
   * Applies writes in order, and saves all of them or none.
   *
   * @example
   * await peer.kv.batch(user, [{ path: ['done', id], value: task }, { path: ['open', id], delete: true }]);
   */
  batch<T extends readonly unknown[] = Value[]>(
    user: UserId,
    writes: readonly Write[] | readonly [...{ [Index in keyof T]: Write<T[Index]> }],
    options?: WriteOptions,
  ): Promise<WriteResult>;
  /**
   * Replaces the value with what `change` makes of it, or deletes it if that is `undefined`.
   * `change` runs again if another write comes between. Without `T` or a schema, the value is `any`.
   *
   * @example
   * await peer.kv.update(user, ['likes'], (likes = 0) => likes + 1);
   */
  update<T = any>(
    user: UserId,
    path: Path,
    change: (value: T | undefined) => T | undefined | Promise<T | undefined>,
    options?: UpdateOptions & SchemaOptions<T>,
  ): Promise<UpdateResult<T>>;
  /**
   * One page of the keys of the map at `path`.
   *
   * @example
   * const page = await peer.kv.list(user, ['posts'], { limit: 20, reverse: true, values: true });
   */
  list<T = Value>(
    user: UserId,
    path: Path,
    options?: PageOptions & GetOptions & LocalOptions & SchemaOptions<T>,
  ): Promise<Page<T>>;
  /**
   * Reports each later change at or below `path`, until cancelled or until `signal` fires. Meanwhile
   * the device's copy of all that is there stays current, for reads with `local`. A watch that is
   * `local` itself starts at once, and reports only what reaches the copy in other ways.
   *
   * @example
   * const watch = await peer.kv.watch(user, ['profile'], ({ path, value }) => show(path, value));
   * await watch.cancel();
   */
  watch(
    user: UserId,
    path: Path,
    listener: (change: Change) => void,
    options?: GetOptions & LocalOptions,
  ): Promise<Subscription>;
}
