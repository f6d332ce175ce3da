// One operation's writes to a user's tree, on their way to becoming signed entries. `write.ts` takes
// a draft through its steps.
import type { BlockId } from '../../base/crypto/ids.js';
import type { Signer } from '../../base/crypto/suite.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import type { Entry } from '../../base/wire/records.js';
import { itemsOf } from '../../base/wire/values.js';
import type { OperationContext } from '../../net/onion/operation-context.js';
import type { Branch } from '../../storage/records/branch.js';
import type { CommitParts } from '../../storage/records/commit.js';
import type { Selection, Synced } from '../../storage/records/reader.js';
import { selecting } from '../../storage/records/selection.js';
import { Composer, type Piece, type TreeWrite } from './composer.js';
import type { LargeValues, LargeValueWrite } from './tree-copy.js';
import { sealEntry, type Large, type Tree } from './tree.js';

export interface TreeDraftParts extends CommitParts {
  largeValues: LargeValues;
}

/** What a program asks to write. */
export interface TreeWrites {
  tree: Tree;
  signer: Signer;
  writes: readonly TreeWrite[];
}

export class TreeDraft {
  /** The address of each write. A large batch takes a while to hash. */
  readonly addresses: Promise<string[]>;
  readonly #runtime: Runtime;
  readonly #parts: TreeDraftParts;
  readonly #request: TreeWrites;
  readonly #context: OperationContext;
  readonly #largeWrite: LargeValueWrite;
  /** By address. A commit may compose its entries several times, and stores each large value once. */
  readonly #largeValues = new Map<string, Omit<Large, 'isMap'>>();
  /** The branches that the holders have, and that the read before the write did not fetch. */
  #unfetched: Branch[] = [];

  /** The caller must call `end`, which lets unused large values be collected. */
  constructor(
    runtime: Runtime,
    parts: TreeDraftParts,
    request: TreeWrites,
    context: OperationContext,
  ) {
    const { tree, writes } = request;
    this.#runtime = runtime;
    this.#parts = parts;
    this.#request = request;
    this.#context = context;
    this.#largeWrite = parts.largeValues.beginWrite(tree.record, context);
    this.addresses = runtime.map(writes, ({ path }) => tree.addresses.of(path), context.onProgress);
    runtime.background(this.addresses);
  }

  /** By address, the roots of the large values that `compose` has put into the block store. */
  get largeRoots(): Map<string, BlockId> {
    return new Map([...this.#largeValues].map(([address, { root }]) => [address, root]));
  }

  /** Whether relays hold every large value of this draft. */
  get isReplicated(): boolean {
    return this.#largeWrite.isReplicated();
  }

  /**
   * What must be read before composing: the entries above each write, from which it inherits its
   * readers, and for a deletion also which branches lie below.
   */
  async selection(): Promise<Selection> {
    const { tree, writes } = this.#request;
    const addresses = await this.addresses;
    if (addresses.length === 1 && writes[0]!.value !== undefined) {
      return { record: tree.record, key: addresses[0]!, below: false };
    }
    return selecting(tree.record, addresses, (unfetched) => (this.#unfetched = unfetched));
  }

  /** Cuts the writes into pieces of one entry each. Values too large for that go to the block store. */
  async compose(synced: Synced | undefined): Promise<Piece[]> {
    const { copies, reader } = this.#parts;
    const { tree, signer, writes } = this.#request;
    const { record } = tree;
    const addresses = await this.addresses;
    const hasUnfetched = (key: string): boolean =>
      this.#unfetched.some((other) => other.key.startsWith(key));
    const isKnown = (key: string): boolean =>
      !copies.meta(record.id)?.blind && (!!synced || reader.wasReadWhole(record, key));
    const pieces = await copies.view(record.id, async (index, load) => {
      const before = { index, load, hasUnfetched, isKnown };
      const composer = new Composer(this.#runtime, tree, signer, before, this.#context.onProgress);
      for (const [place, write] of writes.entries()) await composer.add(write, addresses[place]!);
      return composer.pieces;
    });
    for (const piece of pieces) {
      const { key, body, overflow } = piece;
      if (!overflow) continue;
      const large = this.#largeValues.get(key) ?? (await this.#largeWrite.put(key, overflow));
      this.#largeValues.set(key, large);
      piece.body = { isBlind: body.isBlind, large: { ...large, isMap: !!itemsOf(body.value) } };
    }
    return pieces;
  }

  /** Encrypts and signs the pieces. `tie` ranks them against rival entries of the same sequence number. */
  sign(pieces: readonly Piece[], synced: Synced | undefined, tie: number): Promise<Entry[]> {
    const { writer } = this.#parts;
    const { tree, signer } = this.#request;
    const sequence = writer.nextInTree(tree.record, synced);
    const signPiece = ({ key, path, body, audience }: Piece): Entry =>
      writer.sign(signer, tree.record, {
        ...sealEntry(tree, key, path, body, audience),
        sequence,
        tie,
      });
    return this.#runtime.map(pieces, signPiece, this.#context.onProgress);
  }

  end(): void {
    this.#largeWrite.end();
  }
}
