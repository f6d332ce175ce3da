// Wraps a simulated peer so that virtual time passes whenever a program waits for it.
import type { Peer } from '../../api/peer.js';
import { allLoaded, listOf, loaded } from '../node/files/foreign-blobs.js';
import type { VirtualClock } from './clock.js';

export function driven(peer: Peer, clock: VirtualClock): Peer {
  const files: Peer['files'] = {
    ...peer.files,
    // Node reads a Blob in real time, so that is done beforehand, while virtual time stands still.
    add: async (source, options) =>
      peer.files.add(source instanceof Blob ? await clock.pause(loaded(source)) : source, options),
    async addFolder(source, options) {
      const entries = listOf(source);
      return peer.files.addFolder(
        entries ? await clock.pause(allLoaded(entries)) : source,
        options,
      );
    },
    readAll: async (link, options) => drivenStream(await peer.files.readAll(link, options), clock),
    read: async (link, options) => drivenStream(await peer.files.read(link, options), clock),
  };
  const records: Peer['records'] = {
    ...peer.records,
    transaction: async (keys, options) =>
      wrap(await peer.records.transaction(keys, options), clock),
  };
  const tables: Peer['tables'] = {
    ...peer.tables,
    transaction: async (table) => wrap(await peer.tables.transaction(table), clock),
  };
  const rooms: Peer['rooms'] = {
    ...peer.rooms,
    join: async (link, options) => wrap(await peer.rooms.join(link, options), clock),
  };
  return wrap({ ...peer, files, records, tables, rooms }, clock);
}

function wrap<Api extends object>(api: Api, clock: VirtualClock): Api {
  const wrapped = Object.entries(api).map(([name, member]: [string, unknown]) => {
    if (typeof member === 'object') return [name, wrap(member as object, clock)];
    if (typeof member !== 'function') return [name, member];
    return [name, (...args: unknown[]) => clock.run(member(...args) as Promise<unknown>)];
  });
  return Object.fromEntries(wrapped) as Api;
}

function drivenStream(
  stream: ReadableStream<Uint8Array>,
  clock: VirtualClock,
): ReadableStream<Uint8Array> {
  const reader = stream.getReader();
  return new ReadableStream(
    {
      async pull(controller) {
        const { done, value } = await clock.run(reader.read());
        if (done) controller.close();
        else controller.enqueue(value);
      },
      cancel: (reason) => reader.cancel(reason),
    },
    { highWaterMark: 0 },
  );
}
