// Reads records from their holders into the local copy, and repairs holders that are behind.
import { hasCode, VoileError } from '../../api/errors.js';
import { startsWith, toHex } from '../crypto/bytes.js';
import { limits } from '../limits.js';
import { closestHolders, type Holders } from '../onion/holders.js';
import { inTime, type Journey } from '../onion/journey.js';
import type { Router } from '../onion/router.js';
import type { Runtime } from '../runtime/runtime.js';
import type { DialInfo } from '../wire/dial-info.js';
import type { Entry } from '../wire/structures.js';
import { isAuthenticHead, pagesOf, type RecordName } from './entry.js';
import { readLaterPages, type FirstPage, type Selection } from './paging.js';
import type { RecordStore } from './record-store.js';

const { records } = limits;

export interface RecordParts {
  router: Router;
  holders: Holders;
  copies: RecordStore;
}

export interface Synced {
  holders: DialInfo[];
  /** The highest sequence number that is known to have been used, or -1. */
  highest: number;
}

export class Reader {
  readonly #runtime: Runtime;
  readonly #parts: RecordParts;

  constructor(runtime: Runtime, parts: RecordParts) {
    this.#runtime = runtime;
    this.#parts = parts;
  }

  /** The newest entries. If no holder can be reached, the local copy, provided that it is whole. */
  async read(record: RecordName, address: Uint8Array, journey: Journey): Promise<Entry[]> {
    const { copies } = this.#parts;
    // An entry gives the whole of what is below its address.
    const hasCopy =
      this.wasReadWhole(record, address) ||
      (await copies.read(record.id, address, false)).length > 0;
    const sync = (timed: Journey): Promise<Synced> =>
      this.sync({ record, address, below: true }, timed);
    try {
      await (hasCopy
        ? inTime(this.#runtime, records.syncTime, 'Reading', journey, sync)
        : sync(journey));
    } catch (error) {
      if (!hasCopy || journey.signal.aborted || !hasCode(error, 'unreachable', 'timeout')) {
        throw error;
      }
    }
    return copies.read(record.id, address, true);
  }

  wasReadWhole(record: RecordName, address: Uint8Array): boolean {
    return !!this.#parts.copies.meta(record.id)?.whole?.some((top) => startsWith(address, top));
  }

  /** Brings the local copy up to date, for an operation of the program. */
  async sync(selection: Selection, journey: Journey): Promise<Synced> {
    await this.#notePrivacy(selection.record, journey);
    return this.pull(selection, journey);
  }

  /** The same for upkeep, whose choice of routes says nothing of what the program wants. */
  async pull(selection: Selection, journey: Journey): Promise<Synced> {
    const { record, address, below } = selection;
    const { holders, copies } = this.#parts;
    const request = { record: record.id, address, below };
    const pages: FirstPage[] = [];
    for (const page of await holders.ask(record.id, 'get_value', request, journey)) {
      if ((await copies.merge(record, page.answer.entries)) === 0) pages.push(page);
    }
    if (pages.length === 0) throw new VoileError('bad-data', 'Every holder sent forged entries');
    if (below) {
      await readLaterPages(this.#runtime, this.#parts, selection, pages, journey);
      await this.#noteWhole(record, address);
      this.#runtime.background(this.#repair(selection, pages, journey));
    }
    let highest = copies.meta(record.id)?.newest?.sequence ?? -1;
    for (const head of pages.flatMap(({ answer }) => answer.newest ?? [])) {
      if (head.sequence > highest && isAuthenticHead(this.#runtime.primitives, record, head)) {
        highest = head.sequence;
      }
    }
    return { holders: closestHolders(pages), highest };
  }

  /** Once a user of this peer has been read through routes, upkeep never names it directly. */
  async #notePrivacy(record: RecordName, journey: Journey): Promise<void> {
    const { copies, router } = this.#parts;
    const before = copies.meta(record.id)?.own;
    const hops = Math.min(journey.privacy.hops, limits.onion.defaultHops);
    if (!before || before.hops || hops === 0) return;
    // A read that is refused for too few relays must not bind upkeep to routes it cannot build.
    await router.requireOnline(journey);
    await copies.amend(record, ({ own }) => ({ own: { ...own, hops: own?.hops || hops } }));
  }

  async #noteWhole(record: RecordName, address: Uint8Array): Promise<void> {
    if (this.wasReadWhole(record, address)) return;
    await this.#parts.copies.amend(record, ({ whole = [] }) => {
      const others = whole.filter((top) => !startsWith(top, address));
      return { whole: [address, ...others].slice(0, records.wholeParts) };
    });
  }

  /** Sends each holder one page of what it lacked. */
  async #repair(
    { record, address }: Selection,
    pages: FirstPage[],
    { privacy }: Journey,
  ): Promise<void> {
    const { holders, copies } = this.#parts;
    const newest = await copies.read(record.id, address, true);
    // Checked after the entries are read, so that it covers every write among them.
    if (privacy.hops < (copies.meta(record.id)?.own?.hops ?? 0)) return;
    const journey = { privacy, signal: this.#runtime.signal };
    for (const { info, answer } of pages.slice(0, limits.routing.holders)) {
      if (answer.more) continue;
      const has = new Set(answer.entries.map(({ signature }) => toHex(signature)));
      const lacks = newest.filter(({ signature }) => !has.has(toHex(signature)));
      for await (const { page } of pagesOf(lacks)) {
        const request = { descriptor: record.descriptor, entries: page };
        this.#runtime.background(holders.tell([info], 'set_value', request, journey));
        break;
      }
    }
  }
}
