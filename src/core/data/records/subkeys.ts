// Reading, writing and watching the subkeys of an open record.
import { invalid } from '../../../api/arguments.js';
import { VoileError } from '../../../api/errors.js';
import type { SetResult, SubkeyChange, SubkeyValue } from '../../../api/records.js';
import { compareBytes } from '../../base/crypto/bytes.js';
import type { Signer } from '../../base/crypto/suite.js';
import { limits } from '../../base/limits.js';
import type { OperationContext } from '../../net/onion/operation-context.js';
import type { Cancel } from '../../base/platform.js';
import { keyAt, leafOf, type Leaf } from '../../storage/records/entry.js';
import type { Arrival } from '../../storage/records/merge.js';
import {
  subkeyAddress,
  subkeyAt,
  valueBytesOf,
  writerOf,
} from '../../storage/records/schemas/subkeys.js';
import { Scope } from '../../../common/abort.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { subkeyCountOf, type Entry } from '../../base/wire/records.js';
import { watchFrom, type EntryCursor } from './resumable-watch.js';
import type { OpenParts, OpenRecord } from './open-records.js';
import { formatRecordKey } from './record-key.js';
import { openValue, sealValue, secretOf } from './sealing.js';

export interface SubkeyWrite {
  subkey: number;
  data: Uint8Array;
  signer: Signer;
}

export interface SubkeyWatch {
  subkeys: ReadonlySet<number>;
  /** When the watch ends, in milliseconds since 1970. */
  expires: number | undefined;
  count: number | undefined;
}

const { longestTimer } = limits.operation;

export function checkSubkey({ record }: OpenRecord, subkey: unknown): number {
  const count = subkeyCountOf(record.descriptor.schema);
  if (count === 0) {
    throw invalid('record key', 'it names an inbox, which has letters and no subkeys');
  }
  if (typeof subkey !== 'number' || !Number.isInteger(subkey)) {
    throw invalid('subkey', 'expected a whole number');
  }
  if (subkey >= 0 && subkey < count) return subkey;
  throw new VoileError(
    'out-of-range',
    `There is no subkey ${subkey}: the record has 0 to ${count - 1}`,
  );
}

export function checkWrite(
  open: OpenRecord,
  given: unknown,
  data: Uint8Array,
  writer = open.writer,
): SubkeyWrite {
  const subkey = checkSubkey(open, given);
  const { descriptor } = open.record;
  const most = valueBytesOf(descriptor.schema);
  if (data.length > most) {
    throw new VoileError(
      'too-large',
      `The value has ${data.length} bytes; a subkey of this record holds ${most}`,
    );
  }
  secretOf(open);
  const signer = writer?.();
  if (signer && signer.id === writerOf(descriptor, subkey)) return { subkey, data, signer };
  const why = signer
    ? `Subkey ${subkey} is another writer's`
    : 'The record was opened without a writer: pass `writer` to records.open';
  throw new VoileError('not-authorized', why);
}

export function keyOfSubkey(subkey: number): string {
  return keyAt(subkeyAddress(subkey));
}

/**
 * Decrypts an entry for the program, and marks it as seen, so that a later `set` may overwrite it.
 */
export function show(open: OpenRecord, { leaf, entry }: Arrival): SubkeyValue {
  const { record, seen } = open;
  const data = openValue(open, entry);
  if (!data) {
    throw new VoileError(
      'not-authorized',
      "The secret in the record's key does not open the value",
    );
  }
  seen.set(leaf.key, leaf.id);
  return {
    data,
    sequence: entry.sequence,
    writer: writerOf(record.descriptor, subkeyAt(entry.address))!,
  };
}

export class Subkeys {
  readonly #runtime: Runtime;
  readonly #parts: OpenParts;

  constructor(runtime: Runtime, parts: OpenParts) {
    this.#runtime = runtime;
    this.#parts = parts;
  }

