// Builds the parts that read users' trees. Those that write come on top, at their first use, so that
// a page which only reads need not load them.
import { limits } from '../base/limits.js';
import { Payer, type Bidder } from '../base/pricing/payments.js';
import { builtOnFirstUse, fromPart, onFirstUse } from '../../common/lazy-load.js';
import { ignoreRefusal } from '../base/store/removal.js';
import type { KeyValueParts } from '../data/kv/key-value.js';
import { MissingValues } from '../data/kv/missing-values.js';
import { Users } from '../identity/users.js';
import { Conflicts } from '../storage/records/conflicts.js';
import { Reader } from '../storage/records/reader.js';
import { RecordStore } from '../storage/records/record-store.js';
import type { WatcherParts } from '../storage/records/watcher.js';
import { Watches } from '../storage/records/watches.js';
import { assembleData, type DataParts, type LaterFiles } from './assemble-data.js';
import type { NetworkParts } from './assemble-network.js';
import { Events } from './events.js';
import type { Settings } from './settings.js';

export interface ReadingParts {
  copyParts: WatcherParts & { conflicts: Conflicts; watches: Watches };
  users: Users;
  keyValue: KeyValueParts;
  events: Events;
  /** Builds the parts that write, at the first call. */
  dataParts: () => Promise<DataParts>;
}

export async function assembleReading(
  { safety }: Settings,
  below: NetworkParts,
  files: LaterFiles,
): Promise<ReadingParts> {
  const { runtime, store, router, holders, attachment } = below;
  const conflicts = new Conflicts(runtime, store);
  const copies = new RecordStore(runtime, store, limits.records.copyBytes, {
    side: 'copy',
    conflicts,
  });
  const ownPayer = onFirstUse(async () => new (await fromPart('writes', Payer))(runtime));
  const payer: Bidder = { bid: async (...args) => (await ownPayer()).bid(...args) };
  const base = { router, holders, attachment, copies, conflicts, payer };
  const moving = { ...base, reader: new Reader(runtime, base) };
  const copyParts = { ...moving, watches: new Watches(runtime, moving) };

  const writing = builtOnFirstUse(
    () => fromPart('writes', assembleData),
    (assemble): DataParts => assemble(below, parts, files, safety.hops),
  );
  const users = new Users(runtime);
  const keyValue: KeyValueParts = {
    ...copyParts,
    users,
    missing: new MissingValues(users),
    largeValues: { get: async (...args) => (await dataParts()).largeValues.get(...args) },
  };
  const events = new Events(runtime, {
    ...below,
    conflicts,
    users,
    keyValue,
    describeLoss: async (...args) => (await dataParts()).describeLoss(...args),
  });
  // The republisher must not start before it has given up the trees whose user is gone.
  const dataParts = builtOnFirstUse(writing, (built) => {
    built.republisher.start();
    return built;
  });
  const parts: ReadingParts = { copyParts, users, keyValue, events, dataParts };

  await Promise.all([copies.restore(), conflicts.restore()]);
  await users.restore(store);
  // A crash may have come between the two writes of a login or a logout.
  for (const [, { descriptor, own }] of copies.all()) {
    if (descriptor.schema.kind === 'TREE' && own && !users.all.has(own)) {
      await (await writing()).logins.forgetTree(descriptor).catch(ignoreRefusal);
    }
  }
  return parts;
}
