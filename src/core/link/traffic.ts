// Counts the bytes of all of a peer's links, and holds what it sends to a rate. Sending is what
// can be held back, and credit then slows those who send through this peer.
import { limits } from '../limits.js';
import type { Pipe, PipeEvents } from '../platform.js';
import type { Runtime } from '../runtime/runtime.js';

interface Sender {
  events?: PipeEvents;
  /** The count of all sent bytes when it last sent. */
  lastTurn: number;
}

export class Traffic {
  sentBytes = 0;
  receivedBytes = 0;
  readonly #runtime: Runtime;
  readonly #bytesPerMillisecond: number;
  readonly #waiting = new Set<Sender>();
  /** When all that has been sent so far will have been paid for. */
  #paidAt = -Infinity;

  constructor(runtime: Runtime, bytesPerSecond: number) {
    this.#runtime = runtime;
    this.#bytesPerMillisecond = bytesPerSecond / 1000;
  }

  meter(pipe: Pipe): Pipe {
    const sender: Sender = { lastTurn: 0 };
    const maySend = (): boolean => this.#maySend(sender);
    return {
      get writable() {
        return pipe.writable && maySend();
      },
      send: (message) => {
        sender.lastTurn = this.sentBytes += message.length;
        const start = Math.max(this.#paidAt, this.#runtime.now() - limits.link.burstTime);
        this.#paidAt = start + message.length / this.#bytesPerMillisecond;
        pipe.send(message);
      },
      listen: (events) => {
        sender.events = events;
        pipe.listen({
          ...events,
          message: (message) => {
            this.receivedBytes += message.length;
            events.message(message);
          },
        });
      },
      close: () => {
        sender.events = undefined;
        pipe.close();
      },
    };
  }

  #maySend(sender: Sender): boolean {
    const wait = this.#paidAt - this.#runtime.now();
    if (wait <= 0) return true;
    if (this.#waiting.size === 0) this.#runtime.after(Math.ceil(wait), () => this.#wake());
    this.#waiting.add(sender);
    return false;
  }

  /** Whoever has waited longest goes first, so one busy link cannot starve the others. */
  #wake(): void {
    const senders = [...this.#waiting].sort((left, right) => left.lastTurn - right.lastTurn);
    this.#waiting.clear();
    for (const { events } of senders) events?.drain();
  }
}
