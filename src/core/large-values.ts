// Values of trees that lie in the block store. The writer supplies each, and so does every peer
// that keeps the tree alive and can read it, for as long as an entry names it.
import { VoileError } from '../api/errors.js';
import type { Value } from '../api/key-value.js';
import type { Blocks } from './blocks/blocks.js';
import type { Shelves } from './blocks/shelves.js';
import type { Supply } from './blocks/supply.js';
import type { BlockId, RecordId } from './crypto/ids.js';
import type { Adding } from './files/adding.js';
import type { Files } from './files/files.js';
import { limits } from './limits.js';
import { inTime, type Journey } from './onion/journey.js';
import type { Conflicts } from './records/conflicts.js';
import { pagesOf, type Leaf, type RecordName } from './records/entry.js';
import type { Keeper } from './records/keeper.js';
import { isCaredFor, type RecordStore } from './records/record-store.js';
import { forEach } from '../common/each.js';
import type { Runtime } from './runtime/runtime.js';
import { Upkeep } from './runtime/upkeep.js';
import type { LargeValues } from './users/tree-copy.js';
import type { Large } from './users/tree.js';
import { parseUserId } from './users/user-id.js';
import type { Users } from './users/users.js';
import { decodeValue } from './wire/decode-value.js';

export interface LargeValuesParts {
  fileParts: () => Promise<{
    blocks: Blocks;
    adding: Adding;
    files: Files;
    shelves: Shelves;
    supply: Supply;
  }>;
  copies: RecordStore;
  conflicts: Conflicts;
  keeper: Keeper;
  users: Users;
}

export class SuppliedValues implements LargeValues {
  readonly #runtime: Runtime;
  readonly #parts: LargeValuesParts;
  /** The trees to look through, and those with a write under way, once for each write. */
  readonly #due = new Set<RecordId>();
  readonly #writing = new Set<{ id: RecordId }>();
  readonly #named = new WeakMap<Leaf, Large | undefined>();
  readonly #upkeep: Upkeep;

  constructor(runtime: Runtime, parts: LargeValuesParts) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#upkeep = new Upkeep(runtime, (signal) => this.#round(signal));
    const check = (id: RecordId): void => {
      this.#due.add(id);
      this.#upkeep.wake(limits.records.flushDelay);
    };
    parts.keeper.refreshed.on(({ id }) => check(id));
    parts.copies.merged.on(({ record, arrivals }) => {
      const isNews = arrivals.some(({ leaf }) => leaf.unseen === undefined);
      if (isNews && isCaredFor(parts.copies.meta(record)!)) check(record);
    });
  }

  async storing<T>(
    { id }: RecordName,
    journey: Journey,
    work: (put: (bytes: Uint8Array) => Promise<Omit<Large, 'isMap'>>) => Promise<T>,
  ): Promise<{ result: T; announced: boolean }> {
    const write = { id };
    const roots: BlockId[] = [];
    this.#writing.add(write);
    try {
      const result = await work(async (bytes) => {
        const sharing = { ...journey, name: '', type: '', care: { tree: id, written: true } };
        const { adding } = await this.#parts.fileParts();
        const { root, key } = await adding.file(bytes, sharing);
        roots.push(root);
        return { root, key: key!, bytes: bytes.length };
      });
      if (roots.length === 0) return { result, announced: true };
      const { supply } = await this.#parts.fileParts();
      return { result, announced: roots.every((root) => supply.isAnnounced(root)) };
    } finally {
      this.#writing.delete(write);
    }
  }

  async get(large: Large, journey: Journey): Promise<Value | undefined> {
    return decodeValue(await this.#read(large, journey));
  }

  /** Stops supplying the values of a tree that this peer no longer keeps. */
  async release(id: RecordId): Promise<void> {
    if (this.#parts.copies.meta(id)?.own !== undefined) return;
    const { shelves } = await this.#parts.fileParts();
    for (const root of shelves.roots(({ tree }) => tree === id)) await this.#withdraw(id, root);
  }

  async #withdraw(id: RecordId, root: BlockId): Promise<void> {
    const { blocks } = await this.#parts.fileParts();
    await blocks.remove(root, ({ tree }) => tree === id);
  }

  async #read(large: Large, { privacy, signal, onProgress }: Journey): Promise<Uint8Array> {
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

  /** A value that cannot be fetched is tried again at the tree's next refresh. */
  async #round(signal: AbortSignal): Promise<number> {
    const due = [...this.#due];
    this.#due.clear();
    await forEach(due, 1, (id) => this.#keep(id, signal));
    return Infinity;
  }

  async #keep(id: RecordId, signal: AbortSignal): Promise<void> {
    const { copies, conflicts, keeper, fileParts } = this.#parts;
    const { shelves, blocks } = await fileParts();
    const meta = copies.meta(id);
    const name = meta?.own ?? meta?.pinned;
    if (meta?.descriptor.schema.kind !== 'TREE' || !name) return;
    // Whatever is supplied now, with no write under way, has had its entry saved.
    const isQuiet = ![...this.#writing].some((write) => write.id === id);
    const supplied = isQuiet ? shelves.roots(({ tree }) => tree === id) : [];
    const named = await this.#namedIn(id, name);
    // A user who has logged out may have left values here that a mere pin cannot read.
    if (
      (named.isAll || !supplied.some((root) => shelves.care(root).written)) &&
      !conflicts.areWaitingIn(id)
    ) {
      for (const root of supplied) if (!named.values.has(root)) await this.#withdraw(id, root);
    }
    // The other user could fill this device, and see from its supplying when it is online.
    if (this.#parts.users.isShared(name)) return;
    let room: number = limits.tree.keptLargeBytes;
    await forEach(named.values.values(), 1, async (large) => {
      if ((room -= large.bytes) < 0 || shelves.care(large.root).pinned) return;
      const lasting = keeper.journeyOf({ id, descriptor: meta.descriptor }, signal);
      await inTime(
        this.#runtime,
        limits.operation.time,
        'Copying a value',
        lasting,
        async (journey) => {
          // Beside its bytes, a value has a root, and a little in each block.
          const mostBytes = 1.01 * large.bytes + limits.files.chunkBytes / 64;
          await blocks.pin(large.root, { tree: id }, journey, mostBytes);
          const now = copies.meta(id);
          if (!(now?.own ?? now?.pinned)) await this.#withdraw(id, large.root);
        },
      );
    });
  }

  /** `isAll` is false if some entries are for other readers, and so may name more. */
  #namedIn(id: RecordId, user: string): Promise<{ values: Map<BlockId, Large>; isAll: boolean }> {
    const { copies, users } = this.#parts;
    const tree = users.tree(parseUserId(user));
    return copies.follow(id, async (index) => {
      const values = new Map<BlockId, Large>();
      const leaves = [...index.under('')];
      let isAll = true;
      for (const page of pagesOf(leaves, ({ bytes }) => bytes)) {
        const unread = page.filter((leaf) => !this.#named.has(leaf));
        if (unread.length > 0) await this.#runtime.breathe();
        const entries =
          unread.length > 0
            ? await copies.read(id, () => unread.filter((leaf) => index.get(leaf.key) === leaf))
            : [];
        for (const { leaf, entry } of entries) {
          const content = tree.open(entry);
          if (content?.isForOthers) isAll = false;
          else this.#named.set(leaf, content?.large);
        }
        for (const large of page.flatMap((leaf) => this.#named.get(leaf) ?? [])) {
          values.set(large.root, large);
        }
      }
      return { values, isAll };
    });
  }
}
