// Takes a writer's saved entries to the holders. Sends overlap, so that an append waits for no
// earlier one. But a reader cannot get past a gap, so an entry counts as stored only once all
// earlier ones are.
import { hasCode, messageOf, VoileError } from '../../../api/errors.js';
import type { WriteResult } from '../../../api/key-value.js';
import { limits } from '../../base/limits.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import type { DialInfo } from '../../base/wire/dial-info.js';
import {
  isOutage,
  withDeadline,
  type OperationContext,
} from '../../net/onion/operation-context.js';
import type { RecordName } from '../../storage/records/entry.js';
import { finderIn, partsOf } from '../../storage/records/log/log-entry.js';
import { snapshotsIn } from '../../storage/records/log/snapshots.js';
import type { Arrival } from '../../storage/records/merge.js';
import { storedFor } from '../../storage/records/write-results.js';
import { backoff } from '../../../common/backoff.js';
import { Semaphore } from '../../../common/semaphore.js';
import type { OpenParts } from '../records/open-records.js';

const { logs, operation } = limits;

/** Entries that go to the holders together. More are added until the send begins. */
interface Send {
  arrivals: Arrival[];
  result: Promise<WriteResult>;
}

export class LogOutbox {
  /** The holders as they were last found. A lookup before each append would double its delay. */
  holders: DialInfo[] | undefined;
  readonly #runtime: Runtime;
  readonly #parts: OpenParts;
  readonly #record: RecordName;
  readonly #context: OperationContext;
  readonly #reissue: () => Promise<boolean>;
  /** At most one send waits, since it takes in all later entries. */
  readonly #sends = new Semaphore(logs.sendsAtOnce, 1);
  #next: Send | undefined;
  #finding: Promise<DialInfo[]> | undefined;
  /** Resolves to whether all entries so far are stored. */
  #isAllStored: Promise<boolean>;

