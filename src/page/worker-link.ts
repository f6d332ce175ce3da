// The page's end of the boundary: carries calls to the worker, and serves their callbacks and
// sources. No call is left waiting when the worker ends.
import { expose, transfer, wrap, type Remote } from 'comlink';
import { checkSignal, copyBytes, invalid, isBytes, kindOf } from '../api/arguments.js';
import { abortError, messageOf, transactionEnded, VoileError } from '../api/errors.js';
import type { Subscription } from '../api/basics.js';
import type { PeerOptions } from '../api/peer.js';
import { checkSource } from '../core/files/pieces.js';
import { limits } from '../core/limits.js';
import { abortable, onAbort, Scope, throwIfAborted } from '../core/runtime/abort.js';
import {
  outcomeOf,
  pulledStream,
  valueOf,
  type Invocation,
  type Outcome,
  type PageApi,
  type WorkerApi,
} from './boundary.js';
import { RtcBridge } from './rtc-bridge.js';
import { methodNames, signatures, type MethodName, type Signature } from './signatures.js';

/** What the page keeps for a call while it, or its result, lasts. */
interface Kept {
  callback?: (event: unknown) => unknown;
  answer?: Signature['answer'];
  source?: ReadableStream<unknown>;
  /** Taken at the first read, so that a call which fails before that leaves the source usable. */
  reader?: ReadableStreamDefaultReader<unknown>;
  signal?: AbortSignal;
}

export class WorkerLink {
  readonly #worker: Worker;
  readonly #remote: Remote<WorkerApi>;
  readonly #life = new Scope();
  readonly #kept = new Map<number, Kept>();
  #tickets = 0;

