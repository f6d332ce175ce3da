// Calls and streams with one other party, over a link or a circuit alike.
import { abortError, VoileError } from '../../../api/errors.js';
import { limits } from '../../base/limits.js';
import type { Cancel, Pipe, PipeEvents } from '../../base/platform.js';
import { onAbort, throwIfAborted } from '../../../common/abort.js';
import { Emitter } from '../../../common/emitter.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { Semaphore } from '../../../common/semaphore.js';
import { largeBlockIn } from '../../base/wire/block-reply.js';
import { decode, encode, validate } from '../../base/wire/cbor.js';
import { frameTypes } from '../../base/wire/frames.js';
import {
  calls,
  refusals,
  reply,
  type CallName,
  type Refusal,
  type Request,
  type Response,
  type StreamName,
  type StreamRequest,
} from '../../base/wire/operations.js';
import type { BandwidthLimiter } from './bandwidth-limiter.js';
import { TokenBucket } from './token-bucket.js';
import { CoverTraffic } from './cover-traffic.js';
import { Mux, type MuxOptions } from './mux.js';
import type { Stream } from './stream.js';
import { Watchdog } from './watchdog.js';

export interface SessionOptions extends MuxOptions {
  /** The protocol version that the two sides agreed on. */
  version: number;
  /** The round-trip time that the handshake measured. The far end of a circuit has none. */
  roundTrip: number | undefined;
  keepalive?: number;
  /** Pings this soon after traffic has ended, since that may be because the way has broken. */
  afterTraffic?: number;
  /** The initiator closes a session that has had no stream and no hold for this long. */
  idleTime: number;
  /**
   * The limiter charged for cover traffic that the other side asks for. Without it, none is sent.
   */
  coverBandwidth?: BandwidthLimiter;
  /** Takes the other side's streams. Without it they are refused. */
  accept?: (stream: Stream, session: Session) => void;
}

const unheard: PipeEvents = { message() {}, drain() {}, close() {} };

export class Session {
  /** Fires when the session stalls, recovers or closes. */
  readonly changed = new Emitter();
  /** Set once the session has closed: `idle` if it had long been unused, and `lost` otherwise. */
  closed: 'idle' | 'lost' | undefined;
  readonly #runtime: Runtime;
  readonly #options: SessionOptions;
  readonly #mux: Mux;
  readonly #watchdog: Watchdog;
  readonly #calls = new Semaphore(limits.session.calls, limits.session.waitingCalls);
  #cover: CoverTraffic | undefined;
  #holds = 0;
  #isUnwanted = false;
  #lastUsed: number;
  #lastSwept: number;

