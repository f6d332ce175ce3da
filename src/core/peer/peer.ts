// The public API over a peer's parts. Each group of methods is in `methods/`.
import type { Peer } from '../../api/peer.js';
import type { Parts } from './assemble.js';
import type { SafetyChoice } from '../net/onion/privacy.js';
import { blocksOf } from './methods/blocks.js';
import { ApiSession } from './methods/context.js';
import { dataOf } from './methods/data.js';
import { filesOf } from './methods/files.js';
import { lifeOf } from './methods/lifecycle.js';
import { recordsOf } from './methods/records.js';
import { roomsOf } from './methods/rooms.js';
import { withSchemas } from './methods/schemas.js';
import { duplexServicesOf } from './methods/services.js';
import { webServicesOf } from './methods/web-services.js';
import { withWholeFiles } from './methods/whole-files.js';

/**
 * With `signal`, the result serves one of several programs on the peer, and lasts until the signal
 * fires.
 */
export function peerOf(parts: Parts, safety: SafetyChoice, signal?: AbortSignal): Peer {
  const api = new ApiSession(parts, safety, signal && { signal });
  const data = dataOf(api);
  return {
    ...lifeOf(api),
    ...data,
    kv: withSchemas(data.kv),
    blocks: blocksOf(api, parts),
    files: withWholeFiles(filesOf(api, parts)),
    records: recordsOf(api),
    rooms: roomsOf(api, parts.rooms),
    services: webServicesOf(duplexServicesOf(api, parts.services), {
      after: (milliseconds, callback) => parts.runtime.after(milliseconds, callback),
      report: (error) => parts.runtime.report(error),
    }),
  };
}
