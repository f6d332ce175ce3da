// `peer.routes`.
import type { Routes } from '../../../api/peer.js';
import { parseTarget } from '../../talk/calls/call-sender.js';
import type { SavedRoute } from '../../talk/calls/routes.js';
import type { OperationContext } from '../../net/onion/operation-context.js';
import { becomeReady } from '../readiness.js';
import { onAbort } from '../../../common/abort.js';
import type { ReadingSession } from './context.js';
import type { CallParts } from '../assemble-calls.js';

export function routesOf(api: ReadingSession, { routes }: CallParts): Routes {
  const { parts, method, parseOptions, operation, resumeState, signal, routes: own } = api;
  const { self } = parts;
  const release = (route: unknown): void => {
    const target = parseTarget(route);
    if ('route' in target && own.has(target.name)) routes.release(target.route.blob.key);
  };
  for (const [route, saved] of signal.aborted
    ? []
    : (resumeState?.earlier<SavedRoute>('route') ?? [])) {
    if (routes.restore(route, saved)) own.add(route);
    else resumeState?.set('route', route, undefined);
  }
  const stop = routes.changed.on(({ route, state }) => {
    if (state === 'released' && own.delete(route)) resumeState?.set('route', route, undefined);
  });
  // The routes stay in the resume state, for a program that comes back.
  onAbort(signal, () => {
    stop();
    if (!parts.runtime.signal.aborted) own.forEach(release);
  });
  const create = async (context: OperationContext): Promise<string> => {
    const { text: route, salt } = await routes.create(context);
    own.add(route);
    resumeState?.set('route', route, { hops: context.privacy.hops, salt } satisfies SavedRoute);
    if (signal.aborted) release(route);
    return route;
  };
  return {
    create: method(async (options) => {
      const given = parseOptions(options, 'nothing');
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
