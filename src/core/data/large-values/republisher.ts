// Republishes the large values of the trees that this peer keeps alive. Each value that the peer
// can read is copied, and its replicas are renewed for as long as an entry names it. After that
// they are withdrawn.
import type { Blocks } from '../../storage/blocks/blocks.js';
import type { Replicas } from '../../storage/blocks/replicas.js';
import type { Retention } from '../../storage/blocks/root-info.js';
import type { BlockStore } from '../../storage/blocks/block-store.js';
import type { BlockAnnouncer } from '../../storage/blocks/announcer.js';
import { toHex } from '../../base/crypto/bytes.js';
import { idBytes, type BlockId, type RecordId } from '../../base/crypto/ids.js';
import { deriveKey, hash } from '../../base/crypto/vld0.js';
import type { Adding } from '../files/adding.js';
import type { Files } from '../files/files.js';
import { limits } from '../../base/limits.js';
import { withDeadline, type OperationContext } from '../../net/onion/operation-context.js';
import type { Cancel } from '../../base/platform.js';
import type { Conflicts } from '../../storage/records/conflicts.js';
import { pagesOf, type Leaf } from '../../storage/records/entry.js';
import type { Republisher } from '../../storage/records/republisher.js';
import { isRepublished, type RecordStore } from '../../storage/records/record-store.js';
import type { Attachment } from '../../net/routing/attachment.js';
import { forEach } from '../../../common/each.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { BackgroundTask } from '../../../common/background-task.js';
import type { Large, Tree } from '../kv/tree.js';
import { parseUserId, type UserId } from '../../identity/user-id.js';
import type { Users } from '../../identity/users.js';

export interface LargeValuesParts {
  fileParts: () => Promise<{
    blocks: Blocks;
    adding: Adding;
    files: Files;
    blockStore: BlockStore;
    supply: BlockAnnouncer;
    replicas: Replicas;
  }>;
  /** False while the peer certainly has no block, and so need not load `fileParts` to look. */
  mayHaveBlocks: () => boolean;
  attachment: Attachment;
  copies: RecordStore;
  conflicts: Conflicts;
  republisher: Republisher;
  users: Users;
}

/** A large value, and the entry that names it. */
interface Named {
  large: Large;
  leaf: Leaf;
}

export class LargeValueRepublisher {
  readonly #runtime: Runtime;
  readonly #parts: LargeValuesParts;
  /** The trees to check in the next round. */
  readonly #due = new Set<RecordId>();
  /** The writes under way, whose values no entry names yet. */
  readonly #writing = new Set<{ id: RecordId }>();
  /** The trees that have large values here, any of which a write may have replaced. */
  readonly #withValues = new Set<RecordId>();
  readonly #named = new WeakMap<Leaf, Large | undefined>();
  readonly #task: BackgroundTask;

