// Fetches an inbox's letters on a schedule. Anyone can post a letter, so a guard that knows the inbox
// would look for the client whose traffic then changes. Here neither the times nor the sizes of what
// is sent depend on what the inbox holds.
import { hasCode, VoileError } from '../../../api/errors.js';
import { onAbort, Scope } from '../../../common/abort.js';
import { BackgroundTask } from '../../../common/background-task.js';
import { limits } from '../../base/limits.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import type { DialInfo } from '../../base/wire/dial-info.js';
import { withDeadline, type OperationContext } from '../../net/onion/operation-context.js';
import type { Privacy } from '../../net/onion/privacy.js';
import type { Leaf, RecordName } from './entry.js';
import { filterOffsets, LetterFilter, padded } from './letter-page.js';
import { inboxTies } from './schemas/inbox.js';
import type { Sender } from './sender.js';
import type { WatcherParts } from './watcher.js';

const { polls, records } = limits;

interface PollerParts extends WatcherParts {
  sender: Sender;
}

export interface Poll {
  record: RecordName;
  /** The mean time between two fetches. */
  interval: number;
  privacy: Privacy;
}

export class InboxPollers {
  readonly #runtime: Runtime;
  readonly #parts: PollerParts;
  readonly #running = new Map<string, { users: number; life: Scope }>();

  constructor(runtime: Runtime, parts: PollerParts) {
    this.#runtime = runtime;
    this.#parts = parts;
  }

  /** Polls until `signal` fires. Tabs that ask for the same share one poller. */
  start(poll: Poll, signal: AbortSignal): void {
    const name = [poll.record.id, poll.interval, poll.privacy.hops].join(' ');
    const running = this.#running.get(name) ?? { users: 0, life: new Scope(this.#runtime.signal) };
    this.#running.set(name, running);
    if (running.users++ === 0) {
      new InboxPoller(this.#runtime, this.#parts, poll).start(running.life.signal);
    }
    onAbort(signal, () => {
      if (--running.users > 0) return;
      this.#running.delete(name);
      running.life.abort();
    });
  }
}

class InboxPoller {
  readonly #runtime: Runtime;
  readonly #parts: PollerParts;
  readonly #poll: Poll;
  /** The holders that may answer `fetch_letters`. The first is asked, until the next large fetch. */
  #holders: DialInfo[] = [];
  #onlineSince = 0;
  #largeDueAt = 0;
  #refreshDueAt = 0;
  #turn: number;
  /** The address of the last dismissal that was sent. They go in turns, a few with each large fetch. */
  #lastDismissed = '';

  constructor(runtime: Runtime, parts: PollerParts, poll: Poll) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#poll = poll;
    this.#turn = runtime.random(1)[0]!;
  }

