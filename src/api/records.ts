// Records: signed values under numbered subkeys, and inboxes that anyone may post to.
import type { KeyPair, PublicKey, SharedSecret } from './crypto.js';
import type { WriteResult } from './key-value.js';
import type { Named, NetworkOptions, Subscription, UserId } from './basics.js';

/** Names a record, and carries the secret that decrypts its values, if it has one. */
export type RecordKey = Named<'record'>;

/** A key pair, or a user that this peer is logged in as. */
export type Signer = KeyPair | UserId;

export type Schema =
  /** The owner writes subkeys 0 to `subkeys` - 1. */
  | { kind: 'DFLT'; subkeys: number }
  /** The owner's subkeys come first, and then each member's, in order. */
  | {
      kind: 'SMPL';
      subkeys: number;
      members: readonly { key: PublicKey | UserId; subkeys: number }[];
    }
  /**
   * Anyone with the key posts, for a proof of work of `work` bits (16 by default). It holds
   * `capacity` letters (256), each for `days` days (7).
   */
  | { kind: 'INBOX'; capacity?: number; days?: number; work?: number };

export interface RecordInfo {
  key: RecordKey;
  owner: PublicKey;
  schema: Schema;
}

export interface CreatedRecord extends RecordInfo, WriteResult {
  /** The owner's keys, if they were made for this record. Keep them, to write after `close`. */
  keyPair?: KeyPair;
}

export interface RecordCopy extends RecordInfo {
  /** Whether it has writes that have not reached the holders. */
  queued: boolean;
}

export interface CreateOptions extends NetworkOptions {
  /** By default a new key pair, of `suite`. */
  owner?: Signer;
  suite?: string;
  /** With `false`, values are not encrypted. By default it comes from the owner's secret key. */
  secret?: SharedSecret | false;
  /**
   * For an inbox: fetches its letters about every so many milliseconds while it is open, so that no
   * letter changes this peer's traffic. `letters`, `watchLetters` and `dismiss` then use the copy.
   */
  poll?: number;
}

export interface LetterOptions extends NetworkOptions {
  /** If the inbox is full, the letter bids up to this many bits of work for a place. */
  maxWork?: number;
}

export interface SubkeyValue {
  data: Uint8Array;
  /** Starts at 0, and rises by one with each change. */
  sequence: number;
  writer: PublicKey;
}

export type SetResult =
  | (WriteResult & { sequence: number })
  /** Nothing was written, since there is a value that this program has not seen. */
  | { state: 'superseded'; newer: SubkeyValue };

/** The first subkey and the last. */
export type SubkeyRange = readonly [first: number, last: number];

export interface SubkeyChange extends SubkeyValue {
  subkey: number;
  /** How many more changes the watch will report, if it has a count. */
  left?: number;
}

export interface WatchOptions extends NetworkOptions {
  /** All of them by default. */
  subkeys?: readonly SubkeyRange[];
  /** The watch ends at this time, or after `count` changes. */
  expires?: Date;
  count?: number;
}

/**
 * `local` asks nobody. The `get` scopes give the highest number that any holder has, and the `set`
 * scopes the highest that most have. `update-get` and `update-set` give what the local number would
 * be after a get, and after a set.
 */
export type InspectScope = 'local' | 'sync-get' | 'sync-set' | 'update-get' | 'update-set';

export interface InspectOptions extends NetworkOptions {
  subkeys?: readonly SubkeyRange[];
  /** `'local'` by default. */
  scope?: InspectScope;
}

export interface SubkeyReport {
  subkey: number;
  /** Sequence numbers. Each is absent where there is no value. */
  local?: number;
  network?: number;
  queued: boolean;
}

export interface Letter {
  id: string;
  data: Uint8Array;
  /** By the clock of whoever posted it. */
  posted: Date;
}

export interface TransactionOptions extends NetworkOptions {
  /**
   * The commit fails if any subkey of the records has changed since the start, and until then no
   * read changes the local copy. The same writer's other exclusive transactions on those records,
   * on any peer, then fail to start with `busy`.
   */
  exclusive?: boolean;
}

