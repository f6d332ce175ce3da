// The page's end of the page–worker boundary: carries calls to the peer, and serves their callbacks
// and sources. When a hosting period ends, subscriptions and calls that are safe to repeat go to
// the next host, and every other call is rejected.
import { transfer } from 'comlink';
import { checkSignal, copyBytes, invalid, isBytes, kindOf } from '../../api/arguments.js';
import { aborted, abortError, hasCode, roomLeft, transactionEnded } from '../../api/errors.js';
import type { Subscription } from '../../api/basics.js';
import { callAttempts } from '../../api/limits.js';
import type { PeerOptions } from '../../api/peer.js';
import type { RoomEntry } from '../../api/rooms.js';
import { checkSource } from '../../core/data/files/read-source.js';
import { onAbort, Scope, throwIfAborted } from '../../common/abort.js';
import { answerOf, outcomeOf, pulledStream, snapshotOf, type Invocation } from './boundary.js';
import { plainCopy, plainOptions } from './options.js';
import { methodNames, signatures, type MethodName, type Signature } from './signatures.js';
import { Supervisor, type HostingPeriod } from './supervisor.js';

/** What the page keeps for a call while it, or its result, lasts. */
interface CallState {
  callback?: (event: unknown) => unknown;
  answer?: Signature['answer'];
  source?: ReadableStream<unknown>;
  /** Taken at the first read, so that a call which fails before that leaves the source usable. */
  reader?: ReadableStreamDefaultReader<unknown>;
  /** The call's data is transferred or streamed, and so cannot be sent a second time. */
  isSingleUse?: boolean;
  signal?: AbortSignal;
  invocation: Invocation;
  /** The hosting period in which the call was sent. */
  period?: HostingPeriod;
  /** Ends the subscription. Set only once a subscription has begun. */
  cancel?: () => void;
}

export class WorkerClient {
  readonly #supervisor: Supervisor;
  readonly #calls = new Map<number, CallState>();
  #tickets = 0;

  constructor(options: PeerOptions | undefined) {
    this.#supervisor = new Supervisor(options, {
      end: async (ticket) => this.#calls.get(ticket)?.cancel?.(),
      callback: (ticket, event) => outcomeOf(() => this.#callback(ticket, event)),
      pull: (ticket) => outcomeOf(() => this.#readSource(ticket)),
    });
  }

