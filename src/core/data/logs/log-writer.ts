// Adds this storage's entries to a log: gathers appends into batches, signs them onto the writer's
// chain, and saves them as queued. `LogOutbox` then takes them to the holders.
import { abortError, VoileError } from '../../../api/errors.js';
import type { WriteResult } from '../../../api/key-value.js';
import { idBytes } from '../../base/crypto/ids.js';
import { hash } from '../../base/crypto/vld0.js';
import { limits } from '../../base/limits.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { markBytes, type Entry } from '../../base/wire/records.js';
import type { OperationContext } from '../../net/onion/operation-context.js';
import { leafOf, signEntry, type Leaf } from '../../storage/records/entry.js';
import type { LogCursor } from '../../storage/records/log/cursor.js';
import {
  addressOf,
  entriesOf,
  finderIn,
  highestNumber,
  latestTime,
  logEntryOf,
  noParent,
  partSpan,
  runsPerNumber,
  writerIdOf,
  type LogEntry,
  type Position,
} from '../../storage/records/log/log-entry.js';
import {
  snapshotsIn,
  wholeSnapshotsIn,
  type Snapshot,
} from '../../storage/records/log/snapshots.js';
import type { Arrival } from '../../storage/records/merge.js';
import {
  countWriters,
  hasWritten,
  isOvertaken,
  surelyHolds,
} from '../../storage/records/schemas/log.js';
import { onAbort } from '../../../common/abort.js';
import { BackgroundTask } from '../../../common/background-task.js';
import { Emitter } from '../../../common/emitter.js';
import { Semaphore } from '../../../common/semaphore.js';
import type { OpenParts } from '../records/open-records.js';
import { takeBatch, type LogKeys, type UserClaim } from './log-keys.js';
import { LogOutbox } from './log-outbox.js';
import { reissueMark } from './reissue-mark.js';

const { logs } = limits;

export interface Append {
  /** The encoded value. */
  value: Uint8Array;
  claim: UserClaim | null;
  /** Makes the value a snapshot, which stands for all up to this cursor. */
  covering?: LogCursor;
}

interface Waiting extends Append {
  settle: (result: Promise<WriteResult>) => void;
}

/** An entry before it has a place in the chain. */
type Piece = Pick<LogEntry, 'span' | 'isSnapshot'> & { data: Uint8Array; mark?: Uint8Array };

export class LogWriter {
  readonly outbox: LogOutbox;
  /** Fires with this writer's entries, as soon as they are saved. */
  readonly saved = new Emitter<Entry[]>();
  readonly #runtime: Runtime;
  readonly #parts: OpenParts;
  readonly #keys: LogKeys;
  readonly #context: OperationContext;
  readonly #writer: string;
  readonly #waiting: Waiting[] = [];
  readonly #task: BackgroundTask;
  /** Whoever reads or moves `#tip` has this lock. */
  readonly #chain = new Semaphore(1, logs.waitingAppends);
  /** The last entry of this run. */
  #tip: Position | undefined;
  #mayHaveNewSnapshot = false;
  #waitingBytes = 0;
  #savedAt = -Infinity;

  /** The writer works until the context's signal fires. */
  constructor(runtime: Runtime, parts: OpenParts, keys: LogKeys, context: OperationContext) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#keys = keys;
    this.#context = context;
    this.#writer = writerIdOf(idBytes(keys.member.id));
    this.outbox = new LogOutbox(runtime, parts, keys.record, context, () => this.#reissue());
    this.#task = new BackgroundTask(runtime, () => this.save(), context.signal);
    const stopLooking = parts.copies.merged.on(({ record, arrivals }) => {
      if (record !== keys.record.id) return;
      // Any part of a value in several may be the one that makes a snapshot whole.
      this.#mayHaveNewSnapshot ||= arrivals.some(({ leaf }) => logEntryOf(leaf).span !== 0);
    });
    onAbort(context.signal, () => {
      stopLooking();
      for (const { settle } of this.#waiting.splice(0)) {
        settle(Promise.reject(abortError(context.signal)));
      }
    });
  }

