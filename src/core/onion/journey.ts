import type { Runtime } from '../runtime/runtime.js';
import type { Privacy } from './privacy.js';

/** How one operation travels, and for how long. */
export interface Journey {
  privacy: Privacy;
  signal: AbortSignal;
  /** The destination has gone silent, though the route to it works. The call goes on waiting. */
  onStall?: () => void;
  /** Long work calls this as it gets on, which starts every deadline around it anew. */
  onProgress?: () => void;
  /** A commit calls this as it saves. From then on its result stands, whatever signal or deadline. */
  onCommit?: () => void;
}

/** Runs a journey, or a part of one, with a deadline. */
export async function inTime<T>(
  runtime: Runtime,
  milliseconds: number,
  what: string,
  outer: Partial<Journey> & Pick<Journey, 'privacy'>,
  work: (journey: Journey) => Promise<T>,
): Promise<T> {
  let running: Promise<T> | undefined;
  let hasCommitted = false;
  const start = (signal: AbortSignal, extend: () => void): Promise<T> =>
    (running = work({
      privacy: outer.privacy,
      signal,
      onProgress() {
        extend();
        outer.onProgress?.();
      },
      onCommit() {
        hasCommitted = true;
        outer.onCommit?.();
      },
    }));
  try {
    return await runtime.within(milliseconds, what, outer.signal, start);
  } catch (error) {
    if (hasCommitted) return running!;
    throw error;
  }
}
