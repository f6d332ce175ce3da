import { hasCode } from '../../../api/errors.js';
import { limits } from '../../base/limits.js';
import type { Cancel } from '../../base/platform.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import type { Privacy } from './privacy.js';

/**
 * What one operation carries down through the layers: its privacy, its abort signal, and hooks into
 * its deadline.
 */
export interface OperationContext {
  privacy: Privacy;
  signal: AbortSignal;
  /** The destination has gone silent, though the route to it works. The call goes on waiting. */
  onStall?: () => void;
  /** A piece of the answer to a call on the `Router` has come. It is not checked yet. */
  onPiece?: () => void;
  /** Long work calls this as it gets on, which starts every deadline around it anew. */
  onProgress?: () => void;
  /** A commit calls this as it saves. From then on its result stands, whatever signal or deadline. */
  onCommit?: () => void;
}

/** Whether an error means that the network is away for now, so that the work can wait for it. */
export function isOutage(
  error: unknown,
  { privacy, signal }: Pick<OperationContext, 'privacy'> & Partial<OperationContext>,
): boolean {
  const lacksRelays = hasCode(error, 'too-few-peers') && !privacy.isStricter;
  return !signal?.aborted && (lacksRelays || hasCode(error, 'unreachable', 'timeout'));
}

/** Calls `onProgress` now and then until cancelled, during a wait that has a bound of its own. */
export function keepAlive(runtime: Runtime, onProgress: (() => unknown) | undefined): Cancel {
  const beat = (): void => {
    onProgress?.();
    cancel = runtime.after(limits.operation.heartbeat, beat);
  };
  let cancel = runtime.after(limits.operation.heartbeat, beat);
  return () => cancel();
}

/**
 * Runs an operation, or a part of one, under a deadline that each `onProgress` starts anew.
 * `onStall` is not passed on: it belongs to one call on the `Router`.
 */
export async function withDeadline<T>(
  runtime: Runtime,
  milliseconds: number,
  what: string,
  outer: Partial<OperationContext> & Pick<OperationContext, 'privacy'>,
  work: (context: OperationContext) => Promise<T>,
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
