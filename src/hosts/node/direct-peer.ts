import type { Peer } from '../../api/peer.js';
import { defaultSafety, parseSafety } from '../../core/net/onion/privacy.js';
import type { Parts } from '../../core/peer/assemble.js';
import { peerOf } from '../../core/peer/peer.js';

/** The public API over a relay's parts, for the services of a host. A relay builds no routes. */
export function directPeerOf(parts: Parts): Peer {
  return peerOf(parts, parseSafety('direct', defaultSafety));
}
