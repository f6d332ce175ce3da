// Sends one holder the entries that it lacks, found by comparing branches.
import { fromHex, toHex } from '../../base/crypto/bytes.js';
import { limits } from '../../base/limits.js';
import type { Call } from '../../net/onion/holder-client.js';
import type { Contents } from '../../base/wire/records.js';
import { branchOf, digestOf, fromWire, isPartOf, type Branch } from './branch.js';
import { leafOf, overlap, pagesOf, type Leaf, type RecordName } from './entry.js';
import type { Handed } from './holder/terms.js';
import type { RecordIndex } from './record-index.js';
import type { RecordStore } from './record-store.js';

const { records } = limits;

export interface PushOptions extends Handed {
  record: RecordName;
  /** The entries at, above and below this key. All of them by default. */
  key?: string;
  mostBytes?: number;
  /** Keeps the holder from forgetting the record, though it may lack nothing. */
  refresh?: boolean;
}

/** One of our branches, and those of the holder that overlap it. */
interface Pair {
  ours: Branch;
  theirs: Branch[];
}

/**
 * Gives the term that the holder has promised. Queued entries are not pushed. `Sender` sends those, since it must learn of the rival writes that
 * they meet.
 */
export function push(store: RecordStore, call: Call, options: PushOptions): Promise<number> {
  const { record, key = '', refresh, age, term } = options;
  const { id, descriptor } = record;
  return store.withLiveIndex(id, async (index) => {
    let room = options.mostBytes ?? Infinity;
    const lacking = (await findLacking(index, call, record, key)).filter(
      ({ unseen, bytes }) => unseen === undefined && (room -= bytes) >= 0,
    );
    const pages = pagesOf(lacking, ({ bytes }) => bytes);
    let promised: number | undefined;
    for (const page of pages.length === 0 && refresh ? [[]] : pages) {
      const current = await store.read(id, () =>
        page.filter((leaf) => index.get(leaf.key) === leaf),
      );
      const entries = current.map(({ entry }) => entry);
      promised = (await call('set_value', { descriptor, entries, age, term })).term;
    }
    return promised ?? limits.terms.least;
  });
}

async function findLacking(
  index: RecordIndex,
  call: Call,
  { id }: RecordName,
  key: string,
): Promise<Leaf[]> {
  const outline = index.outline(key, true);
  const have = digestOf(outline);
  const request = { record: id, address: fromHex(key), below: true, have: fromHex(have) };
  const first = await call('get_value', request);
  if (first.digest && toHex(first.digest) === have) return [];
  const branchesIn = ({ entries, branches }: Contents): Branch[] => [
    ...entries.map((entry) => branchOf(leafOf(id, entry))),
    ...branches.map(fromWire),
  ];

  const lacking: Leaf[] = [];
  /** Pairs that wait for a branch of the holder to be split. */
  const waiting = new Map<Branch, Pair[]>();
  const compare = (ours: Branch, all: Branch[]): void => {
    const theirs = all.filter((branch) => overlap(branch.key, ours.key));
    const over = theirs.filter((branch) => ours.key.startsWith(branch.key));
    const replaces = (branch: Branch): boolean => branch.count === 1 && branch.newest > ours.newest;
    if (over.some((branch) => branch.digest === ours.digest || replaces(branch))) return;
    const closed = over.find(({ count }) => count > 1);
    if (closed) {
      waiting.set(closed, [...(waiting.get(closed) ?? []), { ours, theirs }]);
    } else if (ours.count > 1) {
      // The index may have shrunk meanwhile, to what no longer lies below `ours`.
      for (const part of index.split(ours.key)) if (isPartOf(part, ours)) compare(part, theirs);
    } else {
      lacking.push(...index.atAndAbove(ours.key).filter((leaf) => leaf.key === ours.key));
    }
  };
  const theirOutline = branchesIn(first);
  for (const ours of outline) compare(ours, theirOutline);

  // The rounds are bounded. A holder that keeps splitting its branches is sent all entries that are
  // still in doubt.
  for (let round = 0; waiting.size > 0 && round < records.comparisons; round++) {
    const asked = [...waiting.keys()].slice(0, records.wantedBranches);
    const wanted = asked.map((branch) => ({ prefix: fromHex(branch.key), form: 'split' as const }));
    const { answers } = await call('get_branches', {
      record: id,
      wanted: fittingInRequest(wanted),
    });
    for (const [place, closed] of asked.slice(0, answers.length).entries()) {
      const parts = branchesIn(answers[place]!).filter((part) => isPartOf(part, closed));
      const pairs = waiting.get(closed)!;
      waiting.delete(closed);
      for (const { ours, theirs } of pairs) {
        compare(ours, [...theirs.filter((branch) => branch !== closed), ...parts]);
      }
    }
  }
  const unsure = [...waiting.values()].flat().flatMap(({ ours }) => [...index.under(ours.key)]);
  return [...lacking, ...unsure];
}

/** The first of the wanted branches, as many as fit in one request. */
export function fittingInRequest<Wanted extends { prefix: Uint8Array }>(
  wanted: Wanted[],
): Wanted[] {
  return pagesOf(wanted, ({ prefix }) => prefix.length + records.overheadBytes)[0] ?? [];
}
