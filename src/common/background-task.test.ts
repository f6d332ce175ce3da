import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { BackgroundTask } from './background-task.js';
import { Emitter } from './emitter.js';

beforeEach(() => void vi.useFakeTimers({ now: 0 }));
afterEach(() => void vi.useRealTimers());

function taskOf(round, life?) {
  const [starts, recovered] = [[], new Emitter()];
  const host = {
    signal: new AbortController().signal,
    retryDelays: { first: 100, last: 400 },
    now: () => Date.now(),
    after(milliseconds, callback) {
      const timer = setTimeout(() => callback(), milliseconds);
      return () => clearTimeout(timer);
    },
    reportBug() {},
    onRecovery: (_error, retry) => recovered.on(retry),
  };
  const task = new BackgroundTask(host, () => (starts.push(Date.now()), round()), life);
  return { task, starts, recovered };
}

test('a round that fails comes again with backoff, or as soon as its cause has gone', async () => {
  const { task, starts, recovered } = taskOf(() => Promise.reject(new Error('down')));
  task.wake(10);
  await vi.advanceTimersByTimeAsync(1200);
  expect(starts).toEqual([10, 110, 310, 710, 1110]);
  recovered.emit();
  await vi.advanceTimersByTimeAsync(1);
  expect(starts).toHaveLength(6);
});

test('wakes during a round give one more round after it', async () => {
  const { task, starts } = taskOf(() => new Promise((resolve) => setTimeout(resolve, 50)));
  task.wake(10);
  await vi.advanceTimersByTimeAsync(20);
  for (const delay of [70, 50, 90]) task.wake(delay);
  await vi.advanceTimersByTimeAsync(1000);
  expect(starts).toEqual([10, 70]);
});

test('a round that is wanted at once waits for no timer, and overlaps no other', async () => {
  const { task, starts } = taskOf(() => new Promise((resolve) => setTimeout(resolve, 50)));
  task.wake(10);
  task.wakeAtOnce();
  await Promise.resolve();
  expect(starts).toEqual([0]);
  task.wakeAtOnce();
  await vi.advanceTimersByTimeAsync(1000);
  expect(starts).toEqual([0, expect.closeTo(50, -1)]);
});

test('a task leaves no timer when its life ends', async () => {
  const life = new AbortController();
  const { task, starts } = taskOf(async () => 100, life.signal);
  task.wake(10);
  await vi.advanceTimersByTimeAsync(150);
  life.abort();
  expect(starts).toEqual([10, 110]);
  expect(vi.getTimerCount()).toBe(0);
});
