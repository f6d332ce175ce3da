// Services: a lasting private address, at which a peer takes streams of bytes or HTTP requests.
import type { Named, NetworkOptions, Subscription, UserId } from './basics.js';

/** Reaches a service without telling who or where it is. It is a host name that ends in `.voile`. */
export type ServiceAddress = Named<'service'>;

export interface Services {
  /**
   * Takes streams at an address that is the same for this storage and name. Resolves once others
   * can connect. Of several handlers for one address, the newest gets the new streams.
   *
   * @example
   * const echo = await peer.services.listen('echo', ({ readable, writable }) => readable.pipeTo(writable));
   */
  listen(name: string, handler: StreamHandler, options?: ListenOptions): Promise<Service>;
  /**
   * Opens a stream. It fails with `unreachable` within 20 s if the service is offline. `signal`
   * also ends the stream.
   */
  connect(address: ServiceAddress, options?: ConnectOptions): Promise<ServiceStream>;
  /**
   * Like `listen`, for HTTP/1.1.
   *
   * @example
   * const site = await peer.services.serve('site', () => new Response('Hi'));
   */
  serve(name: string, handler: RequestHandler, options?: ListenOptions): Promise<Service>;
  /** Makes an HTTP request of a service. It follows no redirect, and keeps no cookie or cache. */
  fetch(
    address: ServiceAddress,
    path?: string,
    init?: RequestInit & Omit<ConnectOptions, 'signal'>,
  ): Promise<Response>;
  /** The secret key of a name's address. Whoever passes it as `key` can serve that address. */
  export(name: string): Promise<string>;
}

/** Cancelling a service also ends its streams. */
export interface Service extends Subscription {
  readonly address: ServiceAddress;
}

export interface ListenOptions extends NetworkOptions {
  /** Takes only streams that were opened `as` one of these users. */
  allow?: readonly UserId[];
  /** What `export` gave on any peer. It decides the address in place of the name. */
  key?: string;
}

export interface ConnectOptions extends NetworkOptions {
  /** Shows the service that the client is a user who is logged in here. */
  as?: UserId;
}

/**
 * Bytes in both directions. Closing `writable` ends one direction, and resolves once the other peer
 * has all of it. `readable` ends only after the other side has closed; otherwise it fails.
 */
export interface ServiceStream {
  readonly readable: ReadableStream<Uint8Array>;
  readonly writable: WritableStream<Uint8Array>;
}

export interface ServiceClient {
  /** Set if the client connected `as` a user, whose signature was checked. */
  readonly user?: UserId;
}

/** If it throws or rejects, the stream fails with `remote-error`. Returning ends nothing. */
export type StreamHandler = (stream: ServiceStream & ServiceClient) => unknown;

/** If it throws or rejects, the client gets status 500. */
export type RequestHandler = (
  request: Request,
  client: ServiceClient,
) => Response | Promise<Response>;
