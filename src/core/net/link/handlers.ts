// Answers the operations that other peers start. Each part of the peer registers its own.
import type * as v from 'valibot';
import { VoileError } from '../../../api/errors.js';
import type { PublicKey } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { Cancel } from '../../base/platform.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { encodeBlockReply } from '../../base/wire/block-reply.js';
import { decode, encode, validate } from '../../base/wire/cbor.js';
import { costOf, urgencyOf } from '../../base/wire/request-cost.js';
import {
  calls,
  envelope,
  refusals,
  servedCalls,
  streams,
  type CallName,
  type Origin,
  type Refusal,
  type Request,
  type Response,
  type StreamName,
  type StreamRequest,
} from '../../base/wire/operations.js';
import type { BandwidthLimiter } from './bandwidth-limiter.js';
import { BufferBudget } from './buffer-budget.js';
import type { Link } from './link.js';
import type { RateLimiter } from './rate-limiter.js';
import type { Session } from './session.js';
import { FairQuota } from './fair-quota.js';
import type { Stream } from './stream.js';

/** Who is asking, as far as this peer can know. */
export interface Caller {
  origin: Origin;
  session: Session;
  /** Set when the origin is a link. */
  link?: Link;
  /** Set when the origin is a circuit or an entry: the link on which that arrives. */
  carrier?: Link;
  /** Set when the origin is a circuit: its cells' shift, or `undefined` if it may go no further. */
  shift?: number;
  /** Set when the origin is a private route. */
  route?: PublicKey;
  /**
   * Whom fair quotas charge: a link's load source, or else the circuit, whose sender is unknown.
   */
  party: object;
  rateLimiter: RateLimiter;
}

interface Registration {
  origins: readonly Origin[];
  request: v.GenericSchema;
  run(request: never, stream: Stream, caller: Caller): void;
}

/** Throw this from a call's handler to refuse the call. */
export function refusal(code: Refusal): VoileError {
  return new VoileError(code, refusals[code]);
}

export class Handlers {
  readonly #runtime: Runtime;
  readonly #bandwidth: BandwidthLimiter;
  readonly #registered = new Map<string, Registration>();
  /** Callers that never finish a request, or never read its reply, must not fill this peer's memory. */
  readonly #requests = new BufferBudget(limits.session.unreadRequestBytes);
  readonly #replies = new BufferBudget(limits.session.unsentReplyBytes);
  readonly #slots = new FairQuota<object>(limits.session.handlers);
  #answering = 0;
  /**
   * Set while parts that answer operations are still to be built. A request that has no handler
   * waits for this to build them.
   */
  buildRest: (() => Promise<unknown>) | undefined;

  /** `bandwidth` limits the bytes that this peer sends in serving others. */
  constructor(runtime: Runtime, bandwidth: BandwidthLimiter) {
    this.#bandwidth = bandwidth;
    this.#runtime = runtime;
  }

  onCall<Name extends CallName>(
    name: Name,
    handler: (
      request: Request<Name>,
      caller: Caller,
      isWanted: () => boolean,
    ) => Response<Name> | Promise<Response<Name>>,
  ): void {
    this.#registered.set(name, {
      ...calls[name],
      run: (request, stream, caller) => {
        const hasRoom =
          this.#answering <
          limits.session.handlers * limits.fairness.room[urgencyOf(name, request)];
        const release = hasRoom && this.#slots.take(caller.party);
        if (!release) return refuse(stream, 'busy');
        const work = (): unknown => handler(request, caller, () => stream.open);
        void this.#answer(stream, name, work).finally(release);
      },
    });
  }

  /** The stream is paused until the handler listens to it. */
  onStream<Name extends StreamName>(
    name: Name,
    handler: (request: StreamRequest<Name>, stream: Stream, caller: Caller) => void,
  ): void {
    this.#registered.set(name, { ...streams[name], run: handler });
  }

  /** Reads the request of a new stream, waits for the rate limiter, and runs the handler. */
  accept(stream: Stream, caller: Caller): void {
    let withdraw: Cancel | undefined;
    const stopWaiting = (): void => {
      stream.onPiece = stream.onEnded = undefined;
      this.#requests.set(stream, 0);
      withdraw?.();
    };
    const start = (message: Uint8Array, mayWait = true): void => {
      stopWaiting();
      try {
        const [name, body] = decode(envelope, message) ?? [];
        const building = mayWait && name && !this.#registered.has(name) && this.buildRest?.();
        if (!building) return this.#dispatch(name, body, message.length, stream, caller);
        stream.onEnded = stopWaiting;
        this.#requests.set(stream, message.length);
        building.then(
          () => stream.onEnded && start(message, false),
          () => {
            stopWaiting();
            refuse(stream, 'busy');
          },
        );
      } catch (error) {
        this.#runtime.reportBug(error);
        stream.reset();
      }
    };
    stream.onPiece = () => this.#requests.set(stream, stream.receivedBytes);
    stream.onEnded = stopWaiting;
    stream.listen({
      message(message) {
        stream.pause();
        withdraw = caller.rateLimiter.run(() => start(message));
      },
      drain() {},
      close() {},
    });
  }

  #dispatch(
    name: string | undefined,
    body: unknown,
    bytes: number,
    stream: Stream,
    caller: Caller,
  ): void {
    const registration = name === undefined ? undefined : this.#registered.get(name);
    if (name !== undefined && !registration?.origins.includes(caller.origin)) {
      return refuse(stream, 'unsupported');
    }
    if (caller.link?.visitor && name !== undefined && Object.hasOwn(streams, name)) {
      return stream.reset();
    }
    const request = registration && validate(registration.request, body);
    caller.rateLimiter.charge(costOf(name, request, bytes));
    if (request) return registration.run(request as never, stream, caller);
    this.#runtime.dropped++;
    refuse(stream, 'bad-data');
  }

  async #answer(stream: Stream, name: CallName, handler: () => unknown): Promise<void> {
    this.#answering++;
    try {
      const body = await handler();
      const bytes =
        name === 'get_block'
          ? encodeBlockReply((body as Response<typeof name>).block)
          : encode([body]);
      if (
        servedCalls.includes(name) &&
        !(await this.#bandwidth.take(bytes.length, () => stream.open))
      ) {
        throw refusal('busy');
      }
      if (stream.open) stream.send(bytes);
      stream.close();
      if (stream.queuedBytes === 0) return;
      stream.onEnded = () => this.#replies.set(stream, 0);
      this.#replies.set(stream, stream.queuedBytes);
    } catch (error) {
      this.#runtime.reportBug(error);
      const known = error instanceof VoileError && Object.hasOwn(refusals, error.code);
      refuse(stream, known ? (error.code as Refusal) : 'remote-error');
    } finally {
      this.#answering--;
    }
  }
}

function refuse(stream: Stream, code: Refusal): void {
  if (stream.open) stream.send(encode([null, code]));
  stream.close();
}
