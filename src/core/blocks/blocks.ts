// The block store as the layers above see it: publish a root, or download under one.
import { hasCode, VoileError } from '../../api/errors.js';
import type { BlockId } from '../crypto/ids.js';
import { limits } from '../limits.js';
import { inTime } from '../onion/journey.js';
import type { Privacy } from '../onion/privacy.js';
import type { Attachment } from '../routing/attachment.js';
import type { Runtime } from '../runtime/runtime.js';
import { Locks } from '../runtime/semaphore.js';
import { blockIdOf } from './block-id.js';
import { Download, type DownloadParts } from './download.js';
import type { Draft } from './shelves.js';
import type { Supply } from './supply.js';

const { operation, blocks } = limits;

export interface BlocksParts extends DownloadParts {
  attachment: Attachment;
  supply: Supply;
}

export class Blocks {
  readonly #runtime: Runtime;
  readonly #parts: BlocksParts;
  /** A put that fails undoes itself, which must not undo another put of the same bytes. */
  readonly #puts = new Locks<BlockId>(blocks.waitingWrites);

  constructor(runtime: Runtime, parts: BlocksParts) {
    this.#runtime = runtime;
    this.#parts = parts;
  }

  async put(data: Uint8Array, privacy: Privacy, signal: AbortSignal | undefined): Promise<BlockId> {
    const { shelves, supply } = this.#parts;
    await this.#checkPrivacy(privacy, signal);
    const block = { id: blockIdOf(data), data };
    const keepAndAnnounce = async (): Promise<void> => {
      const before = shelves.terms(block.id);
      await shelves.keep(block, privacy);
      await this.#announce(block.id, signal, () =>
        before ? shelves.keep(block, before) : supply.withdraw(block.id),
      );
    };
    await this.#puts.run(block.id, keepAndAnnounce, signal);
    return block.id;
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
      root = await fill((made) => draft.put(made));
      await draft.commit(root, privacy);
    } catch (error) {
      await this.#cleanUp(draft.discard());
      throw error;
    }
    if (privacy.tree) await this.#announceOrQueue(root, signal);
    else await this.#announce(root, signal, () => this.#parts.supply.withdraw(root));
    return root;
  }

  download(root: BlockId, privacy: Privacy): Download {
    return new Download(this.#runtime, this.#parts, root, privacy);
  }

  async #checkPrivacy(privacy: Privacy, signal: AbortSignal | undefined): Promise<void> {
    const { shelves, router } = this.#parts;
    const isFresh = (root: BlockId): boolean => !!shelves.terms(root)?.fresh;
    if (privacy.fresh && shelves.supplied().filter(isFresh).length >= blocks.freshRoots) {
      throw new VoileError(
        'busy',
        `At most ${blocks.freshRoots} files and blocks can be supplied on fresh routes`,
      );
    }
    await inTime(this.#runtime, operation.time, 'Attaching', { privacy, signal }, (journey) =>
      router.isOnline(journey),
    );
  }

  /** A caller who gets an error does not learn the root, so what it asked for is undone. */
  async #announce(
    root: BlockId,
    signal: AbortSignal | undefined,
    undo: () => Promise<void>,
  ): Promise<void> {
    const { attachment, supply } = this.#parts;
    try {
      await this.#runtime.within(operation.time, 'Announcing', signal, async (timed) => {
        if (await attachment.isOnline(timed)) await supply.announce(root, timed);
      });
    } catch (error) {
      if (hasCode(error, 'unreachable', 'timeout') && !(await attachment.confirm())) return;
      await this.#cleanUp(undo());
      throw error;
    }
  }

  /** A large value is saved like any other, and announced when that becomes possible. */
  async #announceOrQueue(root: BlockId, signal: AbortSignal | undefined): Promise<void> {
    const { attachment, supply } = this.#parts;
    await this.#runtime
      .within(limits.records.headTime, 'Announcing', signal, async (timed) => {
        if (await attachment.isOnline(timed)) await supply.announce(root, timed);
      })
      .catch((error: unknown) => this.#runtime.reportBug(error));
  }

  /** The caller is told of the first failure, not of one while tidying after it. */
  async #cleanUp(work: Promise<void>): Promise<void> {
    await work.catch((error: unknown) => this.#runtime.reportBug(error));
  }
}
