// Builds the parts for records and all that rests on them: users and their trees.
import type { FileParts } from './assemble-files.js';
import type { NetworkParts } from './assemble-network.js';
import { Events } from './events.js';
import { SuppliedValues } from '../data/large-values/supplied-values.js';
import { limits } from '../base/limits.js';
import { Payer } from '../base/pricing/payments.js';
import type { OpenParts } from '../data/records/open-records.js';
import { Conflicts } from '../storage/records/conflicts.js';
import type { PollerParts } from '../storage/records/inbox-poller.js';
import { Republisher } from '../storage/records/republisher.js';
import { Reader } from '../storage/records/reader.js';
import { RecordStore } from '../storage/records/record-store.js';
import { Sender } from '../storage/records/sender.js';
import { Watches } from '../storage/records/watches.js';
import { Writer } from '../storage/records/writer.js';
import type { Settings } from './settings.js';
import { BlindWrites } from '../data/kv/blind-writes.js';
import { KeyValue } from '../data/kv/key-value.js';
import { Users } from '../identity/users.js';

export interface DataParts {
  recordParts: OpenParts & PollerParts;
  republisher: Republisher;
  users: Users;
  largeValues: SuppliedValues;
  keyValue: KeyValue;
  events: Events;
}

/** How large values reach the parts for files, which are built at their first use. */
interface LaterFiles {
  fileParts: () => Promise<FileParts>;
  /** False while the peer certainly has no block. */
  mayHaveBlocks: () => boolean;
}

export async function assembleData(
  { safety }: Settings,
  below: NetworkParts,
  { fileParts, mayHaveBlocks }: LaterFiles,
): Promise<DataParts> {
  const { runtime, store, attachment } = below;
  const recordParts = assembleCopies(below, safety.hops);
  const { copies, conflicts, republisher } = recordParts;
  const users = new Users(runtime, { ...recordParts, store });
  const largeValues = new SuppliedValues(runtime, {
    ...recordParts,
    attachment,
    fileParts,
    mayHaveBlocks,
    users,
  });
  recordParts.sender.beforeSend = (roots, context) => largeValues.replicate(roots, context);
  const blindWrites = new BlindWrites(runtime, { ...recordParts, users });
  republisher.beforeFlush = (record, context) => blindWrites.settle(record, context);
  republisher.currentUser = () => users.latest();
  const keyValue = new KeyValue(runtime, { ...recordParts, users, largeValues, blindWrites });
  const events = new Events(runtime, {
    ...below,
    ...recordParts,
    users,
    largeValues,
    keyValue,
  });

  for (const part of [copies, conflicts, users]) await part.restore();
  republisher.start();

  return { recordParts, republisher, users, largeValues, keyValue, events };
}

function assembleCopies(below: NetworkParts, defaultHops: number): DataParts['recordParts'] {
  const { runtime, store, router, holders, attachment } = below;
  const conflicts = new Conflicts(runtime, store);
  const copies = new RecordStore(runtime, store, limits.records.copyBytes, {
    side: 'copy',
    conflicts,
  });
  const base = { router, holders, attachment, copies, conflicts, payer: new Payer(runtime) };
  const moving = { ...base, reader: new Reader(runtime, base), sender: new Sender(runtime, base) };
  const republisher = new Republisher(runtime, moving, defaultHops);
  const writer = new Writer(runtime, { ...moving, republisher });
  return {
    ...moving,
    republisher,
    writer,
    watches: new Watches(runtime, moving),
  };
}
