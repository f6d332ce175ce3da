// Relays keep each record that they hold on the relays closest to it, so that it outlives any of
// them. A relay offers a record by its digest, and sends what the other asks for.
import { hasCode } from '../../../../api/errors.js';
import { fromHex, toHex } from '../../../base/crypto/bytes.js';
import type { PeerId, RecordId } from '../../../base/crypto/ids.js';
import { limits } from '../../../base/limits.js';
import type { Handlers } from '../../../net/link/handlers.js';
import type { Links } from '../../../net/link/links.js';
import type { Call } from '../../../net/onion/holder-client.js';
import { keyOf } from '../../../net/routing/distance.js';
import type { Table } from '../../../net/routing/table.js';
import { forEach } from '../../../../common/each.js';
import { Recent } from '../../../../common/recent.js';
import type { Runtime } from '../../../base/runtime/runtime.js';
import { BackgroundTask } from '../../../../common/background-task.js';
import type { DialInfo } from '../../../base/wire/dial-info.js';
import type { Request, Response } from '../../../base/wire/operations.js';
import { push } from '../push.js';
import type { RecordStore } from '../record-store.js';
import { promiseLeft, type RecordTerms } from './terms.js';

const { handover, operation } = limits;

type Offer = Request<'offer_records'>['offers'][number];
type Reply = Response<'offer_records'>['replies'][number];

export interface HandoverParts {
  handlers: Handlers;
  links: Links;
  table: Table;
  held: RecordStore;
  recordTerms: RecordTerms;
}

export class Handover {
  readonly #runtime: Runtime;
  readonly #parts: HandoverParts;
  /** For each record, the neighbours that are taken to have all that this relay has. */
  readonly #told = new Map<RecordId, Set<PeerId>>();
  /**
   * When each record was last requested from a neighbour. Six holders offer each write at once, and
   * only one needs to send it.
   */
  readonly #claims = new Recent<RecordId, number>(handover.claims);
  readonly #putOff = new Recent<string, number>(handover.claims);
  /** When the first and the latest of a run of large pages came, for each record. */
  readonly #filling = new Recent<RecordId, { first: number; latest: number }>(handover.claims);
  readonly #task: BackgroundTask;
  #startedOverAt = 0;

