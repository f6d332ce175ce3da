// Writes to a user's tree: as they come, or as a transaction.
import type { WriteResult } from '../../api/key-value.js';
import type { Signer } from '../crypto/suite.js';
import type { Journey } from '../onion/journey.js';
import { commit, type CommitParts } from '../records/commit.js';
import type { Selection, Synced } from '../records/reader.js';
import { selecting } from '../records/selecting.js';
import type { Runtime } from '../runtime/runtime.js';
import type { Entry } from '../wire/records.js';
import { itemsOf } from '../wire/values.js';
import type { BlindWrites } from './blind-writes.js';
import { Composer, type TreeWrite } from './composer.js';
import type { LargeValues } from './tree-copy.js';
import type { Tree } from './tree.js';

export interface TreeWriterParts extends CommitParts {
  largeValues: LargeValues;
  blindWrites: BlindWrites;
}

type Put = Parameters<Parameters<LargeValues['storing']>[2]>[0];

/** One operation's writes. */
export class TreeWriter {
  readonly #runtime: Runtime;
  readonly #parts: TreeWriterParts;
  readonly #tree: Tree;
  readonly #user: Signer;
  readonly #writes: readonly TreeWrite[];
  readonly #journey: Journey;
  readonly #keys: Promise<string[]>;
  #unfetched: string[] = [];
  #isBlind = false;

  constructor(
    runtime: Runtime,
    parts: TreeWriterParts,
    tree: Tree,
    user: Signer,
    writes: readonly TreeWrite[],
    journey: Journey,
  ) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#tree = tree;
    this.#user = user;
    this.#writes = writes;
    this.#journey = journey;
    this.#keys = runtime.map(writes, ({ path }) => tree.addresses.of(path), journey.onProgress);
    runtime.background(this.#keys);
  }

  /** `check` may refuse the writes, just before they are saved. */
  write(check?: () => Promise<void>): Promise<WriteResult> {
    const { writer, reader } = this.#parts;
    return this.#storing((put) =>
      writer.write(
        {
          record: this.#tree.record,
          ready: this.#keys,
          look: async (journey) => {
            await this.#parts.blindWrites.settle(this.#tree.record, journey);
            return reader.sync(await this.#selection(), journey);
          },
          isBlind: () => this.#isBlind,
          compose: async (synced) => {
            await check?.();
            return this.#compose(synced, put, this.#randomTie());
          },
        },
        this.#journey,
      ),
    );
  }

  /** Writes only if `check` passes, with all that is at and below `key` current and locked. It has the
   * lowest tie, since a plain write with the same number has waited for the lock and so comes later. */
  commit(key: string, check: () => Promise<void>): Promise<WriteResult> {
    const stake = {
      record: this.#tree.record,
      key,
      below: true,
      signer: this.#user,
      privacy: this.#journey.privacy,
    };
    return this.#storing((put) =>
      commit(
        this.#runtime,
        this.#parts,
        { stakes: [stake], check, compose: (_stake, synced) => this.#compose(synced, put, 0) },
        this.#journey,
      ),
    );
  }

  async #storing(work: (put: Put) => Promise<WriteResult>): Promise<WriteResult> {
    const { result, announced } = await this.#parts.largeValues.storing(
      this.#tree.record,
      this.#journey,
      work,
    );
    return announced ? result : { state: 'queued' };
  }

  #randomTie(): number {
    return 1 + new DataView(this.#runtime.random(4).slice().buffer).getUint32(0);
  }

  /** The entries above each write tell its readers. A deletion must also know if any lie below. */
  async #selection(): Promise<Selection> {
    const { record } = this.#tree;
    const keys = await this.#keys;
    if (keys.length === 1 && this.#writes[0]!.value !== undefined) {
      return { record, key: keys[0]!, below: false };
    }
    return selecting(record, keys, (unfetched) => (this.#unfetched = unfetched));
  }

  async #compose(synced: Synced | undefined, put: Put, tie: number): Promise<Entry[]> {
    const { copies, writer } = this.#parts;
    const { record } = this.#tree;
    const { onProgress } = this.#journey;
    const keys = await this.#keys;
    const hasUnfetched = (key: string): boolean =>
      this.#unfetched.some((other) => other.startsWith(key));
    const isKnown = (key: string): boolean =>
      !copies.meta(record.id)?.blind && (!!synced || this.#parts.reader.wasReadWhole(record, key));
    const pieces = await copies.view(record.id, async (index, load) => {
      const composer = new Composer(
        this.#runtime,
        this.#tree,
        this.#user,
        { index, load, hasUnfetched, isKnown },
        onProgress,
      );
      for (const [place, write] of this.#writes.entries()) await composer.add(write, keys[place]!);
      return composer.pieces;
    });
    this.#isBlind = pieces.some(({ body }) => body.isBlind);
    for (const piece of pieces) {
      if (piece.overflow) {
        piece.body = {
          isBlind: piece.body.isBlind,
          large: { ...(await put(piece.overflow)), isMap: !!itemsOf(piece.body.value) },
        };
      }
    }
    const sequence = writer.nextInTree(record, synced);
    return this.#runtime.map(
      pieces,
      ({ key, path, body, audience }) =>
        writer.sign(this.#user, record, {
          ...this.#tree.seal(key, path, body, audience),
          sequence,
          tie,
        }),
      onProgress,
    );
  }
}
