// Replaces a room's log by a snapshot of the document, when a newcomer would otherwise fetch much
// more than the document. Only a member who has edited does so.
import * as Y from 'yjs';
import type { Room } from '../api/rooms.js';
import { onAbort } from '../common/abort.js';
import { compaction } from './limits.js';

export class Compactor {
  readonly #doc: Y.Doc;
  readonly #joining: Promise<Room>;
  readonly #fail: (error: unknown) => void;
  readonly #life: AbortSignal;
  /** The cursor of the last entry that is in the document. */
  #cursor: string | undefined;
  #hasEdited = false;
  #hasEntriesSinceCheck = false;
  #snapshotsSinceEdit = 0;
  /** The document's size when it was last encoded. It seldom shrinks, so most checks need no more. */
  #documentBytes = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #compacting: Promise<boolean> | undefined;

  constructor(
    doc: Y.Doc,
    joining: Promise<Room>,
    fail: (error: unknown) => void,
    life: AbortSignal,
  ) {
    this.#doc = doc;
    this.#joining = joining;
    this.#fail = fail;
    this.#life = life;
    onAbort(life, () => clearTimeout(this.#timer));
  }

  noteEdit(): void {
    this.#hasEdited = true;
    this.#snapshotsSinceEdit = 0;
  }

  noteEntry(cursor: string): void {
    this.#cursor = cursor;
    this.#hasEntriesSinceCheck = true;
    this.#checkSoon();
  }

  /** Resolves to whether a snapshot was made. */
  async compactIfDue(factor: number = compaction.idleFactor): Promise<boolean> {
    while (this.#compacting) await this.#compacting.catch(() => {});
    this.#compacting = this.#compact(factor).finally(() => (this.#compacting = undefined));
    return this.#compacting;
  }

  #checkSoon(): void {
    if (!this.#hasEdited || this.#life.aborted) return;
    const check = (): void => {
      const isBusy = this.#hasEntriesSinceCheck;
      this.#hasEntriesSinceCheck = false;
      this.compactIfDue(isBusy ? compaction.busyFactor : compaction.idleFactor).then(
        (hasCompacted) => {
          this.#timer = undefined;
          // Another member may have made a snapshot at the same time.
          if (isBusy || hasCompacted || this.#hasEntriesSinceCheck) this.#checkSoon();
        },
        (error: unknown) => {
          this.#timer = undefined;
          this.#fail(error);
        },
      );
    };
    this.#timer ??= setTimeout(check, compaction.interval * (1 + Math.random()));
  }

  async #compact(factor: number): Promise<boolean> {
    const room = await this.#joining;
    if (!room.writable || !this.#hasEdited) return false;
    const logBytes = await room.size();
    const isDue = (): boolean =>
      logBytes > Math.max(factor * this.#documentBytes, compaction.leastBytes);
    const cursor = this.#cursor;
    if (!cursor || this.#snapshotsSinceEdit >= compaction.repeats || !isDue()) return false;
    const state = Y.encodeStateAsUpdate(this.#doc);
    this.#documentBytes = state.length;
    if (!isDue()) return false;
    this.#snapshotsSinceEdit++;
    await room.compact(state, cursor);
    return true;
  }
}
