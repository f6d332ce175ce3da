// Turns an entry that lost a conflict into the event that a program gets.
import type { Conflict } from '../../api/events.js';
import { limits } from '../base/limits.js';
import { fromPart } from '../../common/lazy-load.js';
import type { Runtime } from '../base/runtime/runtime.js';
import type { LargeValues } from '../data/kv/tree-copy.js';
import { parseRecordKey } from '../data/records/record-key.js';
import { openValue } from '../data/records/sealing.js';
import { parseUserId } from '../identity/user-id.js';
import type { Users } from '../identity/users.js';
import { withDeadline } from '../net/onion/operation-context.js';
import type { Loss } from '../storage/records/conflicts.js';
import type { Republisher } from '../storage/records/republisher.js';
import { subkeyAt } from '../storage/records/schemas/subkeys.js';

interface LossParts {
  users: Users;
  republisher: Republisher;
  largeValues: LargeValues;
}

export async function describeLoss(
  runtime: Runtime,
  { users, republisher, largeValues }: LossParts,
  { record, name, entry, own }: Loss,
  signal: AbortSignal,
): Promise<Conflict | undefined> {
  if (record.descriptor.schema.kind !== 'TREE') {
    const key = (await fromPart('data', parseRecordKey))(runtime.suites, name);
    const lost = (await fromPart('data', openValue))({ record, key }, entry);
    return lost && { own, record: name, subkey: subkeyAt(entry.address), lost };
  }
  const content = users.tree(parseUserId(name)).open(entry);
  if (!content) return undefined;
  const { path, value, large } = content;
  const lost = large
    ? await withDeadline(
        runtime,
        limits.operation.time,
        'Reading',
        republisher.contextFor(record, signal),
        (context) => largeValues.get(large, context),
      ).catch((error: unknown) => {
        runtime.reportBug(error);
        return undefined;
      })
    : value;
  return { own, user: name, path, lost };
}
