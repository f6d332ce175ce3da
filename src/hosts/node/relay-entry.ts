// What a relay needs beyond the public API: it starts a peer that listens, and watches its parts.
export type { Parts } from '../../core/peer/assemble.js';
export type { JoinStatus } from '../../core/net/routing/peering.js';
export { statusOf } from '../../core/peer/readiness.js';
export { networkSizeOf } from './network-size.js';
export { assembleNative, type NativeParts } from './start.js';
export { allow, holdingsOf, refuse, refusedIds } from '../../core/peer/holdings.js';
export type { Holdings, Removal } from '../../core/peer/holdings.js';
export { TokenBucket } from '../../core/net/link/token-bucket.js';
export { directPeerOf } from './direct-peer.js';
