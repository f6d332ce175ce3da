// Tells one listener of a log's values, from the local copy: first the history, and then what
// reaches the copy. `LogPosition` decides what comes next.
import { base64urlnopad } from '@scure/base';
import { checkString, invalid } from '../../../api/arguments.js';
import { concat, startsWith } from '../../base/crypto/bytes.js';
import { idBytes, keyBytes, toId, type RecordId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import type { Entry } from '../../base/wire/records.js';
import { LogCursor, type CursorHead } from '../../storage/records/log/cursor.js';
import {
  entriesOf,
  logEntryOf,
  partSpan,
  partsOf,
  writerIdOf,
  type LogEntry,
} from '../../storage/records/log/log-entry.js';
import { snapshotsIn, type Snapshot } from '../../storage/records/log/snapshots.js';
import type { RecordIndex } from '../../storage/records/record-index.js';
import type { RecordStore } from '../../storage/records/record-store.js';
import type { Arrival } from '../../storage/records/merge.js';
import { onAbort, throwIfAborted } from '../../../common/abort.js';
import { BackgroundTask } from '../../../common/background-task.js';
import { Emitter } from '../../../common/emitter.js';
import { Recent } from '../../../common/recent.js';
import { byText } from '../../../common/sorted.js';
import { unlessRefused } from '../../../common/unless-refused.js';
import type { Attributed, LogKeys } from './log-keys.js';
import { LogPosition } from './log-position.js';
import { takenBeforeReissue } from './reissue-mark.js';

const { logs, records } = limits;

export interface LogEvent extends Attributed {
  cursor: string;
  snapshot: boolean;
}

export interface Reading {
  keys: LogKeys;
  copies: RecordStore;
  /** The live index of the local copy. */
  index: RecordIndex;
  after: LogCursor;
  /** Must not throw. */
  listener: (event: LogEvent) => void;
  /** Resolves once the listener has taken what it was given. */
  whenTaken: () => Promise<unknown>;
  /** Called when entries wait for earlier ones that the copy lacks. */
  onGap: () => void;
}

/** A cursor as text starts with these bytes of its log's ID, so that it is not used on another. */
const tagOf = (record: RecordId): Uint8Array => idBytes(record).subarray(0, 4);

export function parseCursor(record: RecordId, value: unknown): LogCursor {
  const text = checkString('cursor', value);
  const [bytes, tag] = [unlessRefused(() => base64urlnopad.decode(text)), tagOf(record)];
  const cursor = bytes && LogCursor.decode(bytes.subarray(tag.length));
  if (!cursor) {
    throw invalid('cursor', 'it is cut short, or is none. Pass the `cursor` of an entry');
  }
  if (!startsWith(bytes, tag)) throw invalid('cursor', 'it belongs to another room');
  return cursor;
}

/** The values that these entries hold together. A snapshot's last entry holds none of its value. */
export function valuesIn(
  keys: LogKeys,
  entries: readonly Entry[],
  isSnapshot: boolean,
): (Attributed | undefined)[] {
  const member = toId<'key'>(entries[0]!.signature!.subarray(0, keyBytes));
  const holding = isSnapshot ? entries.slice(0, -1) : entries;
  return keys.open(member, concat(...holding.map(({ data }) => data)));
}

/** The order in which entries are read where they could be in any: that of their writers' clocks. */
export function byTime(left: LogEntry, right: LogEntry): number {
  return left.time - right.time || left.number - right.number || byText(left.hash, right.hash);
}

export class LogReader {
  readonly #runtime: Runtime;
  readonly #reading: Reading;
  readonly #life: AbortSignal;
  readonly #position: LogPosition;
  readonly #task: BackgroundTask;
  readonly #ownWriter: string;
  /** By address, the last entry of each value that may be unread. */
  readonly #unread = new Map<string, LogEntry>();
  /** Entries that have just come, or were loaded ahead, by address. */
  readonly #loaded = new Recent<string, Entry>(logs.readAheadBytes);
  readonly #rested = new Emitter();
  #hasNews = true;
  #isReading = false;
  #told = 0;
  #lastCursor: string | undefined;

  constructor(runtime: Runtime, reading: Reading, life: AbortSignal) {
    this.#runtime = runtime;
    this.#reading = reading;
    this.#life = life;
    const { copies, keys, index, after } = reading;
    this.#position = new LogPosition(after, index);
    this.#ownWriter = writerIdOf(idBytes(keys.member.id));
    this.#task = new BackgroundTask(runtime, () => this.#readAll(), life);
    for (const leaf of index.under('')) this.#note(logEntryOf(leaf));
    onAbort(
      life,
      copies.merged.on(({ record, arrivals }) => record === keys.record.id && this.#take(arrivals)),
    );
    onAbort(life, () => this.#rested.emit());
    this.#task.wake();
  }

  /** Resolves once the listener has been told of all that the copy has. */
  whenCaughtUp(signal: AbortSignal): Promise<void> {
    return this.#rested.until(
      () => this.#life.aborted || !(this.#hasNews || this.#isReading),
      signal,
    );
  }

  /**
   * If the listener's last entry had this cursor: that cursor, moved past all that was skipped
   * since, such as snapshots with nothing new. A snapshot up to there replaces those too.
   */
  cursorFrom(cursor: unknown): string | undefined {
    return cursor !== undefined && cursor === this.#lastCursor ? this.#cursorText() : undefined;
  }

  #cursorText(): string {
    const bytes = concat(tagOf(this.#reading.keys.record.id), this.#position.cursor.encode());
    return base64urlnopad.encode(bytes);
  }

  #take(arrivals: Arrival[]): void {
    const forked = new Set<string>();
    for (const { leaf, entry } of arrivals) {
      const arrived = logEntryOf(leaf);
      this.#loaded.set(leaf.key, entry, leaf.bytes);
      this.#note(arrived);
      if (this.#position.mayRevealFork(arrived)) forked.add(arrived.writer);
    }
    for (const writer of forked) {
      for (const entry of entriesOf(this.#reading.index, writer)) this.#note(entry);
    }
    this.#position.noteArrivals();
    this.#hasNews = true;
    // A timer would put the listener behind the saving of these entries.
    this.#task.wakeAtOnce();
  }

  #note(entry: LogEntry): void {
    if (entry.span !== partSpan) this.#unread.set(entry.leaf.key, entry);
  }

  async #readAll(): Promise<void> {
    const { copies, keys, onGap } = this.#reading;
    this.#isReading = true;
    try {
      for (let hasMoved = true; hasMoved;) {
        this.#hasNews = false;
        // The queue is fixed first, so that every snapshot in it is among those that are read.
        const queue = [...this.#unread.values()].sort(byTime);
        // Most logs have no snapshot, and a view would wait for a write that is under way.
        const hasSnapshots = queue.some(({ isSnapshot }) => isSnapshot);
        const snapshots = hasSnapshots ? await copies.view(keys.record.id, snapshotsIn) : [];
        for (const snapshot of snapshots) await this.#readSnapshot(snapshot);
        hasMoved = (await this.#readEntries(queue, snapshots)) && this.#unread.size > 0;
      }
    } finally {
      this.#isReading = false;
      this.#rested.emit();
    }
    if (this.#unread.size > 0) onGap();
  }

  /** A snapshot is read out of its writer's order, since the entries before it may be gone. */
  async #readSnapshot({ last, cursor }: Snapshot): Promise<void> {
    if (this.#position.cursor.includes(cursor)) return;
    const parts = partsOf(last, this.#position.find);
    const entries = parts && (await this.#load(parts));
    if (!entries) return;
    this.#position.cursor.absorb(cursor, await this.#headsOfReissued(cursor));
    const [found] = valuesIn(this.#reading.keys, entries, true);
    if (found) await this.#tell(found, true);
  }

  /**
   * This member's heads that a snapshot only seems to cover, and whose entries are reissued or will
   * be. They alone tell that the listener has had those.
   */
  async #headsOfReissued(snapshot: LogCursor): Promise<CursorHead[]> {
    const { copies, keys } = this.#reading;
    const named = snapshot.headsOf(this.#ownWriter);
    const doubtful = this.#position.cursor
      .headsOf(this.#ownWriter)
      .filter((head) => snapshot.covers(head) && named.every(({ run }) => run !== head.run));
    if (doubtful.length === 0) return [];
    let queued: CursorHead[] = [];
    const later = await copies.read(keys.record.id, (index) => {
      queued = doubtful.filter((head) => this.#position.find(head)?.leaf.unseen !== undefined);
      return entriesOf(index, this.#ownWriter)
        .filter((entry) => entry.span !== partSpan && !snapshot.covers(entry))
        .map(({ leaf }) => leaf);
    });
    return doubtful.filter(
      (head) =>
        queued.includes(head) ||
        later.some(({ entry }) => takenBeforeReissue(entry.mark, head) > 0),
    );
  }

  /** Only this member's own marks count, or a writer could show an entry to some readers alone. */
  #takenBeforeReissue({ writer }: LogEntry, entry: Entry | undefined): number {
    if (writer !== this.#ownWriter || !entry) return 0;
    const heads = this.#position.cursor.headsOf(writer);
    return Math.max(0, ...heads.map((head) => takenBeforeReissue(entry.mark, head)));
  }

  /** Reads each value whose turn it is. Resolves to whether there was one. */
  async #readEntries(queue: LogEntry[], snapshots: Snapshot[]): Promise<boolean> {
    const { index, keys } = this.#reading;
    const position = this.#position;
    const step = this.#runtime.yielder();
    let hasMoved = false;
    for (const [place, last] of queue.entries()) {
      await step();
      throwIfAborted(this.#life);
      if (index.get(last.leaf.key) !== last.leaf || position.hasRead(last)) {
        if (this.#unread.get(last.leaf.key) === last) this.#unread.delete(last.leaf.key);
        continue;
      }
      const parts = position.partsIfNext(last);
      if (!parts) continue;
      const snapshot = snapshots.find((each) => each.last.leaf === last.leaf);
      // The snapshot's last part may have come since the snapshots were read.
      if (snapshot) await this.#readSnapshot(snapshot);
      const ahead = (): LogEntry[] => queue.slice(place + 1, place + records.rowsAtOnce);
      const entries = last.isSnapshot ? [] : await this.#load(parts, ahead);
      if (!entries) continue;
      const values = last.isSnapshot ? [] : valuesIn(keys, entries, false);
      const first = Math.max(
        position.takenOf(last),
        this.#takenBeforeReissue(last, entries.at(-1)),
      );
      for (let next = first; next < values.length; next++) {
        position.pass(parts, (next + 1) % values.length);
        if (values[next]) await this.#tell(values[next]!, false);
      }
      position.pass(parts);
      this.#unread.delete(last.leaf.key);
      hasMoved = true;
    }
    return hasMoved;
  }

  /** Gives `undefined` if a snapshot has replaced one of the entries meanwhile. */
  async #load(parts: LogEntry[], ahead = (): LogEntry[] => []): Promise<Entry[] | undefined> {
    const { copies, keys } = this.#reading;
    const known = parts.map(({ leaf }) => this.#loaded.get(leaf.key));
    if (known.every((entry) => entry !== undefined)) return known;
    let room: number = logs.readAheadBytes / 2;
    const wanted = [...parts, ...ahead().filter(({ leaf }) => (room -= leaf.bytes) > 0)];
    const arrivals = await copies.read(keys.record.id, (index) =>
      wanted.flatMap(({ leaf }) => index.get(leaf.key) ?? []),
    );
    const own = arrivals.slice(0, parts.length);
    for (const { leaf, entry } of arrivals.slice(parts.length)) {
      this.#loaded.set(leaf.key, entry, leaf.bytes);
    }
    const isAll = parts.every(({ leaf }, place) => own[place]?.leaf.key === leaf.key);
    return isAll ? own.map(({ entry }) => entry) : undefined;
  }

  async #tell(found: Attributed, snapshot: boolean): Promise<void> {
    const { listener, whenTaken } = this.#reading;
    throwIfAborted(this.#life);
    listener({ ...found, cursor: (this.#lastCursor = this.#cursorText()), snapshot });
    if (++this.#told % logs.eventsAtOnce > 0) return;
    await whenTaken();
    await this.#runtime.yieldToEventLoop(this.#life);
  }
}