  /** An append waits for no earlier one. After a pause it goes at once, and else with the next batch. */
  append(append: Append): Promise<WriteResult> {
    if (this.#waiting.length >= logs.waitingAppends || this.#waitingBytes > logs.waitingBytes) {
      throw new VoileError(
        'busy',
        'Appends come faster than they can be saved. Await some of them before you append more',
      );
    }
    this.#waitingBytes += append.value.length;
    this.#task.wake(Math.max(0, this.#savedAt + logs.batchTime - this.#runtime.now()));
    return new Promise((settle) => this.#waiting.push({ ...append, settle }));
  }

  /** Resolves once every append so far is saved, or has failed. */
  save(): Promise<void> {
    return this.#chain.run(async () => {
      for (let left = this.#waiting.length; left > 0 && this.#waiting.length > 0;) {
        this.#savedAt = this.#runtime.now();
        left -= await this.#saveBatch();
      }
    });
  }

  /** Saves the first batch of those that wait, and gives the number of its appends. */
  async #saveBatch(): Promise<number> {
    const [items, content] = takeBatch(
      this.#waiting,
      (one, next) => !one.covering && !next.covering,
    );
    for (const { value } of items) this.#waitingBytes -= value.length;
    const { covering } = items[0]!;
    const saving = (async (): Promise<Arrival[]> => {
      const sealed = this.#keys.seal(content);
      if (!covering) await this.#checkRoom(sealed.length);
      return this.#extend(piecesOf(sealed, covering), await this.#nextParent());
    })();
    const result = saving.then((saved) => this.outbox.send(saved));
    for (const { settle } of items) settle(result);
    // The appends have been told of a failure.
    await saving.catch(() => {});
    return items.length;
  }

  /** Holders allow a little more than this, so that a log which is full can still be compacted. */
  async #checkRoom(bytes: number): Promise<void> {
    const { copies } = this.#parts;
    const { id } = this.#keys.record;
    const advice = 'Call compact, or start another room';
    if ((copies.meta(id)?.bytes ?? 0) + bytes > logs.bytes) {
      throw new VoileError('quota-exceeded', `A room holds at most ${logs.bytes} bytes. ${advice}`);
    }
    const isCrowded =
      !this.#tip &&
      (await copies.view(
        id,
        (index) => !hasWritten(index, this.#writer) && countWriters(index) >= logs.writers,
      ));
    if (!isCrowded) return;
    throw new VoileError(
      'quota-exceeded',
      `A room has at most ${logs.writers} writers since its last snapshot. ${advice}`,
    );
  }

  /**
   * The entry that the next one follows. If the copy shows that a snapshot has overtaken its run, the
   * writer moves on before it signs: members who are linked to it would get a reissued entry twice.
   */
  async #nextParent(): Promise<Position | undefined> {
    if (this.#tip && !this.#mayHaveNewSnapshot) return this.#tip;
    this.#mayHaveNewSnapshot = false;
    const tip = this.#tip ?? (await this.#findTip());
    if (!tip) return undefined;
    const next = { ...tip, run: tip === this.#tip ? tip.run : (tip.number + 1) * runsPerNumber };
    const { copies } = this.#parts;
    const snapshots = await copies.view(this.#keys.record.id, wholeSnapshotsIn);
    const isQueuedBefore = !!copies.meta(this.#keys.record.id)?.queued;
    if (isQueuedBefore || !snapshots.some((each) => isOvertaken(each, next))) return tip;
    return highestHead(snapshots, this.#writer);
  }

  /**
   * The newest entry of this writer that the copy has, or that a snapshot names. An entry that came
   * from elsewhere may never be stored, so it is given with no time: see `LogEntry.parent`.
   */
  #findTip(): Promise<Position | undefined> {
    return this.#parts.copies.view(this.#keys.record.id, async (index, load) => {
      const snapshots = await snapshotsIn(index, load);
      const entries = entriesOf(index, this.#writer).filter(({ span }) => span !== partSpan);
      const heads = snapshots.flatMap(({ cursor }) => cursor.headsOf(this.#writer));
      const newest = newestOf([...entries, ...heads]);
      const isForeign = entries.some((entry) => entry === newest && !entry.leaf.isOwn);
      return isForeign ? { ...newest!, time: 0 } : newest;
    });
  }

  /** Signs pieces onto the chain after `parent`, and saves them in one write. */
  async #extend(
    pieces: Piece[],
    parent: Position | undefined,
    discard?: Leaf[],
  ): Promise<Arrival[]> {
    const { copies, writer, republisher } = this.#parts;
    const { record, signer } = this.#keys;
    const first = parent ? parent.number + 1 : 0;
    if (first + pieces.length > highestNumber) {
      throw new VoileError('quota-exceeded', 'This member has used all its numbers in the room');
    }
    const run = parent && parent === this.#tip ? parent.run : this.#newRun(first);
    const earliest = writer.nextInTree(record, undefined);
    let tip = parent;
    const entries = await this.#runtime.map(pieces, ({ data, mark, ...shape }): Entry => {
      const number = tip ? tip.number + 1 : 0;
      const sequence = Math.min(Math.max(earliest, (tip?.time ?? 0) + 1), latestTime);
      const fields = { sequence, tie: run, mark: mark ?? new Uint8Array(markBytes) };
      const address = addressOf(
        { ...shape, writer: this.#writer, number, parent: tip ?? noParent },
        { ...fields, hash: hash(data) },
      );
      const entry = signEntry(signer!, record.id, { ...fields, address, data });
      tip = logEntryOf(leafOf(record.id, entry, ''));
      return entry;
    });
    const isNew = copies.meta(record.id)?.own === undefined;
    const { added } = await copies.merge(record, entries, {
      trusted: true,
      queue: () => 0,
      discard,
      amend: ({ hops = 0 }) => ({
        own: record.id,
        leaving: undefined,
        hops: Math.max(hops, this.#context.privacy.hops),
      }),
    });
    this.#tip = tip;
    this.saved.emit(entries);
    if (isNew) republisher.wake();
    return added.toReversed();
  }

  #newRun(firstNumber: number): number {
    const [high, middle, low] = this.#runtime.random(3);
    return firstNumber * runsPerNumber + (((high! << 16) | (middle! << 8) | low!) % runsPerNumber);
  }

  /**
   * Signs the queued entries anew if the holders refuse one of them for a snapshot. That befalls a
   * storage whose copy writes too, and a writer who was away while a snapshot's horizon passed it.
   * Resolves to whether it did.
   */
  #reissue(): Promise<boolean> {
    return this.#chain.run(async () => {
      await this.#dropHeld();
      const found = await this.#parts.copies.view(this.#keys.record.id, async (index, load) => {
        const snapshots = await wholeSnapshotsIn(index, load);
        const unstored = unstoredAmong(entriesOf(index, this.#writer));
        const isRefused = (entry: LogEntry): boolean =>
          isQueued(entry) &&
          snapshots.some((each) => each.cursor.covers(entry) || isOvertaken(each, entry));
        if (!unstored.some(isRefused)) return undefined;
        const arrivals = await load(unstored.map(({ leaf }) => leaf));
        return { parent: highestHead(snapshots, this.#writer), arrivals };
      });
      if (!found) return false;
      const last = logEntryOf(found.arrivals.at(-1)!.leaf);
      const pieces = found.arrivals.map(({ leaf, entry }): Piece => {
        const old = logEntryOf(leaf);
        const { span, isSnapshot } = old;
        return { span, isSnapshot, data: entry.data, mark: reissueMark(old, last) };
      });
      await this.#extend(
        pieces,
        found.parent,
        found.arrivals.map(({ leaf }) => leaf),
      );
      return true;
    });
  }

  /**
   * Drops the queued entries that a snapshot surely stands for. Holders that refuse them have that
   * snapshot, but lack the entries that show it. Signed anew, these would be read twice.
   */
  async #dropHeld(): Promise<void> {
    const { copies } = this.#parts;
    const discard = await copies.view(this.#keys.record.id, async (index, load) => {
      const [snapshots, find] = [await wholeSnapshotsIn(index, load), finderIn(index)];
      const isHeld = (entry: LogEntry): boolean =>
        snapshots.some((each) => each.cursor.covers(entry) && surelyHolds(each, entry, find));
      return entriesOf(index, this.#writer)
        .filter((entry) => isQueued(entry) && isHeld(entry))
        .map(({ leaf }) => leaf);
    });
    if (discard.length > 0) await copies.merge(this.#keys.record, [], { discard });
  }
}

