// Turns a list of writes into the entries that have their effect. A map that is too large for one
// entry is split, key by key, and any other such value goes to the block store.
import type { Path } from '../../../api/key-value.js';
import type { PublicKey } from '../../base/crypto/ids.js';
import type { Signer } from '../../base/crypto/suite.js';
import type { Leaf } from '../../storage/records/entry.js';
import { RecordIndex } from '../../storage/records/record-index.js';
import type { Load } from '../../storage/records/record-store.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { encode } from '../../base/wire/cbor.js';
import { isMap, itemsOf, unpack, valueAt, type Packed } from '../../base/wire/values.js';
import { segmentLength } from './addresses.js';
import { newAudience, type Audience } from './audience.js';
import { isWithinLimits } from './path.js';
import { hasValue, roomAt, type Body, type Content, type Tree } from './tree.js';

export interface TreeWrite {
  path: Path;
  /** Absent in a deletion. */
  value: Packed | undefined;
  readers?: readonly PublicKey[] | 'all';
}

/** An entry that is yet to be made. */
export interface Piece {
  key: string;
  path: Path;
  body: Body;
  audience: Audience | undefined;
  /** The value's bytes, if they must go to the block store. */
  overflow?: Uint8Array;
}

/** The tree before the writes. */
export interface Before {
  index: RecordIndex;
  load: Load;
  /** Whether holders have entries at or below a key that were not fetched. */
  hasUnfetched(key: string): boolean;
  /** Whether the entries at and above a key have been read. */
  isKnown(key: string): boolean;
}

export class Composer {
  readonly #runtime: Runtime;
  readonly #tree: Tree;
  readonly #user: Signer;
  readonly #before: Before;
  readonly #yieldToEventLoop: () => Promise<void>;
  /** The addresses written so far. The index is used only for its prefix searches. */
  readonly #written = new RecordIndex();
  readonly #pieces = new Map<string, Piece>();
  readonly #opened = new Map<Leaf, Content | undefined>();
  readonly #audiences = new Map<string, Audience>();

  constructor(runtime: Runtime, tree: Tree, user: Signer, before: Before, onProgress?: () => void) {
    this.#runtime = runtime;
    this.#tree = tree;
    this.#user = user;
    this.#before = before;
    this.#yieldToEventLoop = runtime.yielder(onProgress);
  }

  get pieces(): Piece[] {
    return [...this.#pieces.values()];
  }

  async add({ path, value, readers }: TreeWrite, key: string): Promise<void> {
    if (value === undefined && (await this.#isInsideNoMap(path, key))) return;
    const audience = value === undefined ? undefined : await this.#audience(readers, key);
    for (const { key: replaced } of Array.from(this.#written.under(key))) {
      this.#written.delete(replaced);
      this.#pieces.delete(replaced);
    }
    const mayBeHidden = value !== undefined && !readers && !audience && !this.#before.isKnown(key);
    await this.#place({ key, path, audience, body: { value, isBlind: mayBeHidden || undefined } });
  }

  async #place(piece: Piece): Promise<void> {
    const { key, path, audience, body } = piece;
    await this.#yieldToEventLoop();
    this.#written.set({ key, sequence: 0, tie: 0, id: '', bytes: 0 });
    this.#pieces.set(key, piece);
    const bytes = encode(body.value ?? null);
    if (bytes.length <= roomAt(path, body.isBlind ? 'any' : audience)) return;
    const items = [...(itemsOf(body.value) ?? [])];
    if (items.length === 0 || !items.every(([name]) => isWithinLimits([...path, name]))) {
      piece.overflow = bytes;
      return;
    }
    const { isBlind } = body;
    piece.body = { split: items.length, isBlind };
    for (const [name, value] of items) {
      await this.#place({
        key: this.#tree.addresses.below(key, name),
        path: [...path, name],
        audience,
        body: { value, isBlind },
      });
    }
  }

  async #audience(readers: TreeWrite['readers'], key: string): Promise<Audience | undefined> {
    if (readers === 'all') return undefined;
    if (readers) {
      const name = readers.join(' ');
      const audience = this.#audiences.get(name) ?? newAudience(this.#runtime, this.#user, readers);
      this.#audiences.set(name, audience);
      return audience;
    }
    const piece = this.#piecesAbove(key).findLast(
      ({ body }) => body.split || body.value !== undefined,
    );
    return (piece ?? (await this.#storedAbove(key)).findLast(hasValue))?.audience;
  }

  /**
   * Whether a path lies inside a value that is no map. There is then nothing to delete, and a
   * deletion's entry would turn that value into a map.
   */
  async #isInsideNoMap(path: Path, key: string): Promise<boolean> {
    const piece = this.#piecesAbove(key).at(-1);
    const lowest = piece
      ? { path: piece.path, value: unpack(piece.body.value), large: undefined }
      : (await this.#storedAbove(key)).at(-1);
    if (!lowest) return false;
    const value = lowest.large && !lowest.large.isMap ? null : lowest.value;
    const rest = path.slice(lowest.path.length);
    const depth = rest.findIndex((_key, length) => {
      const above = valueAt(value, rest.slice(0, length));
      return above !== undefined && !isMap(above);
    });
    if (depth < 0) return false;
    // If any entry lies below that value, it has become a map already.
    const top = key.slice(0, (lowest.path.length + depth) * segmentLength);
    if (hasBelow(this.#written, top)) return false;
    return !!piece || !(hasBelow(this.#before.index, top) || this.#before.hasUnfetched(top));
  }

  #piecesAbove(key: string): Piece[] {
    return this.#written.atAndAbove(key).map((leaf) => this.#pieces.get(leaf.key)!);
  }

  /** The entries at and above a key that the writes so far have left. */
  async #storedAbove(key: string): Promise<(Content | undefined)[]> {
    const top = this.#written.atAndAbove(key)[0]?.key.length ?? Infinity;
    const lineage = this.#before.index.atAndAbove(key).filter((leaf) => leaf.key.length < top);
    for (const { leaf, entry } of await this.#before.load(
      lineage.filter((each) => !this.#opened.has(each)),
    )) {
      this.#opened.set(leaf, this.#tree.open(entry));
    }
    return lineage.map((leaf) => this.#opened.get(leaf));
  }
}

function hasBelow(index: RecordIndex, key: string): boolean {
  for (const leaf of index.under(key)) if (leaf.key !== key) return true;
  return false;
}
