// Files and folders.
import type { BlockId, FileLink, UserOptions, PeerId } from './basics.js';

/** What `createPeer` takes as `files`. */
export interface FileSettings {
  /** The most bytes of files and blocks to keep on this device. By default, what it has room for. */
  quota?: number;
  /** The most bytes of files and blocks to send, and to fetch, each second. */
  upload?: number;
  download?: number;
  /** With `false`, what is fetched is not supplied to others. */
  supply?: boolean;
}

export interface Progress {
  bytes: number;
  /** Absent while a stream of unknown length is being added. */
  total?: number;
  /** Set once the bytes that are counted are those that reach the replicas. */
  replicating?: true;
}

export type FileSource = Blob | Uint8Array | ReadableStream<Uint8Array>;

/** A file in a folder or, without `data`, a folder in it. Those on its path need no entry. */
export interface FolderEntry {
  /** Names with `/` between them. */
  path: string;
  data?: Blob | Uint8Array;
  /** These two default to those of a `File`. */
  modified?: Date;
  type?: string;
  executable?: boolean;
}

/** A path in Node. In a page: what was dropped or chosen. Anywhere: a list. */
export type FolderSource =
  | string
  | Iterable<File | FolderEntry>
  | DataTransfer
  | FileSystemDirectoryEntry
  | FileSystemDirectoryHandle;

/** Something in a folder on disk that was left out. */
export interface Skipped {
  path: string;
  reason: string;
}

export interface ShareOptions extends UserOptions {
  /** Defaults to the name of a `File` or a folder, or else to `''`. */
  name?: string;
  /** Readers then need it beside the link. */
  password?: string;
  /** How many relays are to hold a copy, up to 8. */
  replicas?: number;
  /** Replicas end then, and this peer stops supplying it. By default they last as long as relays allow. */
  expires?: Date;
  /** The secret that withdraws the replicas: 16 characters or more. By default a random one. */
  token?: string;
  /** No encryption, and a link that depends on the content alone: not on a name, type or time. */
  public?: boolean;
  /** `false` switches zstd off. */
  compress?: boolean;
  onProgress?: (progress: Progress) => void;
}

export interface AddOptions extends ShareOptions {
  /** A media type. Defaults to the type of a `Blob`, or else to `''`. */
  type?: string;
  /** Has `voile fetch` save it as a program. Not for a public file. */
  executable?: boolean;
}

export interface AddFolderOptions extends ShareOptions {
  onSkip?: (skipped: Skipped) => void;
}

export interface StatOptions extends UserOptions {
  password?: string;
  /** Inside a folder: names with `/` between them, in any Unicode normalization form. */
  path?: string;
}

export interface ReadAllOptions extends StatOptions {
  /** Whether to supply it to others, once all of it is here. */
  supply?: boolean;
  onProgress?: (progress: Progress) => void;
}

export interface ReadOptions extends ReadAllOptions {
  offset?: number;
  length?: number;
}

export interface FolderListOptions extends StatOptions {
  /** The `next` of the page before. */
  after?: string;
  /** Up to 1,000, and 100 by default. */
  limit?: number;
  /** Lists all that is below the folder. A folder comes before what is in it. */
  recursive?: boolean;
}

export interface FileInfo {
  kind: 'file' | 'folder';
  /** Chosen by whoever shared it: it may not be a legal name on this system, or a safe one. */
  name: string;
  /** For a folder, that of all files below it. */
  size: number;
  type: string;
  executable?: boolean;
  /** These are for what is inside a folder. `path` is spelled as the folder spells it. */
  path?: string;
  modified?: Date;
}

export interface FolderPage {
  entries: (FileInfo & { path: string })[];
  /** Absent on the last page. */
  next?: string;
}

export interface PinOptions extends UserOptions, Pick<ShareOptions, 'expires' | 'token'> {
  /** Without it, the replicas that there are get renewed. */
  replicas?: number;
  /** Not needed to pin, but to learn the name. */
  password?: string;
  onProgress?: (progress: Progress) => void;
}

