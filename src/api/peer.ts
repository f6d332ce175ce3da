// The public API of a peer. Pages and Node programs see these same types.
import type {
  BlockId,
  NetworkOptions,
  UserOptions,
  PeerId,
  Route,
  Safety,
  Subscription,
} from './basics.js';
import type { Cryptography } from './crypto.js';
import type { Events } from './events.js';
import type { Files, FileSettings } from './files.js';
import type { KeyValue, Users } from './key-value.js';
import type { Records } from './records.js';
import type { Rooms } from './rooms.js';
import type { Services } from './services.js';
import type { Status } from './status.js';
import type { Tables } from './tables.js';

export interface PeerOptions {
  /**
   * Hosts, as `https://DOMAIN`, or relay addresses as the relay prints them. `#` and an ID after one
   * pins the relay's ID. In Node, `dns:NAME` takes them from TXT records. There is no default. A
   * peer that names a host uses only the relays that the host has accepted, and those named here.
   */
  bootstrap?: readonly string[];
  /**
   * Relays that this peer never dials, whoever names them: `ADDRESS` or `ADDRESS#ID`. A relay that
   * has one of these addresses or IDs is not dialled at its other addresses either.
   */
  exclude?: readonly string[];
  /**
   * A database name in a browser (`'voile'` by default), a directory in Node. `':memory:'`, the
   * default in Node, keeps nothing. Tabs that name one database share one peer.
   */
  storage?: string;
  /** Protects what the peer keeps on this device. A storage that has no password gets this one. */
  password?: string;
  safety?: Safety;
  /**
   * Refuses any link or circuit without the hybrid post-quantum handshake, and so every peer and
   * relay of version 0.1.
   */
  hybridOnly?: boolean;
  /** The secret of a private network: 16 characters or more. Only peers that have it can link. */
  networkKey?: string;
  /** In Node: `socks5://HOST:PORT`. Every connection and name look-up then goes through it. */
  proxy?: string;
  /**
   * Whether this peer answers lookups, forwards circuits and holds records for others, and how
   * much it gives. Other peers then learn its IP address. `false` makes it a client only. It is on
   * wherever WebRTC is, unless the peer names a host or has `safety.oneOperator`.
   */
  serve?: boolean | ServeOptions;
  /** `false` switches WebRTC off, and with it `udp://` addresses and `serve`. So does `proxy`. */
  webrtc?: boolean;
  /**
   * In Node: takes connections, by default on every address and a free port. The peer publishes
   * the addresses at which relays can reach it.
   */
  listen?: boolean | { host?: string; port?: number };
  files?: FileSettings;
  /** With `false` it starts as after `detach`, unless another tab runs it already. */
  attach?: boolean;
  /**
   * What goes to the console. `'warning'`, the default, says once why the peer cannot join the
   * network. `'debug'` also tells what each read, write and transfer does, without secrets.
   */
  log?: 'silent' | 'warning' | 'debug';
  /**
   * In a page: the URL of `worker.js`, a function that starts it as a module worker, or such a
   * worker. Only the first two can be started again, after a worker has died. Node ignores it.
   */
  worker?: string | URL | PeerWorker | (() => PeerWorker);
}

/** A browser's `Worker`, in terms that need no DOM types. */
export interface PeerWorker {
  postMessage(message: unknown): void;
  terminate(): void;
}

export interface ServeOptions {
  /** Bytes that are sent for others each second: 1,000,000 by default. */
  bandwidth?: number;
  /** Bytes of records that are held for others: 16 MiB by default. */
  storage?: number;
}

export interface Blocks {
  /** Stores up to 1 MiB, unencrypted. Resolves once others can find it; offline, once saved. */
  put(data: Uint8Array, options?: UserOptions): Promise<BlockId>;
  get(id: BlockId, options?: UserOptions): Promise<Uint8Array>;
}

export interface Routes {
  /**
   * A private route to this peer, safe to publish, which works until it is released or the peer
   * closes. With `safety: 'direct'` it is the peer's own ID.
   *
   * @example
   * const route = await peer.routes.create();
   */
  create(options?: NetworkOptions): Promise<Route>;
  /** Does nothing for a route of another peer, or of another tab. */
  release(route: Route): Promise<void>;
  /** A short name for any peer's route. It fails for text that is no route. */
  idOf(route: Route): Promise<string>;
}

export interface Message {
  data: Uint8Array;
  /** The route that it came by. Absent when it was sent to this peer's ID. */
  route?: Route;
  /** The sender, when the sender opted out of routes and addressed this peer's ID. */
  from?: PeerId;
}

export type CallHandler = (call: Message) => Uint8Array | Promise<Uint8Array>;

export interface ReceiveOptions {
  /** Takes only what comes by this route. */
  route?: Route;
  /** Ends the subscription. */
  signal?: AbortSignal;
}

export interface Messages {
  /**
   * Sends up to 32,768 bytes and resolves to the reply.
   *
   * @example
   * const reply = await peer.messages.call(route, new TextEncoder().encode('ping'));
   */
  call(target: Route | PeerId, data: Uint8Array, options?: UserOptions): Promise<Uint8Array>;
  /** Sends up to 32,768 bytes. Resolves once the receiving peer has them. */
  send(target: Route | PeerId, data: Uint8Array, options?: UserOptions): Promise<void>;
  /**
   * Answers calls. Of several handlers, the newest answers. Without `route` it gets the calls of
   * every route and of the peer's ID, so a reply could tie them together. A handler with `route`
   * gets that route's calls alone, and comes before those without. To decline a call and log
   * nothing, throw a `VoileError` with the code `remote-error`.
   *
   * @example
   * await peer.messages.onCall(({ data }) => data, { route }); // an echo
   */
  onCall(handler: CallHandler, options?: ReceiveOptions): Promise<Subscription>;
  onMessage(listener: (message: Message) => void, options?: ReceiveOptions): Promise<Subscription>;
}

export interface Peer {
  /**
   * Resolves once the peer is attached and has the routes that `safety` asks for. It fails at once
   * if the peer has no bootstrap address and knows no relay.
   *
   * @example
   * await peer.ready({ signal: AbortSignal.timeout(10_000) });
   */
  ready(options?: NetworkOptions): Promise<void>;
  status(): Promise<Status>;
  /** Ends every link, and makes none until `attach`. Meanwhile the peer works as it does offline. */
  detach(): Promise<void>;
  /** Starts to look for the network again. `ready` waits for the result. */
  attach(): Promise<void>;
  /**
   * For a peer with `safety.oneOperator` whose network has had three relays, and that cannot reach
   * three now: allows short paths again until it can. Call it only on the user's word, since
   * whoever blocks the other relays may be waiting for it.
   */
  allowOneOperator(): Promise<void>;
  /** Adds or changes the storage's password, or with `null` removes it. */
  setPassword(password: string | null, options?: { current?: string }): Promise<void>;
  /**
   * Ends every link and pending operation. A Node program then exits by itself. A peer that other
   * tabs share lives on in those.
   */
  close(): Promise<void>;
  readonly blocks: Blocks;
  readonly files: Files;
  readonly users: Users;
  readonly kv: KeyValue;
  readonly records: Records;
  readonly tables: Tables;
  readonly crypto: Cryptography;
  readonly events: Events;
  readonly routes: Routes;
  readonly messages: Messages;
  readonly rooms: Rooms;
  readonly services: Services;
}
