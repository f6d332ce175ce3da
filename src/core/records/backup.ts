// Copies this peer's own records to the mesh peers closest to each, while relays hold them. Those
// are the holders if the relays go. Nothing waits for a copy, and no read uses one until then.
import { noBytes } from '../crypto/bytes.js';
import type { RecordId } from '../crypto/ids.js';
import { limits } from '../limits.js';
import { inTime, type Journey } from '../onion/journey.js';
import type { Attachment } from '../routing/attachment.js';
import type { Runtime } from '../runtime/runtime.js';
import { Upkeep } from '../runtime/upkeep.js';
import { pagesOf, type RecordName } from './entry.js';
import type { RecordParts } from './reader.js';

const { records, operation } = limits;

export interface BackupParts extends RecordParts {
  attachment: Attachment;
  /** How upkeep may name a record. */
  journeyOf(record: RecordName, signal: AbortSignal): Journey;
}

interface Copied {
  through: number;
  /** When all of it was last sent, and to whom. */
  at: number;
  holders: string;
}

export class Backup {
  readonly #runtime: Runtime;
  readonly #parts: BackupParts;
  readonly #copied = new Map<RecordId, Copied>();
  readonly #upkeep: Upkeep;

  constructor(runtime: Runtime, parts: BackupParts) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#upkeep = new Upkeep(runtime, (signal) => this.#round(signal));
    parts.attachment.changed.on(() => {
      this.#copied.clear();
      this.wake();
    });
  }

  wake(): void {
    this.#upkeep.wake(records.flushDelay);
  }

  async #round(signal: AbortSignal): Promise<number> {
    const { attachment, copies } = this.#parts;
    if (attachment.state !== 'attached' || attachment.tier !== 'relays') return Infinity;
    for (const [id, { own, descriptor, newest }] of copies.all()) {
      if (!own || !newest) continue;
      const copied = this.#copied.get(id);
      const isRecent = copied && this.#runtime.now() - copied.at < records.refreshInterval;
      if (isRecent && copied.through >= newest.sequence) continue;
      await this.#copy({ id, descriptor }, isRecent ? copied : undefined, signal).catch(
        (error: unknown) => this.#runtime.reportBug(error),
      );
    }
    return records.refreshInterval / 10;
  }

  async #copy(record: RecordName, before: Copied | undefined, signal: AbortSignal): Promise<void> {
    const { copies, holders } = this.#parts;
    const all = await copies.read(record.id, noBytes, true);
    // Chosen after the entries are read, so that it covers every write among them.
    const journey = this.#parts.journeyOf(record, signal);
    const closest = await inTime(
      this.#runtime,
      operation.time,
      'Finding holders',
      journey,
      (timed) => holders.findBackups(record.id, timed),
    );
    const names = closest.map(({ id }) => id).join(' ');
    const sent = before?.holders === names ? before : undefined;
    const unsent =
      closest.length > 0 ? all.filter(({ sequence }) => sequence > (sent?.through ?? -1)) : [];
    for await (const { page } of pagesOf(unsent)) {
      await holders.tell(
        closest,
        'set_value',
        { descriptor: record.descriptor, entries: page },
        journey,
      );
    }
    const through = all.reduce((highest, { sequence }) => Math.max(highest, sequence), -1);
    this.#copied.set(record.id, { through, at: sent?.at ?? this.#runtime.now(), holders: names });
  }
}
