// `peer.routes` and `peer.messages`.
import { checkFunction, checkOptions, copyBytes, invalid } from '../../api/arguments.js';
import type { Messages, Routes } from '../../api/peer.js';
import { limits } from '../limits.js';
import { parseTarget } from '../messages/outbox.js';
import type { RouteNote } from '../messages/routes.js';
import type { Journey } from '../onion/journey.js';
import { becomeReady } from '../readiness.js';
import { onAbort } from '../../common/abort.js';
import type { Notes } from '../runtime/notes.js';
import { subscription, type DataSurface } from './context.js';

export function routesOf(surface: DataSurface): Routes {
  const { parts, method, context, operation, notes, signal, routes: own } = surface;
  const { self, routes } = parts;
  const release = (route: unknown): void => {
    const target = parseTarget(route);
    if ('route' in target && own.has(target.name)) routes.release(target.route.blob.key);
  };
  for (const [route, note] of signal.aborted ? [] : (notes?.earlier<RouteNote>('route') ?? [])) {
    if (routes.restore(route, note)) own.add(route);
    else notes?.set('route', route, undefined);
  }
  const stop = routes.changed.on(({ route, state }) => {
    if (state === 'released' && own.delete(route)) notes?.set('route', route, undefined);
  });
  // The notes stay, for a program that comes back.
  onAbort(signal, () => {
    stop();
    if (!parts.runtime.signal.aborted) own.forEach(release);
  });
  const create = async (journey: Journey): Promise<string> => {
    const { text: route, salt } = await routes.create(journey);
    own.add(route);
    notes?.set('route', route, { hops: journey.privacy.hops, salt } satisfies RouteNote);
    if (signal.aborted) release(route);
    return route;
  };
  return {
    create: method(async (options) => {
      const given = context(options, 'nothing');
      if (given.privacy.hops > 0) return operation('Making a route', given, create);
      await becomeReady(parts, 0, given.signal);
      return self.id as string;
    }),
    release: method(release),
    idOf: method((route) => {
      const target = parseTarget(route);
      return 'route' in target ? target.route.blob.key : target.peer;
    }),
  };
}

/** A sender repeats what got no answer, so the next run must know what this one handed over. */
function noteRequests({ parts: { inbox }, signal }: DataSurface, notes: Notes): void {
  const names = new Set(notes.earlier('message').map(([name]) => name));
  for (const name of names) inbox.recall(name);
  const stop = inbox.taking.on((name) => {
    names.add(name);
    notes.set('message', name, true);
    if (names.size <= limits.page.rememberedMessages) return;
    const [oldest] = names;
    names.delete(oldest!);
    notes.set('message', oldest!, undefined);
  });
  onAbort(signal, stop);
}

export function messagesOf(surface: DataSurface): Messages {
  const { parts, method, context, operation, notes, routes, messageGroup } = surface;
  const { inbox, outbox } = parts;
  if (notes) noteRequests(surface, notes);
  return {
    call: method(async (to, bytes, options) => {
      const [target, data] = [parseTarget(to), copyBytes('message', bytes, limits.messages.bytes)];
      const calling = (journey: Journey): Promise<{ data: Uint8Array }> =>
        outbox.send('app_call', target, data, journey);
      return (await operation('The call', context(options, messageGroup), calling)).data;
    }),
    send: method(async (to, bytes, options) => {
      const [target, data] = [parseTarget(to), copyBytes('message', bytes, limits.messages.bytes)];
      const sending = (journey: Journey): Promise<unknown> =>
        outbox.send('app_message', target, data, journey);
      await operation('Sending', context(options, messageGroup), sending);
    }),
    onCall: method((handler, options) => {
      checkFunction('handler', handler);
      const { route } = checkOptions('options', options, ['route']);
      const target = route === undefined ? route : parseTarget(route);
      if (target && !('route' in target)) throw invalid('route', "it is a peer's ID");
      return subscription(inbox.onCall({ handler, routes, only: target?.name }));
    }),
    onMessage: method((listener) => {
      checkFunction('listener', listener);
      return subscription(inbox.onMessage(listener));
    }),
  };
}
