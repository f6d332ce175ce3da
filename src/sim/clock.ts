// Virtual time. Events run one at a time, in order of time and then of creation, and every promise
// chain runs dry between two events. So the same inputs give the same run.
import { setImmediate as turnOfLoop } from 'node:timers/promises';
import type { Cancel } from '../core/platform.js';

interface Event {
  time: number;
  order: number;
  run: (() => void) | undefined;
}

/** How long time runs on after the last call has ended, so that its effects arrive. */
const afterglow = 2000;

export class VirtualClock {
  now = 0;
  /** How many events run before real I/O and timers get a turn. A run that has none can take many. */
  eventsPerTurn = 1;
  /** A binary heap. */
  readonly #events: Event[] = [];
  #created = 0;
  #calls = 0;
  #runUntil = 0;
  #driving = false;
  #outside: Promise<unknown> | undefined;

  after(milliseconds: number, run: () => void): Cancel {
    const event: Event = {
      time: this.now + Math.max(0, milliseconds),
      order: this.#created++,
      run,
    };
    this.#push(event);
    return () => (event.run = undefined);
  }

  /** Lets time pass until `work` has settled. */
  async run<T>(work: Promise<T>): Promise<T> {
    this.#calls++;
    if (!this.#driving) void this.#drive();
    try {
      return await work;
    } finally {
      this.#calls--;
      this.#runUntil = this.now + afterglow;
    }
  }

  /** Stops time while real I/O goes on, since its duration differs from run to run. */
  pause<T>(work: Promise<T>): Promise<T> {
    this.#outside = Promise.allSettled([this.#outside, work]);
    return work;
  }

  async #drive(): Promise<void> {
    this.#driving = true;
    for (let events = 0; ; events++) {
      await (events % this.eventsPerTurn === 0 ? turnOfLoop() : promisesDone());
      const outside = this.#outside;
      this.#outside = undefined;
      if (outside) {
        await outside;
        continue;
      }
      while (this.#events[0] && !this.#events[0].run) this.#pop();
      const next = this.#events[0];
      if (this.#calls === 0 && (!next || next.time > this.#runUntil)) break;
      if (!next) continue;
      this.#pop();
      this.now = next.time;
      next.run!();
    }
    this.#driving = false;
  }

  #push(event: Event): void {
    const events = this.#events;
    let index = events.length;
    while (index > 0) {
      const parent = (index - 1) >> 1;
      if (!isBefore(event, events[parent]!)) break;
      events[index] = events[parent]!;
      index = parent;
    }
    events[index] = event;
  }

  #pop(): void {
    const events = this.#events;
    const last = events.pop()!;
    if (events.length === 0) return;
    let index = 0;
    for (let child = 1; child < events.length; child = 2 * index + 1) {
      if (child + 1 < events.length && isBefore(events[child + 1]!, events[child]!)) child++;
      if (!isBefore(events[child]!, last)) break;
      events[index] = events[child]!;
      index = child;
    }
    events[index] = last;
  }
}

/** A tick that is asked for in a microtask comes once there is no microtask left. */
function promisesDone(): Promise<void> {
  return new Promise((resolve) => process.nextTick(resolve));
}

function isBefore(left: Event, right: Event): boolean {
  return left.time === right.time ? left.order < right.order : left.time < right.time;
}