  open(): Promise<void> {
    return this.#supervisor.start((period) => {
      for (const kept of this.#calls.values()) {
        if (!kept.cancel) continue;
        kept.period = period;
        void period.remote.invoke({ ...kept.invocation, isRenewal: true });
      }
    });
  }

  close(): Promise<void> {
    return this.#supervisor.close();
  }

  /** Fires when the peer has closed or failed. */
  get ended(): AbortSignal {
    return this.#supervisor.life.signal;
  }

  /** `of` is the ticket of a transaction or a room. The call and its result end when `owner` fires. */
  async invoke(
    method: MethodName,
    given: unknown[],
    of?: number,
    owner?: AbortSignal,
  ): Promise<unknown> {
    const { signal: life } = this.#supervisor.life;
    throwIfAborted(this.#supervisor.closed.signal);
    throwIfAborted(life);
    const ticket = this.#tickets++;
    const kept = prepare(ticket, method, given);
    kept.invocation.of = of;
    const scope = new Scope(life, owner, kept.signal);
    this.#calls.set(ticket, kept);
    onAbort(scope.signal, () => {
      this.#calls.delete(ticket);
      // A source that has failed refuses to be cancelled, and that failure was already reported.
      kept.reader?.cancel().catch(() => {});
      if (kept.period?.worker.aborted === false) void kept.period.remote.release(ticket);
    });
    try {
      throwIfAborted(scope.signal);
      const { result } = signatures[method];
      const value = await this.#send(kept, scope.signal);
      if (result === 'stream') return this.#stream(kept, scope);
      if (result === 'subscription') {
        kept.cancel = () => scope.abort();
        return { ...(value as object), cancel: async () => scope.abort() } satisfies Subscription;
      }
      if (result === 'room') {
        kept.cancel = () => scope.abort(roomLeft());
        return { ...(value as object), ...this.#room(ticket, scope) };
      }
      if (result) {
        // A transaction ends with the hosting period in which it began.
        const stop = onAbort(kept.period!.signal, () =>
          scope.abort(abortError(kept.period!.signal)),
        );
        onAbort(scope.signal, stop);
        return this.#transaction(result, ticket, scope);
      }
      kept.period = undefined;
      scope.abort();
      return value;
    } catch (error) {
      if (!hasCode(error, 'interrupted')) throwIfAborted(scope.signal);
      scope.abort();
      throw error;
    }
  }

  async #send(kept: CallState, signal: AbortSignal): Promise<unknown> {
    const { result, commits, repeats: mayRepeat } = signatures[kept.invocation.method];
    const isRenewed = result === 'subscription' || result === 'room';
    const repeats = (mayRepeat || isRenewed) && !kept.isSingleUse;
    // The caller may change its arguments before they are sent, or sent again.
    if (repeats || !this.#supervisor.period) kept.invocation = snapshotOf(kept.invocation);
    for (let attempt = 1; ; attempt++) {
      const period = (kept.period =
        this.#supervisor.period ?? (await this.#supervisor.nextPeriod(signal)));
      throwIfAborted(signal);
      // The worker may keep a call for the next host, unless the call belongs to a transaction of
      // this hosting period.
      const lasting = kept.invocation.method.includes('Transaction.')
        ? period.signal
        : period.worker;
      const waiting = new Scope(
        this.#supervisor.life.signal,
        lasting,
        commits ? undefined : signal,
      );
      try {
        const value = await answerOf(period.remote.invoke(kept.invocation), waiting.signal);
        kept.period = this.#supervisor.last;
        return value;
      } catch (error) {
        if (!repeats || attempt === callAttempts || !hasCode(error, 'interrupted')) throw error;
      } finally {
        waiting.release();
      }
    }
  }

  /**
   * Reads a stream's next chunk. After a change of host, a file's stream is opened again from where
   * it was.
   */
  async #pull(kept: CallState, signal: AbortSignal): Promise<Uint8Array | undefined> {
    for (let attempt = 1; ; attempt++) {
      const { period, invocation } = kept;
      const waiting = new Scope(period!.signal, signal);
      try {
        throwIfAborted(waiting.signal);
        const chunk = await answerOf(period!.remote.pull(invocation.ticket), waiting.signal);
        invocation.skip = (invocation.skip ?? 0) + (chunk?.length ?? 0);
        return chunk;
      } catch (error) {
        const { repeats } = signatures[invocation.method];
        if (!repeats || attempt === callAttempts || !hasCode(error, 'interrupted')) throw error;
      } finally {
        waiting.release();
      }
      await this.#send(kept, signal);
    }
  }

  #transaction(kind: string, ticket: number, scope: Scope): object {
    let isEnding = false;
    const call = async (name: MethodName, args: unknown[]): Promise<unknown> => {
      if (name.endsWith('.rollback') && scope.signal.aborted) return undefined;
      throwIfAborted(scope.signal);
      const ends = !isEnding && /\.(commit|rollback)$/.test(name);
      isEnding ||= ends;
      return this.invoke(name, args, ticket).finally(() => ends && scope.abort(transactionEnded()));
    };
    return methodsOf(kind, call);
  }

  /** A room is joined anew at each host, and so are its subscriptions. */
  #room(ticket: number, scope: Scope): object {
    const listening = new Scope(scope.signal);
    return methodsOf('room', async (name, args) => {
      const { signal } = listening;
      if (name === 'room.leave') {
        if (signal.aborted) return undefined;
        listening.abort(roomLeft());
        return this.invoke(name, args, ticket).finally(() => scope.abort());
      }
      throwIfAborted(signal);
      if (!signatures[name].result) return this.invoke(name, args, ticket);
      return this.invoke(name, args, ticket, signal).catch((error: unknown) => {
        // Whoever leaves without waiting for a subscription has no use for this error.
        if (!signal.aborted || this.ended.aborted) throw error;
        return { cancel: async () => {} } satisfies Subscription;
      });
    });
  }

  #stream(kept: CallState, scope: Scope): ReadableStream<Uint8Array> {
    let stopWatching: () => void;
    const finish = (): void => {
      stopWatching();
      scope.abort();
    };
    const pull = async (): Promise<Uint8Array | undefined> => {
      let chunk: Uint8Array | undefined;
      try {
        chunk = await this.#pull(kept, scope.signal);
        return chunk;
      } finally {
        if (!chunk) finish();
      }
    };
    return pulledStream(pull, {
      start(controller) {
        stopWatching = onAbort(scope.signal, () => controller.error(abortError(scope.signal)));
      },
      cancel: finish,
    });
  }

  async #callback(ticket: number, event: unknown): Promise<unknown> {
    const kept = this.#calls.get(ticket);
    if (kept?.invocation.method === 'room.onEntry') {
      // The next host goes on from the last entry that the page got.
      kept.invocation.args[1] = { after: (event as RoomEntry).cursor };
    }
    const running = kept?.callback?.(event);
    if (!kept?.answer) return undefined;
    const result = await running;
    if (kept.answer === 'value') return result;
    // The reply is copied, since the handler may keep it.
    return copyBytes('reply', result);
  }

  async #readSource(ticket: number): Promise<Uint8Array | undefined> {
    const kept = this.#calls.get(ticket);
    const chunk = kept?.source && (await (kept.reader ??= kept.source.getReader()).read());
    // A source that was cancelled reads as ended, which must not pass for the whole file.
    if (!chunk || !this.#calls.has(ticket)) throw aborted();
    if (chunk.done) return undefined;
    if (!isBytes(chunk.value)) {
      throw invalid('source', `it gave ${kindOf(chunk.value)}, not a Uint8Array`);
    }
    return new Uint8Array(chunk.value);
  }
}

