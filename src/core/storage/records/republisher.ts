// Keeps on the network the records that this peer writes or has pinned. It sends queued entries,
// across restarts too. Before the holders' term runs out, it reads what they have and gives them
// what they lack. Records of different owners are refreshed at unrelated times.
import { hasCode, messageOf } from '../../../api/errors.js';
import type { RecordId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import { withDeadline, type OperationContext } from '../../net/onion/operation-context.js';
import type { Attachment } from '../../net/routing/attachment.js';
import { reachQuorum } from '../../net/routing/quorum.js';
import { forEach } from '../../../common/each.js';
import { Emitter } from '../../../common/emitter.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { BackgroundTask } from '../../../common/background-task.js';
import { ignoreRefusal } from '../../base/store/removal.js';
import { isRelay } from '../../base/wire/dial-info.js';
import { MeshBackup } from './mesh-backup.js';
import type { RecordName } from './entry.js';
import { push } from './push.js';
import {
  hasDigest,
  isNetworkFailure,
  type FirstAnswer,
  type Reader,
  type RecordParts,
} from './reader.js';
import type { Meta } from './record-rows.js';
import { isRepublished } from './record-store.js';
import { refusalIn } from './write-results.js';
import { termOf } from './schema.js';
import type { Sender } from './sender.js';

const { records, operation } = limits;

export interface RepublisherParts extends RecordParts {
  attachment: Attachment;
  reader: Reader;
  sender: Sender;
}

export class Republisher {
  /** Fires when the copy of a record has been brought wholly up to date. */
  readonly refreshed = new Emitter<RecordName>();
  /** Fires when the copy of a record that this peer no longer republishes has been removed. */
  readonly left = new Emitter<RecordId>();
  /**
   * Makes a record's queued entries fit to be sent. `assemble-data.ts` sets this to
   * `BlindWrites.settle`.
   */
  beforeFlush: (record: RecordName, context: OperationContext) => Promise<void> = async () => {};
  /** Gives the ID of the current user. `assemble-data.ts` sets this. */
  currentUser: () => string | undefined = () => undefined;
  readonly #runtime: Runtime;
  readonly #parts: RepublisherParts;
  readonly #defaultHops: number;
  /** When each record is next to be refreshed. One that is not listed is due now. */
  readonly #dueAt = new Map<RecordId, number>();
  /** The records that nothing has named to their holders since the peer attached. */
  readonly #deferred = new Set<RecordId>();
  readonly #flushing: BackgroundTask;
  readonly #refreshing: BackgroundTask;
  readonly #backup: MeshBackup;
  /** What was written among mesh peers reaches the relays only by a refresh, so none is deferred. */
  #wasOnMesh = false;

  constructor(runtime: Runtime, parts: RepublisherParts, defaultHops: number) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#defaultHops = defaultHops;
    this.#flushing = new BackgroundTask(runtime, (signal) => this.#flushAll(signal));
    this.#refreshing = new BackgroundTask(runtime, (signal) => this.#refreshAll(signal));
    this.#backup = new MeshBackup(runtime, {
      ...parts,
      contextFor: (record, signal) => this.contextFor(record, signal),
      isDeferred: (id) => this.#deferred.has(id),
    });
    // The holders have just heard of the record, so a refresh now tells them nothing new.
    parts.reader.used.on((id) => this.#stopDeferring([id]));
  }

  /** Starts the background work. The copies must have been restored from the store. */
  start(): void {
    const { attachment } = this.#parts;
    const startOver = (): void => {
      // The holders may have restarted, and forgotten.
      this.#dueAt.clear();
      this.#parts.reader.forgetHolders();
      this.#wasOnMesh ||= attachment.tier === 'mesh';
      if (this.#wasOnMesh) this.#deferred.clear();
      else this.#defer();
      this.#flushing.wake();
      this.#refreshing.wake();
    };
    attachment.changed.on(startOver);
    if (attachment.state !== 'attached') return;
    startOver();
    this.#backup.wake();
  }

  /**
   * Starts to republish a record. One that `isNew` was just made here, and so is known to be empty.
   */
  async adopt(record: RecordName, own: string, isNew: boolean, hops?: number): Promise<void> {
    await this.#parts.copies.amend(record, (before) => ({
      own,
      leaving: undefined,
      whole: isNew ? [''] : before.whole,
      hops: hops === undefined ? before.hops : Math.max(hops, before.hops ?? 0),
    }));
    this.#flushing.wake(records.flushDelay);
    if (isNew) this.#schedule(record, records.refreshInterval);
    this.#refreshing.wake(records.flushDelay);
  }

  /** Has a record sent to its holders again, shortly. */
  refreshSoon(record: RecordName): void {
    this.#dueAt.delete(record.id);
    this.#refreshing.wake(records.flushDelay);
  }

  /**
   * Stops republishing a record. Its copy is removed once its queued entries have been sent, unless
   * it is pinned.
   */
  async abandon(record: RecordName): Promise<void> {
    await this.#parts.copies.amend(record, () => ({ own: undefined, leaving: true }));
    await this.#dropIfLeft(record.id);
  }

  /**
   * Pins a record. Resolves once the copy is whole, or once it is clear that copying must wait for
   * the network.
   */
  async pin(record: RecordName, pinned: string, context: OperationContext): Promise<void> {
    const { copies, router } = this.#parts;
    const isOnline = await router.isOnline(context);
    await copies.amend(record, ({ hops = 0 }) => ({
      pinned,
      hops: Math.max(hops, context.privacy.hops),
    }));
    try {
      if (isOnline) {
        await this.#refresh(record, { ...context, ...this.contextFor(record, context.signal) });
      }
    } catch (error) {
      if (!isNetworkFailure(error, context)) throw error;
    } finally {
      this.#refreshing.wake(records.flushDelay);
    }
  }

  /** Gives true if the record was pinned. */
  async unpin(id: RecordId): Promise<boolean> {
    const meta = this.#parts.copies.meta(id);
    if (meta?.pinned === undefined) return false;
    await this.#parts.copies.amend({ id, descriptor: meta.descriptor }, () => ({
      pinned: undefined,
      agreedAt: undefined,
    }));
    await this.#dropIfLeft(id);
    return true;
  }

  /** The IDs of the pinned users if `trees`, and otherwise the keys of the other pinned records. */
  pinned(trees: boolean): string[] {
    const fits = ({ descriptor }: Meta): boolean => (descriptor.schema.kind === 'TREE') === trees;
    return this.#parts.copies
      .all()
      .flatMap(([, meta]) => (fits(meta) ? (meta.pinned ?? []) : []))
      .sort();
  }

  /** Has queued entries sent at once, for a write that nothing else is sending. */
  flushNow(): void {
    this.#flushing.wake();
  }

  /** Has queued entries sent shortly. */
  wake(): void {
    this.#flushing.wake(records.flushDelay);
    this.#refreshing.wake(records.refreshInterval / 10);
    this.#backup.wake();
  }

  /**
   * The privacy with which background work may name a record. It is direct only if the peer opted
   * out of routes, and so did every operation on the record.
   */
  contextFor(
    { id, descriptor }: RecordName,
    signal: AbortSignal,
    isolation: string = descriptor.owner,
  ): OperationContext {
    const asked =
      this.#parts.copies.meta(id)?.hops ?? (this.#defaultHops || limits.onion.defaultHops);
    return {
      privacy: { hops: Math.max(asked, this.#defaultHops), isolation },
      signal,
    };
  }

  async #flushAll(signal: AbortSignal): Promise<number> {
    await this.#forEach(
      ({ queued, leaving, onMesh }) => queued > 0 || !!leaving || !!onMesh,
      async (record) => {
        await withDeadline(
          this.#runtime,
          operation.time,
          'Reading',
          this.contextFor(record, signal),
          (timed) => this.beforeFlush(record, timed),
        );
        await this.#parts.sender
          .flush(record, (isolation) => this.contextFor(record, signal, isolation))
          .catch((error: unknown) => this.#explain('A write stays queued', error));
        if (this.#parts.copies.meta(record.id)?.onMesh) await this.#takeToRelays(record, signal);
        this.#backup.wake();
        await this.#dropIfLeft(record.id);
      },
    );
    return Infinity;
  }

  async #takeToRelays(record: RecordName, signal: AbortSignal): Promise<void> {
    const { attachment, copies, holders } = this.#parts;
    if (attachment.tier !== 'relays') return;
    const context = this.contextFor(record, signal);
    const closest = await holders.findInTime(record.id, context);
    if (!closest.some(isRelay)) return;
    await reachQuorum(
      closest.map((holder) => push(copies, holders.caller(holder, context), { record })),
    );
    if (copies.meta(record.id)) await copies.amend(record, () => ({ onMesh: undefined }));
  }

  async #refreshAll(signal: AbortSignal): Promise<number> {
    for (const [id, at] of this.#dueAt) if (at <= this.#runtime.now()) this.#dueAt.delete(id);
    await this.#forEach(isRepublished, async (record) => {
      if (!this.#dueAt.has(record.id)) {
        await this.#refresh(record, this.contextFor(record, signal)).catch((error: unknown) =>
          this.#explain('A record is not refreshed', error),
        );
      }
    });
    const { state, tier } = this.#parts.attachment;
    if (state === 'attached' && tier === 'relays' && !signal.aborted) this.#wasOnMesh = false;
    const soonest = [...this.#dueAt.values()].reduce((left, at) => Math.min(left, at), Infinity);
    return soonest - this.#runtime.now();
  }

  #schedule({ id, descriptor }: RecordName, interval: number): void {
    this.#dueAt.set(id, this.#runtime.renewals.next(descriptor.owner, interval));
  }

  /**
   * Spreads the refreshes that follow attaching, which would link all of this peer's records. Those
   * of one owner, if possible the current user, go at once, and show whether the holders have lost
   * data. So does any record that is a day old, or a peer that is only ever online for moments would
   * let its term run out.
   */
  #defer(): void {
    const wall = this.#runtime.wall();
    const fresh = this.#parts.copies.all().filter(([, { own, pinned, refreshedAt = Infinity }]) => {
      const isRecent = refreshedAt <= wall && wall - refreshedAt < records.deferrableAge;
      return own !== undefined && pinned === undefined && isRecent;
    });
    const stored = fresh.map(([, meta]) => meta).filter(({ newest, queued }) => newest && !queued);
    const current = this.currentUser();
    const first = (stored.find(({ own }) => own === current) ?? stored[0])?.descriptor.owner;
    this.#deferred.clear();
    for (const [id, { descriptor }] of first ? fresh : []) {
      if (descriptor.owner === first) continue;
      this.#deferred.add(id);
      this.#schedule({ id, descriptor }, records.deferral);
    }
  }

  #stopDeferring(ids: RecordId[]): void {
    for (const id of ids.filter((each) => this.#deferred.delete(each))) {
      this.#dueAt.delete(id);
      this.#refreshing.wake();
      this.#backup.wake();
    }
  }

  async #forEach(
    isDue: (meta: Meta) => boolean,
    job: (record: RecordName) => Promise<void>,
  ): Promise<void> {
    const { attachment, copies } = this.#parts;
    await forEach(copies.all(), records.refreshesAtOnce, async ([id]) => {
      const meta = copies.meta(id);
      if (attachment.state === 'attached' && meta && isDue(meta)) {
        await job({ id, descriptor: meta.descriptor });
      }
    });
  }

  async #refresh(record: RecordName, context: OperationContext): Promise<void> {
    const { reader, copies, holders } = this.#parts;
    const synced = await withDeadline(this.#runtime, operation.time, 'Copying', context, (timed) =>
      reader.pull({ record, key: '', below: true }, timed),
    );
    const meta = copies.meta(record.id);
    // The peer may have stopped republishing the record during the pull.
    if (!meta || !isRepublished(meta)) return;
    this.refreshed.emit(record);
    if (this.#deferred.delete(record.id)) this.#backup.wake();
    if (this.#deferred.size > 0 && meta.newest && !meta.queued) {
      const digest = await copies.digest(record.id);
      const isLost = !synced.answers.some((answer) => hasDigest(answer, digest));
      if (isLost) this.#stopDeferring([...this.#deferred]);
    }
    const isLapsed = await this.#isLapsedPin(record, meta, synced.answers);
    if (meta.newest || record.descriptor.schema.kind !== 'TREE') {
      const now = { ...context, ...this.contextFor(record, context.signal) };
      // With no bytes to send, a push only extends the term of what the holders have.
      const options = { record, refresh: true, mostBytes: isLapsed ? 0 : undefined };
      await reachQuorum(
        synced.holders.map((holder) => push(copies, holders.caller(holder, now), options)),
      );
    }
    if (isLapsed) {
      this.#runtime.warnOnceInAWhile(
        'A pin was away for longer than holders keep data, so its copy may have values that were ' +
          'deleted since. It is not put back until its writer is online. To put it back as it ' +
          'is, unpin it and pin it again',
      );
    } else if (copies.meta(record.id)?.pinned !== undefined) {
      await copies.amend(record, () => ({ agreedAt: Math.max(0, this.#runtime.wall()) }));
    } else if (copies.meta(record.id)?.own !== undefined) {
      const refreshedAt = Math.max(0, this.#runtime.wall());
      await copies.amend(record, () => ({ refreshedAt })).catch(ignoreRefusal);
    }
    this.#schedule(record, records.refreshInterval);
  }

  /** Whether a pin's copy has entries that may be older than a deletion which the holders forgot. */
  async #isLapsedPin(record: RecordName, meta: Meta, answers: FirstAnswer[]): Promise<boolean> {
    const { own, agreedAt = Infinity } = meta;
    const wasAwayTooLong = this.#runtime.wall() - agreedAt > termOf(record.descriptor.schema);
    if (own !== undefined || !wasAwayTooLong) return false;
    const digest = await this.#parts.copies.digest(record.id);
    return !answers.some((answer) => hasDigest(answer, digest));
  }

  /** Logs why background work fails, unless the peer is merely offline, and rethrows the error. */
  #explain(what: string, error: unknown): never {
    const reason = hasCode(error, 'too-few-peers') ? messageOf(error) : refusalIn(error);
    if (reason) this.#runtime.warnOnceInAWhile(`${what}. ${reason}`);
    throw error;
  }

  async #dropIfLeft(id: RecordId): Promise<void> {
    const { copies } = this.#parts;
    await copies.remove(id, (meta) => !!meta.leaving && meta.queued === 0 && !isRepublished(meta));
    if (!copies.meta(id)) this.left.emit(id);
  }
}