  constructor(runtime: Runtime, parts: LargeValuesParts) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#task = new BackgroundTask(runtime, (signal) => this.#round(signal));
    parts.republisher.refreshed.on(({ id }) => this.#checkSoon(id));
    parts.republisher.left.on((id) => this.#checkSoon(id));
    parts.copies.merged.on(({ record, arrivals }) => {
      const isNews = arrivals.some(({ leaf }) => leaf.unseen === undefined);
      if (isNews && isRepublished(parts.copies.meta(record)!)) this.#checkSoon(record);
    });
    parts.copies.confirmed.on((record) => {
      if (this.#withValues.has(record)) this.#checkSoon(record);
    });
  }

  /** Keeps all of a tree's values from being dropped, until the result is called. */
  beginWrite(id: RecordId): Cancel {
    const write = { id };
    this.#writing.add(write);
    return () => this.#writing.delete(write);
  }

  noteValueIn(id: RecordId): void {
    this.#withValues.add(id);
  }

  /** Stops supplying the values of a tree that this peer no longer keeps. */
  async release(id: RecordId): Promise<void> {
    if (this.#parts.copies.meta(id)?.own !== undefined) return;
    const { blockStore } = await this.#parts.fileParts();
    for (const root of blockStore.roots(({ tree }) => tree === id)) await this.#remove(id, root);
  }

  #checkSoon(id: RecordId): void {
    this.#due.add(id);
    this.#task.wake(limits.records.flushDelay);
  }

  async #remove(id: RecordId, root: BlockId): Promise<void> {
    const { blocks } = await this.#parts.fileParts();
    await blocks.remove(root, ({ tree }) => tree === id);
  }

  /**
   * Marks a value so that `Replicas` keeps it on relays. `named` is the withdrawal hash from its
   * entry.
   */
  async wantReplicas(root: BlockId, named?: Uint8Array): Promise<void> {
    const { blockStore } = await this.#parts.fileParts();
    await blockStore.update(root, (retention): Retention | undefined => {
      if (!retention.tree || retention.replicas) return undefined;
      const withdrawal = named ?? this.withdrawalOf(retention.tree as RecordId, root);
      return {
        ...retention,
        replicas: limits.routing.holders,
        withdrawal: withdrawal && toHex(withdrawal),
      };
    });
  }

  withdrawalOf(id: RecordId, root: BlockId): Uint8Array | undefined {
    const token = this.#tokenFor(id, root);
    return token && hash(token);
  }

  /** The secret that withdraws a value's replicas. Each device of the tree's user can derive it. */
  #tokenFor(id: RecordId, root: BlockId): Uint8Array | undefined {
    const account = this.#parts.users.find(this.#parts.copies.meta(id)?.own as UserId);
    return account && deriveKey('replica token', account.seed, idBytes(root));
  }

  /** A value that cannot be fetched or withdrawn is tried again at the tree's next refresh. */
  async #round(signal: AbortSignal): Promise<number> {
    const due = [...this.#due];
    this.#due.clear();
    await forEach(due, 1, (id) => this.#checkTree(id, signal));
    return Infinity;
  }

  /** Copies and replicates the values that a tree names, and drops the others. */
  async #checkTree(id: RecordId, signal: AbortSignal): Promise<void> {
    const { fileParts, mayHaveBlocks } = this.#parts;
    const blockStore = mayHaveBlocks() ? (await fileParts()).blockStore : undefined;
    const meta = this.#parts.copies.meta(id);
    const supplied = blockStore?.roots(({ tree }) => tree === id) ?? [];
    if (!meta) return this.#stopRenewing(id, supplied);
    const name = meta.own ?? meta.pinned;
    if (meta.descriptor.schema.kind !== 'TREE' || !name) return;
    // With no write under way, every supplied value has had its entry saved.
    const isQuiet = ![...this.#writing].some((write) => write.id === id);
    const tree = this.#parts.users.tree(parseUserId(name));
    const { values, isAll } = await this.#namedIn(tree);
    if (values.size + supplied.length > 0) this.#withValues.add(id);
    else if (isQuiet) this.#withValues.delete(id);

    // A user who has logged out may have left values here that a mere pin cannot read.
    const knowsAll = isAll || !supplied.some((root) => blockStore!.retentionOf(root).written);
    const mayDrop = isQuiet && knowsAll && meta.whole?.includes('');
    const unnamed = mayDrop ? supplied.filter((root) => !values.has(root)) : [];
    // A shared tree's values are not copied: the other user could fill this device, and see from
    // its supplying when it is online.
    const room = this.#parts.users.isShared(name) ? 0 : limits.tree.keptLargeBytes;
    try {
      await this.#dropAll(tree, unnamed, signal);
    } finally {
      await this.#copyAll(tree, [...values.values()], room, signal);
    }
  }

  /**
   * Stops renewing replicas after a logout, since this device would not learn that a value was
   * deleted. The values are still supplied.
   */
  async #stopRenewing(id: RecordId, roots: readonly BlockId[]): Promise<void> {
    this.#withValues.delete(id);
    if (roots.length === 0) return;
    const { blockStore } = await this.#parts.fileParts();
    for (const root of roots) {
      await blockStore.update(root, (retention) => ({ ...retention, replicas: undefined }));
    }
  }

