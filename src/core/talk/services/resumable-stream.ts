// A stream of bytes that outlives the circuits under it. It runs on a carrier, which is one stream
// of a session. Each side keeps what it has sent until the other acknowledges it, so on a new
// carrier both go on from where the other got to. The receiver's `limit` gives back-pressure; the
// carrier itself is never paused, so control messages always pass.
import { VoileError } from '../../../api/errors.js';
import { onAbort, Scope } from '../../../common/abort.js';
import { Emitter } from '../../../common/emitter.js';
import { concat } from '../../base/crypto/bytes.js';
import { limits } from '../../base/limits.js';
import type { Cancel } from '../../base/platform.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { encode } from '../../base/wire/cbor.js';
import {
  dataMarks,
  decodeControl,
  type ControlMessage,
  type ResetReason,
} from '../../base/wire/services.js';
import type { StreamProgress } from '../../base/wire/structures.js';
import type { Stream } from '../../net/link/stream.js';
import { ByteQueue } from './byte-queue.js';
import type { Duplex } from './duplex.js';
import { Window, type WindowBudget } from './window.js';

const { pieceBytes, usualWindow, resumeTime } = limits.services;

const resets: Record<ResetReason, ConstructorParameters<typeof VoileError>> = {
  aborted: ['aborted', 'The other end aborted the stream'],
  failed: ['remote-error', "The service's handler failed"],
  stopped: ['unreachable', 'The other end has stopped or restarted. Connect again'],
  lost: [
    'unreachable',
    `The stream was lost, and could not be resumed within ${resumeTime / 1000} s. Connect again`,
  ],
};

export function resetError(reason: ResetReason): VoileError {
  return new VoileError(...resets[reason]);
}

export class ResumableStream implements Duplex {
  /** Fires at any traffic, and at any change of state. */
  readonly changed = new Emitter();
  /** The answer for a client that missed the stream's last message. Set when `finished` fires. */
  lastMessage: ControlMessage | undefined;
  readonly #runtime: Runtime;
  readonly #isService: boolean;
  readonly #life = new Scope();
  #carrier: Stream | undefined;
  #cancelExpiry: Cancel | undefined;
  #failure: VoileError | undefined;

  readonly #sendWindow: Window;
  readonly #unsent = new ByteQueue();
  readonly #unacked = new ByteQueue();
  /** The other side's last acknowledgement. */
  #remote: StreamProgress = { received: 0, limit: 0, inputOver: false, outputOver: false };
  #bytesSinceAckWanted = 0;
  #end: 'none' | 'due' | 'sent' = 'none';
  /** Set once the other side needs nothing more: `delivered`, or why it is not. */
  #output: 'delivered' | VoileError | undefined;
  #tellOutputOver!: () => void;
  readonly #outputOver = new Promise<void>((resolve) => (this.#tellOutputOver = resolve));

  readonly #receiveWindow: Window;
  readonly #unread = new ByteQueue();
  #received = 0;
  #limit: number;
  #input: 'open' | 'ended' | 'stopped' = 'open';

  constructor(runtime: Runtime, budget: WindowBudget, side: 'client' | 'service') {
    this.#runtime = runtime;
    this.#isService = side === 'service';
    this.#sendWindow = new Window(budget);
    this.#receiveWindow = new Window(budget);
    this.#receiveWindow.growIfPlenty(usualWindow);
    this.#limit = this.#receiveWindow.size;
  }

  /** Fires when the stream has no more use for the network. What has arrived can still be read. */
  get finished(): AbortSignal {
    return this.#life.signal;
  }

  get isAttached(): boolean {
    return !!this.#carrier;
  }

  get progress(): StreamProgress {
    return {
      received: this.#received,
      limit: this.#limit,
      inputOver: this.#input !== 'open',
      outputOver: !!this.#output,
    };
  }

  /** Whether the other side has since told of more than this. */
  isPast({ received }: StreamProgress): boolean {
    return received < this.#remote.received;
  }

