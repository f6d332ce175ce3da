// Reads what did not fit in the holders' first answers. Holders that are new to a record finish
// at once, so a majority proves nothing; but no single holder may hold a read up either. So once
// most have finished, the rest are followed for as long as they bring new entries.
import { VoileError } from '../../api/errors.js';
import { compareBytes, toHex } from '../crypto/bytes.js';
import { limits } from '../limits.js';
import type { Journey } from '../onion/journey.js';
import type { Router } from '../onion/router.js';
import type { Cancel } from '../platform.js';
import type { Answer } from '../routing/lookup.js';
import { quorum } from '../routing/quorum.js';
import { Scope, throwIfAborted } from '../runtime/abort.js';
import type { Runtime } from '../runtime/runtime.js';
import type { Response } from '../wire/operations.js';
import type { RecordName } from './entry.js';
import type { RecordStore } from './record-store.js';

/** A part of a record: an address, the entries above it, and with `below`, those under it. */
export interface Selection {
  record: RecordName;
  address: Uint8Array;
  below: boolean;
}

export type FirstPage = Answer<Response<'get_value'>>;

interface Parts {
  router: Router;
  copies: RecordStore;
}

/** Any two pages in a row hold more than one full page. */
const mostPages = Math.ceil((2 * limits.records.recordBytes) / limits.records.pageBytes);

/** `pages` are in order of distance. */
export async function readLaterPages(
  runtime: Runtime,
  parts: Parts,
  selection: Selection,
  pages: FirstPage[],
  { privacy, signal }: Journey,
): Promise<void> {
  const reading = new Set(pages.filter(({ answer }) => answer.more));
  if (reading.size === 0) return;
  const finished = new Set(pages.filter((page) => !reading.has(page)));
  const closest = pages.slice(0, limits.routing.holders);
  const mostFinished = (): boolean =>
    closest.filter((page) => finished.has(page)).length >= quorum(closest.length);

  const scope = new Scope(signal);
  let failure: unknown;
  let cancelTimer: Cancel | undefined;
  const restartTimer = (): void => {
    cancelTimer?.();
    if (!mostFinished()) return;
    cancelTimer = runtime.after(limits.records.stragglerTime, () => {
      scope.abort(new VoileError('timeout', 'A holder stopped sending new entries'));
    });
  };
  const stopListening = parts.copies.merged.on(([first]) => {
    if (first?.record === selection.record.id) restartTimer();
  });
  restartTimer();
  const follow = async (page: FirstPage): Promise<void> => {
    try {
      await readFrom(parts, selection, page, { privacy, signal: scope.signal });
      finished.add(page);
      restartTimer();
    } catch (error) {
      failure = error;
      runtime.reportBug(error);
    }
  };
  await Promise.all(Array.from(reading, follow));
  stopListening();
  cancelTimer?.();
  scope.abort();
  throwIfAborted(signal);
  if (!mostFinished()) throw failure;
  if ([...reading].some((page) => finished.has(page))) return;
  if (await knewMore(parts.copies, selection, [...reading], [...finished])) throw failure;
}

/** Whether holders that failed had shown a current entry that those who finished lack. */
async function knewMore(
  copies: RecordStore,
  { record, address }: Selection,
  failed: FirstPage[],
  finished: FirstPage[],
): Promise<boolean> {
  const namesIn = (pages: FirstPage[]): Set<string> =>
    new Set(pages.flatMap(({ answer }) => answer.entries.map(({ signature }) => toHex(signature))));
  const [byFailed, byFinished] = [namesIn(failed), namesIn(finished)];
  const current = await copies.read(record.id, address, true);
  return current
    .map(({ signature }) => toHex(signature))
    .some((name) => byFailed.has(name) && !byFinished.has(name));
}

async function readFrom(
  { router, copies }: Parts,
  { record, address, below }: Selection,
  { info, answer }: FirstPage,
  { privacy, signal }: Journey,
): Promise<void> {
  const scope = new Scope(signal);
  const onStall = (): void => scope.abort(new VoileError('unreachable', 'A holder went silent'));
  const journey = { privacy, signal: scope.signal, onStall };
  let after = answer.entries.at(-1)?.address;
  for (let count = 0; after && count < mostPages; count++) {
    const request = { record: record.id, address, below, after };
    const page = await router.call({ peer: info }, 'get_value', request, journey);
    if ((await copies.merge(record, page.entries)) > 0) break;
    if (!page.more) return;
    const last = page.entries.at(-1)?.address;
    after = last && compareBytes(last, after) > 0 ? last : undefined;
  }
  throw new VoileError('bad-data', 'A holder sent pages that are forged, or never end');
}
