// The groups of `Peer`'s methods for one page. Each is built at its first use.
import { builtOnFirstUse, fromPart, onFirstUse } from '../src/core/base/runtime/lazy-load.js';
import type { LaterParts } from '../src/core/peer/later-parts.js';
import { blocksOf } from '../src/core/peer/methods/blocks.js';
import { ApiSession, type DataSession } from '../src/core/peer/methods/context.js';
import { cryptographyOf } from '../src/core/peer/methods/cryptography.js';
import { eventsOf } from '../src/core/peer/methods/events.js';
import { filesOf } from '../src/core/peer/methods/files.js';
import { keyValueOf } from '../src/core/peer/methods/key-value.js';
import { messagesOf } from '../src/core/peer/methods/messages.js';
import { resumableRecordsOf } from '../src/core/peer/methods/resumable-records.js';
import { roomsOf } from '../src/core/peer/methods/rooms.js';
import { routesOf } from '../src/core/peer/methods/routes.js';
import { tablesOf } from '../src/core/peer/methods/tables.js';
import { usersOf } from '../src/core/peer/methods/users.js';
import type { TabServices } from '../src/hosts/page/tab-services.js';
import { tabServicesOf } from './tab-services.js';

export type Groups = Record<string, () => Promise<unknown>>;

export function groupsOf(api: ApiSession, later: LaterParts): Groups {
  const session = onFirstUse(async (): Promise<DataSession> => {
    const { parts, safety, signal, resumeState } = api;
    const tab = { signal, resumeState: resumeState! };
    return new ApiSession({ ...parts, ...(await later.data()) }, safety, tab);
  });
  const group = <Parts, Group>(
    code: () => Promise<(api: DataSession, parts: Parts) => Group>,
    parts: () => Promise<Parts>,
  ): (() => Promise<Group>) =>
    builtOnFirstUse(
      () => Promise.all([code(), session(), parts()]),
      ([build, ...given]) => build(...given),
    );
  const services = group<Parameters<typeof tabServicesOf>[1], TabServices>(
    () => fromPart('services', tabServicesOf),
    later.services,
  );
  return {
    users: group(async () => usersOf, later.data),
    kv: group(async () => keyValueOf, later.data),
    events: group(async () => eventsOf, later.data),
    crypto: group(() => fromPart('data', cryptographyOf), later.data),
    tables: group(() => fromPart('data', tablesOf), later.tables),
    records: group(() => fromPart('data', resumableRecordsOf), later.pollers),
    routes: group(() => fromPart('peers', routesOf), later.calls),
    messages: group(() => fromPart('peers', messagesOf), later.calls),
    files: group(() => fromPart('files', filesOf), later.files),
    blocks: group(() => fromPart('files', blocksOf), later.files),
    rooms: group(() => fromPart('rooms', roomsOf), later.rooms),
    services: async () => (await services()).services,
    stream: async () => (await services()).stream,
  };
}