  async read(): Promise<Uint8Array | undefined> {
    await this.#until(() => this.#unread.length > 0 || this.#input !== 'open');
    if (this.#unread.length === 0) {
      if (this.#input === 'open') throw this.#failure!;
      return undefined;
    }
    const pieces = this.#unread.take(pieceBytes);
    this.#makeRoom();
    return pieces.length === 1 ? pieces[0] : concat(...pieces);
  }

  stop(): void {
    this.#unread.take(Infinity);
    if (this.#input === 'open') this.#endInput('stopped');
  }

  async write(bytes: Uint8Array): Promise<void> {
    for (let at = 0; at < bytes.length;) {
      await this.#until(() => !!this.#output || this.#room() > 0);
      if (this.#output) throw this.#output === 'delivered' ? notReading() : this.#output;
      const piece = new Uint8Array(bytes.subarray(at, at + Math.min(this.#room(), pieceBytes)));
      at += piece.length;
      this.#unsent.push(piece);
      this.#flush();
      this.changed.emit();
    }
  }

  end(): void {
    if (this.#end === 'none') this.#end = 'due';
    this.#flush();
    this.changed.emit();
  }

  async delivered(): Promise<void> {
    // This waits for all of a stream's life, so it must not listen to each change.
    await this.#outputOver;
    if (this.#output !== 'delivered') throw this.#output!;
  }

  reset(reason: ResetReason, error = resetError(reason)): void {
    this.#finish(['reset', reason], error);
  }

  /** Goes on over a new carrier, from the progress that the other side has told. */
  attach(carrier: Stream, remote: StreamProgress): void {
    this.#carrier?.reset();
    this.#cancelExpiry?.();
    this.#carrier = carrier;
    // The service's first message accepts the carrier. The client's progress may have changed
    // since its request.
    this.acknowledge();
    this.#takeAck(remote);
    if (this.finished.aborted) return;
    this.#unsent.prepend(this.#unacked);
    if (this.#end === 'sent') this.#end = 'due';
    this.#flush();
    carrier.listen({
      message: (message) => this.#receive(message),
      drain: () => this.#flush(),
      close: () => this.detach(),
    });
    this.changed.emit();
  }

  /** Gives up the carrier. The stream fails unless it gets another in time. */
  detach(): void {
    if (!this.#carrier) return;
    this.#carrier.reset();
    this.#carrier = undefined;
    this.#cancelExpiry = this.#runtime.after(resumeTime, () => this.reset('lost'));
    this.changed.emit();
  }

  acknowledge(): void {
    const carrier = this.#carrier;
    if (!carrier) return;
    // Only a peer that asks for acknowledgements and never reads them can fill the queue.
    if (carrier.queuedBytes > limits.services.carrierBytes) return this.#violation();
    carrier.send(encode(['ack', this.progress]));
  }

  /** Resets the stream when `signal` fires, with the signal's reason at this end. */
  endWith(signal: AbortSignal): void {
    const reset = (): void => this.reset('stopped', signal.reason as VoileError);
    onAbort(this.finished, onAbort(signal, reset));
  }

  async #until(condition: () => boolean): Promise<void> {
    if (!condition()) await this.changed.until(condition, this.finished).catch(() => {});
  }

  /** How many more bytes a write may add: within the other side's limit, and this side's window. */
  #room(): number {
    const buffered = this.#unacked.length + this.#unsent.length;
    const allowed = this.#remote.limit - this.#remote.received;
    if (buffered >= this.#sendWindow.size) this.#sendWindow.growTo(Math.min(allowed, 2 * buffered));
    return Math.min(allowed, this.#sendWindow.size) - buffered;
  }

  #flush(): void {
    const carrier = this.#carrier;
    if (!carrier || this.#output) return;
    while (this.#unsent.length > 0 && carrier.writable) {
      const pieces = this.#unsent.take(pieceBytes);
      for (const piece of pieces) {
        this.#unacked.push(piece);
        this.#bytesSinceAckWanted += piece.length;
      }
      // An acknowledgement costs a cell at every hop, so one is asked for only to free the window.
      const wantsAck = this.#bytesSinceAckWanted >= this.#sendWindow.size / 4;
      if (wantsAck) this.#bytesSinceAckWanted = 0;
      carrier.send(concat(Uint8Array.of(dataMarks[wantsAck ? 'wantsAck' : 'plain']), ...pieces));
    }
    if (this.#end !== 'due' || this.#unsent.length > 0) return;
    this.#end = 'sent';
    carrier.send(encode(['end']));
  }

  #receive(message: Uint8Array): void {
    if (message[0] === dataMarks.plain || message[0] === dataMarks.wantsAck) {
      this.#takeData(message.subarray(1), message[0] === dataMarks.wantsAck);
    } else {
      const control = decodeControl(message);
      if (control?.[0] === 'ack') this.#takeAck(control[1]);
      else if (control?.[0] === 'reset') this.#finish(control, resetError(control[1]));
      else if (control?.[0] !== 'end') this.#violation();
      else if (this.#input === 'open') this.#endInput('ended');
    }
    this.changed.emit();
  }

  #takeData(bytes: Uint8Array, wantsAck: boolean): void {
    if (this.#input === 'stopped') return;
    const isAllowed = this.#input === 'open' && this.#received + bytes.length <= this.#limit;
    if (!isAllowed || bytes.length === 0) return this.#violation();
    this.#received += bytes.length;
    this.#unread.push(bytes);
    if (wantsAck) this.acknowledge();
  }

  #takeAck(remote: StreamProgress): void {
    const news = remote.received - this.#remote.received;
    if (!this.#output) {
      if (news < 0 || news > this.#unacked.length) return this.#violation();
      this.#unacked.take(news);
    }
    this.#remote = remote;
    if (remote.inputOver && !this.#output) {
      const hasAll = this.#end !== 'none' && this.#unacked.length + this.#unsent.length === 0;
      this.#endOutput(hasAll ? 'delivered' : notReading());
    }
    this.#finishIfComplete();
  }

  /** Raises the limit once a quarter of the window has been read, and widens the window with it. */
  #makeRoom(): void {
    if (this.#input !== 'open' || this.finished.aborted) return;
    const window = this.#receiveWindow;
    const read = this.#received - this.#unread.length;
    const freed = read + window.size - this.#limit;
    if (freed < window.size / 4) return;
    window.growTo(window.size + freed);
    this.#limit = read + window.size;
    this.acknowledge();
  }

  #endInput(how: 'ended' | 'stopped'): void {
    this.#input = how;
    if (!this.#finishIfComplete()) this.acknowledge();
    this.changed.emit();
  }

  #endOutput(outcome: 'delivered' | VoileError): void {
    this.#output ??= outcome;
    this.#unacked.take(Infinity);
    this.#unsent.take(Infinity);
    this.#sendWindow.release();
    this.#tellOutputOver();
  }

  /**
   * The service finishes first, since it can repeat its last message to a client that asks again.
   * The client goes on until that message shows that the service has had its acknowledgement.
   */
  #finishIfComplete(): boolean {
    const { inputOver, outputOver } = this.progress;
    const isComplete = inputOver && outputOver && (this.#isService || this.#remote.outputOver);
    if (isComplete) this.#finish(['ack', this.progress]);
    return isComplete;
  }

  #violation(): void {
    this.#runtime.dropped++;
    this.reset('aborted', new VoileError('bad-data', "The other end broke the stream's protocol"));
  }

  #finish(last: ControlMessage, failure?: VoileError): void {
    if (this.finished.aborted) return;
    this.#failure = failure;
    this.lastMessage = last;
    this.#cancelExpiry?.();
    this.#carrier?.send(encode(last));
    this.#carrier?.close();
    this.#carrier = undefined;
    if (failure) this.#endOutput(failure);
    this.#receiveWindow.release();
    this.#life.abort();
  }
}

function notReading(): VoileError {
  return new VoileError('closed', 'The other end has stopped reading the stream');
}
