// `log: 'debug'` for a peer that runs beside its program. A page's is in `worker/logged-calls.ts`.
import type { VoileError } from '../../api/errors.js';
import type { Peer } from '../../api/peer.js';
import { isMap } from '../../core/base/wire/values.js';
import { CallLog, transfers, type LoggedCall } from './call-log.js';

type Method = (...args: unknown[]) => Promise<unknown>;

export function loggedPeer(peer: Peer, now: () => number): Peer {
  const log = new CallLog(now);
  const logged =
    (name: string, method: Method): Method =>
    async (...args) => {
      const call = log.begin(name, args);
      if (!call) return method(...args);
      try {
        const result = await method(...listeningIn(name, args, call));
        call.result(result);
        if (name === 'rooms.join') return loggedGroup('room', result as object);
        return result instanceof ReadableStream ? loggedStream(result, call) : result;
      } catch (error) {
        call.failure(error as VoileError);
        throw error;
      }
    };
  const loggedGroup = (group: string, members: object): object =>
    Object.fromEntries(
      Object.entries(members).map(([name, member]: [string, unknown]) => [
        name,
        typeof member === 'function' ? logged(`${group}.${name}`, member as Method) : member,
      ]),
    );
  const groups = Object.entries(peer).map(([group, members]: [string, object]) => [
    group,
    typeof members === 'function' ? members : loggedGroup(group, members),
  ]);
  return Object.fromEntries(groups) as Peer;
}

/** Has the log hear what the program's listener hears. Wrong arguments stay, for the peer to refuse. */
function listeningIn(name: string, args: unknown[], call: LoggedCall): unknown[] {
  const sharing = (listener: unknown): unknown =>
    typeof listener === 'function'
      ? (event: unknown, ...rest: unknown[]): unknown => {
          call.event(event);
          return listener(event, ...rest);
        }
      : listener;
  if (!transfers.test(name)) return args.map(sharing);
  const [first, options = {}] = args;
  if (!isMap(options)) return args;
  const { onProgress = (): void => {} } = options;
  return [first, { ...options, onProgress: sharing(onProgress) }];
}

function loggedStream(stream: ReadableStream<unknown>, call: LoggedCall): ReadableStream<unknown> {
  const reader = stream.getReader();
  return new ReadableStream(
    {
      async pull(controller) {
        const { done, value } = await reader.read().catch((error: VoileError) => {
          call.failure(error);
          throw error;
        });
        if (done) controller.close();
        else controller.enqueue(value);
      },
      cancel: (reason) => reader.cancel(reason),
    },
    { highWaterMark: 0 },
  );
}
