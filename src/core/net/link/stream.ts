// One stream of a mux: ordered messages in both directions. A sender spends credit, which the
// receiver gives back as it consumes, so a slow reader slows the writer and nothing piles up.
import { concat } from '../../base/crypto/bytes.js';
import { discard } from '../../base/crypto/discard.js';
import { limits } from '../../base/limits.js';
import type { Pipe, PipeEvents } from '../../base/platform.js';
import { frameHeaderBytes, frameTypes, type Frame } from '../../base/wire/frames.js';

const { frameCost, firstWindow, maxWindow } = limits.stream;

/** What a stream needs from its mux. */
export interface StreamHost {
  readonly promptBytes: number;
  /** One of the streams carries a circuit. */
  carries(): void;
  sendControl(frame: Frame): void;
  /** The stream has something to send. */
  schedule(stream: Stream): void;
  /** Takes from the budget for large windows, if there is enough. */
  borrowWindow(bytes: number): boolean;
  remove(stream: Stream, borrowed: number): void;
}

export class Stream implements Pipe {
  readonly id: number;
  /** Cleared by the mux's sweep, and set by any traffic. */
  active = true;
  /** Bytes that wait to be sent. */
  queuedBytes = 0;
  /** Called when the stream has closed, from either side. */
  onEnded: (() => void) | undefined;
  /** All bytes received so far, with `frameCost` added for each frame. */
  receivedBytes = 0;
  /** Called for each piece that arrives, before it is delivered. */
  onPiece: (() => void) | undefined;
  readonly #host: StreamHost;
  readonly #maxMessage: number;
  #state: 'open' | 'closing' | 'closed' = 'open';
  #events: PipeEvents | undefined;

  readonly #outgoing: Uint8Array[] = [];
  /** How much of the first outgoing message has gone. */
  #sentBytes = 0;
  #credit: number;

  readonly #incoming: Frame[] = [];
  #parts: Uint8Array[] = [];
  #partBytes = 0;
  #window: number = firstWindow;
  #maxWindow: number = maxWindow;
  /**
   * `#granted` is the credit that the other side has left. `#consumed` is what this side has read
   * and not yet given back as credit.
   */
  #granted: number = firstWindow;
  #consumed = 0;
  /** Credit goes back once this share of the window is consumed. */
  #creditShare = 1 / 4;
  #deliveredBytes = 0;
  #paused = false;
  #delivering = false;
  #closeIsDue = false;

  constructor(host: StreamHost, id: number, credit: number, maxMessage: number) {
    this.#host = host;
    this.id = id;
    this.#credit = credit;
    this.#maxMessage = maxMessage;
  }

  get open(): boolean {
    return this.#state === 'open';
  }

  /** What has arrived, and is not yet part of a message that was delivered. */
  get undeliveredBytes(): number {
    return this.receivedBytes - this.#deliveredBytes;
  }

  get writable(): boolean {
    // What waits here cannot be overtaken by the urgent data of a session inside this stream.
    return this.queuedBytes < Math.min(firstWindow, this.promptBytes);
  }

  get promptBytes(): number {
    return this.#host.promptBytes;
  }

  /** The length of the message that is being sent. */
  get messageBytes(): number {
    return this.#outgoing[0]?.length ?? 0;
  }

  send(message: Uint8Array): void {
    if (!this.open) return;
    this.#outgoing.push(message);
    this.queuedBytes += message.length + frameCost;
    this.#host.schedule(this);
  }

  listen(events: PipeEvents): void {
    this.#events = events;
    this.resume();
  }

  /** Holds back messages, and so credit, until `resume` or `listen`. */
  pause(): void {
    this.#paused = true;
  }

  resume(): void {
    this.#paused = false;
    this.#deliver();
  }

