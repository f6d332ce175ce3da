// The real clock and randomness, which Node and browsers give under the same names.
import type { Platform } from '../core/platform.js';

export const system: Pick<Platform, 'clock' | 'random' | 'report'> = {
  clock: {
    wall: () => Date.now(),
    now: () => performance.now(),
    after(milliseconds, callback) {
      const timer = setTimeout(callback, milliseconds);
      return () => clearTimeout(timer);
    },
  },
  random: (length) => crypto.getRandomValues(new Uint8Array(length)),
  report: (error) => console.error('voile:', error),
};