const isQueued = ({ leaf }: LogEntry): boolean => leaf.unseen !== undefined;

/**
 * A writer's entries that a reader cannot get yet, oldest first. Holders take each page by itself,
 * so those are the queued ones, the earlier parts of their values, and all that follows in their runs.
 */
function unstoredAmong(entries: LogEntry[]): LogEntry[] {
  const inOrder = entries.toSorted((left, right) => left.time - right.time);
  const runs = new Set(inOrder.filter(isQueued).map(({ run }) => run));
  return [...runs].flatMap((run) => {
    const ofRun = inOrder.filter((entry) => entry.run === run);
    let start = ofRun.findIndex(isQueued);
    while (ofRun[start - 1]?.span === partSpan) start--;
    return ofRun.slice(start);
  });
}

/** A run that begins after this head is overtaken by none that the snapshots name. */
function highestHead(snapshots: Snapshot[], writer: string): Position | undefined {
  const heads = snapshots.flatMap(({ cursor }) => cursor.headsOf(writer));
  return heads.sort((left, right) => right.number - left.number)[0];
}

function newestOf(positions: Position[]): Position | undefined {
  return positions.reduce<Position | undefined>(
    (newest, other) => (newest && newest.time >= other.time ? newest : other),
    undefined,
  );
}

/** Cuts a value into entries. A snapshot ends with one more, which holds its cursor. */
function piecesOf(sealed: Uint8Array, covering: LogCursor | undefined): Piece[] {
  const chunks: Uint8Array[] = [];
  for (let start = 0; start < sealed.length; start += logs.partBytes) {
    chunks.push(sealed.subarray(start, start + logs.partBytes));
  }
  if (covering) chunks.push(covering.encode());
  const last = chunks.length - 1;
  return chunks.map((data, place) => ({
    data,
    span: place === last ? last : partSpan,
    isSnapshot: place === last && !!covering,
  }));
}
