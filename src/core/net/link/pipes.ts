// Pipes that need no transport: a pipe that transforms another, a receive buffer, and an in-memory
// pair.
import type { Pipe, PipeEvents } from '../../base/platform.js';
import type { Transform } from './splice.js';

/**
 * A pipe that transforms every message. It closes if `incoming` refuses a message. `early` has the
 * messages that an earlier listener took from `pipe`, and that the next must hear first.
 */
export function mapPipe(
  pipe: Pipe,
  outgoing: (message: Uint8Array) => Uint8Array,
  incoming: Transform,
  early?: Uint8Array[],
): Pipe {
  return new MappedPipe(pipe, outgoing, incoming, early);
}

// A class, since an object literal with a getter is slow to make and to read.
class MappedPipe implements Pipe {
  readonly #pipe: Pipe;
  readonly #outgoing: (message: Uint8Array) => Uint8Array;
  readonly #incoming: Transform;
  readonly #early: Uint8Array[] | undefined;

  constructor(
    pipe: Pipe,
    outgoing: (message: Uint8Array) => Uint8Array,
    incoming: Transform,
    early?: Uint8Array[],
  ) {
    this.#early = early;
    this.#pipe = pipe;
    this.#outgoing = outgoing;
    this.#incoming = incoming;
  }

  get writable(): boolean {
    return this.#pipe.writable;
  }

  get promptBytes(): number | undefined {
    return this.#pipe.promptBytes;
  }

  send(message: Uint8Array): void {
    this.#pipe.send(this.#outgoing(message));
  }

  close(): void {
    this.#pipe.close();
  }

  listen(events: PipeEvents): void {
    const message = (received: Uint8Array): void => {
      const changed = this.#incoming(received);
      if (changed) return events.message(changed);
      this.#early?.splice(0);
      this.#pipe.close();
      events.close();
    };
    this.#pipe.listen({ ...events, message });
    while (this.#early?.length) message(this.#early.shift()!);
  }
}

/** The receiving half of a transport's pipe. It keeps events until there is a listener. */
export class PipeBuffer {
  #events: PipeEvents | undefined;
  readonly #early: Uint8Array[] = [];
  #state: 'open' | 'ending' | 'closed' = 'open';

  get open(): boolean {
    return this.#state === 'open';
  }

  listen(events: PipeEvents): void {
    this.#events = events;
    while (this.#early.length > 0) this.#events?.message(this.#early.shift()!);
    if (this.#state === 'ending') this.end();
  }

  message(message: Uint8Array): void {
    if (!this.open) return;
    if (this.#events) this.#events.message(message);
    else this.#early.push(message);
  }

  drain(): void {
    if (this.open) this.#events?.drain();
  }

  /** The other end closed. */
  end(): void {
    if (this.#state === 'closed') return;
    this.#state = this.#events ? 'closed' : 'ending';
    this.#events?.close();
  }

  /** This end closed, and wants no more events. */
  close(): void {
    this.#state = 'closed';
    this.#early.length = 0;
  }
}

/** The two ends of a pipe inside one peer. A mux's windows bound what is on its way. */
export function pipePair(): [Pipe, Pipe] {
  const end = (own: PipeBuffer, other: PipeBuffer): Pipe => ({
    writable: true,
    send: (message) => queueMicrotask(() => other.message(message)),
    listen: (events) => own.listen(events),
    close() {
      own.close();
      queueMicrotask(() => other.end());
    },
  });
  const [first, second] = [new PipeBuffer(), new PipeBuffer()];
  return [end(first, second), end(second, first)];
}
