// The groups of `Peer`'s methods for one page. Each is built at its first use.
import { builtOnFirstUse, fromPart, onFirstUse } from '../src/common/lazy-load.js';
import type { LaterParts } from '../src/core/peer/later-parts.js';
import { blocksOf } from '../src/core/peer/methods/blocks.js';
import {
  ApiSession,
  type DataSession,
  type ReadingSession,
} from '../src/core/peer/methods/context.js';
import { cryptographyOf } from '../src/core/peer/methods/cryptography.js';
import { eventsOf } from '../src/core/peer/methods/events.js';
import { filesOf } from '../src/core/peer/methods/files.js';
import { keyValueWritesOf } from '../src/core/peer/methods/key-value-writes.js';
import { keyValueReadsOf } from '../src/core/peer/methods/key-value.js';
import { messagesOf } from '../src/core/peer/methods/messages.js';
import { resumableRecordsOf } from '../src/core/peer/methods/resumable-records.js';
import { roomsOf } from '../src/core/peer/methods/rooms.js';
import { routesOf } from '../src/core/peer/methods/routes.js';
import { tablesOf } from '../src/core/peer/methods/tables.js';
import { usersOf } from '../src/core/peer/methods/users.js';
import { tabServicesOf } from './tab-services.js';

/** By the name of a group, or of a method that does not lie with the rest of its group. */
export type Groups = Record<string, () => Promise<unknown>>;

export function groupsOf(api: ApiSession, later: LaterParts): Groups {
  const session = onFirstUse(async (): Promise<ReadingSession> => {
    const { parts, safety, signal, resumeState } = api;
    const tab = { signal, resumeState: resumeState! };
    return new ApiSession({ ...parts, ...(await later.reading()) }, safety, tab);
  });
  // It is still one session, so that all of a page's calls wait in the same queues.
  const dataSession = async (): Promise<DataSession> => {
    const [reading, parts] = await Promise.all([session(), later.data()]);
    Object.assign(reading.parts, parts);
    return reading as DataSession;
  };
  const services = group(() => fromPart('services', tabServicesOf), session, later.services);
  const reads = group(async () => keyValueReadsOf, session);
  return {
    users: group(() => fromPart('writes', usersOf), dataSession),
    kv: group(() => fromPart('writes', keyValueWritesOf), dataSession),
    'kv.get': reads,
    'kv.list': reads,
    'kv.watch': reads,
    events: group(async () => eventsOf, session),
    crypto: group(() => fromPart('data', cryptographyOf), session),
    tables: group(() => fromPart('data', tablesOf), session, later.tables),
    records: group(() => fromPart('data', resumableRecordsOf), dataSession, later.pollers),
    routes: group(() => fromPart('peers', routesOf), session, later.calls),
    messages: group(() => fromPart('peers', messagesOf), session, later.calls),
    files: group(() => fromPart('files', filesOf), session, later.files),
    blocks: group(() => fromPart('files', blocksOf), session, later.files),
    rooms: group(() => fromPart('rooms', roomsOf), dataSession, later.rooms),
    services: async () => (await services()).services,
    stream: async () => (await services()).stream,
  };
}

/** Loads a function and its arguments side by side, and calls it once. */
function group<Arguments extends unknown[], Group>(
  code: () => Promise<(...args: Arguments) => Group>,
  ...args: NoInfer<{ [At in keyof Arguments]: () => Promise<Arguments[At]> }>
): () => Promise<Group> {
  return builtOnFirstUse(
    () => Promise.all([code(), ...args.map((load) => load())]),
    ([build, ...given]) => build(...(given as Arguments)),
  );
}
