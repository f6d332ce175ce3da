// `log: 'debug'` in a page. Each tab's own worker logs the calls that pass through it, so they show
// in that tab's console, whichever tab hosts the peer.
import { CallLog, transfers, type LoggedCall } from '../src/hosts/console/call-log.js';
import type { CallerApi, CallsApi, Outcome } from '../src/hosts/page/boundary.js';

/** The two directions between a page and its peer. */
export interface Channels {
  calls: Pick<CallsApi, 'invoke' | 'pull' | 'release'>;
  caller: CallerApi;
}

export function loggedCalls({ calls, caller }: Channels): Channels {
  const log = new CallLog(() => performance.now());
  const running = new Map<number, LoggedCall>();
  const noteFailure = (call: LoggedCall | undefined, outcome: Outcome<unknown>): void => {
    if ('failure' in outcome) call?.failure('code' in outcome.failure ? outcome.failure : {});
  };
  return {
    calls: {
      async invoke(invocation) {
        const { ticket, method, args, kept } = invocation;
        const call = log.begin(method, args);
        if (!call) return calls.invoke(invocation);
        running.set(ticket, call);
        // A page that has no listener ignores the progress.
        const hasWrongListener = (args[1] as { onProgress?: unknown })?.onProgress !== undefined;
        if (transfers.test(method) && !hasWrongListener) kept.callback = 'onProgress';
        const outcome = await calls.invoke(invocation);
        if ('value' in outcome) call.result(outcome.value);
        noteFailure(call, outcome);
        if (!invocation.signature.result) running.delete(ticket);
        return outcome;
      },
      async pull(ticket) {
        const outcome = await calls.pull(ticket);
        noteFailure(running.get(ticket), outcome);
        return outcome;
      },
      release(ticket) {
        running.delete(ticket);
        return calls.release(ticket);
      },
    },
    caller: {
      ...caller,
      callback(ticket, event) {
        running.get(ticket)?.event(event);
        return caller.callback(ticket, event);
      },
    },
  };
}
