// What a program is told of a write.
import { hasCode, messageOf } from '../../../api/errors.js';
import type { WriteResult } from '../../../api/key-value.js';
import { limits } from '../../base/limits.js';
import { reachQuorum } from '../../net/routing/quorum.js';

/** Why the holders refuse a write, in words for a person. Gives `undefined` for a mere outage. */
export function refusalIn(error: unknown): string | undefined {
  if (hasCode(error, 'quota-exceeded')) {
    return `${messageOf(error)}. The data is kept here, and sent once there is room`;
  }
  if (!hasCode(error, 'wrong-clock', 'unsupported', 'not-authorized')) return undefined;
  return `${messageOf(error)}. The data is kept here, and tried again`;
}

/** The result of a write that is saved, and that `error` kept from being stored. */
export function queuedBecause(error: unknown): WriteResult {
  const reason = refusalIn(error);
  return reason ? { state: 'queued', reason } : { state: 'queued' };
}

/** Waits for a quorum of writes, each of which gives a holder's term. Gives the shortest of those. */
export async function termOfQuorum(writes: Promise<number>[]): Promise<number> {
  const terms: number[] = [];
  await reachQuorum(writes.map(async (write) => terms.push(await write)));
  return Math.min(...terms);
}

/** The result of a write that the holders have promised to keep for `term` from `now`. */
export function storedFor(term: number, now: number): WriteResult {
  const isLong = term > limits.terms.least && term < Infinity;
  return isLong ? { state: 'stored', until: new Date(now + term) } : { state: 'stored' };
}

/** The result of a write that has several parts. */
export function weakestOf(results: readonly WriteResult[]): WriteResult {
  const queued = results.filter(({ state }) => state === 'queued');
  const [shortest] = results.toSorted(
    (left, right) => Number(left.until ?? 0) - Number(right.until ?? 0),
  );
  return queued.find(({ reason }) => reason) ?? queued[0] ?? shortest ?? { state: 'stored' };
}