  async local({ record }: OpenRecord, subkey: number): Promise<Arrival | undefined> {
    const [found] = await this.#parts.copies.read(record.id, (index) =>
      index.atAndAbove(keyOfSubkey(subkey)),
    );
    return found;
  }

  async read(
    open: OpenRecord,
    subkey: number,
    refresh: boolean,
    context: OperationContext,
  ): Promise<Arrival | undefined> {
    const { reader, copies } = this.#parts;
    const { record } = open;
    const key = keyOfSubkey(subkey);
    const before = await this.local(open, subkey);
    if (before && !refresh) return before;
    return copies.withLiveIndex(record.id, async () => {
      await reader.refresh(
        { record, key, below: true },
        !!before || reader.wasReadWhole(record, key),
        context,
      );
      return this.local(open, subkey);
    });
  }

  /** The entry that follows the current one, or none if that has this value already. */
  compose(
    open: OpenRecord,
    { subkey, data, signer }: SubkeyWrite,
    current: Arrival | undefined,
  ): Entry | undefined {
    const { writer } = this.#parts;
    const before = current && openValue(open, current.entry);
    if (before && compareBytes(before, data) === 0) return undefined;
    const address = subkeyAddress(subkey);
    return writer.sign(signer, open.record, {
      address,
      sequence: (current?.leaf.sequence ?? -1) + 1,
      tie: writer.time() / 1000,
      data: sealValue(this.#runtime, open, address, data),
    });
  }

  /**
   * Writes a subkey. If it has a value that the program has not seen, the result is `superseded`,
   * with that value.
   */
  async set(
    open: OpenRecord,
    write: SubkeyWrite,
    queue: boolean,
    context: OperationContext,
  ): Promise<SetResult> {
    const { writer, reader } = this.#parts;
    const { record, seen } = open;
    const hadCopy = this.local(open, write.subkey);
    let leaf!: Leaf;
    let newer: SubkeyValue | undefined;
    let isUnchanged = false;
    const compose = async (): Promise<Entry[]> => {
      const current = await this.local(open, write.subkey);
      const entry = this.compose(open, write, current);
      leaf = entry ? leafOf(record.id, entry) : current!.leaf;
      if (!current) {
        seen.set(leaf.key, leaf.id);
        return [entry!];
      }
      // This device's own write is news only if it has come back after the copy was deleted.
      const isKnown = current.leaf.isOwn && (!!(await hadCopy) || seen.has(leaf.key));
      const isNews = seen.get(leaf.key) !== current.leaf.id && !isKnown;
      if (entry && !isNews) return [entry];
      const shown = show(open, current);
      if (entry) newer = shown;
      else isUnchanged = true;
      return [];
    };
    const written = await writer.write(
      {
        record,
        own: formatRecordKey(open.key),
        ready: hadCopy,
        queue: queue ? undefined : 'never',
        read: (timed) =>
          reader.sync({ record, key: keyOfSubkey(write.subkey), below: false }, timed),
        compose,
      },
      context,
    );
    if (newer) return { state: 'superseded', newer };
    const result = { ...written, sequence: leaf.sequence };
    let now: Arrival | undefined;
    try {
      if (isUnchanged) {
        return { ...result, ...(await writer.confirmUnchanged(record, [leaf.key], context)) };
      }
      now = await this.local(open, write.subkey);
    } catch (error) {
      // The write is saved, and an error would tell the caller that it is not.
      if (!(error instanceof VoileError)) throw error;
      return isUnchanged ? { ...result, state: 'queued' } : result;
    }
    if (now?.leaf.id === leaf.id) {
      return now.leaf.unseen === undefined
        ? {
            state: 'stored',
            ...(written.until && { until: written.until }),
            sequence: leaf.sequence,
          }
        : { ...result, state: 'queued' };
    }
    return now && !now.leaf.isOwn ? { state: 'superseded', newer: show(open, now) } : result;
  }

  async watch(
    open: OpenRecord,
    { subkeys, expires, count }: SubkeyWatch,
    listener: (change: SubkeyChange) => void,
    { privacy, signal }: Pick<OperationContext, 'privacy'> & { signal?: AbortSignal },
    cursor?: EntryCursor,
  ): Promise<Cancel> {
    secretOf(open);
    const life = new Scope(open.life.signal, signal);
    let left = count;
    const isOver = (): boolean => left === 0 || (expires ?? Infinity) <= this.#runtime.wall();
    const report = (arrivals: Arrival[]): void => {
      for (const arrival of arrivals) {
        const subkey = subkeyAt(arrival.entry.address);
        if (
          isOver() ||
          life.signal.aborted ||
          !subkeys.has(subkey) ||
          !openValue(open, arrival.entry)
        ) {
          continue;
        }
        listener({ subkey, ...show(open, arrival), ...(left !== undefined && { left: --left }) });
      }
      if (isOver()) life.abort();
    };
    const [only, other] = subkeys;
    const key = only !== undefined && other === undefined ? keyOfSubkey(only) : '';
    await watchFrom(
      cursor,
      this.#parts,
      { record: open.record, key, signer: open.writer },
      { privacy, life },
      report,
    );
    if (expires !== undefined) this.#runtime.background(this.#expire(life, expires));
    return () => life.abort();
  }

  async #expire(life: Scope, expires: number): Promise<void> {
    const left = (): number => Math.max(0, expires - this.#runtime.wall());
    while (left() > longestTimer) await this.#runtime.sleep(longestTimer, life.signal);
    await this.#runtime.sleep(left(), life.signal);
    life.abort();
  }
}
