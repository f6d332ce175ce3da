// Reads records from their holders into the local copy, and repairs holders that are behind.
import { hasCode, VoileError } from '../../api/errors.js';
import { compareBytes, toHex } from '../crypto/bytes.js';
import { limits } from '../limits.js';
import { closestHolders, type Holders } from '../onion/holders.js';
import type { Journey, Router } from '../onion/router.js';
import type { Answer } from '../routing/lookup.js';
import { Scope } from '../runtime/abort.js';
import type { Runtime } from '../runtime/runtime.js';
import type { DialInfo } from '../wire/dial-info.js';
import type { Response } from '../wire/operations.js';
import type { Entry } from '../wire/structures.js';
import { isAuthenticHead, pagesOf, type RecordName } from './entry.js';
import type { RecordStore } from './record-store.js';

const { records } = limits;
/** Any two pages in a row hold more than one full page. */
const mostPages = Math.ceil((2 * records.recordBytes) / records.pageBytes);

export interface RecordParts {
  router: Router;
  holders: Holders;
  copies: RecordStore;
}

/** A part of a record: an address, the entries above it, and with `below`, those under it. */
export interface Selection {
  record: RecordName;
  address: Uint8Array;
  below: boolean;
}

type Page = Answer<Response<'get_value'>>;

export class Reader {
  readonly #runtime: Runtime;
  readonly #parts: RecordParts;

  constructor(runtime: Runtime, parts: RecordParts) {
    this.#runtime = runtime;
    this.#parts = parts;
  }

  /** The newest entries. If no holder can be reached, the local copy, provided there is one. */
  async read(record: RecordName, address: Uint8Array, journey: Journey): Promise<Entry[]> {
    const { copies } = this.#parts;
    const hasCopy = !!copies.meta(record.id);
    const time = hasCopy ? records.syncTime : limits.operation.time;
    try {
      await this.#runtime.within(time, 'Reading from the holders', journey.signal, (signal) =>
        this.sync({ record, address, below: true }, { ...journey, signal }),
      );
    } catch (error) {
      if (!hasCopy || journey.signal.aborted || !hasCode(error, 'unreachable', 'timeout'))
        throw error;
    }
    return copies.read(record.id, address, true);
  }

  /** Brings the local copy up to date. Gives the holders, and the highest sequence they proved. */
  async sync(
    selection: Selection,
    journey: Journey,
  ): Promise<{ holders: DialInfo[]; highest: number }> {
    const { record, address, below } = selection;
    const { holders, copies } = this.#parts;
    const request = { record: record.id, address, below };
    const pages = await holders.ask(record.id, 'get_value', request, journey);
    const unfinished: Page[] = [];
    for (const page of pages) {
      const forged = await copies.merge(record, page.answer.entries);
      if (forged === 0 && page.answer.more) unfinished.push(page);
    }
    const rest = await Promise.allSettled(
      unfinished.map((page) => this.#readOn(selection, page, journey)),
    );
    const [first] = rest;
    if (first?.status === 'rejected' && rest.every(({ status }) => status === 'rejected')) {
      throw first.reason;
    }
    if (below) this.#runtime.background(this.#repair(selection, pages, journey));
    return { holders: closestHolders(pages), highest: this.#highest(record, pages) };
  }

  async #readOn(selection: Selection, { info, answer }: Page, journey: Journey): Promise<void> {
    const { record, address, below } = selection;
    const scope = new Scope(journey.signal);
    const onStall = (): void => scope.abort(new VoileError('unreachable', 'A holder went silent'));
    const paging = { privacy: journey.privacy, signal: scope.signal, onStall };
    try {
      let after = answer.entries.at(-1)?.address;
      for (let count = 0; after && count < mostPages; count++) {
        const request = { record: record.id, address, below, after };
        const page = await this.#parts.router.call({ peer: info }, 'get_value', request, paging);
        if ((await this.#parts.copies.merge(record, page.entries)) > 0) break;
        if (!page.more) return;
        const last = page.entries.at(-1)?.address;
        after = last && compareBytes(last, after) > 0 ? last : undefined;
      }
      throw new VoileError('bad-data', 'A holder sent pages that are forged, or never end');
    } finally {
      scope.release();
    }
  }

  #highest(record: RecordName, pages: Page[]): number {
    const known = this.#parts.copies.meta(record.id)?.newest?.sequence ?? -1;
    const heads = pages
      .flatMap(({ answer }) => answer.newest ?? [])
      .filter(({ sequence }) => sequence > known)
      .sort((left, right) => right.sequence - left.sequence);
    return (
      heads.find((head) => isAuthenticHead(this.#runtime.primitives, record, head))?.sequence ??
      known
    );
  }

  /** Sends each holder one page of what it lacked. */
  async #repair(
    { record, address }: Selection,
    pages: Page[],
    { privacy }: Journey,
  ): Promise<void> {
    const { holders, copies } = this.#parts;
    if (privacy.hops < (copies.meta(record.id)?.own?.hops ?? 0)) return;
    const newest = await copies.read(record.id, address, true);
    const journey = { privacy, signal: this.#runtime.signal };
    for (const { info, answer } of pages.slice(0, limits.routing.holders)) {
      if (answer.more) continue;
      const has = new Set(answer.entries.map(({ signature }) => toHex(signature)));
      for await (const { page } of pagesOf(
        newest.filter(({ signature }) => !has.has(toHex(signature))),
      )) {
        const request = { descriptor: record.descriptor, entries: page };
        this.#runtime.background(holders.tell([info], 'set_value', request, journey));
        break;
      }
    }
  }
}
