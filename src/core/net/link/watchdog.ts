// Notices a silent peer. While an answer is awaited, a short silence triggers a ping, and a second
// silence is a stall: callers may then try elsewhere. Only after a long stall is the peer taken for
// dead. The length of those silences is called patience.
import { limits } from '../../base/limits.js';
import type { Cancel } from '../../base/platform.js';
import type { Runtime } from '../../base/runtime/runtime.js';

export interface WatchdogEvents {
  ping(): void;
  /** `stalled` has changed, or an answer to a ping has come. */
  changed(): void;
  dead(): void;
  /** Called at least once in each keepalive interval. */
  tick(): void;
}

export interface WatchdogTimes {
  roundTrip: number;
  /** The silence that triggers a ping while no answer is awaited. */
  keepalive: number;
  /** The same, for the first silence after traffic. */
  afterTraffic?: number;
}

export class Watchdog {
  state: 'heard' | 'pinged' | 'stalled' = 'heard';
  readonly #runtime: Runtime;
  readonly #events: WatchdogEvents;
  readonly #times: WatchdogTimes;
  #keepalive: number;
  readonly #leastPatience: number;
  #raised = { patience: 0, at: 0 };
  #pingedAt = 0;
  #lastDelay = 0;
  #quietSince: number;
  #awaited = 0;
  #cancelTimer: Cancel | undefined;
  #dueAt = 0;
  #stopped = false;

  constructor(runtime: Runtime, times: WatchdogTimes, events: WatchdogEvents) {
    const { roundTrip, keepalive } = times;
    this.#times = times;
    this.#runtime = runtime;
    this.#events = events;
    this.#keepalive = keepalive;
    this.#leastPatience = limits.session.patience + 2 * roundTrip;
    this.#quietSince = runtime.now();
    this.#arm(keepalive);
  }

  heard(): void {
    this.#quietSince = this.#runtime.now();
    const { keepalive, afterTraffic = keepalive } = this.#times;
    this.#keepalive = this.state === 'heard' ? afterTraffic : keepalive;
    if (this.state === 'heard') {
      if (this.#dueAt > this.#quietSince + afterTraffic) this.#arm(afterTraffic);
      return;
    }
    // A slow link answers late every time, and gets more patience. A single late answer is an
    // outage, so it takes two in a row.
    const delay = this.#quietSince - this.#pingedAt;
    const wanted = Math.min(2 * delay, 2 * this.#lastDelay, limits.session.stallTime);
    if (wanted > this.#patience) this.#raised = { patience: wanted, at: this.#quietSince };
    this.#lastDelay = delay;
    this.state = 'heard';
    this.#arm(this.#allowedSilence());
    this.#events.changed();
  }

  /** Marks an answer as awaited, until the returned function is called. */
  expect(): Cancel {
    if (this.#awaited++ === 0 && this.state === 'heard') {
      this.#quietSince = this.#runtime.now();
      // A timer that comes too soon only sets another.
      if (this.#dueAt > this.#quietSince + this.#patience) this.#arm(this.#patience);
    }
    return () => this.#awaited--;
  }

  pingNow(): void {
    if (this.state !== 'heard') return;
    this.state = 'pinged';
    this.#pingedAt = this.#runtime.now();
    this.#events.ping();
    this.#arm(this.#patience);
  }

  stop(): void {
    this.#stopped = true;
    this.#cancelTimer?.();
  }

  get #patience(): number {
    const halvings = (this.#runtime.now() - this.#raised.at) / limits.session.patienceHalfLife;
    return Math.max(this.#leastPatience, this.#raised.patience / 2 ** halvings);
  }

  #allowedSilence(): number {
    return this.#awaited > 0 ? this.#patience : this.#keepalive;
  }

  #arm(delay: number): void {
    this.#cancelTimer?.();
    this.#dueAt = this.#runtime.now() + delay;
    if (!this.#stopped) this.#cancelTimer = this.#runtime.after(delay, () => this.#fire());
  }

  // Each step waits for a timer of its own, so a machine that wakes from sleep still pings
  // before it gives up.
  #fire(): void {
    if (this.state === 'stalled') return this.#events.dead();
    if (this.state === 'pinged') {
      this.state = 'stalled';
      this.#arm(limits.session.stallTime);
      return this.#events.changed();
    }
    const left = this.#quietSince + this.#allowedSilence() - this.#runtime.now();
    if (left >= 1) this.#arm(left);
    else this.pingNow();
    this.#events.tick();
  }
}
