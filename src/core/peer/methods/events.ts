// `peer.events`.
import { checkFunction } from '../../../api/arguments.js';
import type { NetworkOptions } from '../../../api/basics.js';
import type { Peer } from '../../../api/peer.js';
import type { ReadingSession } from './context.js';
import { listenerOptions, subscriptionUntil } from './listeners.js';

export function eventsOf({ parts, method, parseOptions }: ReadingSession): Peer['events'] {
  return {
    on: method((name, listener, options?: NetworkOptions) => {
      checkFunction('listener', listener);
      const { signal } = parseOptions(listenerOptions(options), 'nothing');
      return subscriptionUntil(signal, parts.events.on(name, listener));
    }),
  };
}
