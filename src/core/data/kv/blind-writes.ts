// A device that writes offline, to a part of the tree that it has never read, cannot know the
// readers that the value inherits. So nothing of that tree is sent until the holders have shown
// what is there, and each such value has been encrypted anew for its readers.
import { VoileError } from '../../../api/errors.js';
import type { RecordId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { OperationContext } from '../../net/onion/operation-context.js';
import { readUncached } from '../../storage/records/read-uncached.js';
import type { Conflicts } from '../../storage/records/conflicts.js';
import type { RecordName } from '../../storage/records/entry.js';
import type { Arrival } from '../../storage/records/merge.js';
import type { RecordParts } from '../../storage/records/reader.js';
import { selecting } from '../../storage/records/selection.js';
import type { Writer } from '../../storage/records/writer.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { Locks } from '../../../common/semaphore.js';
import type { Entry } from '../../base/wire/records.js';
import { pack } from '../../base/wire/values.js';
import { hasValue, sealEntry, type Tree } from './tree.js';
import { parseUserId } from '../../identity/user-id.js';
import type { Users } from '../../identity/users.js';

export interface BlindWritesParts extends RecordParts {
  conflicts: Conflicts;
  writer: Writer;
  users: Users;
}

export class BlindWrites {
  readonly #runtime: Runtime;
  readonly #parts: BlindWritesParts;
  readonly #locks = new Locks<RecordId>(limits.records.waitingWrites);

  constructor(runtime: Runtime, parts: BlindWritesParts) {
    this.#runtime = runtime;
    this.#parts = parts;
  }

  /** Resolves once the tree's queued entries may be sent. */
  async settle(record: RecordName, context: OperationContext): Promise<void> {
    const isBlind = (): boolean => !!this.#parts.copies.meta(record.id)?.blind;
    while (isBlind()) {
      await this.#locks.run(
        record.id,
        async () => isBlind() && this.#settle(record, context),
        context.signal,
      );
    }
  }

  async #settle(record: RecordName, context: OperationContext): Promise<void> {
    const { copies, users, writer } = this.#parts;
    const { own, newest } = copies.meta(record.id)!;
    if (own === undefined) {
      throw new VoileError('not-authorized', 'The writes wait for their user to log in');
    }
    const account = users.require(parseUserId(own).id);
    const tree = users.tree(account);
    const queued = await copies.read(record.id, (index) =>
      [...index.under('')].filter(({ unseen }) => unseen !== undefined),
    );
    const resealed = await this.#reseal(tree, queued, context);
    const isSame = (): boolean => copies.meta(record.id)?.newest?.sequence === newest?.sequence;
    // Raise the tie of all queued entries together, so that none comes to replace another.
    const entries = await this.#runtime.map(resealed.size > 0 ? queued : [], (each) =>
      writer.sign(account.signer, record, {
        ...each.entry,
        ...resealed.get(each),
        tie: each.entry.tie + 1,
      }),
    );
    if (!isSame()) return;
    await copies.merge(record, entries, {
      trusted: true,
      largeValues: new Map(
        queued.flatMap(({ leaf: { key, largeValue } }) => (largeValue ? [[key, largeValue]] : [])),
      ),
      queue: ({ key }, index) => index.get(key)?.unseen ?? 0,
      amend: () => ({ blind: isSame() ? undefined : true }),
    });
  }

  /**
   * Encrypts the blind entries anew, for the readers that they turn out to inherit. The holders'
   * entries are read into a separate store, since in the copy the queued ones replace them.
   */
  async #reseal(
    tree: Tree,
    queued: Arrival[],
    context: OperationContext,
  ): Promise<Map<Arrival, Pick<Entry, 'data'>>> {
    const { record } = tree;
    const keys = queued.map(({ leaf }) => leaf.key);
    const copies = await readUncached(this.#runtime, this.#parts, selecting(record, keys), context);
    const resealed = new Map<Arrival, Pick<Entry, 'data'>>();
    const yieldToEventLoop = this.#runtime.yielder(context.onProgress);
    for (const each of queued) {
      await yieldToEventLoop();
      const content = tree.open(each.entry);
      if (!content?.isBlind) continue;
      const lineage = await copies.read(record.id, (index) => index.atAndAbove(each.leaf.key));
      const audience = lineage.map(({ entry }) => tree.open(entry)).findLast(hasValue)?.audience;
      if (!audience) continue;
      const { path, value, split, large } = content;
      resealed.set(
        each,
        sealEntry(
          tree,
          each.leaf.key,
          path,
          split || large ? { split, large } : { value: pack(value) },
          audience,
        ),
      );
    }
    return resealed;
  }
}