  constructor(worker: Worker) {
    this.#worker = worker;
    this.#remote = wrap<WorkerApi>(worker);
    const api: PageApi = {
      rtc: new RtcBridge(this.#remote, this.#life.signal),
      callback: (ticket, event) => outcomeOf(() => this.#callback(ticket, event)),
      pull: (ticket) => outcomeOf(() => this.#readSource(ticket)),
    };
    expose(api, worker);
  }

  async open(options: PeerOptions | undefined): Promise<void> {
    const failToStart = (why: string): void =>
      this.#end(new VoileError('worker-failed', `Voile's worker did not start: ${why}`));
    const onError = ({ message }: ErrorEvent): void =>
      failToStart(
        message || 'worker.js could not be loaded from beside voile.js, or a policy forbids it',
      );
    this.#worker.addEventListener('error', onError);
    const timer = setTimeout(() => failToStart('it gave no answer'), limits.page.startTime);
    try {
      this.#watchForDeath(
        await this.#ask(
          this.#remote.open(options, typeof RTCPeerConnection === 'function'),
          this.#life.signal,
        ),
      );
    } catch (error) {
      this.#end(error as Error);
      throw error;
    } finally {
      clearTimeout(timer);
      this.#worker.removeEventListener('error', onError);
    }
  }

  async close(): Promise<void> {
    if (this.#life.signal.aborted) return;
    try {
      await this.invoke('close', []);
    } finally {
      this.#end(new VoileError('closed', 'The peer is closed'));
    }
  }

  async invoke(method: MethodName, given: unknown[], of?: number): Promise<unknown> {
    throwIfAborted(this.#life.signal);
    const ticket = this.#tickets++;
    const { invocation, kept } = prepare(ticket, method, given);
    invocation.of = of;
    const scope = new Scope(this.#life.signal, kept.signal);
    let heldByWorker = true;
    this.#kept.set(ticket, kept);
    onAbort(scope.signal, () => {
      this.#kept.delete(ticket);
      // A source that has failed refuses to be cancelled, and that failure was already reported.
      kept.reader?.cancel().catch(() => {});
      if (heldByWorker && !this.#life.signal.aborted) void this.#remote.release(ticket);
    });
    try {
      throwIfAborted(scope.signal);
      const { result, commits } = signatures[method];
      const value = await this.#ask(
        this.#remote.invoke(invocation),
        (commits ? this.#life : scope).signal,
      );
      if (result === 'stream') return this.#stream(ticket, scope);
      if (result === 'subscription') {
        return { cancel: async () => scope.abort() } satisfies Subscription;
      }
      if (result) return this.#transaction(result, ticket, scope);
      heldByWorker = false;
      scope.abort();
      return value;
    } catch (error) {
      throwIfAborted(scope.signal);
      scope.abort();
      throw error;
    }
  }

  async #ask<T>(answer: Promise<Outcome<T>>, signal: AbortSignal): Promise<T> {
    const sent = answer.catch((cause: unknown) => {
      const message = `An argument cannot be passed to the peer: ${messageOf(cause)}`;
      throw new VoileError('invalid-argument', message, { cause });
    });
    return valueOf(await abortable(sent, signal));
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
    const names = methodNames.filter((name) => name.startsWith(`${kind}.`));
    return Object.fromEntries(
      names.map((name) => [name.slice(kind.length + 1), (...args: unknown[]) => call(name, args)]),
    );
  }

  #stream(ticket: number, scope: Scope): ReadableStream<Uint8Array> {
    let stopWatching: () => void;
    const finish = (): void => {
      stopWatching();
      scope.abort();
    };
    const pull = async (): Promise<Uint8Array | undefined> => {
      let chunk: Uint8Array | undefined;
      try {
        chunk = await this.#ask(this.#remote.pull(ticket), scope.signal);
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
    const kept = this.#kept.get(ticket);
    const running = kept?.callback?.(event);
    if (!kept?.answer) return undefined;
    const result = await running;
    if (kept.answer === 'value') return result;
    // The reply is copied, since the handler may keep it.
    return isBytes(result) ? new Uint8Array(result) : undefined;
  }

  async #readSource(ticket: number): Promise<Uint8Array | undefined> {
    const kept = this.#kept.get(ticket);
    const chunk = kept?.source && (await (kept.reader ??= kept.source.getReader()).read());
    // A source that was cancelled reads as ended, which must not pass for the whole file.
    if (!chunk || !this.#kept.has(ticket)) {
      throw new VoileError('aborted', 'The operation was aborted');
    }
    if (chunk.done) return undefined;
    if (!isBytes(chunk.value)) {
      throw invalid('source', `it gave ${kindOf(chunk.value)}, not a Uint8Array`);
    }
    return new Uint8Array(chunk.value);
  }

  /** A worker that ends fires no event, but the browser frees its locks. */
  #watchForDeath(lock: string): void {
    const died = (): void => this.#end(new VoileError('worker-failed', "Voile's worker has ended"));
    // The request is refused only when we abort it ourselves.
    navigator.locks.request(lock, { signal: this.#life.signal }, died).catch(() => {});
  }

  #end(reason: Error): void {
    this.#life.abort(reason);
    this.#worker.terminate();
  }
}

/** Takes what cannot be cloned out of the arguments. Other faults in them are the worker's to find. */
function prepare(
  ticket: number,
  method: MethodName,
  given: unknown[],
): { invocation: Invocation; kept: Kept } {
  const signature = signatures[method];
  const args = [...given];
  const invocation: Invocation = { ticket, method, args, kept: {} };
  const kept: Kept = { answer: signature.answer };

  const options = signature.options === undefined ? undefined : args[signature.options];
  if (typeof options === 'object' && options !== null && !Array.isArray(options)) {
    const { signal, ...others } = options as Record<string, unknown>;
    kept.signal = checkSignal(signal);
    if (typeof others.onProgress === 'function') {
      kept.callback = others.onProgress as Kept['callback'];
      invocation.kept.callback = 'onProgress';
      delete others.onProgress;
    }
    args[signature.options!] = others;
  }
  if (signature.callback !== undefined && typeof args[signature.callback] === 'function') {
    kept.callback = args.splice(signature.callback, 1, undefined)[0] as Kept['callback'];
    invocation.kept.callback = 'argument';
  }
  const data = signature.data === undefined ? undefined : args[signature.data];
  if (isBytes(data)) {
    // The one copy, which leaves the caller's buffer usable. It then moves without another.
    const copy = copyBytes('data', data);
    args[signature.data!] = copy;
    transfer(invocation, [copy.buffer]);
  } else if (data instanceof ReadableStream) {
    kept.source = checkSource(data) as ReadableStream<unknown>;
    args[signature.data!] = undefined;
    invocation.kept.source = true;
  }
  return { invocation, kept };
}
