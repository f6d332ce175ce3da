// Compares the sequence numbers of the local copy with those that holders can prove.
import type { InspectScope, SubkeyReport } from '../../../api/records.js';
import { limits } from '../../base/limits.js';
import type { OperationContext } from '../../net/onion/operation-context.js';
import { entryIdOf, type RecordName } from '../../storage/records/entry.js';
import { isAuthenticHead } from '../../storage/records/schema.js';
import { subkeyAt } from '../../storage/records/schemas/subkeys.js';
import { quorum } from '../../net/routing/quorum.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import type { OpenParts } from './open-records.js';
import { keyOfSubkey } from './subkeys.js';

export const scopes: readonly InspectScope[] = [
  'local',
  'sync-get',
  'sync-set',
  'update-get',
  'update-set',
];

export async function inspect(
  runtime: Runtime,
  parts: OpenParts,
  record: RecordName,
  subkeys: ReadonlySet<number>,
  scope: InspectScope,
  context: OperationContext,
): Promise<SubkeyReport[]> {
  const held = scope === 'local' ? [] : await askHolders(runtime, parts, record, context);
  const rank = scope.endsWith('set') ? quorum(held.length) : 1;
  return parts.copies.view(record.id, (index) =>
    Array.from(subkeys, (subkey) => {
      const leaf = index.get(keyOfSubkey(subkey));
      const numbers = held.map((its) => its.get(subkey) ?? -1).sort((left, right) => right - left);
      const network = numbers[rank - 1] ?? -1;
      let local = leaf?.sequence ?? -1;
      if (scope.startsWith('update')) {
        local = Math.max(local, numbers[0] ?? -1) + Number(scope === 'update-set');
      }
      return {
        subkey,
        ...(local >= 0 && { local }),
        ...(network >= 0 && { network }),
        queued: leaf?.unseen !== undefined,
      };
    }),
  );
}

/** For each of the closest holders, the sequence number of each subkey. */
async function askHolders(
  runtime: Runtime,
  { holders, reader }: OpenParts,
  record: RecordName,
  context: OperationContext,
): Promise<Map<number, number>[]> {
  await reader.notePrivacy(record, context);
  const answers = await holders.ask(
    record.id,
    'inspect_record',
    { record: record.id, subkeys: true },
    context,
  );
  const proven = new Set<string>();
  const held: Map<number, number>[] = [];
  for (const { answer } of answers.slice(0, limits.routing.holders)) {
    const numbers = new Map<number, number>();
    const yieldToEventLoop = runtime.yielder();
    held.push(numbers);
    for (const head of answer.heads) {
      await yieldToEventLoop();
      const name = entryIdOf(record.id, head);
      if (!proven.has(name) && !isAuthenticHead(runtime.suites, record, head)) {
        runtime.dropped++;
        break;
      }
      proven.add(name);
      numbers.set(subkeyAt(head.address), head.sequence);
    }
  }
  return held;
}
