// Notices a silent peer. While an answer is awaited, a short silence triggers a ping, and a second
// silence is a stall: callers may then try elsewhere. Only after a long stall is the peer taken for
// dead. The length of those silences is called patience.
import { limits } from '../../base/limits.js';
import type { Cancel } from '../../base/platform.js';
import type { NetworkClock } from '../../base/runtime/network-clock.js';

export interface WatchdogEvents {
  ping(): void;
  /** `stalled` has changed, or an answer to a ping has come. */
  changed(): void;
  dead(): void;
  /** Called at least once in each keepalive interval. */
  tick(): void;
}

export interface WatchdogTimes {
  roundTrip(): number;
  /** The silence that triggers a ping while no answer is awaited. */
  keepalive: number;
  /** The same, for the first silence after traffic. */
  afterTraffic?: number;
}

export class Watchdog {
  state: 'heard' | 'pinged' | 'stalled' = 'heard';
  readonly #clock: NetworkClock;
  readonly #events: WatchdogEvents;
  readonly #times: WatchdogTimes;
  #keepalive: number;
  #raised = { patience: 0, at: 0 };
  #pingedAt = 0;
  #partialAt: number | undefined;
  #lastDelay = 0;
  #quietSince: number;
  #awaited = 0;
  #cancelTimer: Cancel | undefined;
  #dueAt = 0;
  #stopped = false;

  constructor(clock: NetworkClock, times: WatchdogTimes, events: WatchdogEvents) {
    const { keepalive } = times;
    this.#times = times;
    this.#clock = clock;
    this.#events = events;
    this.#keepalive = keepalive;
    this.#quietSince = clock.now();
    this.#arm(keepalive);
  }

  /** `isPartial` tells that the packet ends in the middle of a message, so that more must follow. */
  heard(isPartial: boolean): void {
    this.#quietSince = this.#clock.now();
    // Gaps inside a message are the way's own, as when several circuits share a slow link.
    const gapStart = this.#partialAt ?? (this.state === 'heard' ? undefined : this.#pingedAt);
    if (gapStart !== undefined) this.#noteDelay(this.#quietSince - gapStart);
    this.#partialAt = isPartial ? this.#quietSince : undefined;
    const { keepalive, afterTraffic = keepalive } = this.#times;
    this.#keepalive = this.state === 'heard' ? afterTraffic : keepalive;
    if (this.state === 'heard') {
      if (this.#dueAt > this.#quietSince + afterTraffic) this.#arm(afterTraffic);
      return;
    }
    this.state = 'heard';
    this.#arm(this.#allowedSilence());
    this.#events.changed();
  }

  /** Marks an answer as awaited, until the returned function is called. */
  expect(): Cancel {
    if (this.#awaited++ === 0 && this.state === 'heard') {
      this.#quietSince = this.#clock.now();
      // A timer that comes too soon only sets another.
      if (this.#dueAt > this.#quietSince + this.#patience) this.#arm(this.#patience);
    }
    return () => this.#awaited--;
  }

  pingNow(): void {
    if (this.state !== 'heard') return;
    this.state = 'pinged';
    this.#pingedAt = this.#clock.now();
    this.#events.ping();
    this.#arm(this.#patience);
  }

  stop(): void {
    this.#stopped = true;
    this.#cancelTimer?.();
  }

  /**
   * A slow link is late every time, and gets more patience. A single delay is an outage, so it takes
   * two in a row.
   */
  #noteDelay(delay: number): void {
    const wanted = Math.min(2 * delay, 2 * this.#lastDelay, limits.session.stallTime);
    this.#lastDelay = delay;
    if (wanted <= limits.session.patience || wanted <= this.#patience) return;
    this.#raised = { patience: wanted, at: this.#quietSince };
  }

  get #patience(): number {
    const halvings = (this.#clock.now() - this.#raised.at) / limits.session.patienceHalfLife;
    const least = limits.session.patience + 2 * this.#times.roundTrip();
    return Math.max(least, this.#raised.patience / 2 ** halvings);
  }

  #allowedSilence(): number {
    return this.#awaited > 0 ? this.#patience : this.#keepalive;
  }

  #arm(delay: number): void {
    this.#cancelTimer?.();
    this.#dueAt = this.#clock.now() + delay;
    if (!this.#stopped) this.#cancelTimer = this.#clock.after(delay, () => this.#fire());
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
    const left = this.#quietSince + this.#allowedSilence() - this.#clock.now();
    if (left >= 1) this.#arm(left);
    else this.pingNow();
    this.#events.tick();
  }
}
