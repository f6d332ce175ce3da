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
   * Runs a write, and holds its answer back until the log's rate allows it. A circuit has only so
   * many writes unanswered, so that slows the writer, while the members hear of each at once. Only
   * new entries count, or anyone who knows the log's ID could use its rate up. Keys cost nothing, so
   * the rate binds each log and each circuit, and the circuits of one log share its rate evenly.
   */
  async paced(record: RecordId, party: object, write: () => Promise<Plan>): Promise<Plan> {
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
    try {
      const plan = await write();
      if (plan.added.length === 0) return plan;
      await new Promise<void>((resolve) => limiter.run(resolve));
      limiter.charge(plan.added.length / logs.entriesPerWrite);
      return plan;
    } finally {
      release();
    }
  }

  /** Keeps the entries that a merge is about to drop. A full store keeps none. */
  async keepHistory(record: RecordId, { removed }: Plan, load: Load): Promise<void> {
    if (removed.size > 0) {
      await this.history.keep(record, [...removed.keys()], load).catch(ignoreRefusal);
    }
  }
}
