import { VoileError } from '../../api/errors.js';
import type { Primitives } from '../crypto/primitives.js';
import type { Cancel, Platform } from '../platform.js';
import { abortable, Scope, throwIfAborted } from './abort.js';

/** A peer's time, randomness and lifetime. Once it is closed, no timer of the peer is left. */
export class Runtime {
  readonly #platform: Omit<Platform, 'store' | 'dialers'>;
  readonly #lifetime = new Scope();
  readonly #timers = new Set<Cancel>();
  readonly primitives: Primitives;
  /** Fires when the peer closes. */
  readonly signal = this.#lifetime.signal;
  /** Counts bad input from other peers. */
  dropped = 0;

  constructor(platform: Omit<Platform, 'store' | 'dialers'>) {
    this.#platform = platform;
    this.primitives = platform.primitives;
  }

  now(): number {
    return this.#platform.clock.now();
  }

  wall(): number {
    return this.#platform.clock.wall();
  }

  random(length: number): Uint8Array {
    return this.#platform.random(length);
  }

  after(milliseconds: number, callback: () => void): Cancel {
    if (this.signal.aborted) return () => {};
    const stop = this.#platform.clock.after(milliseconds, () => {
      this.#timers.delete(stop);
      callback();
    });
    this.#timers.add(stop);
    return () => {
      if (this.#timers.delete(stop)) stop();
    };
  }

  async sleep(milliseconds: number, signal: AbortSignal): Promise<void> {
    let cancel: Cancel | undefined;
    const elapsed = new Promise<void>((resolve) => {
      cancel = this.after(milliseconds, resolve);
    });
    await abortable(elapsed, signal).finally(cancel);
  }

  /** Runs `work` until it ends, `signal` fires, the peer closes or the time is up. */
  async within<T>(
    milliseconds: number,
    what: string,
    signal: AbortSignal | undefined,
    work: (signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    const scope = new Scope(this.signal, signal);
    const cancel = this.after(milliseconds, () => {
      scope.abort(new VoileError('timeout', `${what} took more than ${milliseconds / 1000} s`));
    });
    try {
      throwIfAborted(scope.signal);
      return await abortable(work(scope.signal), scope.signal);
    } finally {
      cancel();
      scope.release();
    }
  }

  /** For work that nobody waits for, and that may fail as the network does. */
  background(work: Promise<unknown>): void {
    work.catch((error: unknown) => this.reportBug(error));
  }

  report(error: unknown): void {
    this.#platform.report(error);
  }

  /** Reports an error unless it is an ordinary failure. */
  reportBug(error: unknown): void {
    if (!(error instanceof VoileError)) this.#platform.report(error);
  }

  /** Calls a program's listener, whose faults must not reach the peer. */
  notify<Event>(listener: ((event: Event) => unknown) | undefined, event: Event): void {
    const call = async (): Promise<unknown> => listener?.(event);
    call().catch((error: unknown) => this.#platform.report(error));
  }

  close(): void {
    this.#lifetime.abort(new VoileError('closed', 'The peer is closed'));
    for (const stop of this.#timers) stop();
    this.#timers.clear();
  }
}
