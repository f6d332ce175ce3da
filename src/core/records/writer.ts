// Writes an entry: learns the newest sequence number, signs, saves, and only then sends.
import { hasCode, VoileError } from '../../api/errors.js';
import type { WriteResult } from '../../api/peer.js';
import type { Identity } from '../crypto/identity.js';
import type { RecordId } from '../crypto/ids.js';
import { limits } from '../limits.js';
import { inTime, type Journey } from '../onion/journey.js';
import { throwIfAborted } from '../runtime/abort.js';
import type { Runtime } from '../runtime/runtime.js';
import { Locks } from '../runtime/semaphore.js';
import type { DialInfo } from '../wire/dial-info.js';
import type { Entry } from '../wire/structures.js';
import { signEntry, type RecordName } from './entry.js';
import type { Publisher } from './publisher.js';
import type { Reader, RecordParts, Synced } from './reader.js';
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
  reader: Reader;
  publisher: Publisher;
}

export class Writer {
  readonly #runtime: Runtime;
  readonly #parts: WriterParts;
  readonly #order = new Locks<RecordId>(records.waitingWrites);

  constructor(runtime: Runtime, parts: WriterParts) {
    this.#runtime = runtime;
    this.#parts = parts;
  }

  /** Writes to one record take effect in the order of their calls. */
  async write(write: Write, journey: Journey): Promise<WriteResult> {
    const { record } = write;
    const { publisher } = this.#parts;
    const asking = this.#askHolders(write, journey);
    this.#runtime.background(asking);
    const save = async (): Promise<Entry> =>
      this.#save(write, (await asking)?.highest ?? -1, journey);
    const entry = await this.#order.run(record.id, save, journey.signal);
    const holders = (await asking)?.holders;
    const stored = !!holders && (await this.#send(record, entry, holders, journey));
    if (stored) this.#runtime.background(publisher.confirm(record, entry.sequence, entry.sequence));
    publisher.wake();
    return { state: stored ? 'stored' : 'queued' };
  }

  async #askHolders({ record, address }: Write, journey: Journey): Promise<Synced | undefined> {
    try {
      return await inTime(this.#runtime, records.headTime, 'Asking the holders', journey, (timed) =>
        this.#parts.reader.sync({ record, address, below: false }, timed),
      );
    } catch (error) {
      const networkFailed = hasCode(error, 'unreachable', 'timeout', 'busy', 'bad-data');
      if (journey.signal.aborted || !networkFailed) throw error;
      return undefined;
    }
  }

  async #save(write: Write, highest: number, { privacy, signal }: Journey): Promise<Entry> {
    const { copies } = this.#parts;
    const { owner, record } = write;
    const fields = write.compose(await copies.read(record.id, write.address, false));
    const known = Math.max(highest, copies.meta(record.id)?.newest?.sequence ?? -1);
    // The clock only orders writes that could not see each other: a wrong one cannot undo a write.
    // It counts in milliseconds, so that a burst does not run ahead of it, and is rounded to the
    // second, so that holders cannot tell devices apart by the drift of their clocks.
    const sequence = Math.max(known + 1, Math.floor(this.#runtime.wall() / 1000) * 1000);
    const entry = signEntry(owner, record.id, { ...fields, sequence });
    const markUnsent = ({ own }: Meta): Partial<Meta> => ({
      own: {
        hops: Math.max(privacy.hops, own?.hops ?? 0),
        unsentFrom: own?.unsentFrom ?? sequence,
      },
    });
    throwIfAborted(signal);
    await copies.merge(record, [entry], {
      trusted: true,
      amend: write.transient ? undefined : markUnsent,
    });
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
      await inTime(this.#runtime, records.syncTime, 'Storing', journey, (timed) =>
        this.#parts.holders.tell(holders, 'set_value', request, timed),
      );
      return true;
    } catch (error) {
      if (!(error instanceof VoileError)) throw error;
      return false;
    }
  }
}
