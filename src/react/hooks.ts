// Each hook is one subscription of `voile/live`, on the provider's peer.
import { useEffect, useRef } from 'react';
import type { FileLink, UserId } from '../api/basics.js';
import type { ReadOptions } from '../api/files.js';
import type { Page, Path, Value } from '../api/key-value.js';
import type { SchemaOptions, ValueSchema } from '../api/schema.js';
import type { Status } from '../api/status.js';
import { liveFileUrl } from '../live/files.js';
import { liveStatus, liveUser } from '../live/peer.js';
import type { LiveListOptions, LiveState, LiveValueOptions } from '../live/types.js';
import { liveList, liveValue } from '../live/values.js';
import { useLive } from './provider.js';

/** What `peer.status()` gives. */
export function useStatus(): LiveState<Status> {
  return useLive(liveStatus, []);
}

/** What `peer.users.current()` gives, which a login or a logout in any tab changes. */
export function useUser(): LiveState<UserId> {
  return useLive(liveUser, []);
}

/**
 * The value at `path`: the device's copy at once, and then each change. It stays loading while
 * `user` is `undefined`.
 *
 * @example
 * const { value, loading, error } = useValue(user, ['profile']);
 */
export function useValue<T = Value>(
  user: UserId | undefined,
  path: Path,
  options?: LiveValueOptions<T>,
): LiveState<T> {
  const [steady, inputs] = useSteadySchema(options);
  return useLive((peer) => liveValue(peer, user, path, steady), [user, path, inputs]);
}

/** One page of the map at `path`, as `kv.list` gives it, with its values unless `values` is false. */
export function useList<T = Value>(
  user: UserId | undefined,
  path: Path,
  options?: LiveListOptions<T>,
): LiveState<Page<T>> {
  const [steady, inputs] = useSteadySchema(options);
  return useLive((peer) => liveList(peer, user, path, steady), [user, path, inputs]);
}

/** The URL that `files.url` gives. It is revoked when the link changes, or the component goes. */
export function useFileUrl(
  link: FileLink | null | undefined,
  options?: Omit<ReadOptions, 'signal'>,
): LiveState<string> {
  const latest = useLatest(options?.onProgress);
  const steady: typeof options = { ...options, onProgress: (step) => latest.current?.(step) };
  return useLive((peer) => liveFileUrl(peer, link, steady), [link, options]);
}

/**
 * A schema that is written in a component is another object at each render, and must not start
 * another subscription. This gives options that use the latest one, and their content without it.
 */
function useSteadySchema<T, Options extends SchemaOptions<T>>(
  options: (Options & SchemaOptions<T>) | undefined,
): [options: Options | undefined, inputs: unknown] {
  const latest = useLatest(options?.schema);
  if (!options?.schema) return [options, options];
  const first = options.schema;
  const schema: ValueSchema<T> = {
    get '~standard'() {
      return (latest.current ?? first)['~standard'];
    },
  };
  return [
    { ...options, schema },
    { ...options, schema: true },
  ];
}

function useLatest<T>(value: T): { readonly current: T } {
  const latest = useRef(value);
  useEffect(() => {
    latest.current = value;
  });
  return latest;
}
