// V8 collects only when a program allocates, so a relay that has gone quiet would keep the memory
// of its busiest hour. This asks for a full collection once most of its links have closed.
import { setFlagsFromString } from 'node:v8';
import { toolLimits } from '../limits.js';
import type { Parts } from '../../hosts/node/relay-entry.js';
import { BackgroundTask } from '../../common/background-task.js';

const { leastFall, delay, heapGrowthPercent } = toolLimits.relayMemory;

/** Left alone, V8 lets the heap grow to several times what is live before it collects again. */
export function limitHeapGrowth(): void {
  setFlagsFromString(`--heap-growing-percent=${heapGrowthPercent}`);
}

export function returnMemory({ runtime, links }: Parts): void {
  let [open, peak] = [0, 0];
  const collecting = new BackgroundTask(runtime, async () => {
    peak = open;
    // An inspector session inside the process opens no port. Its collection also shrinks the heap.
    const session = new (await import('node:inspector/promises')).Session();
    session.connect();
    await session.post('HeapProfiler.collectGarbage');
    // Disconnecting from within the inspector's own callback would deadlock.
    setImmediate(() => session.disconnect());
  });
  links.opened.on(() => (peak = Math.max(peak, ++open)));
  links.closed.on(() => {
    if (--open <= Math.min(peak / 2, peak - leastFall)) collecting.wake(delay);
  });
}
