// How services cross between a page and its worker. A stream stays in the worker, under a random
// name. The page asks for each piece and waits for each write, so back-pressure crosses too.
import type { ErrorCode } from '../../api/errors.js';
import type { ConnectOptions, ListenOptions, Service } from '../../api/services.js';
import type { Arrival } from '../../core/talk/services/duplex.js';

export interface TabServices {
  services: {
    listen(
      name: string,
      listener: (arrival: Arrival & { stream: string }) => void,
      options?: ListenOptions,
    ): Promise<Service>;
    /** The page names the stream, so that it can end one whose opening it did not wait for. */
    connect(address: string, options: ConnectOptions | undefined, stream: string): Promise<void>;
    export(name: string): Promise<string>;
  };
  /** The methods of `Duplex`, by a stream's name. */
  stream: {
    read(stream: string): Promise<Uint8Array | undefined>;
    stop(stream: string): Promise<void>;
    write(stream: string, bytes: Uint8Array): Promise<void>;
    end(stream: string): Promise<void>;
    delivered(stream: string): Promise<void>;
    reset(stream: string, reason: 'aborted' | 'failed'): Promise<void>;
    /**
     * Resolves when the stream has no more use for the network, with all that was not yet read. The
     * worker then forgets it. The stream is reset if the page gives up this call.
     */
    finish(stream: string, options?: { signal?: AbortSignal }): Promise<StreamRest>;
  };
}

export interface StreamRest {
  pieces: Uint8Array[];
  /** Set if the stream failed before its end. */
  failure?: { code: ErrorCode; message: string };
}
