// A peer, its status and its user.
import { createPeer } from 'voile';
import type { UserId } from '../api/basics.js';
import type { Peer, PeerOptions } from '../api/peer.js';
import type { Status } from '../api/status.js';
import { onAbort } from '../common/abort.js';
import { statusInterval } from './limits.js';
import { live, startTask } from './subscription.js';
import type { Live } from './types.js';

/** Settles once every peer that has lost its subscribers is closed. */
let closing: Promise<unknown> = Promise.resolve();

/**
 * A peer that starts with its first subscriber and closes after its last. On a server, where there
 * is no `document`, it starts nothing and stays loading.
 */
export function livePeer(options?: PeerOptions): Live<Peer> {
  return live(async ({ signal, show }) => {
    if (typeof document === 'undefined') return;
    // The peer that this one replaces may have the same storage with other options, so it must
    // close first. It begins to in a microtask that is already queued.
    await Promise.resolve();
    await closing;
    if (signal.aborted) return;
    const opening = createPeer(options);
    onAbort(signal, () => {
      closing = Promise.allSettled([closing, opening.then((peer) => peer.close())]).then(() => {});
    });
    show(await opening);
  });
}

/** What `peer.status()` gives. */
export function liveStatus(peer: Peer | undefined): Live<Status> {
  return live(async (feed) => {
    if (!peer) return;
    let shown: string | undefined;
    const task = startTask(peer, feed, async () => {
      const before = shown;
      // After a failure, the same status is news again.
      shown = undefined;
      const status = await peer.status();
      shown = JSON.stringify(status);
      if (shown !== before) feed.show(status);
      const isBuildingRoutes = status.state === 'attached' && !status.ready && !status.problem;
      return isBuildingRoutes ? statusInterval : Infinity;
    });
    for (const name of ['attachment', 'network'] as const) {
      await peer.events.on(name, () => task.wake(), { signal: feed.signal });
    }
  });
}

/** What `peer.users.current()` gives, which a login or a logout in any tab changes. */
export function liveUser(peer: Peer | undefined): Live<UserId> {
  return live(async (feed) => {
    if (!peer) return;
    const task = startTask(peer, feed, async () => feed.show(await peer.users.current()));
    await peer.events.on('user', () => task.wake(), { signal: feed.signal });
    task.wake();
  });
}
