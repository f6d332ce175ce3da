// The public API over a peer's parts. Each group of methods is in `methods/`.
import type { Peer } from '../../api/peer.js';
import type { Parts } from './assemble.js';
import type { SafetyChoice } from '../net/onion/privacy.js';
import { blocksOf } from './methods/blocks.js';
import { ApiSession } from './methods/context.js';
import { cryptographyOf } from './methods/cryptography.js';
import { eventsOf } from './methods/events.js';
import { filesOf } from './methods/files.js';
import { keyValueWritesOf } from './methods/key-value-writes.js';
import { keyValueReadsOf } from './methods/key-value.js';
import { lifeOf } from './methods/lifecycle.js';
import { messagesOf } from './methods/messages.js';
import { recordsOf } from './methods/records.js';
import { roomsOf } from './methods/rooms.js';
import { routesOf } from './methods/routes.js';
import { withSchemas } from './methods/schemas.js';
import { duplexServicesOf } from './methods/services.js';
import { tablesOf } from './methods/tables.js';
import { usersOf } from './methods/users.js';
import { webServicesOf } from './methods/web-services.js';
import { withWholeFiles } from './methods/whole-files.js';
import { OpenRecords } from '../data/records/open-records.js';

/**
 * With `signal`, the result serves one of several programs on the peer, and lasts until the signal
 * fires.
 */
export function peerOf(parts: Parts, safety: SafetyChoice, signal?: AbortSignal): Peer {
  const api = new ApiSession(parts, safety, signal && { signal });
  return {
    ...lifeOf(api),
    users: usersOf(api),
    kv: withSchemas({ ...keyValueReadsOf(api), ...keyValueWritesOf(api) }),
    tables: tablesOf(api, parts.tables),
    crypto: cryptographyOf(api),
    events: eventsOf(api),
    routes: routesOf(api, parts),
    messages: messagesOf(api, parts),
    blocks: blocksOf(api, parts),
    files: withWholeFiles(filesOf(api, parts)),
    records: recordsOf(api, new OpenRecords(parts.recordParts, parts.pollers, api.signal)),
    rooms: roomsOf(api, parts.rooms),
    services: webServicesOf(duplexServicesOf(api, parts.services), {
      after: (milliseconds, callback) => parts.runtime.after(milliseconds, callback),
      report: (error) => parts.runtime.report(error),
    }),
  };
}
