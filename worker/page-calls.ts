// The peer's end of the page–worker boundary: runs one page's calls, until the signal of its
// `ApiSession` fires.
import { transfer } from 'comlink';
import { isBytes } from '../src/api/arguments.js';
import type { Subscription } from '../src/api/basics.js';
import { aborted, hasCode, transactionEnded, VoileError } from '../src/api/errors.js';
import type { Room } from '../src/api/rooms.js';
import type { Service } from '../src/api/services.js';
import { Emitter } from '../src/common/emitter.js';
import { limits } from '../src/core/base/limits.js';
import { abortable, onAbort, Scope, throwIfAborted } from '../src/common/abort.js';
import type { ApiSession } from '../src/core/peer/methods/context.js';
import { backoff } from '../src/common/backoff.js';
import {
  alone,
  pulledStream,
  valueOf,
  type CallerApi,
  type Invocation,
} from '../src/hosts/page/boundary.js';
import { discard } from '../src/core/base/crypto/discard.js';
import type { TabResumeState } from './tab-resume-state.js';

type Method = (...args: unknown[]) => Promise<unknown>;

/** Gives a member of `Peer`, which may have to be loaded first. */
export type Members = (group: string, method: string) => Promise<unknown>;

interface Call {
  scope: Scope;
  reader?: ReadableStreamDefaultReader<Uint8Array>;
  /** The transaction or room that the call gave. */
  handle?: unknown;
}

export class PageCalls {
  readonly #api: ApiSession;
  readonly #members: Members;
  readonly #page: CallerApi;
  readonly #resumeState: TabResumeState;
  readonly #calls = new Map<number, Call>();
  readonly #joined = new Emitter();
  #waitingEvents = 0;

  constructor(api: ApiSession, members: Members, page: CallerApi, resumeState: TabResumeState) {
    this.#api = api;
    this.#members = members;
    this.#page = page;
    this.#resumeState = resumeState;
  }