  /** Sends what is queued, then closes. */
  close(): void {
    this.#stopListening();
    if (!this.open) return;
    this.#state = 'closing';
    if (this.#outgoing.length === 0) this.reset();
  }

  /** Closes at once, dropping what is queued. */
  reset(): void {
    this.#stopListening();
    this.abandon();
  }

  /** Asks for a window fit for a large reply, without waiting for it to grow. */
  widen(): void {
    if (!this.#host.borrowWindow(maxWindow / 2 - this.#window)) return;
    this.#grant(maxWindow / 2);
    // A file's block then needs no more credit, each frame of which would cost a packet.
    this.#creditShare = 3 / 4;
  }

  /**
   * Marks the stream as the pipe of a circuit inside a tunnel. Its credit crosses several links, so
   * its window may grow further. And the inner circuit's congestion window takes the outer one's place.
   */
  carryCircuit(): void {
    this.#maxWindow = limits.stream.tunnelledWindow;
    this.#host.carries();
  }

  // The methods below are for the mux.

  /** Closes, and tells both the other side and the listener. */
  abandon(): void {
    if (this.#state === 'closed') return;
    this.#host.sendControl({ type: frameTypes.close, stream: this.id, value: 0 });
    this.ended();
  }

  /**
   * Called when the stream has ended, from either side. What the other side sent before it closed
   * is still delivered.
   */
  ended(): void {
    if (this.#state === 'closed') return;
    this.#closeIsDue = this.#state === 'open';
    this.#state = 'closed';
    this.#outgoing.length = 0;
    this.queuedBytes = 0;
    this.#host.remove(this, this.#window - firstWindow);
    this.onEnded?.();
    this.#deliver();
  }

  addCredit(bytes: number): void {
    this.#credit += bytes;
    if (this.#outgoing.length > 0) this.#host.schedule(this);
  }

  /** Takes a data frame. Gives false if the other side broke the protocol. */
  receive(frame: Frame): boolean {
    this.active = true;
    const data = frame.data!;
    this.#granted -= data.length + frameCost;
    this.#partBytes += data.length;
    if (this.#granted < 0 || this.#partBytes > this.#maxMessage) return false;
    if (frame.type === frameTypes.last) this.#partBytes = 0;
    else if (data.length < frameCost) return false;
    this.receivedBytes += data.length + frameCost;
    this.onPiece?.();
    if (!this.open) return true;
    this.#incoming.push(frame);
    this.#deliver();
    return true;
  }

  /**
   * The next frame to send, or why there is none. A message is cut only if it is longer than
   * `pieceBytes`. With its last frame, it is added to `finished`.
   */
  nextFrame(
    room: number,
    pieceBytes: number,
    finished: Uint8Array[],
  ): Frame | 'no-room' | 'nothing' {
    const message = this.#outgoing[0];
    if (!message) return 'nothing';
    const space = room - frameHeaderBytes;
    const start = this.#sentBytes;
    // A cut leaves room for a mark. A piece that fills its packet needs no copy at the receiver.
    const longest = Math.min(
      Math.max(pieceBytes, this.#credit - frameCost),
      space - frameHeaderBytes,
    );
    const whole = message.length - start <= Math.max(pieceBytes, longest);
    const length = whole ? message.length - start : longest;
    if (length > space || (!whole && length < frameCost)) return 'no-room';
    if (length + frameCost > this.#credit) return 'nothing';
    this.active = true;
    this.#credit -= length + frameCost;
    this.queuedBytes -= whole ? length + frameCost : length;
    this.#sentBytes = whole ? 0 : start + length;
    if (whole) finished.push(this.#outgoing.shift()!);
    const type = whole ? frameTypes.last : frameTypes.part;
    return { type, stream: this.id, value: length, data: message.subarray(start, start + length) };
  }

  /** Whether only the stream's `close` frame is left to send. */
  get isSpent(): boolean {
    return this.#state === 'closing' && this.#outgoing.length === 0;
  }

  /** A packet with frames of this stream has gone out. */
  sent(): void {
    if (this.isSpent) this.reset();
    else if (this.open && this.writable) this.#events?.drain();
  }

  #stopListening(): void {
    this.#events = undefined;
    this.#incoming.length = 0;
    this.#parts = [];
  }

  #deliver(): void {
    if (this.#delivering) return;
    this.#delivering = true;
    try {
      while (this.#events && !this.#paused && this.#incoming.length > 0) {
        this.#consume(this.#incoming.shift()!, this.#events);
      }
    } finally {
      this.#delivering = false;
    }
    if (this.#closeIsDue && this.#events && this.#incoming.length === 0) {
      this.#closeIsDue = false;
      this.#events.close();
    }
    if (this.open && this.#consumed >= this.#window * this.#creditShare) {
      const growth = Math.min(this.#consumed, this.#maxWindow - this.#window);
      this.#grant(this.#window + (this.#host.borrowWindow(growth) ? growth : 0));
    }
  }

  #consume(frame: Frame, events: PipeEvents): void {
    this.#consumed += frame.value + frameCost;
    this.#parts.push(frame.data!);
    if (frame.type !== frameTypes.last) return;
    const parts = this.#parts;
    for (const { length } of parts) this.#deliveredBytes += length + frameCost;
    this.#parts = [];
    if (parts.length === 1) return events.message(parts[0]!);
    const message = concat(...parts);
    parts.forEach(discard);
    events.message(message);
  }

  #grant(window: number): void {
    const value = this.#consumed + window - this.#window;
    this.#window = window;
    this.#consumed = 0;
    this.#granted += value;
    this.#host.sendControl({ type: frameTypes.credit, stream: this.id, value });
  }
}
