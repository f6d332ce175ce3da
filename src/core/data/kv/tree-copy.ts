// Builds values from the entries in the local copy of a tree. Entries are applied from the top
// down, since one that is still there outranks every entry above it.
import { hasCode, VoileError } from '../../../api/errors.js';
import type { Path, Value } from '../../../api/key-value.js';
import { forEach } from '../../../common/each.js';
import type { BlockId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import { keepAlive, type OperationContext } from '../../net/onion/operation-context.js';
import { digestOf } from '../../storage/records/branch.js';
import type { Leaf, RecordName } from '../../storage/records/entry.js';
import type { Arrival } from '../../storage/records/merge.js';
import type { Reader } from '../../storage/records/reader.js';
import type { RecordIndex } from '../../storage/records/record-index.js';
import type { RecordStore } from '../../storage/records/record-store.js';
import type { Reading } from '../../identity/user-id.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { valueAt, withValue } from '../../base/wire/values.js';
import { segmentLength } from './addresses.js';
import type { Content, Large, Tree } from './tree.js';

/** The large values of one write. None is collected before `end`. */
export interface LargeValueWrite {
  /** Saves the bytes of the large value at an address. */
  put(address: string, bytes: Uint8Array): Promise<Omit<Large, 'isMap'>>;
  /** Whether relays hold all values that were put. */
  isReplicated(): boolean;
  end(): void;
}

/** The block store, as trees use it. */
export interface LargeValues {
  beginWrite(record: RecordName, context: OperationContext): LargeValueWrite;
  /** Resolves once others can have these values without this device. */
  replicate(roots: readonly BlockId[], context: OperationContext): Promise<number>;
  /** Like `replicate`, for those of the values that this device has. */
  replicateKept(roots: readonly BlockId[], context: OperationContext): Promise<number>;
  /** With `isLocal`, fails with `not-found` unless the value is on this device. */
  get(large: Large, context: OperationContext, isLocal?: boolean): Promise<Value | undefined>;
}

export interface TreeCopyParts {
  copies: RecordStore;
  reader: Reader;
  largeValues: Pick<LargeValues, 'get'>;
}

/** Lets a read go on without a large value that nobody holds, if that lies deeper than `depth` keys. */
export interface MissingPolicy {
  depth: number;
  onMissing(path: string[], arrival: Arrival): void;
}

type ReadOptions = Pick<Reading, 'skipsLarge' | 'isLocal'>;

export class TreeCopy {
  readonly tree: Tree;
  readonly #runtime: Runtime;
  readonly #parts: TreeCopyParts;
  readonly #options: ReadOptions;
  readonly #fetched = new WeakMap<OperationContext, number>();
  #searchingSince: number | undefined;

  constructor(runtime: Runtime, parts: TreeCopyParts, tree: Tree, options: ReadOptions = {}) {
    this.#options = options;
    this.tree = tree;
    this.#runtime = runtime;
    this.#parts = parts;
  }

  /** Whether the copy has a value for a key, however old. */
  async has(key: string): Promise<boolean> {
    const { reader, copies } = this.#parts;
    return (
      reader.wasReadWhole(this.tree.record, key) ||
      copies.view(this.tree.record.id, (index) => index.atAndAbove(key).length > 0)
    );
  }

  /** For a copy that could not be refreshed: refuses a split map of which only some keys are here. */
  requireWhole(key: string, below: boolean): Promise<void> {
    return this.#parts.copies.view(this.tree.record.id, async (index, load) => {
      const isTorn = ({ leaf, entry }: Arrival): boolean => {
        const length = leaf.key.length + segmentLength;
        if (key.length >= length && index.get(key.slice(0, length))) return false;
        const keys = this.tree.open(entry)?.split ?? 0;
        return (
          keys > 0 &&
          [...index.under(leaf.key)].filter((each) => each.key.length === length).length < keys
        );
      };
      const torn = await this.#runtime.map(
        await load(below ? index.around(key) : index.atAndAbove(key)),
        isTorn,
      );
      if (!torn.includes(true)) return;
      if (this.#options.isLocal) throw notOnDevice('Only a part of that value is');
      throw new VoileError(
        'unreachable',
        'No holder can be reached, and the copy has only a part of that value',
      );
    });
  }

  read(pick: (index: RecordIndex) => Leaf[]): Promise<Arrival[]> {
    return this.#parts.copies.read(this.tree.record.id, pick);
  }

  /** The roots of the large values at and below a key. */
  async largeRoots(key: string): Promise<BlockId[]> {
    const entries = await this.read((index) => [...index.under(key)]);
    const contents = await this.#runtime.map(entries, ({ entry }) => this.tree.open(entry));
    return contents.flatMap((content) => content?.large?.root ?? []);
  }

  /** A digest that changes whenever the value at a key may have changed. */
  version(key: string): Promise<string> {
    return this.#parts.copies.view(this.tree.record.id, (index) =>
      digestOf(index.outline(key, true)),
    );
  }

  async value(
    path: Path,
    key: string,
    context: OperationContext,
    missingPolicy?: MissingPolicy,
  ): Promise<Value | undefined> {
    return this.valueOf(await this.read((index) => index.around(key)), path, context, {
      missingPolicy,
    });
  }

  /**
   * The value that `entries`, in the order of `RecordIndex.around`, leave at `path`. With
   * `mapsOnly`, large values that are no maps are not fetched.
   */
  async valueOf(
    entries: readonly Arrival[],
    path: Path,
    context: OperationContext,
    { mapsOnly, missingPolicy }: { mapsOnly?: boolean; missingPolicy?: MissingPolicy },
  ): Promise<Value | undefined> {
    const contents = await this.#runtime.map(
      entries,
      ({ entry }) => this.tree.open(entry),
      context.onProgress,
    );
    const large = [...contents.entries()].filter(([, content]) => content?.large);
    let hasFailed = false;
    await forEach(large, limits.tree.largeAtOnce, async ([place, found]) => {
      const [content, arrival] = [found!, entries[place]!];
      const isCovered =
        mapsOnly ||
        content.path.length < path.length ||
        !!entries[place + 1]?.leaf.key.startsWith(arrival.leaf.key);
      try {
        if (!hasFailed) content.value = await this.#large(content, isCovered, context);
      } catch (error) {
        if (
          !hasCode(error, 'not-found') ||
          !missingPolicy ||
          content.path.length <= missingPolicy.depth
        ) {
          hasFailed = true;
          throw error;
        }
        content.value = null;
        missingPolicy.onMissing(content.path, arrival);
      }
    });
    let root: Value | undefined;
    for (const content of contents) {
      if (content) root = withValue(root, content.path, content.value);
    }
    return valueAt(root, path);
  }

  /**
   * The search for a supplier that has gone takes longer than a read may go without progress. So a
   * read gets that much more time, once for all of the values that it misses in a row.
   */
  async #fetch(large: Large, context: OperationContext): Promise<Value | undefined> {
    this.#searchingSince ??= this.#runtime.now();
    const hasTime = (): boolean =>
      this.#runtime.now() - this.#searchingSince! < limits.blocks.fetchTime;
    const stopBeating = keepAlive(this.#runtime, () => hasTime() && context.onProgress?.());
    try {
      const value = await this.#parts.largeValues.get(large, context, this.#options.isLocal);
      this.#searchingSince = this.#runtime.now();
      return value;
    } catch (cause) {
      if (!hasCode(cause, 'not-found')) throw cause;
      if (this.#options.isLocal) throw notOnDevice('That large value is not');
      const message =
        'A large value is missing: no relay or device has it now. It returns when a device that ' +
        'has it is online. To read or change the rest, name a path beside it, or pass large: false';
      throw new VoileError('not-found', message, { cause });
    } finally {
      stopBeating();
    }
  }

  /**
   * Fetches a large value, or gives `null` where it is not needed: one that is no map has no keys,
   * so a read below it can do without.
   */
  async #large(
    { large }: Content,
    isCovered: boolean,
    context: OperationContext,
  ): Promise<Value | undefined> {
    if (this.#options.skipsLarge || (isCovered && !large!.isMap)) return null;
    const bytes = (this.#fetched.get(context) ?? 0) + large!.bytes;
    this.#fetched.set(context, bytes);
    if (bytes <= limits.tree.largeBytes) return this.#fetch(large!, context);
    throw new VoileError(
      'too-large',
      `One read takes at most ${limits.tree.largeBytes} bytes of large values. Read less at once`,
    );
  }
}

function notOnDevice(subject: string): VoileError {
  return new VoileError('not-found', `${subject} on this device. Read it once without \`local\``);
}
