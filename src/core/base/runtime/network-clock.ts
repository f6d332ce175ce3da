// The clock of all deadlines that wait for other peers. Their lengths suit an ordinary connection.
// While this peer's own connection is slow and full, an answer is late through nobody's fault, and
// giving up or asking again would only add to the queue. So the clock then counts progress instead
// of time: it runs as much slower as the connection is. Without traffic it runs at full speed.
import type { Cancel, Clock } from '../platform.js';
import { limits } from '../limits.js';

const {
  ordinaryRate,
  leastRate,
  leastSpeed,
  leastWait,
  pauseSpeed,
  slowLag,
  lagHalfLife,
  evidenceTime,
} = limits.slowConnection;

export class NetworkClock {
  readonly #real: Pick<Clock, 'now' | 'after'>;
  /** How far this clock was behind the real one at `#slowFrom`: in all, and with decay. */
  #lag = 0;
  #recentLag = 0;
  #slowFrom = 0;
  #slowUntil = 0;
  #speed = 1;
  #lastQueue = { at: -Infinity, rate: 0 };

  constructor(real: Pick<Clock, 'now' | 'after'>) {
    this.#real = real;
  }

  /** Whether this clock has lately fallen behind by more than a few lost packets would explain. */
  get isSlow(): boolean {
    return this.#recentLagAt(this.#real.now()) > slowLag;
  }

  now(): number {
    const now = this.#real.now();
    return now - this.#lagAt(now);
  }

  after(milliseconds: number, callback: () => void): Cancel {
    const lag = this.#lagAt(this.#real.now());
    const due = this.now() + milliseconds;
    const check = (): void => {
      const left = due - this.now();
      if (left < 1 || this.#lagAt(this.#real.now()) === lag) return callback();
      cancel = this.#real.after(Math.max(left, leastWait), check);
    };
    let cancel = this.#real.after(milliseconds, check);
    return () => cancel();
  }

  /** Takes the bytes a millisecond that the connection moves, as it will for the next `milliseconds`. */
  measured(rate: number, hasQueue: boolean, milliseconds: number): void {
    const now = this.#real.now();
    if (hasQueue && rate >= leastRate) this.#lastQueue = { at: now, rate };
    const since = now - this.#lastQueue.at;
    // Congestion windows keep the queue so short that a full connection shows it only now and then.
    const isFull = since <= evidenceTime && rate >= Math.max(leastRate, this.#lastQueue.rate / 2);
    if (!isFull && !(since <= lagHalfLife && this.isSlow)) return;
    this.#recentLag = this.#recentLagAt(now);
    this.#lag = this.#lagAt(now);
    [this.#slowFrom, this.#slowUntil] = [now, now + milliseconds];
    this.#speed = Math.min(Math.max(rate / ordinaryRate, isFull ? leastSpeed : pauseSpeed), 1);
  }

  #recentLagAt(now: number): number {
    const earlier = this.#recentLag / 2 ** ((now - this.#slowFrom) / lagHalfLife);
    return (
      earlier +
      (this.#lagAt(now) - this.#lag) / 2 ** (Math.max(now - this.#slowUntil, 0) / lagHalfLife)
    );
  }

  #lagAt(now: number): number {
    return this.#lag + (Math.min(now, this.#slowUntil) - this.#slowFrom) * (1 - this.#speed);
  }
}
