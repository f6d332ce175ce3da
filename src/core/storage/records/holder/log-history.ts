// Keeps the entries that snapshots have replaced. A holder cannot check a snapshot, so it keeps what
// one covers for a while, where it has room, and a reader can ask for that. This history is a
// safety net and no promise: it is not handed over, and the oldest of the largest log gives way.
import * as v from 'valibot';
import type { RecordId } from '../../../base/crypto/ids.js';
import { limits } from '../../../base/limits.js';
import type { Store } from '../../../base/platform.js';
import type { Runtime } from '../../../base/runtime/runtime.js';
import { load, loadAll } from '../../../base/store/typed-rows.js';
import { count, encode } from '../../../base/wire/cbor.js';
import * as wire from '../../../base/wire/records.js';
import type { Handlers } from '../../../net/link/handlers.js';
import { BackgroundTask } from '../../../../common/background-task.js';
import { pagesOf, totalBytes, type Leaf } from '../entry.js';
import type { RecordStore } from '../record-store.js';
import type { Load } from '../schemas/rules.js';

const storedPage = v.object({ record: wire.recordId, number: count, at: count, bytes: count });
type Page = v.InferOutput<typeof storedPage>;

const rowOf = (kind: 'page' | 'entries', { number }: Page): string =>
  `log-history/${kind}/${number}`;

export interface LogHistoryParts {
  store: Store;
  handlers: Handlers;
  held: RecordStore;
}

export class LogHistory {
  readonly #runtime: Runtime;
  readonly #parts: LogHistoryParts;
  readonly #quota: number;
  /** Each log's pages, oldest first. */
  readonly #pages = new Map<RecordId, Page[]>();
  readonly #tidying: BackgroundTask;
  #nextNumber = 1;
  bytes = 0;

  constructor(runtime: Runtime, parts: LogHistoryParts, quota: number) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#quota = quota;
    this.#tidying = new BackgroundTask(runtime, () => this.#tidy());
    parts.handlers.onCall('get_history', async ({ record, after }) => {
      const pages = parts.held.meta(record) && this.#pages.get(record);
      const oldest = runtime.wall() - limits.logs.historyTime;
      const page = pages?.find(({ number, at }) => number > after && at >= oldest);
      const entries = page && (await load(parts.store, rowOf('entries', page), wire.entries));
      return { page: page?.number, entries: entries ?? [] };
    });
  }

  async restore(): Promise<void> {
    const pages: Page[] = [];
    for await (const [, page] of loadAll(this.#parts.store, 'log-history/page/', storedPage)) {
      pages.push(page);
    }
    for (const page of pages.sort((left, right) => left.number - right.number)) this.#add(page);
    if (pages.length > 0) this.#tidying.wake();
  }

  /** Copies entries that are about to be dropped. The caller has their record's lock. */
  async keep(record: RecordId, leaves: readonly Leaf[], loadEntries: Load): Promise<void> {
    if (totalBytes(leaves) > this.#quota) return;
    for (const group of pagesOf(leaves, ({ bytes }) => bytes)) {
      const entries = encode((await loadEntries(group)).map(({ entry }) => entry));
      const at = Math.max(0, this.#runtime.wall());
      const page = { record, number: this.#nextNumber++, at, bytes: totalBytes(group) };
      await this.#parts.store.write([
        [rowOf('page', page), encode(page)],
        [rowOf('entries', page), entries],
      ]);
      this.#add(page);
      this.#tidying.wake();
    }
  }

  #add(page: Page): void {
    const pages = this.#pages.get(page.record) ?? [];
    this.#pages.set(page.record, pages);
    pages.push(page);
    this.bytes += page.bytes;
    this.#nextNumber = Math.max(this.#nextNumber, page.number + 1);
  }

  async #tidy(): Promise<number> {
    const oldest = this.#runtime.wall() - limits.logs.historyTime;
    for (const [record, pages] of this.#pages) {
      const isDue = (page: Page): boolean => page.at < oldest || !this.#parts.held.meta(record);
      while (pages[0] && isDue(pages[0])) await this.#dropFirst(pages);
    }
    while (this.bytes > this.#quota) {
      const logs = [...this.#pages.values()];
      await this.#dropFirst(logs.reduce((one, other) => (other.length > one.length ? other : one)));
    }
    return this.#pages.size > 0 ? limits.records.expiryInterval : Infinity;
  }

  async #dropFirst(pages: Page[]): Promise<void> {
    const page = pages[0]!;
    await this.#parts.store.write([
      [rowOf('page', page), undefined],
      [rowOf('entries', page), undefined],
    ]);
    pages.shift();
    this.bytes -= page.bytes;
    if (pages.length === 0) this.#pages.delete(page.record);
  }
}
