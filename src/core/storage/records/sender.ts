// Sends this device's entries to the holders, and takes in the rival writes that they meet there.
import { hasCode, VoileError } from '../../../api/errors.js';
import { fromHex } from '../../base/crypto/bytes.js';
import type { BlockId, PeerId, RecordId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { Bidder } from '../../base/pricing/payments.js';
import { withDeadline, type OperationContext } from '../../net/onion/operation-context.js';
import { forEach } from '../../../common/each.js';
import { Emitter } from '../../../common/emitter.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { isRelay, type DialInfo } from '../../base/wire/dial-info.js';
import type { Request, Response } from '../../base/wire/operations.js';
import type { Entry } from '../../base/wire/records.js';
import { compareRank, pagesOf, totalBytes, type Leaf, type RecordName } from './entry.js';
import type { Arrival } from './merge.js';
import { writePaying } from './paid-write.js';
import type { Reader, RecordParts } from './reader.js';
import { inboxTies, oldestAlive } from './schemas/inbox.js';
import { subkeyAt, writerOf } from './schemas/subkeys.js';
import { termOfQuorum } from './write-results.js';

const { records } = limits;

interface SenderParts extends RecordParts {
  payer: Bidder;
  reader: Pick<Reader, 'lastHolders'>;
}

/** By holder, the answers to a page that `#sendAhead` sent. One that failed is `undefined`. */
type SentAhead = ReadonlyMap<PeerId, Promise<Response<'set_value'> | undefined>>;

export class Sender {
  /**
   * Has relays hold the large values that entries name, before any such entry is sent, and gives
   * their term.
   * `assemble-data.ts` sets this, since the block store lies in a part that loads later.
   */
  beforeSend: (roots: BlockId[], context: OperationContext) => Promise<number> = async () =>
    Infinity;
  readonly letterDropped = new Emitter<{ record: RecordId; letter: string }>();
  readonly #runtime: Runtime;
  readonly #parts: SenderParts;
  /** The IDs of queued entries that an operation is sending. */
  readonly #underWay = new Set<string>();

  constructor(runtime: Runtime, parts: SenderParts) {
    this.#runtime = runtime;
    this.#parts = parts;
  }

  /** Gives the term once most of the holders have every entry. It stops at the first page that fails. */
  send(
    record: RecordName,
    arrivals: readonly Arrival[],
    holders: DialInfo[],
    context: OperationContext,
  ): Promise<number> {
    const pages = pagesOf(
      arrivals.toSorted((left, right) => compareRank(left.leaf, right.leaf)),
      ({ leaf }) => leaf.bytes,
    );
    const roots = arrivals.flatMap(({ leaf }) => leaf.largeValue ?? []);
    return this.reserve(arrivals, async () => {
      const terms = roots.length > 0 ? [await this.beforeSend(roots, context)] : [];
      await withDeadline(this.#runtime, records.syncTime, 'Storing', context, (timed) =>
        this.#eachPage(pages.length > 0 ? pages : [[]], async (page) => {
          terms.push(await this.#sendPage(record, page, holders, timed));
        }),
      );
      return Math.min(...terms);
    });
  }

  /** Keeps `flush` off these entries while `work` sends them. */
  async reserve<T>(arrivals: readonly Arrival[], work: () => Promise<T>): Promise<T> {
    for (const { leaf } of arrivals) this.#underWay.add(leaf.id);
    try {
      return await work();
    } finally {
      for (const { leaf } of arrivals) this.#underWay.delete(leaf.id);
    }
  }

  /**
   * Sends what is queued. `contextFor` is asked after each page is loaded, so that the route is as
   * private as every write in that page asked for.
   */
  flush(record: RecordName, contextFor: (isolation?: string) => OperationContext): Promise<void> {
    const { copies, holders } = this.#parts;
    return copies.withLiveIndex(record.id, async (index) => {
      const isDue = (leaf: Leaf): boolean =>
        !copies.meta(record.id)?.blind &&
        leaf.unseen !== undefined &&
        // The dismissals of a polled inbox go with its fetches.
        !(copies.meta(record.id)?.poll && leaf.tie === inboxTies.dismissal) &&
        !this.#underWay.has(leaf.id) &&
        index.get(leaf.key) === leaf;
      const queued = [...index.under('')].filter(isDue).sort(compareRank);
      if (queued.length === 0) return;
      const ahead = await this.#sendAhead(record, queued, isDue, contextFor);
      const closest = await holders.findInTime(record.id, contextFor());
      // Two members of a record, or the posters of two letters, may be two users of this peer, who
      // share no circuit. Nothing tells who posted a queued letter, so each has circuits of its own.
      const isolationOf = ({ key, tie }: Leaf): string | undefined => {
        const { kind } = record.descriptor.schema;
        if (kind === 'INBOX' && tie === inboxTies.letter) return `letter ${key}`;
        return kind === 'SMPL' ? writerOf(record.descriptor, subkeyAt(fromHex(key))) : undefined;
      };
      const sendGroup = async (group: Leaf[]): Promise<void> => {
        const roots = group.filter(isDue).flatMap(({ largeValue }) => largeValue ?? []);
        if (roots.length > 0) await this.beforeSend(roots, contextFor());
        for (const isolation of new Set(group.map(isolationOf))) {
          const pages = pagesOf(
            group.filter((leaf) => isolationOf(leaf) === isolation),
            ({ bytes }) => bytes,
          );
          await this.#eachPage(pages, async (leaves) => {
            const page = await copies.read(record.id, () => leaves.filter(isDue));
            if (page.length > 0) {
              await this.#sendPage(record, page, closest, contextFor(isolation), ahead);
            }
          });
        }
      };
      if (record.descriptor.schema.kind !== 'INBOX') return forEach(inGroups(queued), 1, sendGroup);
      // Holders refuse a page as a whole, so each letter goes by itself.
      await forEach(queued, records.pagesAtOnce, (leaf) =>
        sendGroup([leaf]).catch((error: unknown) => this.#dropIfMisdated(record, leaf, error)),
      );
    });
  }

  /**
   * Sends a tree's few queued entries to its last known holders, while the lookup is still to be
   * made. So watchers hear of a write that does not wait a round trip sooner.
   */
  async #sendAhead(
    record: RecordName,
    queued: Leaf[],
    isDue: (leaf: Leaf) => boolean,
    contextFor: () => OperationContext,
  ): Promise<SentAhead | undefined> {
    const { copies, holders, reader } = this.#parts;
    const isOnePage =
      totalBytes(queued) <= records.pageBytes && !queued.some(({ largeValue }) => largeValue);
    if (!isOnePage || !reader.lastHolders(record, contextFor())) return undefined;
    const page = await copies.read(record.id, () => queued.filter(isDue));
    // A write that joined the page during the read may have asked for more hops.
    const context = contextFor();
    const sendTo = async (holder: DialInfo): Promise<Response<'set_value'> | undefined> => {
      try {
        const answer = await holders.caller(holder, context)('set_value', requestFor(record, page));
        // A holder names the entries that it displaced only once, and the lookup may fail or pass it over.
        await this.#takeIn(record, answer.met);
        return { ...answer, met: [] };
      } catch (error) {
        this.#runtime.reportBug(error);
        return undefined;
      }
    };
    const likely = page.length > 0 ? reader.lastHolders(record, context) : undefined;
    return new Map(likely?.map((holder) => [holder.id, sendTo(holder)]));
  }

  /** A letter's date is sealed into it. If this device too finds that out of range, it can never be sent. */
  async #dropIfMisdated(record: RecordName, leaf: Leaf, error: unknown): Promise<void> {
    const now = this.#runtime.wall();
    const isInRange =
      leaf.sequence >= oldestAlive(record.descriptor.schema, now) &&
      leaf.sequence <= now + limits.inbox.clockLead;
    if (isInRange || !hasCode(error, 'wrong-clock')) throw error;
    await this.#parts.copies.merge(record, [], { discard: [leaf] });
    this.letterDropped.emit({ record: record.id, letter: leaf.key });
  }

  async #takeIn(record: RecordName, met: Entry[]): Promise<void> {
    const { copies } = this.#parts;
    // A late answer must not bring back a copy that has been deleted.
    if (met.length > 0 && copies.meta(record.id) && (await copies.merge(record, met)).forged) {
      throw new VoileError('bad-data', 'A holder sent forged entries');
    }
  }

  #eachPage<Page>(pages: Page[], job: (page: Page) => Promise<void>): Promise<void> {
    let failed = false;
    return forEach(pages, records.pagesAtOnce, async (page) => {
      if (failed) return;
      await job(page).catch((error: unknown) => {
        failed = true;
        throw error;
      });
    });
  }

  async #sendPage(
    record: RecordName,
    page: Arrival[],
    closest: DialInfo[],
    context: OperationContext,
    ahead?: SentAhead,
  ): Promise<number> {
    const { copies } = this.#parts;
    const request = requestFor(record, page);
    const sendTo = async (holder: DialInfo): Promise<number> => {
      const { met, term = limits.terms.least } =
        (await ahead?.get(holder.id)) ?? (await writePaying(this.#parts, holder, request, context));
      await this.#takeIn(record, met);
      return term;
    };
    const term = await termOfQuorum(closest.map(sendTo)).catch((cause: unknown) => {
      if (!hasCode(cause, 'quota-exceeded')) throw cause;
      const what = record.descriptor.schema.kind === 'INBOX' ? 'inbox' : 'record';
      const message = `The holders have no room: their storage is full, or the ${what} is`;
      throw new VoileError('quota-exceeded', message, { cause });
    });
    // Mesh peers pass nothing on to relays. A record's writer republishes it there later, but an
    // inbox's poster would not.
    if (record.descriptor.schema.kind === 'INBOX' && !closest.some(isRelay)) {
      await copies.amend(record, () => ({ onMesh: true }));
    }
    await copies.confirm(
      record.id,
      page.map(({ leaf }) => leaf),
    );
    context.onProgress?.();
    return term;
  }
}

function requestFor({ descriptor }: RecordName, page: Arrival[]): Request<'set_value'> {
  const unseen = page.map(({ leaf }) => leaf.unseen ?? leaf.sequence);
  const since = Math.min(Number.MAX_SAFE_INTEGER, ...unseen);
  return { descriptor, entries: page.map(({ entry }) => entry), since };
}

/**
 * First all writes without a large value, and then each of the others by itself, so that a value
 * which finds no room holds back no other write. The entries of one write share their number.
 */
function inGroups(queued: readonly Leaf[]): Leaf[][] {
  const plain: Leaf[] = [];
  const withLargeValue = new Map<number, Leaf[]>();
  for (const { largeValue, sequence } of queued) if (largeValue) withLargeValue.set(sequence, []);
  for (const leaf of queued) (withLargeValue.get(leaf.sequence) ?? plain).push(leaf);
  return [plain, ...withLargeValue.values()];
}
