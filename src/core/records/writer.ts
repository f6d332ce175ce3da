// Writes entries: learns the newest sequence number, signs, saves, and only then sends. What was
// saved and not confirmed is sent again in the background, across restarts too.
import { hasCode, VoileError } from '../../api/errors.js';
import type { WriteResult } from '../../api/peer.js';
import { noBytes } from '../crypto/bytes.js';
import type { Identity } from '../crypto/identity.js';
import type { RecordId } from '../crypto/ids.js';
import { limits } from '../limits.js';
import type { Journey } from '../onion/router.js';
import type { Attachment } from '../routing/attachment.js';
import { throwIfAborted } from '../runtime/abort.js';
import type { Runtime } from '../runtime/runtime.js';
import { Locks } from '../runtime/semaphore.js';
import { Upkeep } from '../runtime/upkeep.js';
import type { DialInfo } from '../wire/dial-info.js';
import type { Entry } from '../wire/structures.js';
import { pagesOf, signEntry, type RecordName } from './entry.js';
import type { Reader, RecordParts } from './reader.js';
import type { Meta } from './record-store.js';

const { records } = limits;

export interface Write {
  owner: Identity<'key'>;
  record: RecordName;
  address: Uint8Array;
  /** Makes the entry, at the address or above it, given the entries that are there. */
  compose(line: Entry[]): Pick<Entry, 'address' | 'data'>;
  /** The record is not kept alive, and a write that is not stored is not sent later. */
  transient?: boolean;
}

export interface WriterParts extends RecordParts {
  attachment: Attachment;
  reader: Reader;
}

export class Writer {
  readonly #runtime: Runtime;
  readonly #parts: WriterParts;
  readonly #defaultHops: number;
  readonly #order = new Locks<RecordId>(records.waitingWrites);
  readonly #publishedAt = new Map<RecordId, number>();
  readonly #upkeep: Upkeep;

  constructor(runtime: Runtime, parts: WriterParts, defaultHops: number) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#defaultHops = defaultHops;
    this.#upkeep = new Upkeep(runtime, (signal) => this.#round(signal));
    parts.attachment.changed.on(() => {
      // The holders may have restarted, and forgotten.
      this.#publishedAt.clear();
      this.#upkeep.wake();
    });
  }

  /** Notes a record that was just made here, and so is known to be empty. */
  async adopt(record: RecordName): Promise<void> {
    await this.#parts.copies.merge(record, [], { own: () => ({ hops: 0 }) });
    this.#publishedAt.set(record.id, this.#runtime.now());
  }

  /** Writes to one record take effect in the order of their calls. */
  async write(write: Write, journey: Journey): Promise<WriteResult> {
    const { record } = write;
    const asking = this.#askHolders(write, journey);
    this.#runtime.background(asking);
    const entry = await this.#order.run(
      record.id,
      async () => this.#save(write, (await asking)?.highest ?? -1, journey),
      journey.signal,
    );
    const holders = (await asking)?.holders;
    const stored = !!holders && (await this.#send(record, entry, holders, journey));
    if (stored) this.#runtime.background(this.#confirm(record, entry.sequence, entry.sequence));
    this.#upkeep.wake(records.flushDelay);
    return { state: stored ? 'stored' : 'queued' };
  }

  async #askHolders(
    { record, address }: Write,
    journey: Journey,
  ): Promise<{ holders: DialInfo[]; highest: number } | undefined> {
    try {
      return await this.#runtime.within(
        records.headTime,
        'Asking the holders',
        journey.signal,
        (signal) =>
          this.#parts.reader.sync({ record, address, below: false }, { ...journey, signal }),
      );
    } catch (error) {
      if (journey.signal.aborted || !hasCode(error, 'unreachable', 'timeout', 'busy')) throw error;
      return undefined;
    }
  }

  async #save(write: Write, highest: number, { privacy, signal }: Journey): Promise<Entry> {
    const { copies } = this.#parts;
    const { owner, record } = write;
    const fields = write.compose(await copies.read(record.id, write.address, false));
    const known = Math.max(highest, copies.meta(record.id)?.newest?.sequence ?? -1);
    // The clock only orders writes that could not see each other. A wrong one cannot undo a write.
    const sequence = Math.max(known + 1, Math.floor(this.#runtime.wall() / 1000));
    const entry = signEntry(owner, record.id, { ...fields, sequence });
    const own = ({ own: before }: Meta): Meta['own'] => ({
      hops: Math.max(privacy.hops, before?.hops ?? 0),
      unsentFrom: before?.unsentFrom ?? sequence,
    });
    throwIfAborted(signal);
    await copies.merge(record, [entry], { trusted: true, own: write.transient ? undefined : own });
    return entry;
  }

  async #send(
    record: RecordName,
    entry: Entry,
    holders: DialInfo[],
    journey: Journey,
  ): Promise<boolean> {
    const request = { descriptor: record.descriptor, entries: [entry] };
    try {
      await this.#runtime.within(records.syncTime, 'Storing', journey.signal, (signal) =>
        this.#parts.holders.tell(holders, 'set_value', request, { ...journey, signal }),
      );
      return true;
    } catch (error) {
      if (!(error instanceof VoileError)) throw error;
      return false;
    }
  }

  /** The entries with sequence numbers in this range are stored. */
  async #confirm(record: RecordName, from: number, through: number): Promise<void> {
    if (this.#parts.copies.meta(record.id)?.own?.unsentFrom === undefined) return;
    await this.#parts.copies.merge(record, [], {
      own: ({ own, newest }) => {
        if (own?.unsentFrom === undefined || own.unsentFrom < from || own.unsentFrom > through)
          return own;
        return { hops: own.hops, unsentFrom: newest!.sequence > through ? through + 1 : undefined };
      },
    });
  }

  async #round(signal: AbortSignal): Promise<number> {
    if (this.#parts.attachment.state !== 'attached') return Infinity;
    const failures: unknown[] = [];
    for (const [id, { own, descriptor }] of this.#parts.copies.all()) {
      if (!own) continue;
      const age = this.#runtime.now() - (this.#publishedAt.get(id) ?? -Infinity);
      const from = age >= records.refreshInterval ? 0 : own.unsentFrom;
      if (from === undefined) continue;
      await this.#publish({ id, descriptor }, from, signal).catch((error: unknown) =>
        failures.push(error),
      );
    }
    if (failures.length > 0) throw failures[0];
    return records.refreshInterval / 10;
  }

  async #publish(record: RecordName, from: number, signal: AbortSignal): Promise<void> {
    const { copies, holders } = this.#parts;
    const all = await copies.read(record.id, noBytes, true);
    // Read after the entries, so that it covers every write among them.
    const hops = Math.max(copies.meta(record.id)!.own!.hops, this.#defaultHops);
    const privacy = { hops, isolation: record.id };
    let closest: DialInfo[] | undefined;
    for await (const { page } of pagesOf(all.filter(({ sequence }) => sequence >= from))) {
      closest ??= await this.#runtime.within(
        limits.operation.time,
        'Finding holders',
        signal,
        (finding) => holders.find(record.id, { privacy, signal: finding }),
      );
      const request = { descriptor: record.descriptor, entries: page };
      await holders.tell(closest, 'set_value', request, { privacy, signal });
    }
    const through = all.reduce((highest, { sequence }) => Math.max(highest, sequence), -1);
    await this.#confirm(record, from, through);
    if (from === 0) this.#publishedAt.set(record.id, this.#runtime.now());
  }
}
