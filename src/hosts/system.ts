// The real clock and randomness, which Node and browsers give under the same names.
import type { Platform } from '../core/base/platform.js';

/** The most that `getRandomValues` fills at once. */
const randomPiece = 65_536;

/** A call for randomness costs more than the cipher that needs the nonce, so short ones share a call. */
const [pool, mostFromPool] = [new Uint8Array(4096), 24];
let used = pool.length;

function fromPool(length: number): Uint8Array {
  if (used + length > pool.length) {
    crypto.getRandomValues(pool);
    used = 0;
  }
  const bytes = pool.slice(used, used + length);
  pool.fill(0, used, (used += length));
  return bytes;
}

export const system: Pick<Platform, 'clock' | 'random' | 'report'> = {
  clock: {
    wall: () => Date.now(),
    now: () => performance.now(),
    after(milliseconds, callback) {
      const timer = setTimeout(callback, milliseconds);
      return () => clearTimeout(timer);
    },
  },
  random(length) {
    if (length <= mostFromPool) return fromPool(length);
    const bytes = new Uint8Array(length);
    for (let at = 0; at < length; at += randomPiece) {
      crypto.getRandomValues(bytes.subarray(at, at + randomPiece));
    }
    return bytes;
  },
  report: (error) => console.error('voile:', error),
};
