// The one scheduler. All background work of the peer and of the social layer is a `BackgroundTask`.
import { onAbort, Scope, type Cancel } from './abort.js';
import { backoff, type RetryDelays } from './backoff.js';

/** What gives tasks their time: the peer's `Runtime`, or the social layer's `Heartbeat`. */
export interface TaskHost {
  /** Stops every task. */
  readonly signal: AbortSignal;
  readonly retryDelays: RetryDelays;
  /** Milliseconds on a clock that never goes back. */
  now(): number;
  after(milliseconds: number, callback: () => void): Cancel;
  reportBug(error: unknown): void;
  /** Calls `retry` if the cause of `error` seems to have gone, which cuts the backoff short. */
  onRecovery(error: unknown, retry: () => void): Cancel | undefined;
}

/** One round of a task. It may resolve to the milliseconds after which the next is due. */
export type Round = (signal: AbortSignal) => Promise<number | void>;

/**
 * Runs rounds of work that never overlap. A round that fails is tried again with backoff. The task
 * starts asleep, and ends with `stop`, with `life` or with its host.
 */
export class BackgroundTask {
  readonly #host: TaskHost;
  readonly #round: Round;
  readonly #scope: Scope;
  #cancelTimer: Cancel | undefined;
  #cancelRecovery: Cancel | undefined;
  #due = Infinity;
  #isRunning = false;
  #failures = 0;

  constructor(host: TaskHost, round: Round, life?: AbortSignal) {
    this.#host = host;
    this.#round = round;
    this.#scope = new Scope(host.signal, life);
    onAbort(this.#scope.signal, () => {
      this.#cancelTimer?.();
      this.#cancelRecovery?.();
    });
  }

  /** Has a round start within `delay`, or as soon after that as the current one ends. */
  wake(delay = 0): void {
    const due = this.#host.now() + delay;
    if (due >= this.#due) return;
    this.#due = due;
    if (!this.#isRunning) this.#setTimer();
  }

  /** Like `wake`, but a task that is asleep starts its round before any timer or I/O. */
  wakeAtOnce(): void {
    if (this.#isRunning || this.#scope.signal.aborted) return this.wake();
    this.#cancelTimer?.();
    this.#isRunning = true;
    queueMicrotask(() => void this.#run());
  }

  stop(): void {
    this.#scope.abort();
  }

  #setTimer(): void {
    this.#cancelTimer?.();
    if (this.#scope.signal.aborted || this.#due === Infinity) return;
    const delay = Math.max(0, this.#due - this.#host.now());
    this.#cancelTimer = this.#host.after(delay, () => void this.#run());
  }

  async #run(): Promise<void> {
    const { signal } = this.#scope;
    this.#due = Infinity;
    this.#isRunning = true;
    this.#cancelRecovery?.();
    try {
      this.wake((await this.#round(signal)) ?? Infinity);
      this.#failures = 0;
    } catch (error) {
      this.#host.reportBug(error);
      this.wake(backoff(++this.#failures, this.#host.retryDelays));
      if (!signal.aborted) this.#cancelRecovery = this.#host.onRecovery(error, () => this.wake());
    }
    this.#isRunning = false;
    this.#setTimer();
  }
}
