// The records that the program has open, and their making, opening and removal.
import { invalid } from '../../../api/arguments.js';
import { VoileError } from '../../../api/errors.js';
import type { WriteResult } from '../../../api/key-value.js';
import { utf8 } from '../../base/crypto/bytes.js';
import type { PublicKey, RecordId } from '../../base/crypto/ids.js';
import type { Signer } from '../../base/crypto/suite.js';
import { keyedHash, deriveKey } from '../../base/crypto/vld0.js';
import { limits } from '../../base/limits.js';
import type { OperationContext } from '../../net/onion/operation-context.js';
import type { CommitParts } from '../../storage/records/commit.js';
import type { Conflicts } from '../../storage/records/conflicts.js';
import { nameOf, type RecordName } from '../../storage/records/entry.js';
import type { InboxPollers } from '../../storage/records/inbox-poller.js';
import type { Synced } from '../../storage/records/reader.js';
import { isWriter } from '../../storage/records/schema.js';
import type { Watches } from '../../storage/records/watches.js';
import { Scope } from '../../../common/abort.js';
import type { Response } from '../../base/wire/operations.js';
import type { Descriptor } from '../../base/wire/records.js';
import { formatRecordKey, type RecordKey } from './record-key.js';

export interface OpenParts extends CommitParts {
  conflicts: Conflicts;
  watches: Watches;
}

/** Gives a writer's keys at each use, since a user may have logged out. */
export type SignerSource = () => Signer;

export interface OpenRecord {
  record: RecordName;
  key: RecordKey;
  writer: SignerSource | undefined;
  /** The key whose circuits the record uses: the writer's, or else the owner's. */
  isolation: PublicKey;
  /** By address, the ID of the entry that the program last saw. */
  seen: Map<string, string>;
  /** Aborted when the record is closed. */
  life: Scope;
  /** Ends this program's polling of an inbox. */
  polling?: Scope;
}

/** A record of a transaction. */
export interface Member {
  open: OpenRecord;
  privacy: OperationContext['privacy'];
}

/**
 * A record's default secret. Every device that has the owner's key derives the same, and so can
 * compute the record's key.
 */
export function defaultSecret(owner: Signer, id: RecordId): Uint8Array {
  return keyedHash(
    deriveKey('record secret', owner.secretKey),
    utf8(id),
    owner.suite.lengths.secret,
  );
}

export class OpenRecords {
  readonly #parts: OpenParts;
  readonly #pollers: InboxPollers;
  readonly #life: AbortSignal;
  readonly #open = new Map<RecordId, OpenRecord>();

  /** All records are closed when `life` fires. */
  constructor(parts: OpenParts, pollers: InboxPollers, life: AbortSignal) {
    this.#pollers = pollers;
    this.#life = life;

    this.#parts = parts;
  }

  find(id: RecordId): OpenRecord | undefined {
    return this.#open.get(id);
  }

  /** Gives the open record, or throws. If `key` has no secret, the one from the opening is used. */
  require(key: RecordKey): OpenRecord {
    const open = this.#open.get(key.id);
    if (open) checkSecret(open.record, key);
    if (open) return key.secret ? { ...open, key } : open;
    throw new VoileError('not-open', 'That record is not open: call records.open first');
  }

  /** Makes a record and opens it. `isNew` says that nobody can have written it before. */
  async create(
    record: RecordName,
    key: RecordKey,
    owner: SignerSource,
    isNew: boolean,
    context: OperationContext,
  ): Promise<WriteResult> {
    const { republisher, writer, reader, router } = this.#parts;
    this.#checkRoom(record.id);
    await router.isOnline(context);
    await republisher.adopt(record, formatRecordKey(key), isNew, context.privacy.hops);
    await this.#setPoll(await this.#add(record, key, owner), undefined, context);
    const result = await writer.write(
      {
        record,
        queue: 'if-unreachable',
        read: (timed) => reader.sync({ record, key: '', below: true }, timed),
        compose: async () => [],
      },
      context,
    );
    if (result.state === 'queued') republisher.refreshSoon(record);
    return result;
  }

  /**
   * Like `create`, for an inbox that is polled while its owner has it open. It is neither read whole
   * nor republished, since the size of that would show what strangers have put into it.
   */
  async createPolled(
    record: RecordName,
    key: RecordKey,
    owner: SignerSource,
    interval: number,
    context: OperationContext,
  ): Promise<WriteResult> {
    const { copies, holders, router, writer } = this.#parts;
    this.#checkRoom(record.id);
    await router.isOnline(context);
    await copies.amend(record, () => ({ own: undefined, leaving: undefined, poll: interval }));
    await this.#setPoll(await this.#add(record, key, owner), interval, context);
    const read = async (timed: OperationContext): Promise<Synced> => ({
      holders: await holders.find(record.id, timed),
      highest: -1,
      locked: false,
    });
    return writer.write(
      { record, queue: 'if-unreachable', read, compose: async () => [] },
      context,
    );
  }

