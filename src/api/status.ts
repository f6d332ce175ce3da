import type { PeerId } from './basics.js';

export type Transport = 'websocket' | 'webrtc' | 'tcp' | 'udp';

export interface LinkStatus {
  peer: PeerId;
  transport: Transport;

  /** The address that this peer dialled. Absent when the other side dialled. */
  address?: string;
  /** The relay or neighbour that carries this link, when it is not direct. */
  relay?: PeerId;
}

export interface RelayStatus {
  id: PeerId;
  /** As the relay announces them. */
  addresses: string[];
  up: boolean;
}

export interface RouteStatus {
  /** A safety route sends, and a private route receives. */
  side: 'send' | 'receive';
  /** The one that this peer links to comes first. */
  hops: PeerId[];
  /** Built ahead of need, and not yet used. */
  spare: boolean;
}

export interface StorageStatus {
  /** False for `':memory:'`, and where the browser may delete the data when it needs room. */
  persistent: boolean;
  /** In a browser: the bytes that the whole origin uses, and may use. */
  usage?: number;
  quota?: number;
}

export interface Status {
  id: PeerId;
  state: 'detached' | 'offline' | 'attaching' | 'attached';
  /** Whether the routes that `safety` asks for are built. */
  ready: boolean;
  /** Why the peer is not ready, when the reason is known. */
  problem?: string;
  /**
   * What hides this peer now. With `one-operator`, a relay's operator can tell who talks to whom,
   * and other users cannot. `none` is for `safety: 'direct'`, and for a peer that sends nothing
   * because it has no path.
   */
  anonymity: 'routes' | 'one-operator' | 'none';
  /**
   * How many of this peer's links, hops and circuits use the hybrid handshake, X25519 with
   * ML-KEM-768. The others are with peers of version 0.1. It is `none` while there is no link.
   */
  hybrid: 'all' | 'some' | 'none';
  links: LinkStatus[];
  /** This peer's own routes that work now. */
  routes: RouteStatus[];
  /** Where others can dial this peer. */
  addresses: string[];
  /** How many relays this peer knows to be up. */
  relays: number;
  /** The relays in its routing table, up or down. */
  knownRelays: RelayStatus[];
  /** What it has sent for others since its start, and what it holds for them. */
  served: { sentBytes: number; heldBytes: number };
  /** How many malformed or forged inputs from other peers were dropped. */
  dropped: number;
  storage: StorageStatus;
}
