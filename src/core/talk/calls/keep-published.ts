// Keeps a private route working, and its current blob where senders look for it.
import { onAbort } from '../../../common/abort.js';
import { BackgroundTask } from '../../../common/background-task.js';
import { limits } from '../../base/limits.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import type { RouteBlob } from '../../base/wire/structures.js';
import type { Paths } from '../../net/onion/paths.js';
import type { PrivateRoute } from '../../net/onion/private-routes.js';
import type { Attachment } from '../../net/routing/attachment.js';

export interface Publishing {
  /** The blob that senders have now. */
  published: RouteBlob;
  /** Senders have that blob without a record, so it is never published. */
  isHandedOut?: boolean;
  publish(blob: RouteBlob, signal: AbortSignal): Promise<void>;
  /** A blob is published again after this long. */
  interval: number;
  onChange?(state: 'broken' | 'repaired'): void;
  /** Ends the work. */
  signal: AbortSignal;
}

/**
 * Rebuilds the route whenever its path dies, and publishes the new blob. Waking the task that it
 * gives publishes the blob again.
 */
export function keepPublished(
  runtime: Runtime,
  { attachment, paths }: { attachment: Attachment; paths: Paths },
  route: PrivateRoute,
  publishing: Publishing,
): BackgroundTask {
  const { published: first, isHandedOut, interval } = publishing;
  let published = first;
  let isBroken = false;
  const noteState = (): void => {
    if (isBroken === (route.blob !== published)) return;
    isBroken = !isBroken;
    publishing.onChange?.(isBroken ? 'broken' : 'repaired');
  };
  const task = new BackgroundTask(runtime, async (round) => {
    if (attachment.state !== 'attached' || (isHandedOut && route.blob === first)) return Infinity;
    await runtime.within(limits.operation.time, 'Replacing a route', round, async (signal) => {
      const blob = await route.refresh(signal);
      await publishing.publish(blob, signal);
      published = blob;
      noteState();
    });
    return route.blob === published ? interval : 0;
  });
  if (route.blob !== published) task.wake();
  else if (!isHandedOut) task.wake(interval);
  const stops = [
    paths.changed.on(noteState),
    paths.changed.on(() => route.blob !== published && task.wake()),
    attachment.changed.on(() => task.wake()),
    () => task.stop(),
  ];
  onAbort(publishing.signal, () => stops.forEach((stop) => stop()));
  return task;
}
