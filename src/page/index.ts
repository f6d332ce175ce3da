// The package's entry in a page. The peer itself runs in a dedicated worker.
import { messageOf, VoileError } from '../api/errors.js';
import type { Peer, PeerOptions } from '../api/peer.js';
import { proxyOf } from './proxy.js';
import { WorkerLink } from './worker-link.js';

export * from '../api/index.js';

/**
 * Starts a peer. It resolves without waiting for the network: see `Peer.ready`.
 *
 * @example
 * const peer = await createPeer({ bootstrap: ['ws://127.0.0.1:5150'], storage: 'my-app' });
 */
export async function createPeer(options?: PeerOptions): Promise<Peer> {
  if (!globalThis.isSecureContext) {
    throw new VoileError(
      'unsupported',
      'Voile needs a page that is served over HTTPS, or from localhost',
    );
  }
  const link = new WorkerLink(startWorker());
  await link.open(options);
  return proxyOf(link);
}

function startWorker(): Worker {
  try {
    // Bundlers find the worker by this exact form.
    return new Worker(new URL('./worker.js', import.meta.url), { type: 'module', name: 'voile' });
  } catch (cause) {
    throw new VoileError('worker-failed', `Voile's worker did not start: ${messageOf(cause)}`, {
      cause,
    });
  }
}
