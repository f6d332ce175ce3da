// `peer.messages`.
import { checkFunction, copyBytes, invalid } from '../../../api/arguments.js';
import type { NetworkOptions } from '../../../api/basics.js';
import { hasCode, messageOf, VoileError } from '../../../api/errors.js';
import type { ReceiveOptions, Messages } from '../../../api/peer.js';
import { limits } from '../../base/limits.js';
import { parseTarget } from '../../talk/calls/call-sender.js';
import type { OperationContext } from '../../net/onion/operation-context.js';
import { onAbort } from '../../../common/abort.js';
import type { ResumeState } from '../../base/runtime/resume-state.js';
import type { ReadingSession } from './context.js';
import { parseOptionsAs } from './isolation.js';
import { listenerOptions, subscriptionUntil } from './listeners.js';
import type { CallParts } from '../assemble-calls.js';

/**
 * Keeps the names of delivered requests in the resume state. A sender repeats what got no answer,
 * so the next hosting tab must know what this one delivered.
 */
function rememberRequests(
  callReceiver: CallParts['callReceiver'],
  signal: AbortSignal,
  resumeState: ResumeState,
): void {
  const names = new Set(resumeState.earlier('message').map(([name]) => name));
  for (const name of names) callReceiver.recall(name);
  const stop = callReceiver.taking.on((name) => {
    names.add(name);
    resumeState.set('message', name, true);
    if (names.size <= limits.page.rememberedMessages) return;
    const [oldest] = names;
    names.delete(oldest!);
    resumeState.set('message', oldest!, undefined);
  });
  onAbort(signal, stop);
}

export function messagesOf(api: ReadingSession, { callReceiver, callSender }: CallParts): Messages {
  const { method, parseOptions, operation, enqueue, resumeState, routes, messageGroup } = api;
  if (resumeState) rememberRequests(callReceiver, api.signal, resumeState);

  const listening = (
    options: (NetworkOptions & ReceiveOptions) | undefined,
  ): { signal: AbortSignal | undefined; only: string | undefined } => {
    const { signal } = parseOptions(options, 'nothing', 'route');
    const target = options?.route === undefined ? undefined : parseTarget(options.route);
    if (target && !('route' in target)) {
      throw invalid('route', "it is a peer's ID. Pass a route from routes.create, or none");
    }
    return { signal, only: target?.name };
  };

  return {
    call: method(async (to, bytes, options) => {
      const [target, data] = [parseTarget(to), copyBytes('message', bytes, limits.messages.bytes)];
      const calling = (context: OperationContext): Promise<{ data: Uint8Array }> =>
        callSender.send('app_call', target, data, context).catch(advising('onCall'));
      const given = parseOptionsAs(api, options, messageGroup, target.name);
      const reply = enqueue(`to ${target.name}`, given, () =>
        operation('The call', given, calling),
      );
      return (await reply).data;
    }),
    send: method(async (to, bytes, options) => {
      const [target, data] = [parseTarget(to), copyBytes('message', bytes, limits.messages.bytes)];
      const sending = (context: OperationContext): Promise<unknown> =>
        callSender.send('app_message', target, data, context).catch(advising('onMessage'));
      const given = parseOptionsAs(api, options, messageGroup, target.name);
      await enqueue(`to ${target.name}`, given, () => operation('Sending', given, sending));
    }),
    onCall: method((handler, options) => {
      checkFunction('handler', handler);
      const { signal, only } = listening(options);
      return subscriptionUntil(signal, callReceiver.onCall({ handler, routes, only }));
    }),
    onMessage: method((listener, options) => {
      checkFunction('listener', listener);
      const { signal, only } = listening(listenerOptions(options));
      return subscriptionUntil(signal, callReceiver.onMessage({ listener, only }));
    }),
  };
}

/** A refusal carries only its code, so the sender adds what the receiver must do. */
function advising(registration: keyof Messages): (error: unknown) => never {
  return (error) => {
    if (!hasCode(error, 'remote-error')) throw error;
    const advice = `Check that it has called messages.${registration}, and see its log`;
    throw new VoileError('remote-error', `${messageOf(error)}. ${advice}`);
  };
}
