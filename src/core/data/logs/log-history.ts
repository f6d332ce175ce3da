// Asks a log's holders for the entries that snapshots have replaced.
import { VoileError } from '../../../api/errors.js';
import { limits } from '../../base/limits.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import type { DialInfo } from '../../base/wire/dial-info.js';
import type { Entry } from '../../base/wire/records.js';
import type { OperationContext } from '../../net/onion/operation-context.js';
import { quorum } from '../../net/routing/quorum.js';
import { leafOf } from '../../storage/records/entry.js';
import { finderIn, logEntryOf, partSpan, partsOf } from '../../storage/records/log/log-entry.js';
import { RecordIndex } from '../../storage/records/record-index.js';
import { isAuthentic } from '../../storage/records/schema.js';
import type { OpenParts } from '../records/open-records.js';
import type { Attributed, LogKeys } from './log-keys.js';
import { byTime, valuesIn } from './log-reader.js';

/** Each holder keeps only what it had when a snapshot came, so all are asked. */
export async function readHistory(
  runtime: Runtime,
  { holders }: OpenParts,
  keys: LogKeys,
  context: OperationContext,
): Promise<(Attributed & { snapshot: boolean })[]> {
  const { record } = keys;
  const index = new RecordIndex();
  const entries = new Map<string, Entry>();
  let room: number = limits.logs.historyBytes;

  const add = (entry: Entry): void => {
    const leaf = leafOf(record.id, entry);
    if (entries.has(leaf.key)) return;
    if (!isAuthentic(runtime.suites, record, entry)) {
      throw new VoileError('bad-data', 'A holder sent forged entries');
    }
    index.set(leaf);
    entries.set(leaf.key, entry);
    room -= leaf.bytes;
    context.onProgress?.();
  };
  const readFrom = async (holder: DialInfo): Promise<void> => {
    const call = holders.caller(holder, context);
    for (let after: number | undefined = 0, pages = 0; after !== undefined && room > 0; pages++) {
      if (pages === limits.logs.historyPages) return;
      const answer = await call('get_history', { record: record.id, after });
      await runtime.map(answer.entries, add);
      after = answer.page as number | undefined;
    }
  };

  const outcomes = await Promise.allSettled((await holders.find(record.id, context)).map(readFrom));
  const failures = outcomes.filter((outcome) => outcome.status === 'rejected');
  if (outcomes.length - failures.length < quorum(outcomes.length)) throw failures[0]!.reason;
  if (room <= 0) {
    const message = `The room's history has more than ${limits.logs.historyBytes} bytes`;
    throw new VoileError('too-large', message);
  }

  const find = finderIn(index);
  const lasts = Array.from(index.under(''), logEntryOf).filter(({ span }) => span !== partSpan);
  const values = await runtime.map(lasts.sort(byTime), (last) => {
    const parts = partsOf(last, find)?.map(({ leaf }) => entries.get(leaf.key)!);
    const found = parts ? valuesIn(keys, parts, last.isSnapshot) : [];
    return found.flatMap((each) => (each ? { ...each, snapshot: last.isSnapshot } : []));
  });
  return values.flat();
}
