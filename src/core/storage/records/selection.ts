import { byText, position } from '../../../common/sorted.js';
import type { Branch } from './branch.js';
import type { RecordName } from './entry.js';
import type { Selection } from './reader.js';
import { sharedKey } from './record-index.js';

/**
 * Selects the entries at and above some keys. `onDone` gets the branches that the
 * holders have, and that were not fetched.
 */
export function selecting(
  record: RecordName,
  keys: readonly string[],
  onDone?: (unfetched: Branch[]) => void,
): Selection {
  const sorted = keys.toSorted(byText);
  const leadsToOne = ({ key }: { key: string }): boolean =>
    !!sorted[position(sorted, (other) => other < key)]?.startsWith(key);
  return {
    record,
    key: sharedKey(sorted[0] ?? '', sorted.at(-1) ?? ''),
    below: true,
    async gather(pull, context) {
      await pull.gather(leadsToOne, context, 0);
      onDone?.(pull.open());
    },
  };
}
