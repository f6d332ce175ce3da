// What the page and its worker say to each other: one Comlink proxy each way, over the worker's
// own port, so that events and results keep their order. Each call has a ticket, under which its
// callback, its streams and its signal are found. No call makes a further port, so none can leak.
// A worker whose tab does not host the peer passes calls on to the one that does.
import { transfer } from 'comlink';
import { isBytes } from '../../api/arguments.js';
import { messageOf, VoileError, type ErrorCode } from '../../api/errors.js';
import type { PeerOptions } from '../../api/peer.js';
import type { RtcOptions } from '../../core/base/platform.js';
import { abortable } from '../../common/abort.js';
import type { MethodName, Signature } from './signatures.js';

export interface Invocation {
  ticket: number;
  method: MethodName;
  /** The page sends this along, so that the worker needs no copy of the table. */
  signature: Signature;
  /** For a method of a transaction or a room: the ticket of the call that began it. */
  of?: number;
  args: unknown[];
  /** What the page took out of `args`, and keeps under the ticket. */
  kept: { callback?: 'argument' | 'onProgress'; source?: boolean };
  /** For a stream that is asked for again: how much of it the page has had. */
  skip?: number;
  /**
   * Set when a subscription from an earlier hosting period is made again. Nobody waits for the
   * answer.
   */
  isRenewal?: boolean;
}

/**
 * The resume state, which the page keeps for the peer and does not read. See
 * `worker/tab-resume-state.ts`.
 */
export type PageResumeState = Map<string, unknown>;

export interface Start {
  options: PeerOptions | undefined;
  hasWebRtc: boolean;
  /** By name, the URLs of the files that the worker loads later, which a bundler may have moved. */
  parts: Record<string, string>;
  resumeState: PageResumeState;
}

/** A page's calls on a peer. */
export interface CallsApi {
  invoke(invocation: Invocation): Promise<Outcome<unknown>>;
  /** The next chunk of a call's stream, or `undefined` at its end. */
  pull(ticket: number): Promise<Outcome<Uint8Array | undefined>>;
  /** Aborts a call, or ends its stream, subscription or transaction. */
  release(ticket: number): Promise<void>;
  /** The device is back online, or the page in view: links that have died should be found out now. */
  wake(): Promise<void>;
}

export interface WorkerApi extends CallsApi {
  /** Gives the name of a lock that the worker holds for as long as it lives. */
  open(start: Start): Promise<Outcome<string | undefined>>;
  /**
   * Waits for a peer, in this tab or another. The page calls this again after each `PageApi.lost`.
   */
  connect(resumeState: PageResumeState): Promise<Outcome<void>>;
  close(): Promise<void>;
  /** Resolves unless the worker hangs. */
  ping(): Promise<void>;
  /** Takes a connection's channel or, where that cannot be moved, a port that stands for it. */
  takeChannel(connection: number, channel: RTCDataChannel | MessagePort): Promise<void>;
  connectionFailed(connection: number): Promise<void>;
}

/** WebRTC connections, which only a page can make. The worker numbers them. */
export interface RtcApi {
  create(connection: number, options: RtcOptions): Promise<void>;
  describe(connection: number, offer: string | undefined, gatherTime: number): Promise<string>;
  accept(connection: number, answer: string): Promise<void>;
  addCandidates(connection: number, candidates: string[]): Promise<void>;
  remoteHost(connection: number): Promise<string | undefined>;
  close(connection: number): Promise<void>;
}

/** What the page sends on a port that stands for a channel. A number counts bytes that have left. */
export type ChannelEvent = 'open' | 'close' | ArrayBuffer | number;

export interface PageApi extends CallerApi {
  rtc: RtcApi;
  /**
   * The hosting period has ended, and with it the page's subscriptions, streams and transactions.
   */
  lost(): Promise<void>;
}