/** The methods of a transaction or a room, each of which hands its arguments to `call`. */
function methodsOf(kind: string, call: (name: MethodName, args: unknown[]) => unknown): object {
  const names = methodNames.filter((name) => name.startsWith(`${kind}.`));
  return Object.fromEntries(
    names.map((name) => [name.slice(kind.length + 1), (...args: unknown[]) => call(name, args)]),
  );
}

/** Takes what cannot be cloned out of the arguments. Other faults in them are the worker's to find. */
function prepare(ticket: number, method: MethodName, given: unknown[]): CallState {
  const signature = signatures[method];
  const args = given.map((arg, index) => (index === signature.options ? arg : plainCopy(arg)));
  const invocation: Invocation = { ticket, method, signature, args, kept: {} };
  const kept: CallState = { invocation, answer: signature.answer };

  const options = signature.options === undefined ? undefined : args[signature.options];
  if (typeof options === 'object' && options !== null && !Array.isArray(options)) {
    const { signal, ...others } = plainOptions(options as Record<string, unknown>);
    kept.signal = checkSignal(signal);
    if (typeof others.onProgress === 'function') {
      kept.callback = others.onProgress as CallState['callback'];
      invocation.kept.callback = 'onProgress';
      delete others.onProgress;
    }
    // A schema is applied in the page. The worker needs only to know of it, where none belongs.
    if (others.schema) others.schema = true;
    args[signature.options!] = others;
  }
  if (signature.callback !== undefined && typeof args[signature.callback] === 'function') {
    kept.callback = args.splice(signature.callback, 1, undefined)[0] as CallState['callback'];
    invocation.kept.callback = 'argument';
  }
  const data = signature.data === undefined ? undefined : args[signature.data];
  kept.isSingleUse = data !== undefined && !(data instanceof Blob);
  if (isBytes(data)) {
    // This is the data's only copy, and leaves the caller's buffer usable. The copy is then
    // transferred.
    const copy = copyBytes('data', data);
    args[signature.data!] = copy;
    transfer(invocation, [copy.buffer]);
  } else if (data instanceof ReadableStream) {
    kept.source = checkSource(data) as ReadableStream<unknown>;
    args[signature.data!] = undefined;
    invocation.kept.source = true;
  }
  return kept;
}
