import type { FileLink } from '../api/basics.js';
import type { ReadOptions } from '../api/files.js';
import type { Peer } from '../api/peer.js';
import { onAbort } from '../common/abort.js';
import { live, startTask } from './subscription.js';
import type { Live } from './types.js';

/**
 * The URL that `files.url` gives, which is revoked after the last subscriber. Without a link there
 * is nothing to load.
 */
export function liveFileUrl(
  peer: Peer | undefined,
  link: FileLink | null | undefined,
  options?: Omit<ReadOptions, 'signal'>,
): Live<string> {
  return live((feed) => {
    if (!link) return feed.show(undefined);
    if (!peer) return;
    startTask(peer, feed, async (signal) => {
      const { url, revoke } = await peer.files.url(link, { ...options, signal });
      onAbort(signal, revoke);
      feed.show(url);
    });
  });
}
