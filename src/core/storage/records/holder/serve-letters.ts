// A holder's side of polled inboxes. It answers with a page of a fixed size. The owner's dismissals,
// which anyone can read once they are applied, wait until the day ends: their time would tell a guard
// which of its clients sent them.
import { BackgroundTask } from '../../../../common/background-task.js';
import type { RecordId } from '../../../base/crypto/ids.js';
import { limits } from '../../../base/limits.js';
import type { Runtime } from '../../../base/runtime/runtime.js';
import type { Entry } from '../../../base/wire/records.js';
import { keyAt, type Leaf, type RecordName } from '../entry.js';
import { leastPadding, LetterFilter, padded } from '../letter-page.js';
import { isAuthentic } from '../schema.js';
import { inboxTies, lettersByWorth, oldestAlive } from '../schemas/inbox.js';
import type { HolderParts } from './serve-records.js';

const { polls } = limits;

type Parts = Pick<HolderParts, 'handlers' | 'held' | 'writeAdmission' | 'onWrite'>;

export function serveLetters(runtime: Runtime, parts: Parts): void {
  const { handlers, held } = parts;
  const waiting = new WaitingDismissals(runtime, parts);

  handlers.onCall('fetch_letters', async ({ record: id, known, offset, isLarge, entries }) => {
    const { pageBytes } = isLarge ? polls.large : polls.small;
    const descriptor = held.meta(id)?.descriptor;
    if (descriptor?.schema.kind !== 'INBOX') return padded({ entries: [], settled: [] }, pageBytes);
    const { schema } = descriptor;
    return held.view(id, async (index, load) => {
      const now = runtime.wall();
      const settled = entries.flatMap((entry, place) => {
        const isApplied = index.get(keyAt(entry.address))?.tie === inboxTies.dismissal;
        if (isApplied || entry.sequence < oldestAlive(schema, now)) return [place];
        waiting.add({ id, descriptor }, entry, schema.capacity);
        return [];
      });
      const filter = new LetterFilter(known, offset);
      const page: Leaf[] = [];
      let room = pageBytes - 2 * leastPadding;
      for (const leaf of lettersByWorth(schema, index, now)) {
        if (leaf.bytes > room || filter.has(leaf.key)) continue;
        room -= leaf.bytes;
        page.push(leaf);
      }
      return padded({ entries: (await load(page)).map(({ entry }) => entry), settled }, pageBytes);
    });
  });
}

/** These are kept in memory alone, since an owner sends each again until it is applied. */
class WaitingDismissals {
  readonly #runtime: Runtime;
  readonly #parts: Parts;
  readonly #task: BackgroundTask;
  #byRecord = new Map<RecordId, Map<string, Entry>>();
  #count = 0;
  #day = 0;

  constructor(runtime: Runtime, parts: Parts) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#task = new BackgroundTask(runtime, () => this.#round());
  }

  add(record: RecordName, entry: Entry, capacity: number): void {
    const key = keyAt(entry.address);
    const ofRecord = this.#byRecord.get(record.id) ?? new Map<string, Entry>();
    if (ofRecord.size >= 2 * capacity || ofRecord.has(key)) return;
    const isDismissal = entry.tie === inboxTies.dismissal && entry.data.length === 0;
    if (!isDismissal || !isAuthentic(this.#runtime.suites, record, entry)) {
      this.#runtime.dropped++;
      return;
    }
    if (this.#count >= polls.heldDismissals && !this.#makeRoom(ofRecord.size)) return;
    this.#byRecord.set(record.id, ofRecord.set(key, entry));
    if (this.#count++ > 0) return;
    this.#day = this.#today();
    this.#task.wake();
  }

  /** Drops a dismissal of the inbox that has the most waiting, so that a few cannot fill the table. */
  #makeRoom(ownCount: number): boolean {
    const largest = [...this.#byRecord.values()].reduce((most, each) =>
      each.size > most.size ? each : most,
    );
    if (largest.size <= ownCount + 1) return false;
    largest.delete(largest.keys().next().value!);
    this.#count--;
    return true;
  }

  #today(): number {
    return Math.floor(this.#runtime.wall() / polls.dismissalPeriod);
  }

  async #round(): Promise<number> {
    const { held, writeAdmission, onWrite } = this.#parts;
    if (this.#today() === this.#day) {
      const left = (this.#day + 1) * polls.dismissalPeriod - this.#runtime.wall();
      // Timers do not follow a wall clock that is set.
      return Math.min(left, limits.records.expiryInterval);
    }
    const due = this.#byRecord;
    [this.#byRecord, this.#count] = [new Map(), 0];
    for (const [id, entries] of due) {
      const descriptor = held.meta(id)?.descriptor;
      if (!descriptor) continue;
      await held
        .merge({ id, descriptor }, [...entries.values()], { admit: writeAdmission.for(this) })
        .then(
          () => onWrite(id, false),
          (error: unknown) => this.#runtime.reportBug(error),
        );
    }
    return Infinity;
  }
}