  constructor(runtime: Runtime, parts: HandoverParts) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#task = new BackgroundTask(runtime, (signal) => this.#round(signal));
    parts.table.changed.on(() => this.#task.wake(handover.delay));
    parts.held.merged.on(({ record, arrivals }) => {
      if (arrivals.length < handover.filling.entries) return;
      const [latest, run] = [runtime.now(), this.#filling.get(record)];
      const goesOn = run && latest - run.latest < handover.filling.pause;
      this.#filling.set(record, { first: goesOn ? run.first : latest, latest });
    });
    parts.handlers.onCall('offer_records', async ({ offers }, { link }) => {
      const replies: Reply[] = [];
      for (const offer of offers) replies.push(await this.#consider(offer, link!.peer));
      return { replies, hasTerms: true };
    });
  }

  /**
   * Schedules offers after a write. A write that another holder handed over is left to that holder
   * to spread.
   */
  noteWrite(id: RecordId, isHandover: boolean): void {
    if (!isHandover) this.#told.delete(id);
    else if (!this.#told.has(id)) {
      this.#told.set(id, new Set(this.#neighbours(id).map((peer) => peer.id)));
    }
    this.#task.wake(isHandover ? handover.interval : handover.delay);
  }

  async #consider({ record: id, digest, age, term }: Offer, from: PeerId): Promise<Reply> {
    const { held, recordTerms } = this.#parts;
    const isWanted = await recordTerms.wouldKeep({ age, term }, held.evictableBytes);
    if (!isWanted || recordTerms.isRefused(id)) return 'same';
    const descriptor = held.meta(id)?.descriptor;
    if (descriptor && (await held.digest(id)) === toHex(digest)) {
      await held.merge({ id, descriptor }, [], { age, term });
      return 'same';
    }
    const isRecent = (at = -Infinity): boolean => this.#runtime.now() - at < handover.claimTime;
    // Each neighbour is put off only once. Otherwise one that offers a record and never sends it
    // would block all others.
    const putOffAt = this.#putOff.get(from + id);
    if (isRecent(this.#claims.get(id)) && (putOffAt === undefined || isRecent(putOffAt))) {
      this.#putOff.set(from + id, putOffAt ?? this.#runtime.now());
      return 'later';
    }
    this.#putOff.delete(from + id);
    this.#claims.set(id, this.#runtime.now());
    return 'send';
  }

  /**
   * Whether a large batch is still coming in. The other holders are getting it too, so an offer now
   * would have them compare the record, and send each other the pages that are on their way.
   */
  #isFilling(id: RecordId): boolean {
    const [run, now] = [this.#filling.get(id), this.#runtime.now()];
    const { pause, longest } = handover.filling;
    return !!run && now - run.latest < pause && now - run.first < longest;
  }

  #neighbours(id: RecordId): DialInfo[] {
    return this.#parts.table.closest(keyOf(id), handover.copies - 1).map(({ info }) => info);
  }

  async #round(signal: AbortSignal): Promise<number> {
    if (this.#runtime.now() - this.#startedOverAt >= handover.interval) {
      this.#startedOverAt = this.#runtime.now();
      this.#told.clear();
    }
    const due = new Map<PeerId, { info: DialInfo; ids: RecordId[] }>();
    let isAnyFilling = false;
    await this.#runtime.map(this.#parts.held.all(), ([id]) => {
      if (this.#isFilling(id)) return void (isAnyFilling = true);
      const before = this.#told.get(id);
      const told = new Set<PeerId>();
      this.#told.set(id, told);
      for (const info of this.#neighbours(id)) {
        if (before?.has(info.id)) told.add(info.id);
        else if (due.has(info.id)) due.get(info.id)!.ids.push(id);
        else due.set(info.id, { info, ids: [id] });
      }
    });
    let isDone = true;
    await forEach(due.values(), handover.peersAtOnce, async ({ info, ids }) => {
      while (ids.length > 0) {
        const someWait = await this.#offer(info, ids.splice(0, handover.offers), signal).catch(
          (error: unknown) => {
            this.#runtime.reportBug(error);
            ids.length = 0;
            return true;
          },
        );
        if (someWait) isDone = false;
      }
    });
    if (isAnyFilling) return handover.delay;
    if (!isDone) return handover.claimTime;
    return this.#told.size > 0 ? handover.interval : Infinity;
  }

  /**
   * Offers records to one neighbour, and sends those that it asks for. Gives true if some must be
   * offered again later.
   */
  async #offer(peer: DialInfo, ids: RecordId[], signal: AbortSignal): Promise<boolean> {
    const { held, links } = this.#parts;
    const call: Call = (name, request) =>
      this.#runtime.within(operation.time, 'Handing over', signal, async (timed) =>
        (await links.connect(peer, timed)).session.call(name, request, timed),
      );
    // A write from here on replaces its record's set, and so is offered in the next round.
    const told = new Map(ids.map((id) => [id, this.#told.get(id)]));
    const offers: Offer[] = [];
    for (const record of ids) {
      const [meta, now] = [held.meta(record), this.#runtime.wall()];
      if (!meta) continue;
      const [age, term] = [Math.max(1, now - meta.usedAt), promiseLeft(meta, now)];
      offers.push({ record, digest: fromHex(await held.digest(record)), age, term });
    }
    const { replies, hasTerms } = await call('offer_records', { offers });
    for (const [place, { record: id, age, term }] of offers.entries()) {
      const descriptor = held.meta(id)?.descriptor;
      if (replies[place] === 'later') continue;
      // A relay of the first release would drop an older record at once, and ask for it again.
      const wouldKeep = hasTerms || age <= limits.terms.least;
      if (replies[place] === 'send' && descriptor && wouldKeep) {
        await push(held, call, { record: { id, descriptor }, age, term, refresh: true }).catch(
          unlessFull,
        );
      }
      told.get(id)?.add(peer.id);
    }
    return replies.includes('later');
  }
}

/** A neighbour that cannot take one record may take the next. */
function unlessFull(error: unknown): void {
  if (!hasCode(error, 'quota-exceeded', 'unsupported', 'not-authorized', 'bad-data')) throw error;
}
