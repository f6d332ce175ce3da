// What a relay holds for others, as its operator sees it: figures, and the refusal of a file or a
// record.
import { invalid } from '../../api/arguments.js';
import { unlessRefused } from '../../common/unless-refused.js';
import type { BlockId, Id, PublicKey, RecordId } from '../base/crypto/ids.js';
import { limits } from '../base/limits.js';
import { parseLink } from '../data/files/file-link.js';
import { recordOfLog } from '../data/logs/log-keys.js';
import { parseRoomLink } from '../talk/rooms/room-link.js';
import { parseRecordKey } from '../data/records/record-key.js';
import { totalBytes, treeOf } from '../storage/records/entry.js';
import type { Parts } from './assemble.js';

interface Amount {
  count: number;
  bytes: number;
}

interface Room extends Amount {
  quota: number;
  /** What new data is promised now, in milliseconds. */
  term: number;
}

export interface Holdings {
  /** `byKind` has each schema of which there are records. */
  records: Room & { byKind: Record<string, Amount> };
  /** Files and large values. */
  replicas: Room;
  /** Files that many ask for, and copies that are unfinished. These give way to replicas. */
  caches: Amount;
}

export interface Removal {
  /** The name under which it is refused. It holds no secret of the link. */
  id: string;
  /** What was held here, and is gone. */
  records: number;
  files: number;
  bytes: number;
}

export async function holdingsOf(parts: Parts): Promise<Holdings> {
  const { held, recordTerms, writeAdmission, replicaStore, replicaHolder } = parts;
  const all = held.all();
  const byKind: Record<string, Amount> = {};
  for (const [, { descriptor, bytes }] of all) {
    const amount = (byKind[descriptor.schema.kind] ??= { count: 0, bytes: 0 });
    amount.count++;
    amount.bytes += bytes;
  }
  const amountOf = (roots: BlockId[]): Amount => ({
    count: roots.length,
    bytes: totalBytes(roots.map((root) => replicaStore.rootInfo(root)!)),
  });
  return {
    records: {
      count: all.length,
      bytes: held.evictableBytes,
      quota: writeAdmission.quota,
      term: (await recordTerms.offer(held.evictableBytes)) ?? limits.terms.least,
      byKind,
    },
    replicas: {
      ...amountOf(replicaStore.roots(({ pinned }) => pinned)),
      quota: replicaStore.room.quota,
      term: (await replicaHolder!.offer()) ?? limits.terms.least,
    },
    caches: amountOf(replicaStore.roots(({ pinned }) => !pinned)),
  };
}

/** Removes a file, a record or a user's tree, and refuses it from here on, after a restart too. */
export async function refuse(parts: Parts, name: string): Promise<Removal> {
  const { held, replicaStore, replicaHolder, refusals } = parts;
  const id = idIn(parts, name);
  // A user's ID looks like a record's key, and starts with the key of the owner of the user's tree.
  const recordIds = [id as RecordId, treeOf(id as PublicKey).id];
  const records = recordIds.flatMap((each) => held.meta(each) ?? []);
  const files = [replicaStore.rootInfo(id as BlockId) ?? []].flat();
  await refusals!.add(id, recordIds, async () => {
    await replicaHolder!.remove(id as BlockId);
    for (const each of recordIds) await held.remove(each);
  });
  const bytes = totalBytes([...records, ...files]);
  return { id, records: records.length, files: files.length, bytes };
}

/** Takes a refusal back. Gives false if there was none. */
export async function allow(parts: Parts, name: string): Promise<boolean> {
  return parts.refusals!.delete(idIn(parts, name));
}

export function refusedIds({ refusals }: Parts): string[] {
  return refusals!.names();
}

function idIn({ runtime }: Parts, name: string): Id {
  if (name.includes('voile:room:')) return recordOfLog(runtime, parseRoomLink(runtime, name)).id;
  if (name.startsWith('voile:')) return parseLink(name).root;
  const key = unlessRefused(() => parseRecordKey(runtime.suites, name));
  if (key) return key.id;
  throw invalid(
    'link or ID',
    "expected a file's or a room's link, a block's ID, a record's key or a user's ID",
  );
}
