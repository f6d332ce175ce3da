// The block store as the layers above see it: publish a root, or download under one.
import { hasCode } from '../../api/errors.js';
import type { BlockId } from '../crypto/ids.js';
import { limits } from '../limits.js';
import type { Privacy } from '../onion/privacy.js';
import type { Attachment } from '../routing/attachment.js';
import type { Runtime } from '../runtime/runtime.js';
import { blockIdOf } from './block-id.js';
import { Download, type DownloadParts } from './download.js';
import type { Draft } from './shelves.js';
import type { Supply } from './supply.js';

export interface BlocksParts extends DownloadParts {
  attachment: Attachment;
  supply: Supply;
}

export class Blocks {
  readonly #runtime: Runtime;
  readonly #parts: BlocksParts;

  constructor(runtime: Runtime, parts: BlocksParts) {
    this.#runtime = runtime;
    this.#parts = parts;
  }

  async put(data: Uint8Array, privacy: Privacy, signal: AbortSignal | undefined): Promise<BlockId> {
    await this.#checkPrivacy(privacy, signal);
    const id = blockIdOf(data);
    const isNew = !this.#parts.shelves.terms(id);
    await this.#parts.shelves.keep({ id, data }, privacy.hops);
    await this.#announce(id, isNew, signal);
    return id;
  }

  async get(id: BlockId, privacy: Privacy, signal: AbortSignal | undefined): Promise<Uint8Array> {
    const download = this.download(id, privacy);
    const data = await download.get(id, signal);
    await download.flush();
    return data;
  }

  /** Publishes the blocks that `fill` puts, under the root that it gives. All or nothing. */
  async publish(
    privacy: Privacy,
    signal: AbortSignal | undefined,
    fill: (put: Draft['put']) => Promise<BlockId>,
  ): Promise<BlockId> {
    await this.#checkPrivacy(privacy, signal);
    const draft = await this.#parts.shelves.draft();
    let root: BlockId;
    try {
      root = await fill((blocks) => draft.put(blocks));
      await draft.commit(root, privacy.hops);
    } catch (error) {
      await this.#cleanUp(draft.discard());
      throw error;
    }
    await this.#announce(root, true, signal);
    return root;
  }

  download(root: BlockId, privacy: Privacy): Download {
    return new Download(this.#runtime, this.#parts, root, privacy);
  }

  async #checkPrivacy(privacy: Privacy, signal: AbortSignal | undefined): Promise<void> {
    await this.#runtime.within(limits.operation.time, 'Attaching', signal, (waiting) =>
      this.#parts.router.isOnline({ privacy, signal: waiting }),
    );
  }

  /** A caller who gets an error does not learn the root, so nothing may stay supplied under it. */
  async #announce(root: BlockId, isNew: boolean, signal: AbortSignal | undefined): Promise<void> {
    const { attachment, supply } = this.#parts;
    try {
      await this.#runtime.within(
        limits.operation.time,
        'Announcing',
        signal,
        async (announcing) => {
          if (await attachment.isOnline(announcing)) await supply.announce(root, announcing);
        },
      );
    } catch (error) {
      if (attachment.state !== 'attached' && hasCode(error, 'unreachable', 'timeout')) return;
      if (isNew) await this.#cleanUp(supply.withdraw(root));
      throw error;
    }
  }

  /** The caller is told of the first failure, not of one while tidying after it. */
  async #cleanUp(work: Promise<void>): Promise<void> {
    await work.catch((error: unknown) => this.#runtime.reportBug(error));
  }
}
