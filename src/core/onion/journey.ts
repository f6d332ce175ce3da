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
}

/** Runs a journey, or a part of one, with a deadline. */
export function inTime<T>(
  runtime: Runtime,
  milliseconds: number,
  what: string,
  { privacy, signal, onProgress }: Partial<Journey> & Pick<Journey, 'privacy'>,
  work: (journey: Journey) => Promise<T>,
): Promise<T> {
  return runtime.within(milliseconds, what, signal, (timed, extend) =>
    work({
      privacy,
      signal: timed,
      onProgress() {
        extend();
        onProgress?.();
      },
    }),
  );
}
