// All that the core needs from a host. The core does no I/O, and reads no global clock.
import type { Cancel } from '../../common/abort.js';
import type { Skipped } from '../../api/files.js';
import type { StorageStatus, Transport } from '../../api/status.js';
import type { Primitives } from './crypto/primitives.js';
import type { Suite } from './crypto/suite.js';

export type { Cancel };

export interface Clock {
  /** Milliseconds since 1970. It may be wrong, and may step: never use it to measure. */
  wall(): number;
  /** Milliseconds from any origin. It never goes back. */
  now(): number;
  after(milliseconds: number, callback: () => void): Cancel;
}

export interface PipeEvents {
  /** The listener owns `message`, and may overwrite or `discard` it. */
  message(message: Uint8Array): void;
  /** The pipe has become writable again. */
  drain(): void;
  /** The other end, or the network, closed the pipe. Not called after our own `close`. */
  close(): void;
}

/** A reliable, ordered channel of whole messages. */
export interface Pipe {
  /** False while the send queue is full. `send` still accepts; a sender must then stop. */
  readonly writable: boolean;
  /** Set if a message above this size would hold others up for long, as the way is now. */
  readonly promptBytes?: number;
  /** The pipe owns `message` from here on. */
  send(message: Uint8Array): void;
  /** Sets who gets the events, replacing any earlier listener. */
  listen(events: PipeEvents): void;
  close(): void;
}

export interface Dialer {
  readonly transport: Transport;
  /** The URL schemes that it dials, such as `ws:`. */
  readonly schemes: readonly string[];
  /** The timeout of a dial, if it is shorter than the default. */
  readonly dialTime?: number;
  /** Why the dialer cannot dial an address of one of its schemes, and what would work. */
  refuses?(address: string): string | undefined;
  /**
   * Opens a pipe, which holds back its events until `listen`. A host name may resolve to a local
   * address only if one of the addresses that the program itself has `chosen` does.
   */
  dial(address: string, signal: AbortSignal, chosen?: readonly string[]): Promise<Pipe>;
}

export interface Endpoint {
  host: string;
  port: number;
}

export interface RtcOptions {
  stun: Endpoint[];
  /** Set when the other side is on this machine: the address that no packet need leave. */
  loopback: string | undefined;
}

/** A WebRTC connection with one reliable data channel, negotiated beforehand with ID 0. */
export interface RtcConnection {
  /** The SDP of an offer, or of the answer to one, with the candidates found within `patience`. */
  describe(offer: string | undefined, patience: number): Promise<string>;
  accept(answer: string): Promise<void>;
  /** Starts ICE checks to further candidates of the other side, as `toCandidates` writes them. */
  addCandidates(candidates: string[]): Promise<void>;
  /** `host` is the other side's IP address, if it is known. Closing the pipe closes all. */
  opened(): Promise<{ pipe: Pipe; host?: string }>;
  close(): void;
}

export interface Rtc {
  /** What a link to a `udp://` address is called on this host. */
  readonly udpTransport: Transport;
  create(options: RtcOptions): Promise<RtcConnection>;
}

/**
 * A value to put at a key, or `undefined` to delete the key. The space of a bulk value need not be
 * freed until its folder is cleared.
 */
export type StoreChange = readonly [key: string, value: Uint8Array | undefined, isBulk?: boolean];

/**
 * A map from ASCII keys to bytes. A key's folder is all of it through its last slash, and no
 * folder that is scanned or cleared has folders inside. Every failure is a `VoileError`. Values are
 * copied both ways: a caller owns what it has read, and what it has written once that resolves.
 */
export interface Store {
  get(key: string): Promise<Uint8Array | undefined>;
  /** Up to `limit` pairs of a folder that follow the key `after`, in an order of the store's own. */
  scan(folder: string, limit: number, after?: string): Promise<[string, Uint8Array][]>;
  /**
   * Applies all of the changes or none, and resolves once they would survive a crash. A full store
   * fails with `quota-exceeded`, but takes a removal while its reserve lasts: see `isRemoval`.
   */
  write(changes: readonly StoreChange[]): Promise<void>;
  /** Deletes a folder's rows. Not atomic: a failure or a crash may leave some of them. */
  clear(folder: string): Promise<void>;
  /** How many more bytes of blocks the disk or the browser has room for. */
  free?(): Promise<number>;
  /** Whether the storage is persistent. A vault whose store lacks this method takes it to be. */
  status?(): Promise<StorageStatus>;
  /** Removes a key's earlier values from the files in which they linger, where the host can. */
  purge?(key: string): Promise<void>;
  /** Only a `Vault` has the two password methods. */
  hasPassword?(): Promise<boolean>;
  setPassword?(password: string | undefined, current: string | undefined): Promise<void>;
  close(): Promise<void>;
}

export interface DnsName {
  name: string;
  /** The name server's IP address and port. Without it, the system's. */
  server?: string;
}

export interface Zstd {
  compress(data: Uint8Array, level: number): Uint8Array;
  /** Gives no more than the size that the first frame names. Throws on anything else. */
  decompress(frame: Uint8Array): Uint8Array;
}

/** A file or folder inside a folder that is being added. */
export interface FolderItem {
  path: string;
  /** Absent for a folder. */
  content?: { size: number; pieces(signal: AbortSignal): AsyncIterable<Uint8Array> };
  modified?: number;
  executable?: boolean;
  type?: string;
}

export type Versions = readonly [oldest: number, newest: number];

export interface Platform {
  clock: Clock;
  /** Cryptographically secure bytes. */
  random(length: number): Uint8Array;
  primitives: Primitives;
  /** Suites beside `VLD0`. */
  suites?: readonly Suite[];
  /** The protocol versions to speak, for a simulated peer of another release. */
  versions?: Versions;
  store: Store;
  dialers: readonly Dialer[];
  /** Absent where WebRTC is switched off, or cannot be had. */
  rtc?: Rtc;
  /** A name's TXT records, on a host that can look them up. */
  lookUpText?: (name: DnsName, signal: AbortSignal) => Promise<string[]>;
  /**
   * The body of the answer to a GET, by the same proxy as the dialers. It fails on any status but
   * 200, a redirect too, and on more than `mostBytes`.
   */
  fetchText?: (url: string, mostBytes: number, signal: AbortSignal) => Promise<string>;
  /** Gives the Zstandard codec, which is loaded on first use. */
  zstd: () => Promise<Zstd>;
  /** Lists a folder of the file system, on a host that has one. */
  readFolder?: (
    path: string,
    signal: AbortSignal,
    onSkip: (skipped: Skipped) => void,
  ) => Promise<{ name: string; items: FolderItem[] }>;
  /** Receives errors that have no caller: our own bugs, and throws in a program's listeners. */
  report(error: unknown): void;
}
