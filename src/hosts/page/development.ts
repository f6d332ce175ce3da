// The package's entry in a page under a bundler's development server. Hot reload runs the module
// that calls `createPeer` again at each edit, and nobody closes the peer that it made before. So
// here, peers with the same storage and options share one worker, as they already share one peer.
import { VoileError } from '../../api/errors.js';
import type { Peer, PeerOptions } from '../../api/peer.js';
import { unlessRefused } from '../../common/unless-refused.js';
import { onAbort, Scope } from '../../common/abort.js';
import { isMap } from '../../core/base/wire/values.js';
import { openClient } from './open-client.js';
import { proxyOf } from './proxy.js';
import type { WorkerClient } from './worker-client.js';

export * from '../../api/index.js';

interface Shared {
  opening: Promise<WorkerClient>;
  /** How many peers use the worker, or wait for it. */
  users: number;
}

const sharedByOptions = new Map<string, Shared>();

export async function createPeer(options?: PeerOptions): Promise<Peer> {
  const key = keyOf(options);
  if (key === undefined) return proxyOf(await openClient(options));
  const shared = sharedByOptions.get(key) ?? { opening: openClient(options), users: 0 };
  sharedByOptions.set(key, shared);
  shared.users++;
  const stopSharing = (): void => {
    if (sharedByOptions.get(key) === shared) sharedByOptions.delete(key);
  };
  try {
    const client = await shared.opening;
    onAbort(client.ended, stopSharing);
    return peerOn(client, shared, stopSharing);
  } catch (error) {
    stopSharing();
    throw error;
  }
}

/** Gives `undefined` for options whose peer needs a worker of its own, or that are wrong. */
function keyOf(options: PeerOptions | undefined = {}): string | undefined {
  const { storage, worker }: PeerOptions = { ...options };
  const hasOwnWorker = typeof worker === 'object' && !(worker instanceof URL);
  if (!isMap(options) || storage === ':memory:' || hasOwnWorker) return undefined;
  return unlessRefused(() => JSON.stringify(options));
}

/** A peer whose `close` ends its own calls, subscriptions and routes, and not the others'. */
function peerOn(client: WorkerClient, shared: Shared, stopSharing: () => void): Peer {
  const life = new Scope();
  const routes = new Set<unknown>();
  return proxyOf({
    async invoke(method, args) {
      const result = await client.invoke(method, args, undefined, life.signal);
      if (method === 'routes.create') routes.add(result);
      if (method === 'routes.release') routes.delete(args[0]);
      // The options that opened the storage may no longer do so.
      if (method === 'setPassword') stopSharing();
      return result;
    },
    async close() {
      life.abort(new VoileError('closed', 'The peer is closed'));
      if (--shared.users === 0) return client.close();
      await Promise.allSettled(
        [...routes].map((route) => client.invoke('routes.release', [route])),
      );
    },
  });
}
