import { hasCode, messageOf, VoileError } from '../../../api/errors.js';
import type { EventMap } from '../../../api/events.js';
import type { Primitives } from '../crypto/primitives.js';
import { Suites } from '../crypto/suite.js';
import { vld0Suite } from '../crypto/vld0-suite.js';
import { limits } from '../limits.js';
import type { Cancel, Platform, Versions } from '../platform.js';
import { abortable, Scope, throwIfAborted } from '../../../common/abort.js';
import type { TaskHost } from '../../../common/background-task.js';
import { Emitter } from '../../../common/emitter.js';
import { Recent } from '../../../common/recent.js';
import { NetworkClock } from './network-clock.js';
import { Renewals } from './renewals.js';

/** A peer's time, randomness and lifetime. Once it is closed, no timer of the peer is left. */
export class Runtime implements TaskHost {
  readonly #platform: Omit<Platform, 'store' | 'dialers'>;
  readonly #lifetime = new Scope();
  readonly #timers = new Set<Cancel>();
  readonly #warnedAt = new Recent<string, number>(limits.events.warnings);
  readonly retryDelays = limits.operation.retry;
  readonly primitives: Primitives;
  readonly suites: Suites;
  readonly renewals = new Renewals(this);
  /** Times the waits for other peers. */
  readonly networkClock = new NetworkClock(this);
  /** The oldest and the newest version of the wire protocol that this peer speaks. */
  readonly versions: Versions;
  /** Fires when the number of relays that are up has grown. */
  readonly moreRelays = new Emitter();
  readonly logged = new Emitter<EventMap['log']>();
  /** Fires when the peer closes. */
  readonly signal = this.#lifetime.signal;
  /** Counts bad input from other peers. */
  dropped = 0;

  constructor(platform: Omit<Platform, 'store' | 'dialers'>, isHybridOnly = false) {
    this.#platform = platform;
    this.primitives = platform.primitives;
    this.versions = platform.versions ?? [isHybridOnly ? 2 : 1, 2];
    this.suites = new Suites([vld0Suite(platform), ...(platform.suites ?? [])]);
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

  /** Lets timers and packets in, between the steps of long work. */
  yieldToEventLoop(signal = this.signal): Promise<void> {
    return this.sleep(0, signal);
  }

  /**
   * Gives a function to call at each step of long work. Now and then it yields to the event loop.
   */
  yielder(onYield?: () => void): (work?: number) => Promise<void> {
    let done = 0;
    return async (work = 1) => {
      if ((done += work) < limits.operation.itemsPerYield) return;
      done = 0;
      await this.yieldToEventLoop();
      onYield?.();
    };
  }

  /** Maps a list that may be long, and yields to the event loop on the way. */
  async map<Item, Result>(
    items: readonly Item[],
    job: (item: Item) => Result,
    onYield?: () => void,
  ): Promise<Result[]> {
    const step = this.yielder(onYield);
    const results: Result[] = [];
    for (const item of items) {
      results.push(job(item));
      await step();
    }
    return results;
  }

  /**
   * Runs `work` until it ends, `signal` fires, the peer closes or the time is up on the
   * `networkClock`. The time starts anew whenever `work` calls `extend`.
   */
  async within<T>(
    milliseconds: number,
    what: string,
    signal: AbortSignal | undefined,
    work: (signal: AbortSignal, extend: () => void) => Promise<T>,
  ): Promise<T> {
    const scope = new Scope(this.signal, signal);
    const clock = this.networkClock;
    let extendedAt: number | undefined;
    const expire = (): void => {
      const left = (extendedAt ?? -Infinity) + milliseconds - clock.now();
      if (left >= 1) {
        cancel = clock.after(left, expire);
      } else {
        scope.abort(new VoileError('timeout', `${what} took more than ${milliseconds / 1000} s`));
      }
    };
    const extend = (): void => void (extendedAt = clock.now());
    let cancel = clock.after(milliseconds, expire);
    try {
      throwIfAborted(scope.signal);
      return await abortable(work(scope.signal, extend), scope.signal);
    } finally {
      cancel();
      scope.release();
    }
  }

  /** Runs work that nobody waits for. Ordinary failures are ignored, and bugs are reported. */
  background(work: Promise<unknown>): void {
    work.catch((error: unknown) => this.reportBug(error));
  }

  log(level: EventMap['log']['level'], message: string): void {
    this.logged.emit({ level, message });
  }

  /** Logs a warning about a state that lasts, without repeating it at each attempt. */
  warnOnceInAWhile(message: string): void {
    const last = this.#warnedAt.get(message) ?? -Infinity;
    if (this.now() - last < limits.events.warningInterval) return;
    this.#warnedAt.set(message, this.now());
    this.log('warning', message);
  }

  report(error: unknown): void {
    this.#platform.report(error);
  }

  /** Reports an error unless it is an ordinary failure. */
  reportBug(error: unknown): void {
    if (error instanceof VoileError) return;
    this.#platform.report(error);
    this.log('error', `Internal error: ${messageOf(error)}`);
  }

  /**
   * Retries a task that failed for lack of relays as soon as more are up. Relays come back one by
   * one, so the first retries fail too, and the backoff would be long by the time there are enough.
   */
  onRecovery(error: unknown, retry: () => void): Cancel | undefined {
    return hasCode(error, 'too-few-peers') ? this.moreRelays.on(retry) : undefined;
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
