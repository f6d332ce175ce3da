// Copies this peer's own records to the mesh peers closest to each, which become the holders if all
// relays go down. No write waits for such a backup, and no read uses one while relays are up.
import type { RecordId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import { withDeadline, type OperationContext } from '../../net/onion/operation-context.js';
import type { Attachment } from '../../net/routing/attachment.js';
import { reachQuorum } from '../../net/routing/quorum.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { BackgroundTask } from '../../../common/background-task.js';
import type { RecordName } from './entry.js';
import { push } from './push.js';
import type { RecordParts } from './reader.js';

const { records, operation } = limits;

export interface MeshBackupParts extends RecordParts {
  attachment: Attachment;
  /** Gives the privacy with which background work may name a record. */
  contextFor(record: RecordName, signal: AbortSignal): OperationContext;
  /** Whether background work must not name a record yet. */
  isDeferred(id: RecordId): boolean;
}

export class MeshBackup {
  readonly #runtime: Runtime;
  readonly #parts: MeshBackupParts;
  #copied = new Map<RecordId, { digest: string; dueAt: number }>();
  readonly #task: BackgroundTask;
  /** Whether the last search found no mesh peer, as in a network of native peers. */
  #foundNone = false;

  constructor(runtime: Runtime, parts: MeshBackupParts) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#task = new BackgroundTask(runtime, (signal) => this.#round(signal));
    parts.attachment.changed.on(() => {
      this.#copied.clear();
      this.wake();
    });
  }

  wake(): void {
    // Each write would otherwise be followed by a lookup that is likely to be in vain.
    this.#task.wake(this.#foundNone ? limits.handover.delay : records.flushDelay);
  }

  async #round(signal: AbortSignal): Promise<number> {
    const { attachment, copies } = this.#parts;
    if (attachment.state !== 'attached' || attachment.tier !== 'relays') return Infinity;
    this.#copied = new Map(
      [...this.#copied].filter(([, { dueAt }]) => dueAt > this.#runtime.now()),
    );
    for (const [id, { own, descriptor, newest, queued }] of copies.all()) {
      if (own === undefined || !newest || this.#parts.isDeferred(id)) continue;
      // Queued entries are not copied, so their being sent is a change too.
      const digest = `${await copies.digest(id)} ${queued}`;
      if (this.#copied.get(id)?.digest === digest) continue;
      try {
        await this.#copy({ id, descriptor }, signal);
        const dueAt = this.#runtime.renewals.next(descriptor.owner, records.refreshInterval);
        this.#copied.set(id, { digest, dueAt });
      } catch (error) {
        this.#runtime.reportBug(error);
      }
    }
    const times = [...this.#copied.values()].map(({ dueAt }) => dueAt);
    const soonest = times.reduce((left, at) => Math.min(left, at), Infinity);
    // The next round also finds what failed, and what another device has changed.
    return Math.min(soonest - this.#runtime.now(), records.refreshInterval / 10);
  }

  async #copy(record: RecordName, signal: AbortSignal): Promise<void> {
    const { copies, holders } = this.#parts;
    const context = (): OperationContext => this.#parts.contextFor(record, signal);
    const closest = await withDeadline(
      this.#runtime,
      operation.time,
      'Finding holders',
      context(),
      (timed) => holders.findBackups(record.id, timed),
    );
    this.#foundNone = closest.length === 0;
    if (this.#foundNone) return;
    await reachQuorum(
      closest.map((peer) =>
        // The route is chosen for each call, so that it covers every write that the call carries.
        push(copies, (name, request) => holders.caller(peer, context())(name, request), {
          record,
          refresh: true,
        }),
      ),
    );
  }
}
