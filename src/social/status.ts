// `social.status` and `social.sync`.
import { VoileError } from '../api/errors.js';
import { Scope, throwIfAborted } from '../common/abort.js';
import type { SocialStatus } from './api.js';
import type { Context } from './context.js';
import { limits } from './limits.js';
import { local, partsOf, privateTree, published, rowName } from './store/places.js';
import { unasked } from './sync/requests.js';

export async function statusOf(context: Context): Promise<SocialStatus> {
  const { store } = context;
  // A post that is in the outbox counts once.
  const copies = store
    .keys(local.copies)
    .filter((id) => !store.has(local.outbox, rowName(published(context.user, 'posts'), id)));
  const requests = await unasked(context);
  const [problem] = await store.rows(local.state, store.keys(local.state, 'problem '));
  const isRead = store.has(local.state, 'restored');
  const isEmpty = isRead && !store.has(local.state, 'created') && !hasData(context);
  return {
    restored: isRead && !isEmpty,
    ...(isEmpty && { empty: true }),
    queued:
      store.keys(local.outbox).length + store.keys(local.letters).length + copies.length + requests,
    ...(problem && { problem: problem[1] }),
  };
}

/** Settings, and what the layer writes by itself, are no sign that the user's data was found. */
function hasData({ user, store }: Context): boolean {
  return store.places().some((place) => {
    const [tree, section] = partsOf(place);
    if (tree === privateTree) {
      return !['preferences', 'listings', 'requests', 'withdrawn', 'taken', 'tokens'].includes(
        section,
      );
    }
    if (tree !== user || section === 'push') return false;
    return section !== 'profile' || ['name', 'bio', 'avatar'].some((key) => store.has(place, key));
  });
}

/** Whether a receiver is yet to be woken, or a replica to be withdrawn, for the first time. */
async function hasUntried({ store }: Context): Promise<boolean> {
  const rows = [...(await store.rows(local.wakes)), ...(await store.rows(local.withdrawals))];
  return rows.some(([, { tried }]) => tried === undefined);
}

/** Waits until the user's own trees have been read, and no more than `queued` changes wait. */
export async function untilSynced(
  context: Context,
  signal: AbortSignal | undefined,
  queued = 0,
): Promise<void> {
  const { peer, store } = context;
  await peer.ready({ signal });
  const scope = new Scope(context.signal, signal);
  let [changes, problem]: [number, string | undefined] = [0, undefined];
  const stop = store.changed.on(() => changes++);
  const timer = setTimeout(
    () =>
      scope.abort(
        new VoileError(
          'timeout',
          problem ??
            "Some changes are still queued. They are saved, and are sent while the user's social data is open",
        ),
      ),
    limits.syncTime,
  );
  try {
    for (;;) {
      const seen = changes;
      const status = await statusOf(context);
      const isSent = status.queued <= queued && (queued > 0 || !(await hasUntried(context)));
      throwIfAborted(scope.signal);
      if ((status.restored || status.empty) && isSent && seen === changes) return;
      problem = status.problem;
      await store.changed.until(() => changes !== seen, scope.signal);
    }
  } finally {
    clearTimeout(timer);
    stop();
    scope.release();
  }
}