/** Ends with `commit` or `rollback`. It sees its own writes, and nobody else does until then. */
export interface RecordTransaction {
  get(key: RecordKey, subkey: number): Promise<SubkeyValue | undefined>;
  set(
    key: RecordKey,
    subkey: number,
    data: Uint8Array,
    options?: { writer?: Signer },
  ): Promise<void>;
  inspect(
    key: RecordKey,
    options?: Pick<InspectOptions, 'subkeys' | 'scope'>,
  ): Promise<SubkeyReport[]>;
  /** Fails with `conflict` if a value that it read has changed. A commit that fails writes nothing. */
  commit(): Promise<WriteResult>;
  rollback(): Promise<void>;
}

export interface Records {
  /**
   * Makes a record, and opens it with its owner as the writer.
   *
   * @example
   * const { key } = await peer.records.create({ kind: 'DFLT', subkeys: 4 }, { owner: user });
   * await peer.records.set(key, 0, bytes);
   */
  create(schema: Schema, options?: CreateOptions): Promise<CreatedRecord>;
  /** The key that `create` would give, without the network. Given neither the secret nor the owner's
   * secret key, it lacks the secret. */
  keyOf(
    schema: Schema,
    owner: PublicKey | Signer,
    secret?: SharedSecret | false,
  ): Promise<RecordKey>;
  /** A record is opened before use. Opening it again replaces its writer. */
  open(key: RecordKey, options?: NetworkOptions & { writer?: Signer }): Promise<RecordInfo>;
  /** Also ends its watches. */
  close(key: RecordKey): Promise<void>;
  /**
   * Closes a record and removes the local copy, queued writes included, and tells whether there was
   * one. Holders keep theirs.
   */
  delete(key: RecordKey): Promise<boolean>;
  /** The local copies. A key has its secret if the record is open, pinned or written here. */
  list(): Promise<RecordCopy[]>;
  /** The local copy, if there is one and `refresh` is not set. */
  get(
    key: RecordKey,
    subkey: number,
    options?: NetworkOptions & { refresh?: boolean },
  ): Promise<SubkeyValue | undefined>;
  /** With `queue: false`, it fails and saves nothing when the holders cannot be reached. */
  set(
    key: RecordKey,
    subkey: number,
    data: Uint8Array,
    options?: NetworkOptions & { writer?: Signer; queue?: boolean },
  ): Promise<SetResult>;
  watch(
    key: RecordKey,
    listener: (change: SubkeyChange) => void,
    options?: WatchOptions,
  ): Promise<Subscription>;
  /** Compares sequence numbers, and changes no value. */
  inspect(key: RecordKey, options?: InspectOptions): Promise<SubkeyReport[]>;
  /**
   * Spans up to 32 open records. Its `signal` also rolls it back.
   *
   * @example
   * const transaction = await peer.records.transaction([from, to]);
   * const found = await transaction.get(from, 0);
   * if (found) await transaction.set(to, 0, found.data);
   * await transaction.commit();
   */
  transaction(keys: readonly RecordKey[], options?: TransactionOptions): Promise<RecordTransaction>;

  /**
   * Posts to an inbox. If its key has a secret, only its owner can read the letter.
   *
   * @example
   * await peer.records.open(inbox);
   * await peer.records.post(inbox, bytes);
   */
  post(
    key: RecordKey,
    data: Uint8Array,
    options?: LetterOptions,
  ): Promise<WriteResult & { id: string }>;
  /** What is in an inbox, oldest first. */
  letters(key: RecordKey, options?: NetworkOptions): Promise<Letter[]>;
  watchLetters(
    key: RecordKey,
    listener: (letter: Letter) => void,
    options?: NetworkOptions,
  ): Promise<Subscription>;
  /** Removes a letter, as the inbox's owner. */
  dismiss(key: RecordKey, id: string, options?: NetworkOptions): Promise<WriteResult>;

  /** Copies a record, and keeps it on the network. It needs no secret, and need not be open. */
  pin(key: RecordKey, options?: NetworkOptions): Promise<void>;
  unpin(key: RecordKey): Promise<void>;
  pinned(): Promise<RecordKey[]>;
}
