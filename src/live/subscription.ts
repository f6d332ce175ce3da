// The subscription on which everything in `voile/live` and `voile/react` is built.
import { hasCode, toVoileError, type VoileError } from '../api/errors.js';
import type { Peer } from '../api/peer.js';
import { Scope } from '../common/abort.js';
import { BackgroundTask, type Round, type TaskHost } from '../common/background-task.js';
import { Emitter } from '../common/emitter.js';
import { retryDelays } from './limits.js';
import type { Live, LiveState } from './types.js';

export const loading: LiveState<never> = { value: undefined, loading: true, error: undefined };

/** What feeds one `Live`, from its first subscriber until `signal` fires after its last. */
export interface Feed<T> {
  signal: AbortSignal;
  show: (value: T | undefined) => void;
  fail: (error: unknown) => void;
}

/**
 * Calls `start` at the first subscriber, so that making a `Live` has no effect: a framework may
 * make one while it renders, and throw it away. If `start` rejects, that is the `error`.
 */
export function live<T>(start: (feed: Feed<T>) => unknown): Live<T> {
  const changed = new Emitter<LiveState<T>>();
  let state: LiveState<T> = loading;
  let life: Scope | undefined;

  function begin(): void {
    const { signal } = (life = new Scope());
    const set = (value?: T, error?: VoileError): void => {
      const isSame = !state.loading && Object.is(value, state.value) && error === state.error;
      if (!signal.aborted && !isSame) changed.emit((state = { value, loading: false, error }));
    };
    const feed: Feed<T> = {
      signal,
      show: (value) => set(value),
      fail: (error) => set(undefined, toVoileError(error)),
    };
    const run = async (): Promise<unknown> => start(feed);
    run().catch(feed.fail);
  }

  function endIfUnused(): void {
    if (changed.size > 0) return;
    life?.abort();
    life = undefined;
    state = loading;
  }

  return {
    get current() {
      return state;
    },
    subscribe(listener) {
      if (!life) begin();
      const stop = changed.on(listener);
      listener(state);
      return () => {
        stop();
        // React's strict mode unsubscribes and subscribes again at once.
        queueMicrotask(endIfUnused);
      };
    },
  };
}

/**
 * Work for a feed, whose rounds never overlap. It starts at once. A round that fails for the
 * network is repeated with backoff, or as soon as the peer attaches.
 */
export function startTask(
  peer: Peer,
  { signal, fail }: Pick<Feed<unknown>, 'signal' | 'fail'>,
  round: Round,
): BackgroundTask {
  const host: TaskHost = {
    signal,
    retryDelays,
    now: () => performance.now(),
    after(milliseconds, callback) {
      const timer = setTimeout(callback, milliseconds);
      return () => clearTimeout(timer);
    },
    reportBug() {},
    onRecovery(_error, retry) {
      const waiting = new Scope(signal);
      // If the peer refuses a listener, the backoff still applies.
      peer.events
        .on('attachment', ({ state }) => state === 'attached' && retry(), {
          signal: waiting.signal,
        })
        .catch(() => {});
      return () => waiting.abort();
    },
  };
  const task = new BackgroundTask(host, () =>
    round(signal).catch((error: unknown) => {
      fail(error);
      if (mayPass(error)) throw error;
    }),
  );
  task.wake();
  return task;
}

function mayPass(error: unknown): boolean {
  return hasCode(
    error,
    'busy',
    'interrupted',
    'not-found',
    'timeout',
    'too-few-peers',
    'unreachable',
    'worker-failed',
  );
}
