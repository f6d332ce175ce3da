// An open inbox. A letter has no signature: its address is a hash of it, and its mark a proof of work.
import { invalid } from '../../../api/arguments.js';
import { hasCode, VoileError } from '../../../api/errors.js';
import type { WriteResult } from '../../../api/key-value.js';
import type { Letter } from '../../../api/records.js';
import { noBytes } from '../../base/crypto/bytes.js';
import type { Signer } from '../../base/crypto/suite.js';
import { hash } from '../../base/crypto/vld0.js';
import { limits } from '../../base/limits.js';
import { findStamp } from '../../base/pricing/work.js';
import type { DialInfo } from '../../base/wire/dial-info.js';
import { withDeadline, type OperationContext } from '../../net/onion/operation-context.js';
import { quorum } from '../../net/routing/quorum.js';
import type { Cancel } from '../../base/platform.js';
import { compareRank, keyAt } from '../../storage/records/entry.js';
import type { Arrival } from '../../storage/records/merge.js';
import {
  inboxTies,
  letterAddress,
  oldestAlive,
  type InboxSchema,
} from '../../storage/records/schemas/inbox.js';
import { storedFor } from '../../storage/records/write-results.js';
import { Scope } from '../../../common/abort.js';
import { Recent } from '../../../common/recent.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import type { Entry } from '../../base/wire/records.js';
import { watchFrom, type EntryCursor } from './resumable-watch.js';
import type { OpenParts, OpenRecord } from './open-records.js';
import { formatRecordKey } from './record-key.js';
import { openLetter, sealLetter, secretOf } from './sealing.js';

export class Letters {
  readonly #runtime: Runtime;
  readonly #parts: OpenParts;
  readonly #open: OpenRecord;
  readonly #schema: InboxSchema;

  constructor(runtime: Runtime, parts: OpenParts, open: OpenRecord) {
    const { schema } = open.record.descriptor;
    if (schema.kind !== 'INBOX') throw invalid('record key', 'it names no inbox');
    this.#runtime = runtime;
    this.#parts = parts;
    this.#open = open;
    this.#schema = schema;
  }

