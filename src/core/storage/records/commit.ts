// Commits a transaction. It locks each record at most of its holders, reads from those, and lets
// the caller decide. The entries are staged there, and then saved here in one write: from that
// moment the transaction has happened, and whatever the holders miss is sent as any queued write is.
import { hasCode, VoileError } from '../../../api/errors.js';
import type { WriteResult } from '../../../api/key-value.js';
import type { Signer } from '../../base/crypto/suite.js';
import { limits } from '../../base/limits.js';
import { withDeadline, type OperationContext } from '../../net/onion/operation-context.js';
import { throwIfAborted } from '../../../common/abort.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { BackgroundTask } from '../../../common/background-task.js';
import { backoff } from '../../../common/backoff.js';
import type { Entry } from '../../base/wire/records.js';
import type { Republisher } from './republisher.js';
import type { Arrival } from './merge.js';
import { TransactionLock } from './transaction-lock.js';
import type { Asking, Reader, RecordParts, Selection, Synced } from './reader.js';
import { queuedBecause, storedFor, weakestOf } from './write-results.js';
import type { Sender } from './sender.js';
import type { Draft, Writer } from './writer.js';

const { transactions } = limits;

/** A record of a transaction, and the part of it that was read. */
export interface TransactionRecord extends Selection, Pick<Draft, 'own'> {
  /** One of the record's writers. A record that is only read has none, and is not locked. */
  signer: Signer | undefined;
  privacy: OperationContext['privacy'];
}

export interface Transaction {
  targets: readonly TransactionRecord[];
  /** Throws `conflict` if the local copies are not what the transaction read. */
  check(): Promise<void>;
  /** A further check, which may ask the holders while they keep the records locked. */
  checkHolders?(context: OperationContext): Promise<void>;
  /** The entries for one record. */
  compose(target: TransactionRecord, synced: Synced): Promise<readonly Entry[]>;
}

export interface CommitParts extends RecordParts {
  reader: Reader;
  writer: Writer;
  sender: Sender;
  republisher: Republisher;
}

interface Locking {
  target: TransactionRecord;
  lock: TransactionLock;
}

export function commit(
  runtime: Runtime,
  parts: CommitParts,
  transaction: Transaction,
  context: OperationContext,
): Promise<WriteResult> {
  const attempts = async (): Promise<WriteResult> => {
    for (let failures = 1; ; failures++) {
      await transaction.check();
      const result = await attempt(runtime, parts, transaction, context);
      if (result) return result;
      // The pause is random, so that rivals who each got some of the locks do not come back
      // together.
      const pause =
        backoff(failures, { ...limits.operation.retry, last: transactions.lastRetry }) *
        (runtime.random(1)[0]! / 255);
      await runtime.sleep(pause, context.signal);
    }
  };
  const ids = transaction.targets.map(({ record }) => record.id);
  return parts.writer.order.run(ids, attempts, context);
}

/** One attempt at the commit. Gives `undefined` if another transaction is in the way. */
async function attempt(
  runtime: Runtime,
  parts: CommitParts,
  transaction: Transaction,
  context: OperationContext,
): Promise<WriteResult | undefined> {
  const { reader, writer, holders, republisher } = parts;
  const travel = ({ privacy }: TransactionRecord): OperationContext => ({ ...context, privacy });
  const prepare = async (target: TransactionRecord): Promise<Locking> => {
    const closest = await holders.find(target.record.id, travel(target));
    return {
      target,
      lock: new TransactionLock(runtime, holders, target.record, target.privacy, closest),
    };
  };
  const locking = await Promise.all(
    transaction.targets.filter(({ signer }) => signer).map(prepare),
  );
  /**
   * Runs one step for all items under a deadline. Gives `undefined` if a lock is another's, or has
   * been lost.
   */
  const inStep = <Item, T>(
    what: string,
    items: readonly Item[],
    step: (item: Item, timed: OperationContext) => Promise<T>,
  ): Promise<T[] | undefined> =>
    withDeadline(runtime, transactions.stepTime, what, context, (timed) =>
      Promise.all(items.map((item) => step(item, timed))),
    ).catch((error: unknown) => {
      const metRival = error instanceof VoileError && locking.some(({ lock }) => lock.metRival);
      if (metRival && !hasCode(error, 'too-large') && !context.signal.aborted) return undefined;
      throw error;
    });
  // A record that is staged must stay locked while larger ones are.
  const done: TransactionLock[] = [];
  const renewing = new BackgroundTask(runtime, async () => {
    for (const lock of done) runtime.background(lock.renew());
    return transactions.stepTime;
  });
  try {
    const locked = await inStep('Locking', locking, async ({ target, lock }, timed) => {
      await lock.lock(target.signer!);
      const ask: Asking = (request) =>
        lock.step(async ({ call, info }) => ({ info, answer: await call('get_value', request) }));
      return {
        ...target,
        lock,
        synced: await reader.pull(target, { ...timed, privacy: target.privacy }, ask),
      };
    });
    if (!locked) return undefined;
    const others = transaction.targets.filter(({ signer }) => !signer);
    const read = await Promise.all(others.map((target) => reader.pull(target, travel(target))));
    if (read.some((synced) => synced.locked)) return undefined;
    await transaction.check();
    await transaction.checkHolders?.(context);

    const drafts = await Promise.all(
      locked.map(async (each) => ({
        ...each,
        entries: await transaction.compose(each, each.synced),
      })),
    );
    const stagingSince = runtime.now();
    const staged = await inStep('Staging', drafts, async ({ lock, entries }, timed) => {
      await lock.stage(entries, timed.onProgress);
      done.push(lock);
      renewing.wake(transactions.stepTime);
    });
    if (!staged) return undefined;
    const tookLong = runtime.now() - stagingSince > transactions.stepTime;
    if (tookLong && !(await inStep('Staging', drafts, ({ lock }) => lock.renew()))) {
      return undefined;
    }
    renewing.stop();
    throwIfAborted(context.signal);
    context.onCommit?.();
    const saved = await writer.save(drafts, context);
    const results = await Promise.all(
      locking.map((each, place) => finish(runtime, parts, each, saved[place]!)),
    );
    republisher.wake();
    return weakestOf(results);
  } finally {
    renewing.stop();
    for (const { lock } of locking) lock.release();
  }
}

/** The result is `stored` once most of the holders have applied the entries under their lock. */
function finish(
  runtime: Runtime,
  { sender, copies }: CommitParts,
  { target, lock }: Locking,
  saved: Arrival[],
): Promise<WriteResult> {
  return sender.reserve(saved, async () => {
    try {
      const start = runtime.wall();
      const term = await runtime.within(transactions.stepTime, 'Committing', undefined, () =>
        lock.commit(),
      );
      await copies.confirm(
        target.record.id,
        saved.map(({ leaf }) => leaf),
      );
      return storedFor(term, start);
    } catch (error) {
      runtime.reportBug(error);
      return saved.length === 0 ? { state: 'stored' } : queuedBecause(error);
    }
  });
}
