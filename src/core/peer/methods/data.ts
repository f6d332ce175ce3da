// The groups of methods that need a peer's parts for data. `records` is left out, since it has a
// plain and a resumable form.
import { checkFunction } from '../../../api/arguments.js';
import type { NetworkOptions } from '../../../api/basics.js';
import type { Peer } from '../../../api/peer.js';
import type { DataSession } from './context.js';
import { cryptographyOf } from './cryptography.js';
import { keyValueOf } from './key-value.js';
import type { Life } from './lifecycle.js';
import { listenerOptions, subscriptionUntil } from './listeners.js';
import { messagesOf } from './messages.js';
import { routesOf } from './routes.js';
import { tablesOf } from './tables.js';
import { usersOf } from './users.js';

type Data = Omit<Peer, keyof Life | 'blocks' | 'files' | 'records' | 'rooms' | 'services'>;

export function dataOf(api: DataSession): Data {
  return {
    users: usersOf(api),
    kv: keyValueOf(api),
    tables: tablesOf(api),
    crypto: cryptographyOf(api),
    events: {
      on: api.method((name, listener, options?: NetworkOptions) => {
        checkFunction('listener', listener);
        const { signal } = api.parseOptions(listenerOptions(options), 'nothing');
        return subscriptionUntil(signal, api.parts.events.on(name, listener));
      }),
    },
    routes: routesOf(api),
    messages: messagesOf(api),
  };
}