  async open(
    key: RecordKey,
    writer: SignerSource | undefined,
    context: OperationContext,
  ): Promise<OpenRecord> {
    this.#checkRoom(key.id);
    const record = await this.locate(key, context);
    checkSecret(record, key);
    if (writer && !isWriter(record.descriptor, writer().id)) {
      throw new VoileError(
        'not-authorized',
        "The writer is neither the record's owner nor a member",
      );
    }
    if (!this.#parts.copies.meta(key.id)) await this.#parts.copies.amendCached(record);
    const open = await this.#add(record, key, writer);
    const interval = this.#parts.copies.meta(key.id)?.poll;
    if (writer && interval) await this.#setPoll(open, interval, context);
    return open;
  }

  /** A record's owner and schema, from the local copy or else from the holders. */
  async locate({ id, suite }: RecordKey, context: OperationContext): Promise<RecordName> {
    const isIts = ({ descriptor }: Response<'inspect_record'>): boolean =>
      !!descriptor && nameOf(suite, descriptor).id === id;
    const ask = async (): Promise<Descriptor | undefined> => {
      const answers = await this.#parts.holders.seek(
        id,
        'inspect_record',
        { record: id },
        context,
        isIts,
      );
      return answers.find(({ answer }) => isIts(answer))?.answer.descriptor;
    };
    const descriptor =
      this.#parts.copies.meta(id)?.descriptor ??
      this.#open.get(id)?.record.descriptor ??
      (await ask());
    if (!descriptor) {
      throw new VoileError(
        'not-found',
        'No holder has that record. Check the key, or ask its owner to come online',
      );
    }
    if (descriptor.schema.kind === 'TREE') {
      throw invalid('record key', "it names a user's tree, which `kv` reads");
    }
    if (descriptor.schema.kind === 'LOG') throw invalid('record key', 'it names a room');
    return { id, descriptor };
  }

  close(id: RecordId): void {
    this.#open.get(id)?.life.abort(new VoileError('not-open', 'The record was closed'));
    this.#open.delete(id);
  }

  /** Closes a record and deletes the device's copy. Resolves to whether there was one. */
  async delete(id: RecordId): Promise<boolean> {
    const { writer, copies, conflicts } = this.#parts;
    if (copies.meta(id)?.descriptor.schema.kind === 'TREE') {
      throw invalid('record key', "it names a user's tree");
    }
    if (copies.meta(id)?.descriptor.schema.kind === 'LOG') {
      throw invalid('record key', 'it names a room, which rooms.forget deletes');
    }
    const existed = !!copies.meta(id) || this.#open.has(id);
    this.close(id);
    await writer.order.run([id], () => copies.remove(id));
    await conflicts.forgetAllIn(id);
    return existed;
  }

  async #setPoll(
    open: OpenRecord,
    interval: number | undefined,
    { privacy }: OperationContext,
  ): Promise<void> {
    const { copies } = this.#parts;
    const { record, polling: before } = open;
    open.polling = interval ? new Scope(open.life.signal) : undefined;
    if (interval) this.#pollers.start({ record, interval, privacy }, open.polling!.signal);
    before?.abort();
    if (copies.meta(record.id)?.poll !== interval) {
      await copies.amend(record, () => ({ poll: interval }));
    }
  }

  #checkRoom(id: RecordId): void {
    if (this.#open.has(id) || this.#open.size < limits.subkeys.openRecords) return;
    throw new VoileError(
      'busy',
      `A peer keeps at most ${limits.subkeys.openRecords} records open: close one`,
    );
  }

  async #add(
    record: RecordName,
    key: RecordKey,
    writer: SignerSource | undefined,
  ): Promise<OpenRecord> {
    const leaves = await this.#parts.copies.view(record.id, (index) => [...index.under('')]);
    const before = this.#open.get(record.id);
    const isolation = writer?.().id ?? record.descriptor.owner;
    const open: OpenRecord = before ?? {
      record,
      key,
      writer,
      isolation,
      seen: new Map(leaves.map((leaf) => [leaf.key, leaf.id])),
      life: new Scope(this.#life),
    };
    this.#open.set(
      record.id,
      Object.assign(open, { writer, isolation, key: key.secret ? key : open.key }),
    );
    return open;
  }
}

function checkSecret({ descriptor }: RecordName, { secret }: RecordKey): void {
  if (descriptor.plain && secret) {
    throw invalid('record key', 'it has a secret, and the record is not encrypted');
  }
}
