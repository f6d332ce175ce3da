// Writes and reads the values of trees that are too large for an entry, and lie in the block store.
// Relays hold replicas of each, as they hold its entry.
import { VoileError } from '../../../api/errors.js';
import type { Value } from '../../../api/key-value.js';
import { forEach } from '../../../common/each.js';
import type { BlockId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import { withDeadline, type OperationContext } from '../../net/onion/operation-context.js';
import type { RecordName } from '../../storage/records/entry.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import type { LargeValues, LargeValueWrite } from '../kv/tree-copy.js';
import type { Large } from '../kv/tree.js';
import { decodeValue } from '../../base/wire/decode-value.js';
import { LargeValueRepublisher, type LargeValuesParts } from './republisher.js';

export class SuppliedValues implements LargeValues {
  readonly republisher: LargeValueRepublisher;
  readonly #runtime: Runtime;
  readonly #parts: LargeValuesParts;
  /** For each write under way, those of its values that relays do not hold yet. */
  readonly #unheld = new Set<Set<BlockId>>();

  constructor(runtime: Runtime, parts: LargeValuesParts) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.republisher = new LargeValueRepublisher(runtime, parts);
  }

  beginWrite({ id }: RecordName, context: OperationContext): LargeValueWrite {
    const unheld = new Set<BlockId>();
    const endWrite = this.republisher.beginWrite(id);
    this.#unheld.add(unheld);
    return {
      put: async (address, bytes) => {
        const retention = { tree: id, address, written: true };
        const { adding } = await this.#parts.fileParts();
        const sharing = { ...context, name: '', type: '', retention, isLargeValue: true };
        const { root, key } = await adding.file(bytes, sharing);
        unheld.add(root);
        this.republisher.noteValueIn(id);
        const withdrawal = this.republisher.withdrawalOf(id, root);
        return { root, key: key!, bytes: bytes.length, withdrawal };
      },
      isReplicated: () => unheld.size === 0,
      end: () => {
        this.#unheld.delete(unheld);
        endWrite();
      },
    };
  }

  /**
   * Places replicas of large values, and gives the shortest of their terms. Mesh peers hold none, so without relays a value is only
   * announced, and a background task places it later.
   */
  async replicate(roots: readonly BlockId[], context: OperationContext): Promise<number> {
    const { replicas, supply } = await this.#parts.fileParts();
    const terms: number[] = [];
    await withDeadline(this.#runtime, limits.records.syncTime, 'Storing', context, (timed) =>
      forEach(roots, limits.replicas.valuesAtOnce, async (root) => {
        await this.republisher.wantReplicas(root);
        if (this.#parts.attachment.tier === 'mesh') return supply.announce(root, timed.signal);
        terms.push(await replicas.placeValue(root, timed));
        for (const unheld of this.#unheld) unheld.delete(root);
      }),
    );
    return Math.min(...terms);
  }

  async replicateKept(roots: readonly BlockId[], context: OperationContext): Promise<number> {
    if (roots.length === 0) return Infinity;
    const { blockStore } = await this.#parts.fileParts();
    return this.replicate(
      roots.filter((root) => blockStore.retentionOf(root).tree),
      context,
    );
  }

  async get(large: Large, context: OperationContext, isLocal = false): Promise<Value | undefined> {
    return decodeValue(await this.#read(large, context, isLocal));
  }

  async #read(
    large: Large,
    { privacy, signal, onProgress }: OperationContext,
    isLocal: boolean,
  ): Promise<Uint8Array> {
    if (large.bytes > limits.tree.largeBytes) {
      throw new VoileError('bad-data', 'A value is larger than any write can be');
    }
    const { files } = await this.#parts.fileParts();
    const reader = (
      await files.read(large, 0, large.bytes, {
        privacy,
        signal,
        onProgress,
        path: '',
        isUnlisted: true,
        isLocal,
      })
    ).getReader();
    const bytes = new Uint8Array(large.bytes);
    let length = 0;
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      bytes.set(chunk.value, length);
      length += chunk.value.length;
    }
    return bytes;
  }
}
