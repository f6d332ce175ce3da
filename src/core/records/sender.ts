// Sends this device's entries to the holders, and takes in the rival writes that they meet there.
import { VoileError } from '../../api/errors.js';
import { fromHex } from '../crypto/bytes.js';
import type { PublicKey } from '../crypto/ids.js';
import { limits } from '../limits.js';
import { inTime, type Journey } from '../onion/journey.js';
import { reachQuorum } from '../routing/quorum.js';
import { forEach } from '../../common/each.js';
import type { Runtime } from '../runtime/runtime.js';
import { isRelay, type DialInfo } from '../wire/dial-info.js';
import { compareRank, pagesOf, type Leaf, type RecordName } from './entry.js';
import type { Arrival } from './merge.js';
import type { RecordParts } from './reader.js';
import { subkeyAt, writerOf } from './schema.js';

const { records } = limits;

export class Sender {
  readonly #runtime: Runtime;
  readonly #parts: RecordParts;
  /** The IDs of queued entries that an operation is sending. */
  readonly #underWay = new Set<string>();

  constructor(runtime: Runtime, parts: RecordParts) {
    this.#runtime = runtime;
    this.#parts = parts;
  }

  /** Resolves once most of the holders have every entry. It stops at the first page that fails. */
  send(
    record: RecordName,
    arrivals: readonly Arrival[],
    holders: DialInfo[],
    journey: Journey,
  ): Promise<void> {
    const pages = pagesOf(
      arrivals.toSorted((left, right) => compareRank(left.leaf, right.leaf)),
      ({ leaf }) => leaf.bytes,
    );
    return this.reserve(arrivals, () =>
      inTime(this.#runtime, records.syncTime, 'Storing', journey, (timed) =>
        this.#eachPage(pages.length > 0 ? pages : [[]], (page) =>
          this.#sendPage(record, page, holders, timed),
        ),
      ),
    );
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
   * Sends what is queued. `journeyOf` is asked after each page is loaded, so that the route is as
   * private as every write in that page asked for.
   */
  flush(record: RecordName, journeyOf: (writer?: PublicKey) => Journey): Promise<void> {
    const { copies, holders } = this.#parts;
    return copies.follow(record.id, async (index) => {
      const isDue = (leaf: Leaf): boolean =>
        !copies.meta(record.id)?.blind &&
        leaf.unseen !== undefined &&
        !this.#underWay.has(leaf.id) &&
        index.get(leaf.key) === leaf;
      const queued = [...index.under('')].filter(isDue).sort(compareRank);
      if (queued.length === 0) return;
      const closest = await holders.findInTime(record.id, journeyOf());
      // Two members of a record may be two users of this peer, who share no circuit.
      const writerAt = ({ key }: Leaf): PublicKey | undefined =>
        record.descriptor.schema.kind === 'SMPL'
          ? writerOf(record.descriptor, subkeyAt(fromHex(key)))
          : undefined;
      for (const writer of new Set(queued.map(writerAt))) {
        const pages = pagesOf(
          queued.filter((leaf) => writerAt(leaf) === writer),
          ({ bytes }) => bytes,
        );
        await this.#eachPage(pages, async (leaves) => {
          const page = await copies.read(record.id, () => leaves.filter(isDue));
          if (page.length > 0) await this.#sendPage(record, page, closest, journeyOf(writer));
        });
      }
    });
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
    journey: Journey,
  ): Promise<void> {
    const { copies, holders } = this.#parts;
    const request = {
      descriptor: record.descriptor,
      entries: page.map(({ entry }) => entry),
      since: Math.min(
        Number.MAX_SAFE_INTEGER,
        ...page.map(({ leaf }) => leaf.unseen ?? leaf.sequence),
      ),
    };
    const sendTo = async (holder: DialInfo): Promise<void> => {
      const { met } = await holders.caller(holder, journey)('set_value', request);
      // A late answer must not bring back a copy that has been deleted.
      if (met.length > 0 && copies.meta(record.id) && (await copies.merge(record, met)).forged) {
        throw new VoileError('bad-data', 'A holder sent forged entries');
      }
    };
    await reachQuorum(closest.map(sendTo));
    // Any other record is in its writer's care, who takes it to the relays when they are back.
    if (record.descriptor.schema.kind === 'INBOX' && !closest.some(isRelay)) {
      await copies.amend(record, () => ({ onMesh: true }));
    }
    await copies.confirm(
      record.id,
      page.map(({ leaf }) => leaf),
    );
    journey.onProgress?.();
  }
}
