// The values in the local copy of a tree. Entries are applied from the top down, since one that
// is still there outranks every entry above it.
import type { Path, Value } from '../../api/key-value.js';
import type { Journey } from '../onion/journey.js';
import { digestOf } from '../records/branch.js';
import type { Leaf, RecordName } from '../records/entry.js';
import type { Arrival } from '../records/merge.js';
import type { Reader } from '../records/reader.js';
import type { RecordIndex } from '../records/record-index.js';
import type { RecordStore } from '../records/record-store.js';
import type { Runtime } from '../runtime/runtime.js';
import { valueAt, withValue } from '../wire/values.js';
import type { Content, Large, Tree } from './tree.js';

/** The block store, as trees use it. */
export interface LargeValues {
  /** `work` gets a function that stores values. Those stay at least until it has ended. */
  storing<T>(
    record: RecordName,
    journey: Journey,
    work: (put: (bytes: Uint8Array) => Promise<Omit<Large, 'isMap'>>) => Promise<T>,
  ): Promise<{ result: T; announced: boolean }>;
  get(large: Large, journey: Journey): Promise<Value | undefined>;
}

export interface TreeCopyParts {
  copies: RecordStore;
  reader: Reader;
  largeValues: LargeValues;
}

export class TreeCopy {
  readonly tree: Tree;
  readonly #runtime: Runtime;
  readonly #parts: TreeCopyParts;

  constructor(runtime: Runtime, parts: TreeCopyParts, tree: Tree) {
    this.tree = tree;
    this.#runtime = runtime;
    this.#parts = parts;
  }

  /** Whether the copy has a whole value for a key, however old. */
  async has(key: string): Promise<boolean> {
    if (this.#parts.reader.wasReadWhole(this.tree.record, key)) return true;
    const [lowest] = await this.read((index) => index.line(key).slice(-1));
    // This device's own split map is whole, and is the only kind that is ever queued.
    return !!lowest && (lowest.leaf.unseen !== undefined || !this.tree.open(lowest.entry)?.split);
  }

  read(pick: (index: RecordIndex) => Leaf[]): Promise<Arrival[]> {
    return this.#parts.copies.read(this.tree.record.id, pick);
  }

  /** Changes whenever the value at a key may have. */
  version(key: string): Promise<string> {
    return this.#parts.copies.view(this.tree.record.id, (index) =>
      digestOf(index.outline(key, true)),
    );
  }

  async value(path: Path, key: string, journey: Journey): Promise<Value | undefined> {
    return this.valueOf(await this.read((index) => index.around(key)), path, journey);
  }

  /** What entries, in the order of `around`, leave at `path`. With `mapsOnly`, no other large value is fetched. */
  async valueOf(
    entries: readonly Arrival[],
    path: Path,
    journey: Journey,
    mapsOnly = false,
  ): Promise<Value | undefined> {
    const contents = await this.#runtime.map(
      entries,
      ({ entry }) => this.tree.open(entry),
      journey.onProgress,
    );
    let root: Value | undefined;
    for (const [place, content] of contents.entries()) {
      if (!content) continue;
      const isCovered =
        mapsOnly ||
        content.path.length < path.length ||
        !!entries[place + 1]?.leaf.key.startsWith(entries[place]!.leaf.key);
      root = withValue(
        root,
        content.path,
        content.large ? await this.#large(content, isCovered, journey) : content.value,
      );
    }
    return valueAt(root, path);
  }

  /** What is no map need not be fetched, to know what is below it. */
  async #large(
    { large }: Content,
    isCovered: boolean,
    journey: Journey,
  ): Promise<Value | undefined> {
    return isCovered && !large!.isMap ? null : this.#parts.largeValues.get(large!, journey);
  }
}
