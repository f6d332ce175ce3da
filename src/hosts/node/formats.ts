// The peer's formats and limits, for tools that check their input before it reaches the public API.
// Tools import the core only through this file and `relay-entry.ts`. This one loads no peer, so a
// command that only prints its help starts quickly.
export { toHex, utf8 } from '../../core/base/crypto/bytes.js';
export { hash } from '../../core/base/crypto/vld0.js';
export { limits } from '../../core/base/limits.js';
export type { Endpoint } from '../../core/base/platform.js';
export {
  addressProblem,
  endpointOf,
  hostAndPort,
  isLocal,
  isLoopback,
} from '../../core/base/wire/address.js';
export { parseLink } from '../../core/data/files/file-link.js';
export { parentOf, pathCounter, pathProblem } from '../../core/data/files/folder-format.js';
export { parseBootstrapEntry, parseJoinEntry } from '../../core/net/routing/bootstrap.js';
export { quorum } from '../../core/net/routing/quorum.js';
export {
  defaultQuotas,
  inMemory,
  parseNetworkKey,
  parseSettings,
  type Quotas,
} from '../../core/peer/settings.js';
export { malformed } from '../../core/storage/blocks/merkle-tree.js';
export { parseAddress as parseServiceAddress } from '../../core/talk/services/address.js';