/** What a peer asks of a page that calls it. */
export interface CallerApi {
  /** Sets an item of the page's resume state. `undefined` deletes the item. */
  note(name: string, value: unknown): Promise<void>;
  /** A subscription has ended of itself. */
  end(ticket: number): Promise<void>;
  callback(ticket: number, event: unknown): Promise<Outcome<unknown>>;
  /** The next chunk of a call's source, or `undefined` at its end. */
  pull(ticket: number): Promise<Outcome<Uint8Array | undefined>>;
}

/** Comlink keeps only the message of a thrown error, so failures cross as values. */
export type Outcome<T> = { value: T } | { failure: Failure };

type Failure = { code: ErrorCode; message: string; cause?: Failure } | { other: unknown };

/**
 * Runs `work`, and wraps its result or error. A result of bytes is transferred, so the caller must
 * not keep it.
 */
export async function outcomeOf<T>(work: () => Promise<T>): Promise<Outcome<T>> {
  try {
    const value = await work();
    if (!isBytes(value)) return { value };
    const bytes = alone(value);
    return transfer({ value: bytes as T }, [bytes.buffer]);
  } catch (error) {
    return { failure: failureOf(error) };
  }
}

/**
 * Waits for an outcome, and unwraps it. Comlink itself rejects only an argument that it cannot
 * clone.
 */
export async function answerOf<T>(answer: Promise<Outcome<T>>, signal: AbortSignal): Promise<T> {
  return valueOf(await abortable(answer.catch(refuseArgument), signal));
}

export function snapshotOf<T>(value: T): T {
  try {
    return structuredClone(value);
  } catch (cause) {
    return refuseArgument(cause);
  }
}

function refuseArgument(cause: unknown): never {
  const message = `An argument cannot be passed to the peer: ${messageOf(cause)} Pass plain data, not a Promise (is an \`await\` missing?)`;
  throw new VoileError('invalid-argument', message, { cause });
}

export function valueOf<T>(outcome: Outcome<T>): T {
  if ('value' in outcome) return outcome.value;
  throw errorOf(outcome.failure);
}

/**
 * Gives `bytes` in a buffer that holds nothing else, since cloning a view takes its whole buffer.
 */
export function alone(bytes: Uint8Array): Uint8Array<ArrayBuffer> {
  const whole = bytes.length > 0 && bytes.length === bytes.buffer.byteLength;
  return whole ? (bytes as Uint8Array<ArrayBuffer>) : new Uint8Array(bytes);
}

function failureOf(error: unknown): Failure {
  if (error instanceof VoileError) {
    const { code, message, cause } = error;
    return { code, message, ...(cause !== undefined && { cause: failureOf(cause) }) };
  }
  try {
    return { other: structuredClone(error) };
  } catch {
    return { other: String(error) };
  }
}

function errorOf(failure: Failure): unknown {
  if ('other' in failure) return failure.other;
  const { code, message, cause } = failure;
  return new VoileError(code, message, cause && { cause: errorOf(cause) });
}

/** A stream that asks the other side for each chunk, so back-pressure crosses too. */
export function pulledStream(
  pull: () => Promise<Uint8Array | undefined>,
  others: UnderlyingDefaultSource<Uint8Array> = {},
): ReadableStream<Uint8Array> {
  return new ReadableStream<Uint8Array>(
    {
      ...others,
      async pull(controller) {
        const chunk = await pull();
        if (chunk) controller.enqueue(chunk);
        else controller.close();
      },
    },
    { highWaterMark: 0 },
  );
}

/** Calls back once whoever holds a lock has freed it or ended, unless `signal` fires before. */
export function onFreed(name: string, signal: AbortSignal, callback: () => void): void {
  // The request is refused only when the signal fires.
  navigator.locks.request(name, { signal }, callback).catch(() => {});
}

/**
 * A plain object that forwards to `page`, since a Comlink proxy cannot be spread or exposed again.
 */
export function forwardingTo(page: CallerApi): CallerApi {
  return {
    note: (name, value) => page.note(name, value),
    end: (ticket) => page.end(ticket),
    callback: (ticket, event) => page.callback(ticket, event),
    pull: (ticket) => page.pull(ticket),
  };
}
