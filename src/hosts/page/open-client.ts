import { VoileError } from '../../api/errors.js';
import type { PeerOptions } from '../../api/peer.js';
import { plainCopy } from './options.js';
import { WorkerClient } from './worker-client.js';

/** Starts a worker, and resolves once it has a peer. */
export async function openClient(options: PeerOptions | undefined): Promise<WorkerClient> {
  if (!globalThis.isSecureContext || !globalThis.document) {
    throw new VoileError(
      'unsupported',
      'Voile needs a page that is served over HTTPS, or from localhost',
    );
  }
  const client = new WorkerClient(plainCopy(options));
  await client.open();
  // Asks for persistent storage without waiting, since a browser may ask the person first. `status`
  // tells the outcome.
  if (options?.storage !== ':memory:') navigator.storage?.persist?.().catch(() => {});
  return client;
}
