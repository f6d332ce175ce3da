// A holder that is full makes room by forgetting the records that were refreshed longest ago. Writers
// are anonymous, so a flood could have it forget all. It therefore takes in only so much in an hour,
// and refuses the rest, which their writers keep queued.
import { limits } from '../limits.js';
import { refusal } from '../link/handlers.js';
import { Shares } from '../link/shares.js';
import type { Runtime } from '../runtime/runtime.js';
import { totalBytes, type RecordName } from './entry.js';
import type { Plan } from './merge.js';
import type { RecordStore } from './record-store.js';

const { intakeShare, intakeTime } = limits.fairness;

export class Intake {
  readonly #runtime: Runtime;
  readonly #held: RecordStore;
  readonly #quota: number;
  /** Parties go by numbers, so that a circuit which has closed is not kept in memory. */
  readonly #numbers = new WeakMap<object, number>();
  #parties = 0;
  #period: { start: number; bytes: Shares<number> } | undefined;

  constructor(runtime: Runtime, held: RecordStore, quota: number) {
    this.#runtime = runtime;
    this.#held = held;
    this.#quota = quota;
  }

  /** Throws if a merge must not go on. One that makes its record no larger always may. */
  admit(party: object, { id }: RecordName, { added, removed }: Plan): void {
    const growth =
      totalBytes(added.map(({ leaf }) => leaf)) -
      totalBytes([...removed.keys()]) +
      (this.#held.meta(id) ? 0 : limits.records.overheadBytes);
    if (growth <= 0 || this.#held.evictableBytes + growth <= this.#quota) return;
    const now = this.#runtime.now();
    if (!this.#period || now - this.#period.start >= intakeTime) {
      this.#period = { start: now, bytes: new Shares(this.#quota * intakeShare) };
    }
    const number = this.#numbers.get(party) ?? ++this.#parties;
    this.#numbers.set(party, number);
    if (!this.#period.bytes.allows(number)) throw refusal('quota-exceeded');
    this.#period.bytes.add(number, growth);
  }
}
