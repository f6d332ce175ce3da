import { expect, test } from 'vitest';
import { limits } from '../../../base/limits.js';
import { LogCursor } from './cursor.js';
import { runsPerNumber } from './log-entry.js';

/** One writer's entries, each in a run of its own. */
const entryAt = (number) => ({
  writer: 'ab'.repeat(12),
  number,
  hash: number.toString(16).padStart(32, '0'),
  run: number * runsPerNumber,
  time: 1000 + number,
});

/** A reader who began at `first` without its parent. */
function readerOf(first, last, horizon = 0) {
  const cursor = Object.assign(new LogCursor(), { horizon });
  for (let number = first; number <= last; number++) {
    const entry = { ...entryAt(number), taken: 0, isDetached: number === first };
    cursor.advance(entry, entryAt(number - 1).hash);
  }
  return cursor;
}

test.each([1, limits.logs.earlierRuns + 2])(
  'a reader who has only the head of a chain of %i earlier runs learns from one who has all',
  (last) => {
    for (let first = Math.max(1, last - limits.logs.earlierRuns); first <= last; first++) {
      const [partial, whole] = [readerOf(first, last), readerOf(0, last)];
      expect([partial.includes(whole), whole.includes(partial)]).toEqual([false, true]);
      partial.absorb(whole);
      expect(partial.includes(whole)).toBe(true);
      expect(partial.covers(entryAt(0))).toBe(true);
      expect(partial.heads()).toHaveLength(1);
    }
  },
);

test('a horizon does not stand for the unread parent of an entry', () => {
  expect(readerOf(1, 1, 500).covers(entryAt(0))).toBe(false);
});
