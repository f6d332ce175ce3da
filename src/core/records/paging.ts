// Reads what did not fit in the holders' first answers. No single holder can hold this up: it
// ends once most have finished, unless one that has not can prove that it knows of later writes.
import { VoileError } from '../../api/errors.js';
import { compareBytes } from '../crypto/bytes.js';
import { limits } from '../limits.js';
import type { Journey } from '../onion/journey.js';
import type { Router } from '../onion/router.js';
import type { Answer } from '../routing/lookup.js';
import { quorum } from '../routing/quorum.js';
import { Scope } from '../runtime/abort.js';
import { Emitter } from '../runtime/emitter.js';
import type { Runtime } from '../runtime/runtime.js';
import type { Response } from '../wire/operations.js';
import { isAuthenticHead, type RecordName } from './entry.js';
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

/** The highest sequence number that a holder has shown a signature for, or -1. */
export function provenSequence(
  runtime: Runtime,
  record: RecordName,
  { answer }: FirstPage,
): number {
  const { newest } = answer;
  return newest && isAuthenticHead(runtime.primitives, record, newest) ? newest.sequence : -1;
}

/** `pages` are in order of distance. */
export async function readLaterPages(
  runtime: Runtime,
  parts: Parts,
  selection: Selection,
  pages: FirstPage[],
  { privacy, signal }: Journey,
): Promise<void> {
  if (!pages.some(({ answer }) => answer.more)) return;
  const holders = pages.map((page) => ({
    page,
    proven: provenSequence(runtime, selection.record, page),
    state: page.answer.more ? 'reading' : 'finished',
  }));
  const closest = holders.slice(0, limits.routing.holders);
  const newestOf = (wanted: string): number =>
    Math.max(-1, ...holders.filter(({ state }) => state === wanted).map(({ proven }) => proven));
  const mostFinished = (): boolean =>
    closest.filter(({ state }) => state === 'finished').length >= quorum(closest.length);
  const mayStop = (): boolean =>
    !holders.some(({ state }) => state === 'reading') ||
    (mostFinished() && newestOf('finished') >= newestOf('reading'));

  const scope = new Scope(signal);
  const changed = new Emitter();
  let failure: unknown;
  for (const holder of holders.filter(({ state }) => state === 'reading')) {
    readFrom(parts, selection, holder.page, { privacy, signal: scope.signal }).then(
      () => {
        holder.state = 'finished';
        changed.emit();
      },
      (error: unknown) => {
        holder.state = 'failed';
        failure = error;
        runtime.reportBug(error);
        changed.emit();
      },
    );
  }
  await changed.until(mayStop, signal).finally(() => scope.abort());
  // Holders that have never heard of the record finish at once, and that proves nothing.
  if (!mostFinished() || (newestOf('finished') < 0 && newestOf('failed') >= 0)) throw failure;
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