  async #dropAll(tree: Tree, roots: readonly BlockId[], signal: AbortSignal): Promise<void> {
    if (roots.length === 0) return;
    const { copies, conflicts, fileParts } = this.#parts;
    const { blockStore, replicas, supply } = await fileParts();
    const { id } = tree.record;
    // A value that lost a conflict stays until the program has been shown it.
    const lost = new Set(
      (await conflicts.lostIn(id)).map((entry) => tree.open(entry)?.large?.root),
    );
    await forEach(roots, 1, async (root) => {
      const { address = '', replicas: isPlaced } = blockStore.retentionOf(root);
      // The holders name the old value until the write that replaced it has reached them.
      if (lost.has(root) || (await copies.isQueued(id, [address]))) return;
      const token = isPlaced && this.#tokenFor(id, root);
      if (token) {
        await replicas.withdraw({ root, token }, { privacy: supply.privacyOf(root), signal });
      }
      await this.#remove(id, root);
    });
  }

  async #copyAll(tree: Tree, values: Named[], room: number, signal: AbortSignal): Promise<void> {
    if (values.length === 0) return;
    const { blockStore } = await this.#parts.fileParts();
    await forEach(values, 1, async (value) => {
      const { large, leaf } = value;
      const fits = (room -= large.bytes) >= 0;
      if (fits && !blockStore.retentionOf(large.root).pinned) {
        await this.#copy(
          tree.record.id,
          value,
          this.#parts.republisher.contextFor(tree.record, signal),
        );
      }
      if (leaf.unseen === undefined) await this.wantReplicas(large.root, large.withdrawal);
    });
  }

  async #copy(id: RecordId, { large, leaf }: Named, lasting: OperationContext): Promise<void> {
    const { blocks } = await this.#parts.fileParts();
    // Beside its bytes, a value has a root, and a little in each block.
    const mostBytes = 1.01 * large.bytes + limits.files.chunkBytes / 64;
    const retention = { tree: id, address: leaf.key };
    await withDeadline(
      this.#runtime,
      limits.operation.time,
      'Copying a value',
      lasting,
      (context) => blocks.pin(large.root, retention, { ...context, isLargeValue: true }, mostBytes),
    );
    const meta = this.#parts.copies.meta(id);
    if (!meta || !isRepublished(meta)) await this.#remove(id, large.root);
  }

  /**
   * The large values that a tree's entries name. `isAll` is false if some entries are for other
   * readers, or changed meanwhile, and so may name more.
   */
  #namedIn(tree: Tree): Promise<{ values: Map<BlockId, Named>; isAll: boolean }> {
    const { copies } = this.#parts;
    const { id } = tree.record;
    return copies.withLiveIndex(id, async (index) => {
      const values = new Map<BlockId, Named>();
      const leaves = [...index.under('')];
      let isAll = true;
      for (const page of pagesOf(leaves, ({ bytes }) => bytes)) {
        const unread = page.filter((leaf) => !this.#named.has(leaf));
        if (unread.length > 0) await this.#runtime.yieldToEventLoop();
        const entries =
          unread.length > 0
            ? await copies.read(id, () => unread.filter((leaf) => index.get(leaf.key) === leaf))
            : [];
        if (entries.length < unread.length) isAll = false;
        for (const { leaf, entry } of entries) {
          const content = tree.open(entry);
          if (content?.isForOthers) isAll = false;
          else this.#named.set(leaf, content?.large);
        }
        for (const leaf of page) {
          const large = this.#named.get(leaf);
          if (large) values.set(large.root, { large, leaf });
        }
      }
      return { values, isAll };
    });
  }
}