  /** `reissue` is `LogWriter`'s remedy for entries that the holders refuse as covered. */
  constructor(
    runtime: Runtime,
    parts: OpenParts,
    record: RecordName,
    context: OperationContext,
    reissue: () => Promise<boolean>,
  ) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#record = record;
    this.#context = context;
    this.#reissue = reissue;
    this.#isAllStored = Promise.resolve(!parts.copies.meta(record.id)?.queued);
  }

  send(saved: Arrival[]): Promise<WriteResult> {
    if (this.#next) {
      this.#next.arrivals.push(...saved);
      return this.#next.result;
    }
    const arrivals = [...saved];
    const sent = Promise.resolve().then(() =>
      this.#sends.run(() => {
        this.#next = undefined;
        return this.#sendNow(arrivals);
      }),
    );
    const start = this.#runtime.wall();
    const result = this.#afterEarlier(sent).then(
      async () => storedFor(await sent.catch(() => limits.terms.least), start),
      (error: unknown) => this.#queuedBecause(error),
    );
    this.#next = { arrivals, result };
    return result;
  }

  /** Resolves once all entries so far are stored, and rejects with the reason if they cannot be. */
  flush(): Promise<void> {
    return this.#afterEarlier(Promise.resolve());
  }

  /** Like `flush`, but it waits for the network, for as long as one operation may take. */
  async flushPatiently(signal = this.#context.signal): Promise<void> {
    const deadline = this.#runtime.now() + operation.time;
    for (let failures = 1; ; failures++) {
      try {
        return await this.flush();
      } catch (error) {
        if (!isOutage(error, this.#context) || this.#runtime.now() > deadline) throw error;
      }
      await this.#runtime.sleep(backoff(failures, logs.flushRetry), signal);
    }
  }

  /** Resolves once `sent` has, and all earlier entries are stored too. */
  #afterEarlier(sent: Promise<unknown>): Promise<void> {
    const both = Promise.allSettled([this.#isAllStored, sent]);
    const stored = both.then(async ([earlier, own]) => {
      const isRefusedAsCovered = own.status === 'rejected' && hasCode(own.reason, 'conflict');
      if (own.status === 'rejected' && !isRefusedAsCovered) throw own.reason;
      const hasNoGap = earlier.status === 'fulfilled' && earlier.value;
      if (isRefusedAsCovered || !hasNoGap) await this.#sendAllQueued();
    });
    this.#isAllStored = stored.then(
      () => true,
      () => false,
    );
    return stored.catch((error: unknown) => {
      this.#parts.republisher.wake();
      throw explained(error);
    });
  }

  /** Gives the term that the holders promise. */
  #sendNow(arrivals: Arrival[]): Promise<number> {
    const { router, sender } = this.#parts;
    return sender.reserve(arrivals, async () => {
      await this.#timed((timed) => router.requireOnline(timed));
      const known = this.holders;
      try {
        return await sender.send(
          this.#record,
          arrivals,
          known ?? (await this.#find()),
          this.#context,
        );
      } catch (error) {
        if (!known || !isOutage(error, this.#context)) throw error;
        // The holders may have changed since they were found.
        if (this.holders === known) this.holders = undefined;
        const found = this.holders ?? (await this.#find());
        return sender.send(this.#record, arrivals, found, this.#context);
      }
    });
  }

  async #sendAllQueued(): Promise<void> {
    const { sender, reader, republisher } = this.#parts;
    const record = this.#record;
    const flush = async (): Promise<void> => {
      await sender.flush(record, () => republisher.contextFor(record, this.#context.signal));
      await this.#sendQueuedSnapshots();
    };
    await flush().catch(async (error: unknown) => {
      if (!hasCode(error, 'conflict')) throw error;
      await this.#timed((timed) => reader.sync({ record, key: '', below: true }, timed));
      await this.#reissue();
      await flush();
    });
  }

  /**
   * A snapshot replaces queued entries as soon as it is saved, so their gap stays open until it is
   * stored. `Sender.flush` does not see to that for one that a later send has under way.
   */
  async #sendQueuedSnapshots(): Promise<void> {
    const arrivals = await this.#parts.copies.view(this.#record.id, async (index, load) => {
      const find = finderIn(index);
      const parts = (await snapshotsIn(index, load)).flatMap(
        ({ last }) => partsOf(last, find) ?? [],
      );
      return load(parts.map(({ leaf }) => leaf).filter(({ unseen }) => unseen !== undefined));
    });
    if (arrivals.length > 0) await this.#sendNow(arrivals);
  }

  #find(): Promise<DialInfo[]> {
    return (this.#finding ??= this.#parts.holders
      .findInTime(this.#record.id, this.#context)
      .then((found) => (this.holders = found))
      .finally(() => (this.#finding = undefined)));
  }

  #timed<T>(work: (context: OperationContext) => Promise<T>): Promise<T> {
    return withDeadline(this.#runtime, operation.time, 'Storing', this.#context, work);
  }

  #queuedBecause(error: unknown): WriteResult {
    if (!(error instanceof VoileError)) throw error;
    if (this.#context.signal.aborted || isOutage(error, this.#context)) return { state: 'queued' };
    return {
      state: 'queued',
      reason: `${messageOf(error)}. The entry is kept here, and tried again`,
    };
  }
}

export const oldRelaysMessage =
  "The room's relays are too old to hold rooms. Ask their operators to upgrade Voile";

/** A refusal carries only its code. This says what that code means for a log. */
function explained(cause: unknown): unknown {
  // A relay that does not know the schema takes the request for malformed.
  if (hasCode(cause, 'bad-data')) return new VoileError('unsupported', oldRelaysMessage, { cause });
  if (hasCode(cause, 'busy')) {
    return new VoileError('busy', 'The room gets more writes than its holders take', { cause });
  }
  if (!hasCode(cause, 'quota-exceeded')) return cause;
  const message =
    'The holders have no room: their storage is full, or the room has too many writers or snapshots and needs `compact`';
  return new VoileError('quota-exceeded', message, { cause });
}
