import { checkFunction } from '../../api/arguments.js';
import { messageOf, VoileError } from '../../api/errors.js';
import type { Files } from '../../api/files.js';
import type { KeyValue, Value, Write } from '../../api/key-value.js';
import type { Peer } from '../../api/peer.js';
import type { Room } from '../../api/rooms.js';
import type { Services } from '../../api/services.js';
import type { Tables } from '../../api/tables.js';
import { onFirstUse } from '../../common/lazy-load.js';
import { parsePath } from '../../core/data/kv/path.js';
import { isMap, pack, unpack } from '../../core/base/wire/values.js';
import { withSchemas } from '../../core/peer/methods/schemas.js';
import { withWholeFiles } from '../../core/peer/methods/whole-files.js';
import { listFolder } from './folders.js';
import { plainOptions } from './options.js';
import { methodNames } from './signatures.js';
import type { TabServices } from './tab-services.js';
import type { WorkerClient } from './worker-client.js';

/** A `Peer` whose every method runs in the worker. */
export function proxyOf(client: Pick<WorkerClient, 'invoke' | 'close'>): Peer {
  const members: Record<string, object> = {};
  for (const name of methodNames.filter((each) => !/^room\.|Transaction\./.test(each))) {
    const [group, member] = name.split('.') as [string, string?];
    const method = (...args: unknown[]): Promise<unknown> => client.invoke(name, args);
    members[group] = member ? { ...members[group], [member]: method } : method;
  }
  const { stream, ...groups } = members;
  const peer = groups as unknown as Peer;
  let closing: Promise<void> | undefined;
  return {
    ...peer,
    close: () => (closing ??= client.close()),
    files: withWholeFiles(listingFolders(peer.files)),
    kv: withSchemas(checkingValues(peer.kv)),
    tables: checkingCells(peer.tables),
    rooms: { ...peer.rooms, join: (...args) => peer.rooms.join(...args).then(checkingRoomValues) },
    services: loadingServices({ services: groups.services, stream } as TabServices),
  };
}

/** The web streams and the HTTP of services run in the page, which loads them at their first use. */
function loadingServices(remote: TabServices): Services {
  const load = onFirstUse(async () => {
    const { pageServicesOf } = await import('./services.js').catch((cause: unknown) => {
      const message = `Voile's page-services.js could not be loaded: ${messageOf(cause)}. Go online, and reload the page`;
      throw new VoileError('worker-failed', message, { cause });
    });
    return pageServicesOf(remote);
  });
  const methods = (['listen', 'connect', 'serve', 'fetch', 'export'] as const).map((name) => [
    name,
    async (...args: unknown[]) => Reflect.apply((await load())[name], undefined, args) as unknown,
  ]);
  return Object.fromEntries(methods) as Services;
}

function listingFolders(files: Files): Files {
  return {
    ...files,
    async addFolder(source, given = {}) {
      const options = plainOptions(given);
      if (options.onSkip !== undefined) checkFunction('onSkip', options.onSkip);
      const { name, entries } = await listFolder(source);
      // A page skips nothing: the browser has chosen what it may see.
      return files.addFolder(entries, {
        ...options,
        name: options.name ?? name,
        onSkip: undefined,
      });
    },
  };
}

/**
 * Checks and copies a value. That is done in the page, since cloning for the worker would turn an
 * instance of any class into a map.
 */
function copy(value: unknown, path: unknown): Value {
  return unpack(pack(value, parsePath(path)))!;
}

function checkingValues(kv: KeyValue): KeyValue {
  return {
    ...kv,
    set: async (user, path, value, options) => kv.set(user, path, copy(value, path), options),
    async batch(user, writes, options) {
      const check = (write: unknown): unknown =>
        isMap(write) && write.value !== undefined
          ? { ...write, value: copy(write.value, write.path) }
          : write;
      return kv.batch(
        user,
        Array.isArray(writes) ? (writes.map(check) as Write[]) : writes,
        options,
      );
    },
    async update(user, path, change, options) {
      if (typeof change !== 'function') return kv.update(user, path, change, options);
      let refusal: unknown;
      const checked: typeof change = async (before) => {
        const value = await change(before);
        try {
          return value === undefined ? value : (copy(value, path) as typeof value);
        } catch (error) {
          throw (refusal = error);
        }
      };
      return kv.update(user, path, checked, options).catch((error: unknown) => {
        throw refusal ?? error;
      });
    },
  };
}

function checkingRoomValues(room: Room): Room {
  const checked = { ...room };
  for (const name of ['append', 'compact', 'send', 'setPresence'] as const) {
    const method = room[name] as (...args: unknown[]) => Promise<never>;
    checked[name] = async (value: unknown, ...rest: unknown[]) => method(copy(value, []), ...rest);
  }
  return checked;
}

function checkingCells(tables: Tables): Tables {
  const copyAt = (key: string, value: unknown): Value => unpack(pack(value, [key]))!;
  return {
    ...tables,
    put: async (table, column, key, value) => tables.put(table, column, key, copyAt(key, value)),
    async transaction(table) {
      const transaction = await tables.transaction(table);
      return {
        ...transaction,
        put: async (column, key, value) => transaction.put(column, key, copyAt(key, value)),
      };
    },
  };
}
