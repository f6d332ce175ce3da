// One end of a room's channel, at a holder or at a member. It reads at a bounded rate, drops a
// reader that cannot keep up, and notices within seconds when the other end has vanished.
import { limits } from '../../base/limits.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { decode, encode } from '../../base/wire/cbor.js';
import { channelMessage, type ChannelMessage } from '../../base/wire/rooms.js';
import type { BufferBudget } from '../../net/link/buffer-budget.js';
import type { RateLimiter } from '../../net/link/rate-limiter.js';
import type { Session } from '../../net/link/session.js';
import type { Stream } from '../../net/link/stream.js';
import { onAbort, Scope } from '../../../common/abort.js';
import { BackgroundTask } from '../../../common/background-task.js';
import { Emitter } from '../../../common/emitter.js';

const { rooms } = limits;

export interface ChannelOptions {
  session: Session;
  stream: Stream;
  /** Each message that is read needs a token from here. */
  limiter: RateLimiter;
  /** A holder's bound on what all its channels have queued. */
  budget?: BufferBudget;
  /** The channel closes when this fires. */
  life?: AbortSignal;
  /** The next message is read once the result has settled. */
  hear(message: ChannelMessage, channel: Channel): Promise<unknown> | void;
}

export class Channel {
  /** Fires when there is room to send more. */
  readonly drained = new Emitter();
  /** Fires when the channel closes. */
  readonly signal: AbortSignal;
  readonly #runtime: Runtime;
  readonly #options: ChannelOptions;
  readonly #scope: Scope;

  /** Nothing is read until `start`. */
  constructor(runtime: Runtime, options: ChannelOptions) {
    this.#runtime = runtime;
    this.#options = options;
    this.#scope = new Scope(runtime.signal, options.life);
    this.signal = this.#scope.signal;
  }

  get writable(): boolean {
    return this.#options.stream.writable;
  }

  start(): void {
    const { session, stream, limiter, budget } = this.#options;
    stream.onEnded = () => budget?.set(this, 0);
    let withdraw = (): void => {};
    // What is queued is still sent, since a member's last signal says that it has left.
    onAbort(this.signal, () => {
      withdraw();
      stream.close();
    });
    const probe = async (signal: AbortSignal): Promise<number> => {
      if (!(await session.check(signal)) && !(await this.#answersLate(signal))) this.reset();
      return rooms.probeInterval;
    };
    new BackgroundTask(this.#runtime, probe, this.signal).wake(rooms.probeInterval);
    if (this.signal.aborted) return;
    stream.listen({
      message: (bytes) => {
        stream.pause();
        withdraw = limiter.run(() => {
          limiter.charge(bytes.length / rooms.bytesPerSignal);
          this.#hear(bytes);
        });
      },
      drain: () => {
        budget?.set(this, stream.queuedBytes);
        this.drained.emit();
      },
      close: () => this.close(),
    });
  }

  /** Gives the number of bytes sent. `message` may be encoded already, for many channels. */
  send(message: ChannelMessage | Uint8Array, room: number = rooms.queueBytes): number {
    const bytes = Array.isArray(message) ? encode(message) : message;
    if (this.#options.stream.queuedBytes + bytes.length > room) {
      this.reset();
      return 0;
    }
    const { stream, budget } = this.#options;
    stream.send(bytes);
    if (stream.open) budget?.set(this, stream.queuedBytes);
    return bytes.length;
  }

  close(): void {
    this.#scope.abort();
  }

  /** Closes at once, and drops what is queued. */
  reset(): void {
    this.#options.stream.reset();
    this.close();
  }

  /** On a slow line, one burst of other traffic holds an answer up. What is on its way must not be lost for that. */
  #answersLate(signal: AbortSignal): Promise<boolean> {
    const { session } = this.#options;
    return this.#runtime
      .within(rooms.probeGrace, 'A probe', signal, (timed) =>
        session.changed.until(() => session.healthy || !!session.closed, timed),
      )
      .then(
        () => session.healthy,
        () => false,
      );
  }

  #hear(bytes: Uint8Array): void {
    const { stream } = this.#options;
    try {
      const message = decode(channelMessage, bytes);
      if (!message) {
        this.#runtime.dropped++;
        return this.reset();
      }
      const hearing = this.#options.hear(message, this);
      if (hearing) this.#runtime.background(hearing.finally(() => stream.resume()));
      else stream.resume();
    } catch (error) {
      this.#runtime.reportBug(error);
      this.reset();
    }
  }
}
