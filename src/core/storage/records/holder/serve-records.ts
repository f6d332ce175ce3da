// A holder's side of reading and writing records.
import { fromHex, toHex } from '../../../base/crypto/bytes.js';
import type { Suites } from '../../../base/crypto/suite.js';
import { limits } from '../../../base/limits.js';
import { refusal, type Handlers } from '../../../net/link/handlers.js';
import { keyOf } from '../../../net/routing/distance.js';
import type { Kademlia } from '../../../net/routing/kademlia.js';
import type { Runtime } from '../../../base/runtime/runtime.js';
import { BackgroundTask } from '../../../../common/background-task.js';
import {
  subkeyCountOf,
  type Contents,
  type Descriptor,
  type Entry,
} from '../../../base/wire/records.js';
import { branchOf, digestOf, toWire, type Branch } from '../branch.js';
import { headOf, keyAt, nameOf, type Leaf, type RecordName } from '../entry.js';
import type { WriteAdmission } from './admission.js';
import type { HeldLogs } from './held-logs.js';
import type { Plan } from '../merge.js';
import type { RecordIndex } from '../record-index.js';
import type { Load, RecordStore } from '../record-store.js';
import { termToTell, type RecordTerms } from './terms.js';

const { records } = limits;

export interface HolderParts {
  handlers: Handlers;
  kademlia: Kademlia;
  held: RecordStore;
  recordTerms: RecordTerms;
  writeAdmission: WriteAdmission;
  locks: {
    isLocked(record: RecordName['id']): boolean;
    whenUnlocked<T>(record: RecordName['id'], write: () => Promise<T>): Promise<T>;
  };
  /** Set on a relay. */
  logs: HeldLogs | undefined;
  /** Hears of each write, and whether it came from another holder. */
  onWrite(record: RecordName['id'], isHandover: boolean): void;
}

export function recordOrRefusal(suites: Suites, descriptor: Descriptor): RecordName {
  const suite = suites.of(descriptor.owner);
  if (suite) return nameOf(suite, descriptor);
  throw refusal('unsupported');
}

export function serveRecords(runtime: Runtime, parts: HolderParts): void {
  const { handlers, kademlia, held, locks } = parts;

  handlers.onCall('set_value', async (request, { party }) => {
    const { descriptor, entries, since, age, term, payment } = request;
    const record = recordOrRefusal(runtime.suites, descriptor);
    const logs = descriptor.schema.kind === 'LOG' ? parts.logs : undefined;
    let met: Entry[] = [];
    const inspect = async (plan: Plan, load: Load): Promise<void> => {
      if (since !== undefined) met = (await load(rivalsIn(plan, since))).map(({ entry }) => entry);
      await logs?.keepHistory(record.id, plan, load);
    };
    const admit = parts.writeAdmission.for(party, payment);
    if (!(await parts.recordTerms.wouldKeep({ age, term }, held.evictableBytes))) return { met };
    const before = held.meta(record.id);
    const write = (): Promise<Plan> =>
      locks.whenUnlocked(record.id, () =>
        held.merge(record, entries, {
          age,
          term,
          admit,
          inspect,
          isFromWriter: since !== undefined,
        }),
      );
    const plan = await (logs ? logs.paced(record.id, party, write) : write());
    if (held.meta(record.id) !== before) parts.onWrite(record.id, age !== undefined);
    if (plan.forged) throw refusal('bad-data');
    if (plan.refusal && since !== undefined) throw refusal(plan.refusal);
    return { met, term: termToTell(held.meta(record.id), runtime.wall()) };
  });

  handlers.onCall('get_value', async ({ record, address, below, have, brief }) => {
    const answer = {
      closer: kademlia.closer(keyOf(record), brief),
      locked: locks.isLocked(record) || undefined,
    };
    if (!held.meta(record)) return { ...answer, entries: [], branches: [] };
    return held.view(record, async (index, load) => {
      const outline = index.outline(keyAt(address), below);
      const digest = digestOf(outline);
      const news = have && toHex(have) === digest ? [] : outline;
      // A caller that has a copy is likely to lack little, so it gets branches to compare rather
      // than entries.
      const contents = await describe(
        index,
        load,
        news,
        have ? records.smallBytes : records.pageBytes,
      );
      return { ...answer, ...contents, digest: fromHex(digest), newest: held.meta(record)?.newest };
    });
  });

  handlers.onCall('get_branches', ({ record, wanted }) => {
    if (!held.meta(record)) throw refusal('not-found');
    return held.view(record, async (index, load) => {
      const answers: Contents[] = [];
      let room: number = records.answerBytes;
      for (const { prefix, form } of wanted) {
        const leaf = form === 'entry' ? index.get(keyAt(prefix)) : undefined;
        const branch = form === 'entry' ? leaf && branchOf(leaf) : index.branch(keyAt(prefix));
        const most = form === 'split' && branch?.count !== 1 ? 0 : records.answerBytes;
        const isWhole = !!branch && branch.bytes <= most;
        if (isWhole && branch.bytes > room) break;
        const answer = await describe(index, load, branch ? [branch] : [], most);
        answers.push(answer);
        room -= isWhole ? branch.bytes : weightOf(answer);
        if (room <= 0) break;
      }
      return { answers };
    });
  });

  handlers.onCall('inspect_record', async ({ record, subkeys, brief }) => {
    const descriptor = held.meta(record)?.descriptor;
    const hasSubkeys = subkeys && descriptor && subkeyCountOf(descriptor.schema) > 0;
    const found = hasSubkeys ? await held.read(record, (index) => [...index.under('')]) : [];
    return {
      closer: kademlia.closer(keyOf(record), brief),
      descriptor,
      heads: found.map(({ entry }) => headOf(entry)),
    };
  });

  new BackgroundTask(runtime, async () => {
    await held.removeExpired();
    return records.expiryInterval;
  }).wake(records.expiryInterval);
}

/** Gives the entries of those branches that fit in `room`, and splits the others. */
async function describe(
  index: RecordIndex,
  load: Load,
  parts: readonly Branch[],
  room: number,
): Promise<Contents> {
  const leaves: Leaf[] = [];
  const branches: Branch[] = [];
  for (const part of parts) {
    if (part.bytes > room) {
      branches.push(...(part.count === 1 ? [part] : index.split(part.key)));
    } else {
      room -= part.bytes;
      leaves.push(...(part.count === 1 ? [index.get(part.key)!] : index.under(part.key)));
    }
  }
  return {
    entries: (await load(leaves)).map(({ entry }) => entry),
    branches: branches.map(toWire),
  };
}

function weightOf({ branches }: Contents): number {
  return branches.reduce((sum, { prefix }) => sum + prefix.length + records.overheadBytes, 0);
}

/** What a writer must hear of: entries that beat its own, and unseen ones that its own replace. */
function rivalsIn({ beaten, removed }: Plan, since: number): Leaf[] {
  const replaced = [...removed].flatMap(([leaf, by]) =>
    by && leaf.sequence >= since ? [leaf] : [],
  );
  let room: number = records.answerBytes;
  return [...new Set([...beaten.map(({ by }) => by), ...replaced])].filter(
    ({ bytes }) => (room -= bytes) >= 0,
  );
}
