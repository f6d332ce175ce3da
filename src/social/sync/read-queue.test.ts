import { expect, test } from 'vitest';
import { limits } from '../limits.js';
import { ReadQueue } from './read-queue.js';

const { leastAtOnce, mostAtOnce, slowTime } = limits.treeReads;
const settled = () => new Promise((resolve) => setImmediate(resolve));

function harness() {
  const state = { time: 0, started: [], running: [] };
  const queue = new ReadQueue(() => state.time);
  const add = (kind, newest, signal = new AbortController().signal) => {
    const read = () => {
      state.started.push(`${kind} ${newest}`);
      return new Promise((resolve) => state.running.push(resolve));
    };
    return queue.run(kind, newest, read, signal);
  };
  const finish = async (count) => {
    for (let done = 0; done < count; done++) {
      await settled();
      state.running.shift()();
    }
    await settled();
  };
  return { state, add, finish };
}

test('reads start by their kind, then from the newest post down, and a cancelled one never does', async () => {
  const { state, add, finish } = harness();
  for (let count = 0; count < leastAtOnce; count++) void add('peek', '');
  const life = new AbortController();
  const cancelled = add('first', 'z', life.signal);
  for (const read of ['later z', 'first a', 'first c', 'peek a', 'first b']) {
    void add(...read.split(' '));
  }
  life.abort();
  await expect(cancelled).rejects.toThrow(/abort/i);
  await finish(leastAtOnce + 5);
  expect(state.started.slice(leastAtOnce)).toEqual([
    'peek a',
    'first c',
    'first b',
    'first a',
    'later z',
  ]);
});

test('more run at once while they end soon, and fewer once they are slow', async () => {
  const { state, add, finish } = harness();
  for (let count = 0; count < 200; count++) void add('peek', '');
  await finish(0);
  expect(state.running).toHaveLength(leastAtOnce);
  await finish(50);
  expect(state.running).toHaveLength(mostAtOnce);
  state.time += slowTime;
  await finish(mostAtOnce);
  expect(state.running).toHaveLength(leastAtOnce);
});
