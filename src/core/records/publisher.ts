// Keeps this peer's own records on the network: sends what was saved and not confirmed, across
// restarts too, and sends each record again before its holders would forget it.
import { noBytes } from '../crypto/bytes.js';
import type { RecordId } from '../crypto/ids.js';
import { limits } from '../limits.js';
import { inTime, type Journey } from '../onion/journey.js';
import type { Attachment } from '../routing/attachment.js';
import type { Runtime } from '../runtime/runtime.js';
import { Upkeep } from '../runtime/upkeep.js';
import type { DialInfo } from '../wire/dial-info.js';
import { Backup } from './backup.js';
import { pagesOf, type RecordName } from './entry.js';
import type { Reader, RecordParts } from './reader.js';

const { records, operation } = limits;

export interface PublisherParts extends RecordParts {
  attachment: Attachment;
  reader: Reader;
}

export class Publisher {
  readonly #runtime: Runtime;
  readonly #parts: PublisherParts;
  readonly #defaultHops: number;
  readonly #publishedAt = new Map<RecordId, number>();
  readonly #upkeep: Upkeep;
  readonly #backup: Backup;

  constructor(runtime: Runtime, parts: PublisherParts, defaultHops: number) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#defaultHops = defaultHops;
    this.#upkeep = new Upkeep(runtime, (signal) => this.#round(signal));
    this.#backup = new Backup(runtime, {
      ...parts,
      journeyOf: (record, signal) => this.#journey(record, signal),
    });
    parts.attachment.changed.on(() => {
      // The holders may have restarted, and forgotten.
      this.#publishedAt.clear();
      this.#upkeep.wake();
    });
  }

  /** Takes a record into this peer's care. One that was just made here is known to be empty. */
  async adopt(record: RecordName, isNew: boolean): Promise<void> {
    await this.#parts.copies.amend(record, ({ own = {}, whole }) => ({
      own,
      whole: isNew ? [noBytes] : whole,
    }));
    if (isNew) this.#publishedAt.set(record.id, this.#runtime.now());
    this.wake();
  }

  /** Has unconfirmed entries sent shortly. */
  wake(): void {
    this.#upkeep.wake(records.flushDelay);
    this.#backup.wake();
  }

  /** The entries with sequence numbers in this range are stored. */
  async confirm(record: RecordName, from: number, through: number): Promise<void> {
    if (this.#parts.copies.meta(record.id)?.own?.unsentFrom === undefined) return;
    await this.#parts.copies.amend(record, ({ own, newest }) => {
      const oldest = own?.unsentFrom;
      if (oldest === undefined || oldest < from || oldest > through) return {};
      return { own: { ...own, unsentFrom: newest!.sequence > through ? through + 1 : undefined } };
    });
  }

  async #round(signal: AbortSignal): Promise<number> {
    if (this.#parts.attachment.state !== 'attached') return Infinity;
    const failures: unknown[] = [];
    for (const [id, { own, descriptor }] of this.#parts.copies.all()) {
      if (!own) continue;
      const age = this.#runtime.now() - (this.#publishedAt.get(id) ?? -Infinity);
      const from = age >= records.refreshInterval ? 0 : own.unsentFrom;
      try {
        if (from !== undefined) await this.#publish({ id, descriptor }, from, signal);
        await this.#completeCopy({ id, descriptor }, signal);
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
    return records.refreshInterval / 10;
  }

  /** A device that has logged in fetches the whole record, to read offline and to keep alive. */
  async #completeCopy(record: RecordName, signal: AbortSignal): Promise<void> {
    const { reader } = this.#parts;
    if (reader.wasReadWhole(record, noBytes)) return;
    await inTime(
      this.#runtime,
      records.completionTime,
      'Copying',
      this.#journey(record, signal),
      (journey) => reader.pull({ record, address: noBytes, below: true }, journey),
    );
  }

  async #publish(record: RecordName, from: number, signal: AbortSignal): Promise<void> {
    const { copies, holders } = this.#parts;
    const all = await copies.read(record.id, noBytes, true);
    // Chosen after the entries are read, so that it covers every write among them.
    const journey = this.#journey(record, signal);
    let closest: DialInfo[] | undefined;
    for await (const { page } of pagesOf(all.filter(({ sequence }) => sequence >= from))) {
      closest ??= await inTime(this.#runtime, operation.time, 'Finding holders', journey, (timed) =>
        holders.find(record.id, timed),
      );
      await holders.tell(
        closest,
        'set_value',
        { descriptor: record.descriptor, entries: page },
        journey,
      );
    }
    const through = all.reduce((highest, { sequence }) => Math.max(highest, sequence), -1);
    await this.confirm(record, from, through);
    if (from === 0) this.#publishedAt.set(record.id, this.#runtime.now());
  }

  /** Direct only if the peer opted out, and so did every operation on this record. */
  #journey({ id }: RecordName, signal: AbortSignal): Journey {
    const asked =
      this.#parts.copies.meta(id)?.own?.hops ?? (this.#defaultHops || limits.onion.defaultHops);
    return { privacy: { hops: Math.max(asked, this.#defaultHops), isolation: id }, signal };
  }
}
