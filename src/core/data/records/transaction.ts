// A transaction on subkeys. It takes no lock until it commits, and then fails if any value that
// it read has changed.
import { VoileError } from '../../../api/errors.js';
import type { WriteResult } from '../../../api/key-value.js';
import type { SubkeyValue } from '../../../api/records.js';
import type { RecordId } from '../../base/crypto/ids.js';
import type { OperationContext } from '../../net/onion/operation-context.js';
import { commit, type TransactionRecord } from '../../storage/records/commit.js';
import type { Arrival } from '../../storage/records/merge.js';
import { weakestOf } from '../../storage/records/write-results.js';
import { selecting } from '../../storage/records/selection.js';
import { throwIfAborted } from '../../../common/abort.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import type { Entry } from '../../base/wire/records.js';
import type { Exclusive } from './exclusive.js';
import type { Member, OpenParts } from './open-records.js';
import { formatRecordKey } from './record-key.js';
import { keyOfSubkey, show, Subkeys, type SubkeyWrite } from './subkeys.js';

interface Touched extends Member {
  reads: Map<number, Arrival | undefined>;
  writes: Map<number, SubkeyWrite>;
  /** The addresses of the writes whose values were there already, and are not written again. */
  unchanged?: string[];
}

export class SubkeyTransaction {
  readonly #runtime: Runtime;
  readonly #parts: OpenParts;
  readonly #subkeys: Subkeys;
  readonly #records: Map<RecordId, Touched>;
  readonly #exclusive: Exclusive | undefined;

  constructor(
    runtime: Runtime,
    parts: OpenParts,
    members: readonly Member[],
    exclusive?: Exclusive,
  ) {
    this.#exclusive = exclusive;
    this.#runtime = runtime;
    this.#parts = parts;
    this.#subkeys = new Subkeys(runtime, parts);
    this.#records = new Map(
      members.map((member) => [
        member.open.record.id,
        { ...member, reads: new Map(), writes: new Map() },
      ]),
    );
  }

  member(id: RecordId): Member {
    const found = this.#records.get(id);
    if (!found) {
      throw new VoileError(
        'not-open',
        'That record is not part of the transaction: list it in records.transaction',
      );
    }
    throwIfAborted(found.open.life.signal);
    return found;
  }

  async get(
    id: RecordId,
    subkey: number,
    context: OperationContext,
  ): Promise<SubkeyValue | undefined> {
    const member = this.#records.get(id)!;
    const { open, reads, writes } = member;
    const write = writes.get(subkey);
    if (!reads.has(subkey)) {
      const found = await (this.#exclusive?.read(member, subkey, context) ??
        this.#subkeys.read(open, subkey, true, context));
      if (!reads.has(subkey)) reads.set(subkey, found);
    }
    const read = reads.get(subkey);
    if (!write) return read && show(open, read);
    const { sequence } = this.#subkeys.compose(open, write, read) ?? read!.leaf;
    return { data: write.data.slice(), sequence, writer: write.signer.id };
  }

  set(id: RecordId, write: SubkeyWrite): void {
    this.#records.get(id)!.writes.set(write.subkey, write);
  }

  async commit(context: OperationContext): Promise<WriteResult> {
    const touched = [...this.#records.values()].filter(
      ({ reads, writes }) => reads.size + writes.size > 0,
    );
    const targets = touched.map(({ open, privacy, reads, writes }): TransactionRecord => {
      const [first] = writes.values();
      const keys = [...reads.keys(), ...writes.keys()].map(keyOfSubkey);
      return {
        ...selecting(open.record, keys),
        privacy,
        signer: first?.signer,
        own: formatRecordKey(open.key),
      };
    });
    for (const { open, reads } of this.#exclusive ? touched : []) {
      throwIfAborted(open.life.signal);
      const entries = [...reads.values()].flatMap((read) => read?.entry ?? []);
      await this.#parts.copies.merge(open.record, entries, { trusted: true });
    }
    const check = async (): Promise<void> => {
      for (const { open, reads } of touched) {
        throwIfAborted(open.life.signal);
        const isSame = await this.#parts.copies.view(open.record.id, (index) =>
          [...reads].every(
            ([subkey, read]) => index.get(keyOfSubkey(subkey))?.id === read?.leaf.id,
          ),
        );
        if (!isSame) {
          throw new VoileError(
            'conflict',
            'A value that the transaction read has changed. Run it again',
          );
        }
      }
    };
    const result = await commit(
      this.#runtime,
      this.#parts,
      {
        targets,
        check,
        checkHolders: async (timed) => this.#exclusive?.check(timed),
        compose: ({ record }) => this.#compose(record.id),
      },
      context,
    );
    const confirming = touched.flatMap(({ open, privacy, unchanged }) =>
      unchanged?.length
        ? this.#parts.writer.confirmUnchanged(open.record, unchanged, { ...context, privacy })
        : [],
    );
    return weakestOf([result, ...(await Promise.all(confirming))]);
  }

  async #compose(id: RecordId): Promise<Entry[]> {
    const touched = this.#records.get(id)!;
    const { open, writes } = touched;
    touched.unchanged = [];
    const entries: Entry[] = [];
    for (const write of writes.values()) {
      const entry = this.#subkeys.compose(
        open,
        write,
        await this.#subkeys.local(open, write.subkey),
      );
      if (entry) entries.push(entry);
      else touched.unchanged.push(keyOfSubkey(write.subkey));
    }
    return entries;
  }
}
