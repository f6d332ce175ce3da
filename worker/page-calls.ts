// The worker's end of the boundary: runs the page's calls on the peer.
import { transfer, type Remote } from 'comlink';
import { isBytes } from '../src/api/arguments.js';
import { transactionEnded, VoileError } from '../src/api/errors.js';
import type { Subscription } from '../src/api/basics.js';
import type { Peer } from '../src/api/peer.js';
import { limits } from '../src/core/limits.js';
import { onAbort } from '../src/core/runtime/abort.js';
import {
  alone,
  pulledStream,
  valueOf,
  type Invocation,
  type PageApi,
} from '../src/page/boundary.js';
import { signatures } from '../src/page/signatures.js';

type Method = (...args: unknown[]) => Promise<unknown>;

interface Call {
  controller: AbortController;
  reader?: ReadableStreamDefaultReader<Uint8Array>;
  transaction?: unknown;
}

export class PageCalls {
  readonly #peer: Peer;
  readonly #page: Remote<PageApi>;
  readonly #calls = new Map<number, Call>();
  #waitingEvents = 0;

  constructor(peer: Peer, page: Remote<PageApi>) {
    this.#peer = peer;
    this.#page = page;
  }

  async invoke(invocation: Invocation): Promise<unknown> {
    const { ticket, method } = invocation;
    const call: Call = { controller: new AbortController() };
    const { signal } = call.controller;
    const { result } = signatures[method];
    this.#calls.set(ticket, call);
    try {
      const value = await this.#method(invocation)(...this.#restore(invocation, signal));
      if (result === 'stream') call.reader = (value as ReadableStream<Uint8Array>).getReader();
      if (result === 'subscription') onAbort(signal, () => void (value as Subscription).cancel());
      if (result?.endsWith('Transaction')) call.transaction = value;
      return result ? undefined : value;
    } finally {
      if (!result) this.#calls.delete(ticket);
    }
  }

  async pull(ticket: number): Promise<Uint8Array | undefined> {
    const reader = this.#calls.get(ticket)?.reader;
    if (!reader) throw new VoileError('aborted', 'The stream has ended');
    return (await reader.read()).value;
  }

  release(ticket: number): void {
    this.#calls.get(ticket)?.controller.abort();
    this.#calls.delete(ticket);
  }

  #method({ method, of }: Invocation): Method {
    const member = (owner: unknown, key: string): unknown =>
      (owner as Record<string, unknown>)[key];
    const names = method.split('.');
    if (of === undefined) return names.reduce(member, this.#peer) as Method;
    const transaction = this.#calls.get(of)?.transaction;
    if (transaction) return member(transaction, names[1]!) as Method;
    throw transactionEnded();
  }

  /** Puts stand-ins where the page took a callback, a source or a signal out. */
  #restore({ ticket, method, args, kept }: Invocation, signal: AbortSignal): unknown[] {
    const { options, callback, data } = signatures[method];
    const relay = (event: unknown): Promise<unknown> =>
      this.#callback(ticket, event, method.startsWith('messages.'));
    if (kept.callback === 'argument') args[callback!] = relay;
    if (kept.source) args[data!] = pulledStream(async () => valueOf(await this.#page.pull(ticket)));
    if (options === undefined) return args;
    const given = args[options] === undefined ? {} : args[options];
    // Options of the wrong type stay as they are, for the peer to refuse.
    if (typeof given === 'object' && given !== null && !Array.isArray(given)) {
      args[options] = {
        ...given,
        signal,
        ...(kept.callback === 'onProgress' && { onProgress: relay }),
      };
    }
    return args;
  }

  async #callback(ticket: number, event: unknown, isMessage: boolean): Promise<unknown> {
    if (this.#waitingEvents >= limits.page.waitingEvents) {
      throw new VoileError('busy', 'An event was dropped: the page is too far behind');
    }
    const message = event as { data?: unknown };
    if (isMessage && isBytes(message.data)) {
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
