// The package's entry in Node. Pages get its types too, so those must need none of Node's.
import type { Peer, PeerOptions } from '../../api/peer.js';
import { peerOf } from '../../core/peer/peer.js';
import { inMemory, parseSettings } from '../../core/peer/settings.js';
import { loggedPeer } from '../console/logged-peer.js';
import { reportToConsole } from '../console/report.js';
import { takingForeignBlobs } from './files/foreign-blobs.js';
import { assembleNative, listeningOf } from './start.js';

export * from '../../api/index.js';

/**
 * Starts a peer. It resolves without waiting for the network: see `Peer.ready`.
 *
 * @example
 * const peer = await createPeer({ bootstrap: ['ws://127.0.0.1:5150'], storage: 'my-app' });
 */
export async function createPeer(options?: PeerOptions): Promise<Peer> {
  const settings = parseSettings(options, inMemory);
  const parts = await assembleNative(settings, listeningOf(settings));
  reportToConsole(parts, settings);
  const plain = peerOf(parts, settings.safety);
  const peer = { ...plain, files: takingForeignBlobs(plain.files) };
  return settings.log === 'debug' ? loggedPeer(peer, () => parts.runtime.now()) : peer;
}