  async invoke(invocation: Invocation): Promise<unknown> {
    const { ticket, method, isRenewal } = invocation;
    // A subscription may be renewed twice: a renewal that was meant for an earlier host may have
    // come here too.
    if (isRenewal && this.#calls.has(ticket)) return undefined;
    const call: Call = { scope: new Scope(this.#api.signal) };
    const { signal } = call.scope;
    const { result } = invocation.signature;
    this.#calls.set(ticket, call);
    try {
      const args = this.#restoreArguments(invocation, signal);
      const run = async (): Promise<unknown> => (await this.#method(invocation, signal))(...args);
      const value = await (isRenewal ? this.#retryRenewal(run, signal) : run());
      if (result === 'stream') call.reader = (value as ReadableStream<Uint8Array>).getReader();
      if (result === 'subscription') onAbort(signal, () => void (value as Subscription).cancel());
      if (result?.endsWith('Transaction')) call.handle = value;
      if (result === 'room') {
        const { member, writable } = (call.handle = value) as Room;
        this.#joined.emit();
        return { member, writable };
      }
      if (method === 'services.listen') return { address: (value as Service).address };
      return result ? undefined : value;
    } catch (error) {
      if (isRenewal) void this.#page.end(ticket);
      throw error;
    } finally {
      if (!result) {
        call.scope.release();
        this.#calls.delete(ticket);
      }
    }
  }

  async pull(ticket: number): Promise<Uint8Array | undefined> {
    const reader = this.#calls.get(ticket)?.reader;
    if (!reader) throw new VoileError('aborted', 'The stream has ended');
    const { value } = await reader.read();
    if (!value) return undefined;
    const piece = alone(value);
    if (piece !== value) discard(value);
    return piece;
  }

  release(ticket: number): void {
    this.#calls.get(ticket)?.scope.abort(aborted());
    this.#calls.delete(ticket);
  }

  /**
   * Retries a subscription's renewal for as long as the network is in the way. The subscription
   * worked before, so the page relies on it.
   */
  async #retryRenewal(run: () => Promise<unknown>, signal: AbortSignal): Promise<unknown> {
    for (let failures = 1; ; failures++) {
      try {
        return await run();
      } catch (error) {
        throwIfAborted(signal);
        if (hasCode(error, 'not-open', 'not-authorized', 'invalid-argument')) throw error;
        await this.#api.parts.runtime.sleep(backoff(failures, limits.operation.retry), signal);
      }
    }
  }

  async #method({ method, of }: Invocation, signal: AbortSignal): Promise<Method> {
    const [group, name] = method.split('.') as [string, string?];
    const handle = (): unknown => this.#calls.get(of!)?.handle;
    // After a change of host, a room's calls may come before the room has been joined anew. They
    // all wait in the same way, and so keep their order.
    if (group === 'room') {
      await this.#api.parts.runtime.within(
        limits.operation.time,
        'Joining again',
        signal,
        (timed) => this.#joined.until(() => !!handle(), timed),
      );
    }
    const owner = of === undefined ? await this.#members(group, method) : handle();
    if (!owner) throw transactionEnded();
    return (name ? (owner as Record<string, unknown>)[name] : owner) as Method;
  }

  /** Puts stand-ins where the page took a callback, a source or a signal out. */
  #restoreArguments(invocation: Invocation, signal: AbortSignal): unknown[] {
    const { ticket, method, args, kept, skip } = invocation;
    const { options, callback, data } = invocation.signature;
    const isWatch = method.includes('.watch');
    // A record's watch may be limited by `count`. The number of changes that it has left is saved,
    // for the next host.
    const left =
      method === 'records.watch'
        ? this.#resumeState.cursor<number>('left', ticket, signal)
        : undefined;
    const forward = (event: unknown): Promise<unknown> => {
      const answer = this.#callback(ticket, event, method);
      const count = (event as { left?: number } | undefined)?.left;
      if (count !== undefined) left?.set(count);
      return answer;
    };
    if (left?.earlier === 0) throw new VoileError('closed', 'The watch has ended');
    if (isWatch) {
      this.#resumeState.attach(forward, this.#resumeState.cursor('watch', ticket, signal));
    }
    if (method.startsWith('files.add')) {
      this.#resumeState.attach(signal, this.#resumeState.cursor('root', ticket, signal));
    }
    if (method === 'rooms.join') {
      this.#resumeState.attach(signal, this.#resumeState.cursor('presence', ticket, signal));
    }
    if (kept.callback === 'argument') args[callback!] = forward;
    if (kept.source) {
      args[data!] = pulledStream(async () =>
        valueOf(await abortable(this.#page.pull(ticket), signal)),
      );
    }
    if (options === undefined) return args;
    const given = args[options] === undefined ? {} : args[options];
    // Options of the wrong type stay as they are, for the peer to refuse.
    if (typeof given !== 'object' || given === null || Array.isArray(given)) return args;
    const { offset = 0, length } = given as { offset?: number; length?: number };
    args[options] = {
      ...given,
      signal,
      ...(kept.callback === 'onProgress' && { onProgress: forward }),
      ...(left?.earlier && { count: left.earlier }),
      ...(skip && { offset: offset + skip, length: length && length - skip }),
    };
    return args;
  }

  async #callback(ticket: number, event: unknown, method: string): Promise<unknown> {
    // A room's entry must never be dropped. Its reader waits for the page by itself.
    if (method !== 'room.onEntry' && this.#waitingEvents >= limits.page.waitingEvents) {
      throw new VoileError('busy', 'An event was dropped: the page is too far behind');
    }
    const message = event as { data?: unknown };
    if (method.startsWith('messages.') && isBytes(message.data)) {
      transfer(message, [(message.data = alone(message.data)).buffer]);
    }
    this.#waitingEvents++;
    try {
      return valueOf(await this.#page.callback(ticket, event));
    } finally {
      this.#waitingEvents--;
    }
  }
}