  async post(
    letter: Uint8Array,
    maxWork: number,
    context: OperationContext,
  ): Promise<WriteResult & { id: string }> {
    const entry = await this.#stamp(letter, context);
    const id = keyAt(entry.address);
    let result: WriteResult;
    try {
      result = await this.#send(entry, context);
    } catch (error) {
      if (!hasCode(error, 'quota-exceeded') || maxWork <= this.#schema.work) throw error;
      // A bid can be outbid, so it has no term.
      return { state: (await this.#bid(entry, maxWork, error, context)).state, id };
    }
    if (!result.until) return { state: result.state, id };
    // A letter ends after its inbox's days, though the holders may keep the inbox for longer.
    const life = Math.min(
      result.until.getTime() - entry.sequence,
      entry.sequence - oldestAlive(this.#schema, entry.sequence),
    );
    return { ...storedFor(life, entry.sequence), id };
  }

  all(context: OperationContext): Promise<Letter[]> {
    const { reader, copies } = this.#parts;
    const { record } = this.#open;
    const owner = this.#reader();
    return copies.withLiveIndex(record.id, async () => {
      if (!this.#isPolled) {
        await reader.refresh(
          { record, key: '', below: true },
          reader.wasReadWhole(record, ''),
          context,
        );
      }
      const found = await copies.read(record.id, (index) => [...index.under('')].sort(compareRank));
      return (
        await this.#runtime.map(found, (arrival) => this.#letterIn(arrival, owner) ?? [])
      ).flat();
    });
  }

  async watch(
    listener: (letter: Letter) => void,
    { privacy, signal }: Pick<OperationContext, 'privacy'> & { signal?: AbortSignal },
    cursor?: EntryCursor,
  ): Promise<Cancel> {
    const { record, writer } = this.#open;
    const owner = this.#reader();
    const life = new Scope(this.#open.life.signal, signal);
    // The letters already reported. Anyone can send one again with another proof of work, and it
    // then arrives as a new entry.
    const known = new Recent<string, true>(2 * limits.inbox.capacity[2]);
    await watchFrom(
      cursor,
      this.#parts,
      { record, key: '', signer: writer, isLocal: this.#isPolled },
      { privacy, life },
      (arrivals) => {
        for (const arrival of arrivals) {
          const letter = this.#letterIn(arrival, owner);
          if (!letter || known.get(letter.id) || life.signal.aborted) continue;
          known.set(letter.id, true);
          listener(letter);
        }
      },
    );
    return () => life.abort();
  }

  /** Replaces a letter with a dismissal, which has the letter's time, and so expires with it. */
  async dismiss(id: string, context: OperationContext): Promise<WriteResult> {
    const { writer, reader, copies } = this.#parts;
    const { record, key } = this.#open;
    if (!/^[\da-f]{64}$/.test(id)) throw invalid('letter ID', 'expected the ID of a letter');
    const owner = this.#owner();
    let wasDismissed = false;
    const compose = async (): Promise<Entry[]> => {
      const [found] = await copies.read(record.id, (index) => index.atAndAbove(id));
      if (!found) throw new VoileError('not-found', 'The inbox has no such letter');
      const { address, sequence, tie } = found.entry;
      wasDismissed = tie !== inboxTies.letter;
      if (wasDismissed) return [];
      return [
        writer.sign(owner, record, { address, sequence, tie: inboxTies.dismissal, data: noBytes }),
      ];
    };
    if (this.#isPolled) {
      const save = async (): Promise<unknown> =>
        writer.save([{ record, entries: await compose(), synced: undefined }], context);
      await writer.order.run([record.id], save, context);
      return { state: (await copies.isQueued(record.id, [id])) ? 'queued' : 'stored' };
    }
    const read = (timed: OperationContext): ReturnType<typeof reader.sync> =>
      reader.sync({ record, key: id, below: false }, timed);
    const result = await writer.write(
      { record, own: formatRecordKey(key), read, compose },
      context,
    );
    return wasDismissed ? writer.confirmUnchanged(record, [id], context) : result;
  }

  #owner(): Signer {
    const owner = this.#open.writer?.();
    if (owner) return owner;
    throw new VoileError(
      'not-authorized',
      'Only its owner can do that: open the inbox with the owner as its writer',
    );
  }

  /** The owner, whose key opens the letters, or `undefined` if the inbox is not encrypted. */
  #reader(): Signer | undefined {
    return secretOf(this.#open) && this.#owner();
  }

  #letterIn({ leaf, entry }: Arrival, owner: Signer | undefined): Letter | undefined {
    const isAlive =
      leaf.tie === inboxTies.letter &&
      (leaf.unseen !== undefined ||
        leaf.sequence >= oldestAlive(this.#schema, this.#runtime.wall()));
    const data = isAlive && openLetter(this.#open, owner, entry);
    return data ? { id: leaf.key, data, posted: new Date(leaf.sequence) } : undefined;
  }

  get #isPolled(): boolean {
    return !!this.#parts.copies.meta(this.#open.record.id)?.poll;
  }

  #send(entry: Entry, context: OperationContext): Promise<WriteResult> {
    const { writer, reader } = this.#parts;
    const { record } = this.#open;
    return writer.write(
      {
        record,
        queue: 'if-unreachable',
        // Reads the empty key, so that the holders do not learn the letter's address before they
        // have the letter.
        read: (timed) => reader.sync({ record, key: '', below: false }, timed),
        compose: async () => [entry],
      },
      context,
    );
  }

  /** Sends a letter that was refused for lack of room again, with a bid of up to `maxWork` bits. */
  async #bid(
    entry: Entry,
    maxWork: number,
    refusal: unknown,
    context: OperationContext,
  ): Promise<WriteResult> {
    for (let [bids, paid] = [0, this.#schema.work]; bids < limits.pricing.bids; bids++) {
      const work = await this.#price(entry.sequence, context);
      if (work === undefined || work <= paid) break;
      if (work > maxWork) {
        const message = `The inbox is full, and a place in it now takes ${work} bits of work. Raise maxWork, or try again later`;
        throw new VoileError('quota-exceeded', message, { cause: refusal });
      }
      const mark = await findStamp(this.#runtime, entry.address, { work, isBid: true }, context);
      try {
        return await this.#send({ ...entry, mark }, context);
      } catch (error) {
        if (!hasCode(error, 'quota-exceeded')) throw error;
      }
      paid = work;
    }
    throw refusal;
  }

  /** The bid that a quorum of the holders would take. Those of the first release name no price. */
  async #price(time: number, context: OperationContext): Promise<number | undefined> {
    const { holders } = this.#parts;
    const record = this.#open.record.id;
    const closest = await holders.find(record, context);
    const ask = (holder: DialInfo): Promise<{ work: number }> =>
      withDeadline(this.#runtime, limits.records.stragglerTime, 'Asking', context, (timed) =>
        holders.caller(holder, timed)('get_letter_price', { record, time }),
      );
    const answers = await Promise.allSettled(closest.map(ask));
    return answers
      .flatMap((answer) => (answer.status === 'fulfilled' ? answer.value.work : []))
      .sort((left, right) => left - right)[quorum(closest.length) - 1];
  }

  /** Seals a letter into an entry, and searches for its proof of work. */
  async #stamp(letter: Uint8Array, context: OperationContext): Promise<Entry> {
    const sequence = this.#parts.writer.time();
    const data = sealLetter(this.#runtime, this.#open, sequence, letter);
    const address = letterAddress(this.#open.record.id, sequence, hash(data));
    const { work } = this.#schema;
    const mark = await findStamp(this.#runtime, address, { work, isBid: false }, context);
    return { address, sequence, tie: inboxTies.letter, mark, data };
  }
}
