// What a relay does for the logs that it holds, beyond what it does for any record: it bounds the
// rate of each log's writes, and keeps their history.
import type { RecordId } from '../../../base/crypto/ids.js';
import { limits } from '../../../base/limits.js';
import type { Runtime } from '../../../base/runtime/runtime.js';
import { ignoreRefusal } from '../../../base/store/removal.js';
import { refusal } from '../../../net/link/handlers.js';
import { FairQuota } from '../../../net/link/fair-quota.js';
import { RateLimiter } from '../../../net/link/rate-limiter.js';
import { Recent } from '../../../../common/recent.js';
import type { Plan } from '../merge.js';
import type { Load } from '../schemas/rules.js';
import { LogHistory, type LogHistoryParts } from './log-history.js';

const { logs } = limits;

interface Writes {
  ofLog: RateLimiter;
  ofParty: WeakMap<object, RateLimiter>;
  /** Writes that wait take a handler each, which other logs need too. */
  waiting: FairQuota<object>;
}

export class HeldLogs {
  readonly history: LogHistory;
  readonly #runtime: Runtime;
  readonly #writes = new Recent<RecordId, Writes>(logs.pacedLogs);

  constructor(runtime: Runtime, parts: LogHistoryParts, storageQuota: number) {
    this.#runtime = runtime;
    this.history = new LogHistory(runtime, parts, storageQuota * logs.historyShare);
  }

  /**
   * Resolves when a write of so many entries may go ahead. Keys cost nothing, so the rate binds each
   * log and each circuit, and the circuits of one log share its rate evenly.
   */
  async whenWritable(record: RecordId, party: object, entries: number): Promise<void> {
    const writes = this.#writes.get(record) ?? {
      ofLog: new RateLimiter(this.#runtime, logs.writeRate),
      ofParty: new WeakMap(),
      waiting: new FairQuota(logs.waitingWrites),
    };
    this.#writes.set(record, writes);
    const limiter =
      writes.ofParty.get(party) ??
      new RateLimiter(this.#runtime, logs.circuitWriteRate, writes.ofLog);
    writes.ofParty.set(party, limiter);
    const release = writes.waiting.take(party);
    if (!release) throw refusal('busy');
    await new Promise<void>((resolve) => limiter.run(resolve));
    release();
    limiter.charge(entries / logs.entriesPerWrite);
  }

  /** Keeps the entries that a merge is about to drop. A full store keeps none. */
  async keepHistory(record: RecordId, { removed }: Plan, load: Load): Promise<void> {
    if (removed.size > 0) {
      await this.history.keep(record, [...removed.keys()], load).catch(ignoreRefusal);
    }
  }
}