/** Something that is on this device. A block has no link, name or size. */
export interface Kept {
  id: BlockId;
  kind: 'file' | 'folder' | 'block';
  link?: FileLink;
  name?: string;
  size?: number;
  /** What it counts against the quota. */
  bytes: number;
  complete: boolean;
  /** What is not pinned is a cache. */
  pinned: boolean;
  supplied: boolean;
  /** How many this peer sees to. */
  replicas: number;
  /** What withdraws those replicas, from any peer. */
  token?: string;
  /** When this peer's sharing of it ends, or ended. */
  expires?: Date;
}

export interface Usage {
  bytes: number;
  pinnedBytes: number;
  /** The peer's `quota`, or what the device has room for if that is less. */
  quota: number;
}

export interface Replica {
  peer: PeerId;
  /** When its lease ends, unless it is renewed. */
  until: Date;
}

export interface FileUrl {
  url: string;
  /** Frees the file's memory, and ends the URL. */
  revoke: () => void;
}

export interface Files {
  /**
   * Encrypts, stores and pins a file. Resolves once others can find it, and its replicas are
   * whole; offline, once saved.
   *
   * @example
   * const link = await peer.files.add(new Blob(['Hi!']), { name: 'hi.txt', replicas: 2 });
   */
  add(source: FileSource, options?: AddOptions): Promise<FileLink>;
  /**
   * Like `add`, for a folder. One link names all that is in it.
   *
   * @example
   * const link = await peer.files.addFolder([{ path: 'notes/a.txt', data: blob }]);
   */
  addFolder(source: FolderSource, options?: AddFolderOptions): Promise<FileLink>;
  stat(link: FileLink, options?: StatOptions): Promise<FileInfo>;
  /** One page of what is in a folder. */
  list(link: FileLink, options?: FolderListOptions): Promise<FolderPage>;
  /**
   * Streams a file's verified bytes, fetching little ahead of what is read.
   *
   * @example
   * await (await peer.files.read(link)).pipeTo(destination);
   */
  read(link: FileLink, options?: ReadOptions): Promise<ReadableStream<Uint8Array>>;
  /**
   * A whole file, with the type that its sharer gave it.
   *
   * @example
   * const text = await (await peer.files.blob(link)).text();
   */
  blob(link: FileLink, options?: ReadOptions): Promise<Blob>;
  /**
   * A URL of a whole file, to show or to download. Whatever the file's type, opening the URL runs
   * no script in the page's origin.
   *
   * @example
   * const { url, revoke } = await peer.files.url(link);
   * image.src = url;
   */
  url(link: FileLink, options?: ReadOptions): Promise<FileUrl>;
  /** Streams all files below a folder, back to back, in the order of a recursive `list`. */
  readAll(link: FileLink, options?: ReadAllOptions): Promise<ReadableStream<Uint8Array>>;
  /** Fetches all of it, and keeps and supplies it until it is unpinned. */
  pin(link: FileLink, options?: PinOptions): Promise<void>;
  /** Stops supplying it and renewing its replicas, and leaves it to the cache. */
  unpin(link: FileLink | BlockId): Promise<void>;
  /** Deletes it from this device, pinned or not. Replicas stay until their leases end, or `withdraw`. */
  remove(link: FileLink | BlockId): Promise<void>;
  /** All that is on this device, the most recently used first. */
  kept(): Promise<Kept[]>;
  usage(): Promise<Usage>;
  /** Deletes all that is neither pinned nor in use. Gives the bytes that were freed. */
  collect(): Promise<number>;
  /** Asks the network which relays hold a replica. */
  replicas(link: FileLink, options?: UserOptions): Promise<Replica[]>;
  /**
   * Has relays drop the replicas that were placed with `token`, by default this device's, and stops
   * sharing it here. Gives those that stay: another has asked for them too, or their relay could not.
   *
   * @example
   * const staying = await peer.files.withdraw(link);
   */
  withdraw(link: FileLink, options?: UserOptions & { token?: string }): Promise<Replica[]>;
}
