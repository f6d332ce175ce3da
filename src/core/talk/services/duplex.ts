// A service's stream as plain calls, which can cross from a worker to its page. `web-streams.ts`
// makes of them what a program sees.
import type { Service, ConnectOptions, ListenOptions } from '../../../api/services.js';

export interface Duplex {
  /** The next bytes, or `undefined` at the end. */
  read(): Promise<Uint8Array | undefined>;
  /** Reads no more. The other side's writes then fail. */
  stop(): void;
  /** Resolves once the bytes are copied into the stream's window. One write runs at a time. */
  write(bytes: Uint8Array): Promise<void>;
  /** Writes no more. */
  end(): void;
  /** Resolves once the other peer has all bytes and their end, and rejects when it never will. */
  delivered(): Promise<void>;
  /** Fails both directions at both ends. `failed` tells the other end that a handler threw. */
  reset(reason: 'aborted' | 'failed'): void;
}

/** Where a stream has come in, and from whom. */
export interface Arrival {
  address: string;
  user: string | undefined;
}

export type DuplexHandler<Stream = Duplex> = (stream: Stream, arrival: Arrival) => void;

/** The part of `peer.services` that runs where the peer does. `signal` does not end a stream. */
export interface DuplexServices<Stream = Duplex> {
  listen(name: string, handler: DuplexHandler<Stream>, options?: ListenOptions): Promise<Service>;
  connect(address: string, options?: ConnectOptions): Promise<Stream>;
  export(name: string): Promise<string>;
}
