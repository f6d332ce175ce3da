// Sends the store's unsent rows to their trees. A row stays until most holders have it.
import { hasCode, messageOf } from '../../api/errors.js';
import type { Value, Write } from '../../api/key-value.js';
import { forEach } from '../../common/each.js';
import { ownerOf, requireConfirmed, type Context } from '../context.js';
import { limits } from '../limits.js';
import { root } from '../schema.js';
import { batchesOf } from '../store/batches.js';
import { contactOf, local, partsOf, privateTree, type TreeName } from '../store/places.js';
import { stampOf } from '../store/stamp.js';
import type { Trees } from './trees.js';

export class Outbox {
  readonly #context: Context;
  readonly #trees: Trees;
  readonly #isReady: (link: string) => boolean;

  /** `isReady` tells whether a row may name a file yet. */
  constructor(context: Context, trees: Trees, isReady: (link: string) => boolean) {
    this.#context = context;
    this.#trees = trees;
    this.#isReady = isReady;
  }

  async sendPublic(): Promise<void> {
    await this.#noting('public', () => this.#send(this.#context.user, this.#waiting()));
  }

  /**
   * A receipt replaces its message, so the user's own history must be safe before any is sent. The
   * user's messages go out even if it is not.
   */
  async sendPrivate(): Promise<void> {
    const names = this.#waiting();
    const shared = new Set(names.map((name) => partsOf(name)[0]).filter(contactOf));
    await this.#noting('private', async () => {
      let isSafe = false;
      try {
        await this.#send(privateTree, names);
        isSafe = true;
      } finally {
        await forEach(shared, limits.readsAtOnce, (tree) => this.#send(tree, names, isSafe));
      }
    });
  }

  #waiting(): readonly string[] {
    return this.#context.store.keys(local.outbox);
  }

  async #send(tree: TreeName, waiting: readonly string[], withReceipts = true): Promise<void> {
    const { peer, store, signal } = this.#context;
    const names = waiting.filter((name) => name.startsWith(`${tree}\t`));
    for (const batch of batchesOf(names)) {
      const all = await store.rows(local.outbox, batch);
      const rows = all.filter(([, { value, files = [] }]) => {
        const isReceipt = value === undefined || 'receipt' in Object(value);
        return (withReceipts || !isReceipt) && files.every(this.#isReady);
      });
      if (rows.length === 0) continue;
      const writes = rows.map(([name, { value, readers }]): Write => {
        const path = [...root, ...partsOf(name).slice(1)];
        if (value === undefined) return { path, delete: true };
        return { path, value: value as Value, readers: readers ?? 'all' };
      });
      requireConfirmed(await peer.kv.batch(await ownerOf(this.#context, tree), writes, { signal }));
      this.#trees.follower(tree)?.sending();
      await store.edit(async (edit) => {
        const index = await edit.index(local.outbox);
        for (const [name, row] of rows) {
          if (index.get(name) === stampOf(row)) await edit.put(local.outbox, name, undefined);
        }
      });
      this.#trees.follower(tree)?.sent();
    }
  }

  async #noting(kind: string, work: () => Promise<void>): Promise<void> {
    const { store } = this.#context;
    const note = async (problem?: string): Promise<void> => {
      if (problem === undefined && !store.has(local.state, `problem ${kind}`)) return;
      await store.edit((edit) => edit.put(local.state, `problem ${kind}`, problem));
    };
    try {
      await work();
    } catch (error) {
      if (!hasCode(error, 'unreachable', 'aborted', 'closed', 'interrupted')) {
        await note(messageOf(error));
      }
      throw error;
    }
    await note();
  }
}