  /** Nothing is read from the pipe until `start`. */
  constructor(runtime: Runtime, pipe: Pipe, options: SessionOptions) {
    this.#runtime = runtime;
    this.#options = options;
    this.#lastUsed = this.#lastSwept = runtime.now();
    const { window, roundTrip } = options;
    if (roundTrip !== undefined) window.start(roundTrip);
    // As a rule, a first request follows the handshake's last message by one round trip.
    const startedAt = runtime.now();
    const frames = new TokenBucket(runtime, limits.fairness.frames);
    this.#mux = new Mux(pipe, options, {
      accept: (stream) => {
        this.#lastUsed = runtime.now();
        if (options.accept) options.accept(stream, this);
        else stream.reset();
      },
      heard: (packet) => {
        if (window.baseTime === Infinity) window.start(runtime.now() - startedAt);
        window.heard();
        this.#watchdog.heard(packet.findLast(({ data }) => data)?.type === frameTypes.part);
        return frames.take(packet.length + limits.fairness.framesPerPacket);
      },
      cover: (bytes) =>
        options.coverBandwidth &&
        bytes === CoverTraffic.plainBytes &&
        this.#covered().asked(options.coverBandwidth),
      violation: () => runtime.dropped++,
      closed: () => {
        this.closed ??=
          this.#isIdle(options.idleTime / 2) && this.#watchdog.state !== 'stalled'
            ? 'idle'
            : 'lost';
        this.#watchdog.stop();
        this.#cover?.stop();
        this.changed.emit();
      },
    });
    // The responder waits longer, so that usually one side pings and not both.
    const keepalive = options.keepalive ?? limits.session.keepalive * (options.initiator ? 1 : 1.5);
    this.#watchdog = new Watchdog(
      runtime.networkClock,
      {
        keepalive,
        afterTraffic: options.afterTraffic,
        roundTrip: () => roundTrip ?? Math.min(window.baseTime, limits.session.guessedRoundTrip),
      },
      {
        ping: () => this.#mux.ping(),
        changed: () => this.changed.emit(),
        dead: () => this.close(),
        tick: () => this.#tidy(),
      },
    );
  }

  get version(): number {
    return this.#options.version;
  }

  get healthy(): boolean {
    return !this.closed && this.#watchdog.state !== 'stalled';
  }

  start(): void {
    this.#mux.start();
  }

  /**
   * Makes one call. `onStall` is called if the other side goes silent; the call goes on waiting.
   * `onPiece` is called for each piece of the answer.
   */
  async call<Name extends CallName>(
    name: Name,
    request: Request<Name>,
    signal: AbortSignal,
    onStall?: () => void,
    onPiece?: () => void,
  ): Promise<Response<Name>> {
    const checkStall = (): void => {
      if (this.#watchdog.state === 'stalled') onStall?.();
    };
    const stopWatching = this.changed.on(checkStall);
    checkStall();
    try {
      const exchange = (): Promise<Uint8Array> => this.#exchange(name, request, signal, onPiece);
      const bytes = await this.#calls.run(exchange, signal);
      return this.#readReply(name, bytes);
    } finally {
      stopWatching();
    }
  }

  open<Name extends StreamName>(name: Name, request: StreamRequest<Name>): Stream {
    return this.#open(name, request);
  }

  /** Pings, and tells whether the other side answered before it counted as stalled. */
  async check(signal: AbortSignal): Promise<boolean> {
    this.#watchdog.pingNow();
    await this.changed.until(() => !!this.closed || this.#watchdog.state !== 'pinged', signal);
    return this.healthy;
  }

  /** Keeps the session from closing as idle, until the returned function is called. */
  hold(): Cancel {
    this.#holds++;
    return () => this.#holds--;
  }

  /**
   * Starts cover traffic. The session then stays open, since closing it as idle would reveal when
   * it was used.
   */
  cover(): void {
    if (this.closed || this.#cover?.isAsking) return;
    this.#covered().isAsking = true;
    this.hold();
  }

  onClose(callback: () => void): Cancel {
    if (this.closed) callback();
    return this.changed.on(() => this.closed && callback());
  }

  /** Closes now if no stream is open, and otherwise soon after the last has ended. */
  closeWhenIdle(): void {
    this.#isUnwanted = true;
    if (this.#mux.streamCount === 0) this.close();
  }

  /** Closes now, as idle, if it has had no stream and no hold for this long. */
  closeIfIdleFor(time: number): void {
    if (this.closed || !this.#isIdle(time)) return;
    this.closed = 'idle';
    this.close();
  }

  close(): void {
    this.#mux.close();
  }

  #covered(): CoverTraffic {
    return (this.#cover ??= new CoverTraffic(this.#runtime, this.#mux));
  }

  #open(name: string, request: unknown): Stream {
    const stream = this.#mux.open();
    this.#lastUsed = this.#runtime.now();
    stream.send(encode([name, request]));
    return stream;
  }

  async #exchange(
    name: CallName,
    request: unknown,
    signal: AbortSignal,
    onPiece: (() => void) | undefined,
  ): Promise<Uint8Array> {
    throwIfAborted(signal);
    const stream = this.#open(name, request);
    if (name === 'get_block') stream.widen();
    stream.onPiece = onPiece;
    const answered = this.#watchdog.expect();
    let release: Cancel | undefined;
    try {
      return await new Promise((resolve, reject) => {
        release = onAbort(signal, () => reject(abortError(signal)));
        stream.listen({
          message(message) {
            resolve(message);
            // As a rule the other side closes in the same packet, and then this one need not.
            stream.listen(unheard);
          },
          drain() {},
          close: () => reject(new VoileError('unreachable', 'The connection to the peer was lost')),
        });
      });
    } finally {
      release?.();
      answered();
      stream.reset();
    }
  }

  #readReply<Name extends CallName>(name: Name, bytes: Uint8Array): Response<Name> {
    const large = name === 'get_block' && largeBlockIn(bytes);
    const [body, refusal] = large ? [large] : (decode(reply, bytes) ?? []);
    if (refusal !== undefined) {
      const code = Object.hasOwn(refusals, refusal) ? (refusal as Refusal) : 'remote-error';
      throw new VoileError(code, refusals[code]);
    }
    const response = validate(calls[name].response, body);
    if (response) return response;
    this.#runtime.dropped++;
    throw new VoileError('bad-data', `The other peer's answer to ${name} was malformed`);
  }

  #tidy(): void {
    const now = this.#runtime.now();
    if (now - this.#lastSwept >= limits.stream.idleTime) {
      this.#lastSwept = now;
      this.#mux.sweep();
    }
    if (this.#holds > 0 || this.#mux.streamCount > 0) this.#lastUsed = now;
    const idleTime = this.#isUnwanted ? 0 : this.#options.idleTime;
    if (this.#options.initiator && this.#isIdle(idleTime)) this.close();
  }

  #isIdle(time: number): boolean {
    const unused = this.#holds === 0 && this.#mux.streamCount === 0;
    return unused && this.#runtime.now() - this.#lastUsed >= time;
  }
}
