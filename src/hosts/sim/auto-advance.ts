// Wraps a simulated peer so that virtual time passes whenever a program waits for it.
import type { Peer } from '../../api/peer.js';
import { fetchingOver } from '../../core/peer/methods/web-services.js';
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
  // A handler's streams are not driven, since a service waits for its clients all the time.
  const connect: Peer['services']['connect'] = async (address, options) => {
    const { readable, writable } = await peer.services.connect(address, options);
    return { readable: drivenStream(readable, clock), writable: drivenSink(writable, clock) };
  };
  const services: Peer['services'] = {
    ...peer.services,
    listen: async (...args) => wrap(await peer.services.listen(...args), clock),
    serve: async (...args) => wrap(await peer.services.serve(...args), clock),
    connect,
    fetch: fetchingOver(connect),
  };
  return wrap({ ...peer, files, records, tables, rooms, services }, clock);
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
      cancel: (reason) => clock.run(reader.cancel(reason)),
    },
    { highWaterMark: 0 },
  );
}

function drivenSink(
  stream: WritableStream<Uint8Array>,
  clock: VirtualClock,
): WritableStream<Uint8Array> {
  const writer = stream.getWriter();
  return new WritableStream({
    start(controller) {
      writer.closed.catch((error: unknown) => controller.error(error));
      // The signal does not wait for a write that is under way, as `abort` would.
      const { signal } = controller;
      signal.addEventListener(
        'abort',
        () => void clock.run(writer.abort(signal.reason)).catch(() => {}),
      );
    },
    write: (chunk) => clock.run(writer.write(chunk)),
    close: () => clock.run(writer.close()),
  });
}
