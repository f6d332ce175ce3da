// What a peer tells the console about itself. Its calls are in `call-log.ts`.
import { limits } from '../../core/base/limits.js';
import type { NetworkParts } from '../../core/peer/assemble-network.js';
import { statusOf } from '../../core/peer/readiness.js';
import type { Settings } from '../../core/peer/settings.js';

/**
 * A peer without a network works as it does offline, so a wrong address would go unnoticed. This
 * warns once: when it reaches no relay, or has had the time to get ready and cannot.
 */
export function reportToConsole(parts: NetworkParts, { log, safety }: Settings): void {
  if (log === 'silent') return;
  const { runtime, attachment } = parts;
  let hasWarned = false;
  const warn = (): void => {
    if (hasWarned || attachment.shownState === 'detached' || runtime.signal.aborted) return;
    const { problem } = statusOf(parts, safety.hops);
    if (problem) console.warn(`[voile] ${problem}. Meanwhile, writes stay on this device`);
    hasWarned = !!problem;
  };
  const warnIfOffline = (): unknown => attachment.state === 'offline' && warn();
  attachment.changed.on(warnIfOffline);
  warnIfOffline();
  runtime.after(limits.operation.readyTime, warn);
  if (log === 'debug') runtime.logged.on(({ message }) => console.info(`[voile] ${message}`));
}
