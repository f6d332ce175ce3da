// `peer.routes` and `peer.messages`.
import { checkFunction, copyBytes } from '../../api/arguments.js';
import type { Messages, Routes } from '../../api/peer.js';
import { limits } from '../limits.js';
import { parseTarget } from '../messages/outbox.js';
import type { Journey } from '../onion/journey.js';
import { becomeReady } from '../readiness.js';
import { subscription, type Surface } from './context.js';

export function routesOf({ parts, method, context, operation }: Surface): Routes {
  const { self, routes } = parts;
  return {
    create: method(async (options) => {
      const given = context(options, 'nothing');
      if (given.privacy.hops > 0) {
        return operation('Making a route', given, (journey) => routes.create(journey));
      }
      await becomeReady(parts, 0, given.signal);
      return self.id as string;
    }),
    release: method((route) => {
      const target = parseTarget(route);
      if ('route' in target) routes.release(target.route.blob.key);
    }),
  };
}

export function messagesOf({
  parts: { inbox, outbox },
  method,
  context,
  operation,
}: Surface): Messages {
  return {
    call: method(async (to, bytes, options) => {
      const [target, data] = [parseTarget(to), copyBytes('message', bytes, limits.messages.bytes)];
      const calling = (journey: Journey): Promise<{ data: Uint8Array }> =>
        outbox.send('app_call', target, data, journey);
      return (await operation('The call', context(options, 'messages'), calling)).data;
    }),
    send: method(async (to, bytes, options) => {
      const [target, data] = [parseTarget(to), copyBytes('message', bytes, limits.messages.bytes)];
      const sending = (journey: Journey): Promise<unknown> =>
        outbox.send('app_message', target, data, journey);
      await operation('Sending', context(options, 'messages'), sending);
    }),
    onCall: method((handler) => {
      checkFunction('handler', handler);
      return subscription(inbox.onCall(handler));
    }),
    onMessage: method((listener) => {
      checkFunction('listener', listener);
      return subscription(inbox.onMessage(listener));
    }),
  };
}
