// Keeps a document and a room's log alike: each update is an entry, and each snapshot the whole
// document. Applying an update twice does no harm, so whatever may not have been saved is sent again.
import * as Y from 'yjs';
import { isBytes } from '../api/arguments.js';
import { hasCode, VoileError } from '../api/errors.js';
import type { Room, RoomEntry } from '../api/rooms.js';
import { onAbort } from '../common/abort.js';
import { Compactor } from './compactor.js';
import { compaction, retryDelay, updatesPerAppend } from './limits.js';

export interface Reporting {
  /** The origin of the changes that come from the room. */
  origin: unknown;
  fail: (error: unknown) => void;
}

export class DocumentSync {
  readonly #doc: Y.Doc;
  readonly #joining: Promise<Room>;
  readonly #reporting: Reporting;
  readonly #life: AbortSignal;
  readonly #compactor: Compactor;
  /** Resolves once the edits from before this began have been handed to the room. */
  readonly #started: Promise<void>;
  /** Appends whose result is still to come. Each resolves to its error, if it has one. */
  readonly #appending = new Set<Promise<unknown>>();
  #unsent: Uint8Array[] = [];
  #retry: ReturnType<typeof setTimeout> | undefined;

  constructor(doc: Y.Doc, joining: Promise<Room>, reporting: Reporting, life: AbortSignal) {
    this.#doc = doc;
    this.#joining = joining;
    this.#reporting = reporting;
    this.#life = life;
    this.#compactor = new Compactor(doc, joining, reporting.fail, life);
    const take = (update: Uint8Array, origin: unknown): void => {
      if (origin !== reporting.origin) this.#queue(update);
    };
    doc.on('update', take);
    onAbort(life, () => {
      doc.off('update', take);
      clearTimeout(this.#retry);
    });
    this.#started = this.#start(
      doc.store.clients.size > 0 ? Y.encodeStateAsUpdate(doc) : undefined,
    );
    // The provider reports a room that cannot be joined.
    joining.then(() => this.#started.catch(reporting.fail)).catch(() => {});
    this.#started.catch(() => {});
  }

  /** Gives the room every update that waits. It does not wait for their results. */
  async handOver(): Promise<void> {
    const room = await this.#joining;
    const updates = this.#unsent;
    this.#unsent = [];
    for (let start = 0; room.writable && start < updates.length; start += updatesPerAppend) {
      this.#append(room, Y.mergeUpdates(updates.slice(start, start + updatesPerAppend)));
    }
  }

  async flush(): Promise<void> {
    const room = await this.#joining;
    await this.#started;
    const appendAll = async (): Promise<unknown> => {
      await this.handOver();
      return (await Promise.all(this.#appending)).find(Boolean);
    };
    let failure = await appendAll();
    if (hasCode(failure, 'interrupted')) failure = await appendAll();
    if (failure) throw failure;
    await room.flush();
    // Whoever flushes may be about to leave, and should leave a log that is quick to fetch.
    // A second snapshot is due if another member has made one at the same time.
    for (let left = compaction.repeats; left > 0; left--) {
      if (!(await this.#compactor.compactIfDue())) return;
      await room.flush();
    }
  }

  /** `earlier` is what the document held before. Only the part that the log lacks is appended. */
  async #start(earlier: Uint8Array | undefined): Promise<void> {
    let logged = earlier && new Y.Doc();
    const room = await this.#joining;
    if (this.#life.aborted) return;
    await room.onEntry((entry) => this.#apply(entry, logged));
    if (!logged || this.#life.aborted) return;
    logged.on('update', (update: Uint8Array) => this.#queue(update));
    Y.applyUpdate(logged, earlier!);
    logged.destroy();
    logged = undefined;
  }

  #apply({ value, cursor }: RoomEntry, logged: Y.Doc | undefined): void {
    if (this.#life.aborted) return;
    try {
      if (!isBytes(value)) throw new TypeError('It is not bytes');
      Y.applyUpdate(this.#doc, value, this.#reporting.origin);
      if (logged) Y.applyUpdate(logged, value);
    } catch (cause) {
      const message = 'An entry of the room could not be applied to the document, and is left out';
      this.#reporting.fail(new VoileError('bad-data', message, { cause }));
    }
    this.#compactor.noteEntry(cursor);
  }

  #queue(update: Uint8Array): void {
    this.#compactor.noteEdit();
    // The provider reports a room that cannot be joined.
    if (this.#unsent.push(update) === 1) this.handOver().catch(() => {});
  }

  #append(room: Room, update: Uint8Array): void {
    const appending = room.append(update).then(
      () => undefined,
      (error: unknown) => {
        if (!hasCode(error, 'interrupted')) this.#reporting.fail(error);
        if (!hasCode(error, 'closed', 'too-large')) this.#sendAgainSoon(update);
        return error;
      },
    );
    this.#appending.add(appending);
    void appending.then(() => this.#appending.delete(appending));
  }

  #sendAgainSoon(update: Uint8Array): void {
    this.#unsent.push(update);
    if (this.#life.aborted) return;
    this.#retry ??= setTimeout(() => {
      this.#retry = undefined;
      void this.handOver();
    }, retryDelay);
  }
}
