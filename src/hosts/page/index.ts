// The package's entry in a page. The peer itself runs in a dedicated worker.
import type { Peer, PeerOptions } from '../../api/peer.js';
import { openClient } from './open-client.js';
import { proxyOf } from './proxy.js';

export * from '../../api/index.js';

/**
 * Starts a peer. It resolves without waiting for the network: see `Peer.ready`.
 *
 * @example
 * const peer = await createPeer({ bootstrap: ['ws://127.0.0.1:5150'], storage: 'my-app' });
 */
export async function createPeer(options?: PeerOptions): Promise<Peer> {
  return proxyOf(await openClient(options));
}
