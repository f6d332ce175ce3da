// A value, or a page of a map, that shows the device's copy at once and then follows the network.
import type { UserId } from '../api/basics.js';
import { hasCode } from '../api/errors.js';
import type { Missing } from '../api/events.js';
import type { GetOptions, LocalOptions, Page, Path, Value } from '../api/key-value.js';
import type { Peer } from '../api/peer.js';
import { Scope } from '../common/abort.js';
import { Emitter } from '../common/emitter.js';
import { live, startTask, type Feed } from './subscription.js';
import type { Live, LiveListOptions, LiveValueOptions } from './types.js';

/**
 * The value at `path`. It stays loading while `peer` or `user` is `undefined`.
 *
 * @example
 * const stop = liveValue(peer, user, ['profile']).subscribe(({ value }) => console.log(value));
 */
export function liveValue<T = Value>(
  peer: Peer | undefined,
  user: UserId | undefined,
  path: Path,
  options?: LiveValueOptions<T>,
): Live<T> {
  const keys = copyOf(path);
  return live((feed) => {
    if (!peer || !user) return undefined;
    return follow(feed, {
      peer,
      user,
      path: keys,
      options,
      read: (how) => peer.kv.get<T>(user, keys, { ...options, ...how }),
      isEmpty: (value) => value === undefined,
    });
  });
}

/** One page of the map at `path`, as `kv.list` gives it, with its values unless `values` is false. */
export function liveList<T = Value>(
  peer: Peer | undefined,
  user: UserId | undefined,
  path: Path,
  options?: LiveListOptions<T>,
): Live<Page<T>> {
  const keys = copyOf(path);
  return live((feed) => {
    if (!peer || !user) return undefined;
    const values = options?.values ?? true;
    return follow(feed, {
      peer,
      user,
      path: keys,
      options,
      read: (how) => peer.kv.list<T>(user, keys, { ...options, values, ...how }),
      isEmpty: (page) => !page?.keys.length,
    });
  });
}

/**
 * A path may be a framework's state, which changes later. Reading it now also tells the framework
 * that the subscription depends on it. What is no array is left for the peer to refuse.
 */
function copyOf(path: Path): Path {
  return Array.isArray(path) ? [...(path as Path)] : path;
}

interface Followed<T> {
  peer: Peer;
  user: UserId;
  path: Path;
  options: (GetOptions & LocalOptions) | undefined;
  read: (how: LocalOptions & { signal: AbortSignal; schema?: undefined }) => Promise<T | undefined>;
  isEmpty: (value: T | undefined) => boolean;
}

/**
 * One task shows the device's copy, so that an older read cannot finish last. Another brings the
 * copy up to date, so that the first never waits for the network.
 */
async function follow<T>(feed: Feed<T>, followed: Followed<T>): Promise<void> {
  const { peer, user, path, options: { as, large, safety, local } = {}, read, isEmpty } = followed;
  const { signal } = feed;
  // Until the network has answered or failed, an empty copy does not mean that nothing is set.
  let network: { error?: unknown } | undefined = local ? {} : undefined;

  // Nor does a `null` mean much until then, if it stands for a large value that the copy lacks.
  let lacksLarge = false;
  const noteMissing = (missing: Missing): void => {
    const isOwn = 'user' in missing && missing.user === user;
    lacksLarge ||= isOwn && path.every((key, depth) => missing.path[depth] === key);
  };
  await peer.events.on('missing', noteMissing, { signal });

  const showCopy = async (): Promise<void> => {
    // An answer that comes during the read is not yet in its result.
    const answer = network;
    let value: T | undefined;
    try {
      value = await read({ signal, local: true });
    } catch (error) {
      if (!answer) return;
      if (local || !hasCode(error, 'not-found')) throw error;
      // The copy lacks a large value, or a part of a split map.
      value = await read({ signal });
    }
    if (!answer && (isEmpty(value) || lacksLarge)) return;
    if (isEmpty(value) && answer?.error) feed.fail(answer.error);
    else feed.show(value);
  };
  const changed = new Emitter();
  const show = (): void => changed.emit();

  // A watch on the network takes time to set up. One on the device stands in for it meanwhile.
  const standIn = new Scope(signal);
  await peer.kv.watch(user, path, show, { as, large: false, local: true, signal: standIn.signal });
  const showing = startTask(peer, feed, showCopy);
  changed.on(() => showing.wake());

  const answered = (error?: unknown): void => {
    network = { error };
    show();
  };
  let isWatching = false;
  const fetching = local
    ? undefined
    : startTask(peer, { signal, fail: answered }, async () => {
        if (!isWatching) await peer.kv.watch(user, path, show, { as, large, safety, signal });
        isWatching = true;
        standIn.abort();
        await read({ signal, schema: undefined });
        answered();
      });

  // What this peer may read depends on who is logged in.
  const readAgain = (): void => {
    show();
    fetching?.wake();
  };
  await peer.events.on('user', readAgain, { signal });
}
