// Keeps the user's files alive: it has their replicas made, copies small ones to each device so
// that any of them can renew the leases, and deletes those that the user has removed.
import { hasCode, messageOf } from '../../api/errors.js';
import type { Kept, PinOptions } from '../../api/files.js';
import { forEach } from '../../common/each.js';
import { isOnline, type Context } from '../context.js';
import { limits } from '../limits.js';
import type { Row } from '../schema.js';
import { hidden, local } from '../store/places.js';
import { replicaToken } from './withdrawals.js';

export class FileMaintenance {
  readonly #context: Context;
  readonly #onSettled: () => void;
  /** Files whose replicas have been made, or tried. */
  readonly #settled = new Set<string>();
  readonly #done = new Set<string>();

  constructor(context: Context, onSettled: () => void) {
    this.#context = context;
    this.#onSettled = onSettled;
  }

  /**
   * Whether a post or message that names this file may be sent. Waiting for the replicas lets the
   * sender leave as soon as it is sent.
   */
  isReady(link: string): boolean {
    return this.#settled.has(link) || !this.#context.store.has(local.pinned, link);
  }

  /** Small files and large ones have a round each, so that a picture does not wait for a film. */
  async round(size: 'small' | 'large'): Promise<void> {
    const { peer, store } = this.#context;
    for (const link of size === 'small' ? store.keys(local.pinned) : []) {
      if (store.has(hidden('files'), link)) continue;
      await peer.files.remove(link);
      await store.edit(async (edit) => {
        await edit.put(local.pinned, link, undefined);
        await edit.put(local.uncopied, link, undefined);
      });
      for (const set of [this.#settled, this.#done]) set.delete(link);
    }
    const due = store.keys(hidden('files')).filter((link) => !this.#done.has(link));
    if (due.length === 0) return;
    const kept = new Map((await peer.files.kept()).map((each) => [each.link, each]));
    const rows = (await store.rows(hidden('files'), due))
      .filter(([, row]) => row.size <= limits.files.smallBytes === (size === 'small'))
      .sort(([, left], [, right]) => right.time - left.time);
    await forEach(rows, 1, async ([link, row]) => {
      const here = kept.get(link);
      if (here?.pinned || size === 'small') await this.#share(row, here);
      if (store.has(local.uncopied, link)) {
        await store.edit((edit) => edit.put(local.uncopied, link, undefined));
      }
      this.#done.add(link);
      this.#settle(link);
    });
  }

  /** Has this device share a file on the terms of its row, unless it does so already. */
  async #share(row: Row<'private', 'files'>, here: Kept | undefined): Promise<void> {
    const { link, replicas, safety, expires } = row;
    if (expires !== undefined && expires <= this.#context.now()) {
      // An import brings a file back without its end.
      if (here?.supplied && !here.expires) await this.#context.peer.files.unpin(link);
      return;
    }
    const token = replicas > 0 ? await replicaToken(this.#context, row) : undefined;
    const isKept = here?.pinned && here.complete && here.replicas >= replicas;
    const hasTerms = (!token || here?.token === token) && (!expires || !!here?.expires);
    if (isKept && hasTerms) return;
    await this.#pin(link, {
      replicas,
      safety,
      token,
      expires: expires ? new Date(expires) : undefined,
    });
  }

  async #pin(link: string, options: PinOptions): Promise<void> {
    const { peer, user, store, signal } = this.#context;
    try {
      await peer.files.pin(link, { ...options, as: user, signal });
      await store.edit((edit) => edit.put(local.pinned, link, true));
    } catch (error) {
      // Relays may be full. The file can still be fetched from this device, so posts and messages
      // that name it go out.
      if (!hasCode(error, 'aborted', 'interrupted') && (await isOnline(this.#context))) {
        const reason = messageOf(error);
        await store.edit(async (edit) => {
          if (await edit.has(local.pinned, link)) await edit.put(local.uncopied, link, reason);
        });
        this.#settle(link);
      }
      throw error;
    }
  }

  #settle(link: string): void {
    this.#settled.add(link);
    this.#onSettled();
  }
}
