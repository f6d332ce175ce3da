// Plans a merge: works out which of a set of entries a record takes, and which of its own they
// replace. `RecordStore` then applies the plan.
import type { Runtime } from '../../base/runtime/runtime.js';
import type { Refusal } from '../../base/wire/operations.js';
import type { Entry } from '../../base/wire/records.js';
import { compareRank, leafOf, type Leaf, type RecordName } from './entry.js';
import { RecordIndex } from './record-index.js';
import { authenticAhead, isAuthentic, rulesOf } from './schema.js';
import type { Arrival, Merge } from './schemas/rules.js';

export type { Arrival };

export interface Plan {
  /** The entries to add, in order of rank, highest first. */
  added: Arrival[];
  /** Each leaf to remove, with the entry that replaces it. An expired one has none. */
  removed: Map<Leaf, Arrival | undefined>;
  /** Incoming entries that lost to one that the record already has. */
  beaten: (Arrival & { by: Leaf })[];
  forged: boolean;
  /** Why the schema's gate left an entry out. */
  refusal?: Refusal;
}

export async function planMerge(
  runtime: Runtime,
  record: RecordName,
  entries: readonly Entry[],
  merge: Merge,
): Promise<Plan> {
  const { index, trusted } = merge;
  const plan: Plan = { added: [], removed: new Map(), beaten: [], forged: false };
  const { schema } = record.descriptor;
  const gate = await rulesOf(schema).openGate?.(schema, merge);

  const arrivals = await runtime.map(entries, (entry) => ({
    entry,
    leaf: leafOf(record.id, entry),
  }));
  const news = (): Entry[] =>
    arrivals.flatMap(({ leaf, entry }) => (index.outranking(leaf) ? [] : entry));
  const authentic = trusted ? undefined : await authenticAhead(runtime.suites, record, news);
  const taken = new RecordIndex();
  const consider = (arrival: Arrival): void => {
    const { leaf, entry } = arrival;
    if (plan.forged || taken.outranking(leaf)) return;
    const by = index.outranking(leaf);
    if (by?.id === leaf.id) return;
    if (by) return void plan.beaten.push({ ...arrival, by });
    const objection = gate?.check(arrival);
    if (objection) {
      if (objection !== 'ignore') plan.refusal = objection;
    } else if (!trusted && !authentic?.has(entry) && !isAuthentic(runtime.suites, record, entry)) {
      plan.forged = true;
    } else {
      for (const old of index.under(leaf.key)) {
        if (compareRank(leaf, old) > 0 && !plan.removed.has(old)) plan.removed.set(old, arrival);
      }
      taken.set(leaf);
      plan.added.push(arrival);
    }
  };
  // Highest first, so that an entry which another of the set replaces is never written.
  await runtime.map(
    arrivals.sort((left, right) => compareRank(right.leaf, left.leaf)),
    consider,
  );

  const expired = new Set(await gate?.expired(plan.added));
  plan.added = plan.added.filter(({ leaf }) => !expired.delete(leaf));
  for (const leaf of expired) plan.removed.set(leaf, undefined);
  return plan;
}
