// Turns the entries that reach a tree's copy into changes for one listener. A change carries the
// value that is there when it is reported, so a listener never ends on an old one.
import type { Change, Path } from '../../../api/key-value.js';
import { onAbort, Scope } from '../../../common/abort.js';
import type { Cancel } from '../../base/platform.js';
import { limits } from '../../base/limits.js';
import type { Account, Reading } from '../../identity/user-id.js';
import { withDeadline, type OperationContext } from '../../net/onion/operation-context.js';
import { overlap } from '../../storage/records/entry.js';
import type { Arrival } from '../../storage/records/merge.js';
import { forEach } from '../../../common/each.js';
import type { ResumeCursor } from '../../base/runtime/resume-state.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { BackgroundTask } from '../../../common/background-task.js';
import { segmentLength } from './addresses.js';
import { copyOf, type KeyValueParts } from './key-value.js';
import type { MissingPolicy, TreeCopy } from './tree-copy.js';

/** Keeps the copy current at and below `path`, until cancelled or until `signal` fires. */
export async function watchPath(
  runtime: Runtime,
  parts: KeyValueParts,
  user: Reading,
  path: Path,
  listener: (change: Change) => void,
  { privacy, signal }: Pick<OperationContext, 'privacy'> & { signal?: AbortSignal },
  cursor?: ResumeCursor<string>,
): Promise<Cancel> {
  const copy = copyOf(runtime, parts, user);
  const { record, addresses } = copy.tree;
  const key = addresses.of(path);
  const life = new Scope(runtime.signal, signal);
  const report = reportChanges(
    runtime,
    copy,
    { path, key, missingPolicy: parts.missing.policyFor(user, path) },
    { privacy, signal: life.signal },
    listener,
    cursor,
  );
  // Busy holders keep room for the tree's writer, but a watch as another user must not show it. Nor
  // must one that began before the writer logged in, on circuits that read other trees.
  const isOwn = !!parts.users.find(user.id);
  const signer = (): Account['signer'] | undefined => {
    const own = isOwn ? parts.users.find(user.id)?.signer : undefined;
    return (user.readers?.some(({ id }) => id === own?.id) ?? true) ? own : undefined;
  };
  const watched = { record, key, signer, isLocal: user.isLocal };
  await parts.watches.start(watched, privacy, life, report.take);
  // A program starts from a read, so it must hear of a large value that the read went without.
  // Another user's read must cause nothing on this watch's circuits.
  const stopListening = parts.missing.leftOut.on(({ record: id, isolation, arrivals }) => {
    if (id !== record.id || isolation !== privacy.isolation || user.skipsLarge) return;
    report.take(arrivals.filter(({ leaf }) => overlap(leaf.key, key)));
  });
  onAbort(life.signal, stopListening);
  await report.catchUp().catch((error: unknown) => {
    life.abort();
    throw error;
  });
  return () => life.abort();
}

interface ChangeReport {
  take: (arrivals: Arrival[]) => void;
  /** Reports the whole value, if it has changed since the resume cursor was set. */
  catchUp(): Promise<void>;
}

/** Reports changes until the signal of `lasting` fires. */
function reportChanges(
  runtime: Runtime,
  copy: TreeCopy,
  watched: { path: Path; key: string; missingPolicy: MissingPolicy },
  lasting: OperationContext,
  listener: (change: Change) => void,
  cursor: ResumeCursor<string> | undefined,
): ChangeReport {
  /**
   * The changes that are yet to be reported, by address. One without an arrival stands for the
   * whole watched path.
   */
  const waiting = new Map<string, Arrival | undefined>();

  const report = async (key: string): Promise<void> => {
    const arrival = waiting.get(key);
    if (!waiting.delete(key)) return;
    const written = arrival ? copy.tree.open(arrival.entry)?.path : watched.path;
    if (!written) return;
    const path = [...watched.path, ...written.slice(watched.path.length)];
    const missing: Arrival[] = [];
    const missingPolicy: MissingPolicy = {
      depth: path.length,
      onMissing(its, gap) {
        missing.push(gap);
        watched.missingPolicy.onMissing(its, gap);
      },
    };
    try {
      const value = await withDeadline(
        runtime,
        limits.operation.time,
        'Reading a change',
        lasting,
        (timed) => copy.value(path, key, timed, missingPolicy),
      );
      if (!lasting.signal.aborted) listener({ path, value });
      if (missing.length > 0) take(missing);
    } catch (error) {
      // A large value that nobody supplies now is reported when somebody does.
      if (!waiting.has(key)) waiting.set(key, arrival);
      throw error;
    }
  };
  const task = new BackgroundTask(
    runtime,
    async () => {
      const version = cursor && (await copy.version(watched.key));
      await forEach(waiting.keys(), 1, report);
      if (version !== undefined && waiting.size === 0) cursor!.set(version);
    },
    lasting.signal,
  );

  const take = (arrivals: Arrival[]): void => {
    for (const arrival of arrivals) {
      const key = arrival.leaf.key.length > watched.key.length ? arrival.leaf.key : watched.key;
      let above = key;
      while (above.length > watched.key.length && !waiting.has(above)) {
        above = above.slice(0, -segmentLength);
      }
      if (!waiting.has(above)) waiting.set(key, arrival);
    }
    if (waiting.size > limits.tree.waitingChanges) {
      waiting.clear();
      waiting.set(watched.key, undefined);
    }
    task.wake();
  };
  const catchUp = async (): Promise<void> => {
    if (!cursor) return;
    const version = await copy.version(watched.key);
    if (cursor.earlier === undefined) return cursor.set(version);
    if (cursor.earlier === version) return;
    waiting.clear();
    waiting.set(watched.key, undefined);
    task.wake();
  };
  return { take, catchUp };
}
