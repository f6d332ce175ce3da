import type { Peer } from '../api/peer.js';
import { copyValue } from '../core/users/values.js';
import type { Methods } from './boundary.js';
import type { WorkerLink } from './worker-link.js';

/** A `Peer` whose every method runs in the worker. */
export function proxyOf(link: WorkerLink): Peer {
  const remote = <Name extends keyof Methods>(name: Name): Methods[Name] =>
    ((...args: unknown[]) => link.invoke(name, args)) as Methods[Name];
  let closing: Promise<void> | undefined;
  return {
    ready: remote('ready'),
    status: remote('status'),
    close: () => (closing ??= link.close()),
    blocks: { put: remote('blocks.put'), get: remote('blocks.get') },
    files: { add: remote('files.add'), stat: remote('files.stat'), read: remote('files.read') },
    users: {
      create: remote('users.create'),
      export: remote('users.export'),
      login: remote('users.login'),
      list: remote('users.list'),
    },
    kv: {
      // Checked here, since cloning would turn an instance of any class into a plain map.
      set: async (user, path, value, options) =>
        remote('kv.set')(user, path, copyValue(value), options),
      get: remote('kv.get'),
      delete: remote('kv.delete'),
      watch: remote('kv.watch'),
    },
    routes: { create: remote('routes.create'), release: remote('routes.release') },
    messages: {
      call: remote('messages.call'),
      send: remote('messages.send'),
      onCall: remote('messages.onCall'),
      onMessage: remote('messages.onMessage'),
    },
  };
}
