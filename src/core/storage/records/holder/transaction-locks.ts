// A holder's side of transactions. A writer locks a record, stages entries, and then has all of
// them applied in one write, or none.
import { toHex } from '../../../base/crypto/bytes.js';
import type { RecordId } from '../../../base/crypto/ids.js';
import { limits } from '../../../base/limits.js';
import { refusal, type Handlers } from '../../../net/link/handlers.js';
import type { RateLimiter } from '../../../net/link/rate-limiter.js';
import type { LocalPeer } from '../../../net/link/local-peer.js';
import { Emitter } from '../../../../common/emitter.js';
import { Recent } from '../../../../common/recent.js';
import type { Runtime } from '../../../base/runtime/runtime.js';
import { LeaseTable } from './lease-table.js';
import type { RecordName } from '../entry.js';
import { recordOrRefusal } from './serve-records.js';
import type { WriteAdmission } from './admission.js';
import { termToTell } from './terms.js';
import { isProven } from '../write-proof.js';
import type { MergeOptions, RecordStore } from '../record-store.js';
import { openPages } from '../staging.js';

const { transactions } = limits;

interface Lock {
  name: string;
  record: RecordName;
  staged: Uint8Array[];
  bytes: number;
  waitingWrites: (() => void)[];
}

export class TransactionLocks {
  readonly committed = new Emitter<RecordId>();
  readonly #runtime: Runtime;
  readonly #held: RecordStore;
  readonly #locks: LeaseTable<Lock>;
  /**
   * The names of locks that have ended, and whether by a commit. An `unlock_record` call may come
   * twice, or late.
   */
  readonly #ended = new Recent<string, Promise<boolean>>(transactions.heldLocks);
  #stagedBytes = 0;
  #waitingWrites = 0;

  constructor(
    runtime: Runtime,
    handlers: Handlers,
    held: RecordStore,
    writeAdmission: WriteAdmission,
    self: LocalPeer,
  ) {
    this.#runtime = runtime;
    this.#held = held;
    this.#locks = new LeaseTable(runtime, (lock) => this.#onRelease(lock));

    handlers.onCall('lock_record', ({ descriptor, lock, proof }, { session }) => {
      const record = recordOrRefusal(runtime.suites, descriptor);
      const [name, before] = [record.id + toHex(lock), this.#locks.get(record.id)];
      if (this.#ended.get(name) || (before && before.name !== name)) throw refusal('conflict');

      if (!isProven(runtime.suites, record, { purpose: 'lock', holder: self.id, lock }, proof)) {
        runtime.dropped++;
        throw refusal('bad-data');
      }
      if (!before) {
        this.#locks.grant(record.id, { name, record, staged: [], bytes: 0, waitingWrites: [] });
      }
      this.#locks.bind(record.id, session);
      return {};
    });

    handlers.onCall('stage_value', ({ record, lock: name, page }, { session }) => {
      const lock = this.#locks.get(record);
      if (lock?.name !== record + toHex(name)) throw refusal('conflict');
      const bytes = page ? page.length + limits.records.overheadBytes : 0;
      // Allow twice the limit, since a page that was retried over a second route is staged twice.
      if (lock.bytes + bytes > 2 * transactions.stagedBytes) throw refusal('quota-exceeded');

      this.#locks.renew(record);
      if (page) lock.staged.push(page);
      lock.bytes += bytes;
      this.#stagedBytes += bytes;
      this.#locks.bind(record, session);
      this.#locks.evictWhile(() => this.#stagedBytes > transactions.heldBytes);
      if (!this.isLocked(record)) throw refusal('conflict');
      return {};
    });

    handlers.onCall('unlock_record', async ({ record, lock, key }, { party, rateLimiter }) => {
      const name = record + toHex(lock);
      const ending =
        this.#ended.get(name) ??
        this.#end(record, name, key, rateLimiter, writeAdmission.for(party));
      this.#ended.set(name, ending);
      if (!(await ending) && key) throw refusal('conflict');
      return { term: termToTell(held.meta(record), runtime.wall()) };
    });
  }

  isLocked(record: RecordId): boolean {
    return !!this.#locks.get(record);
  }

  /** Starts a write while no transaction has the record, and before the next one can read it. */
  whenUnlocked<T>(record: RecordId, write: () => Promise<T>): Promise<T> {
    const lock = this.#locks.get(record);
    if (!lock) return write();
    if (this.#waitingWrites >= transactions.waitingWrites) throw refusal('busy');
    this.#waitingWrites++;
    return new Promise((resolve) => lock.waitingWrites.push(() => resolve(write())));
  }

  async #end(
    record: RecordId,
    name: string,
    key: Uint8Array | undefined,
    rateLimiter: RateLimiter,
    admit: MergeOptions['admit'],
  ): Promise<boolean> {
    const lock = this.#locks.get(record);
    if (lock?.name !== name) return false;
    // The commit has come in time, so the lock must not end now with its timer or session.
    this.#locks.keep(record);
    const staged = key && (await openPages(this.#runtime, key, lock.staged));
    if (this.#locks.get(record) !== lock) return false;
    rateLimiter.charge((staged?.length ?? 0) / limits.fairness.itemsPerRequest);
    // Queue the merge in the store before the release, so that it comes ahead of the writes that
    // waited.
    const merging = staged && this.#held.merge(lock.record, staged, { admit });
    this.#locks.end(record);
    const plan = await merging;
    if (plan) this.committed.emit(record);
    if (key && (!plan || plan.forged)) throw refusal('bad-data');
    return !!key;
  }

  #onRelease(lock: Lock): void {
    this.#stagedBytes -= lock.bytes;
    this.#waitingWrites -= lock.waitingWrites.length;
    for (const write of lock.waitingWrites) write();
  }
}
