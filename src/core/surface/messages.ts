// `peer.messages`.
import { checkFunction, checkOptions, copyBytes, invalid } from '../../api/arguments.js';
import type { Messages } from '../../api/peer.js';
import { limits } from '../limits.js';
import { parseTarget } from '../messages/outbox.js';
import type { Journey } from '../onion/journey.js';
import { onAbort } from '../../common/abort.js';
import type { Notes } from '../runtime/notes.js';
import { subscription, type DataSurface } from './context.js';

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