  start(life: AbortSignal): void {
    const { attachment, copies } = this.#parts;
    const task = new BackgroundTask(this.#runtime, (signal) => this.#round(signal), life);
    const startOver = (): void => {
      this.#onlineSince = this.#largeDueAt = this.#refreshDueAt = this.#runtime.now();
      task.wake();
    };
    onAbort(life, copies.hold(this.#poll.record.id));
    onAbort(life, attachment.changed.on(startOver));
    startOver();
  }

  async #round(signal: AbortSignal): Promise<number> {
    if (this.#parts.attachment.state !== 'attached') return Infinity;
    const context = { privacy: this.#poll.privacy, signal };
    const now = this.#runtime.now();
    // A visit is often short, so fetches start close together, and thin out.
    const pace = Math.max(polls.firstPace, (now - this.#onlineSince) / polls.largeInterval);
    const interval = this.#poll.interval * Math.min(1, pace);
    const isLarge = now >= this.#largeDueAt || interval >= polls.alwaysLargeFrom;
    if (isLarge) await this.#findHolders(context);
    await this.#fetchFromAny(isLarge, context).catch((error: unknown) => {
      this.#largeDueAt = now;
      throw error;
    });
    if (isLarge) this.#largeDueAt = now + this.#about(polls.largeInterval);
    return this.#about(interval);
  }

  /** A random time between a half and one and a half of this one. */
  #about(time: number): number {
    const [high, low] = this.#runtime.random(2);
    return time * (0.5 + ((high! << 8) | low!) / 2 ** 16);
  }

  /** Also keeps the inbox on the network, by a write of no entries. */
  async #findHolders(context: OperationContext): Promise<void> {
    const { holders, sender } = this.#parts;
    const { record } = this.#poll;
    const closest = await holders.findInTime(record.id, context);
    // Each has its turn, so that one which withholds letters only delays them.
    const first = this.#turn++ % closest.length;
    this.#holders = [...closest.slice(first), ...closest.slice(0, first)];
    if (this.#runtime.now() < this.#refreshDueAt) return;
    const refresh = async (): Promise<void> => {
      await sender.send(record, [], closest, context);
      this.#refreshDueAt = this.#runtime.now() + this.#about(records.refreshInterval);
    };
    this.#runtime.background(refresh());
  }

  async #fetchFromAny(isLarge: boolean, context: OperationContext): Promise<void> {
    let failure: VoileError | undefined;
    for (const holder of this.#holders) {
      try {
        return await withDeadline(this.#runtime, records.syncTime, 'Reading', context, (timed) =>
          this.#fetch(holder, isLarge, timed),
        );
      } catch (error) {
        if (context.signal.aborted || !(error instanceof VoileError)) throw error;
        if (!hasCode(error, 'unsupported')) failure = error;
        this.#holders = this.#holders.filter((other) => other !== holder);
        if (failure === error) this.#holders.push(holder);
      }
    }
    if (failure) throw failure;
    await this.#readPlainly(context);
  }

  async #fetch(holder: DialInfo, isLarge: boolean, context: OperationContext): Promise<void> {
    const { copies, router } = this.#parts;
    const { record } = this.#poll;
    const size = isLarge ? polls.large : polls.small;
    const offset = this.#runtime.random(1)[0]! % filterOffsets;
    const filter = new LetterFilter(new Uint8Array(size.filterBytes), offset);
    const dismissals = await copies.read(record.id, (index) => {
      const leaves = [...index.under('')];
      for (const leaf of leaves) {
        if (leaf.tie === inboxTies.letter || leaf.unseen !== undefined) filter.add(leaf.key);
      }
      return isLarge ? this.#nextDismissals(leaves) : [];
    });
    const request = {
      record: record.id,
      known: filter.bits,
      offset,
      isLarge,
      entries: dismissals.map(({ entry }) => entry),
    };
    const { entries, settled } = await router.call(
      { peer: holder },
      'fetch_letters',
      isLarge ? padded(request, polls.large.requestBytes) : request,
      context,
    );
    // The copy may have been deleted meanwhile.
    if (context.signal.aborted) return;
    if (entries.length > 0 && (await copies.merge(record, entries)).forged) {
      throw new VoileError('bad-data', 'A holder sent forged entries');
    }
    const applied = settled.flatMap((place) => dismissals[place]?.leaf ?? []);
    await copies.confirm(record.id, applied);
  }

  #nextDismissals(leaves: readonly Leaf[]): Leaf[] {
    const queued = leaves.filter(isQueuedDismissal);
    const later = queued.filter(({ key }) => key > this.#lastDismissed);
    const next = [...new Set([...later, ...queued])].slice(0, polls.dismissals);
    this.#lastDismissed = next.at(-1)?.key ?? '';
    return next;
  }

  /** For holders of the first release, which can only be read and written in the usual way. */
  async #readPlainly(context: OperationContext): Promise<void> {
    const { copies, reader, sender } = this.#parts;
    const { record } = this.#poll;
    this.#runtime.warnOnceInAWhile(
      "An inbox's holders are too old to hide its letters, so a guard can tell by the size of a " +
        'fetch that one came. Their operators must upgrade',
    );
    const { holders } = await withDeadline(
      this.#runtime,
      limits.operation.time,
      'Reading',
      context,
      (timed) => reader.pull({ record, key: '', below: true }, timed),
    );
    const queued = await copies.read(record.id, (index) =>
      [...index.under('')].filter(isQueuedDismissal),
    );
    if (queued.length > 0) await sender.send(record, queued, holders, context);
  }
}

function isQueuedDismissal({ tie, unseen }: Leaf): boolean {
  return tie === inboxTies.dismissal && unseen !== undefined;
}
