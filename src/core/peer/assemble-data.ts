// Builds the parts for records and all that rests on them: users, their trees, and messages.
import type { FileParts } from './assemble-files.js';
import type { NetworkParts } from './assemble-network.js';
import { Events } from './events.js';
import { SuppliedValues } from '../data/large-values/supplied-values.js';
import { limits } from '../base/limits.js';
import { PaidPlaces } from '../base/pricing/paid-places.js';
import { Payer } from '../base/pricing/payments.js';
import { CallReceiver } from '../talk/calls/call-receiver.js';
import { CallSender } from '../talk/calls/call-sender.js';
import { Routes } from '../talk/calls/routes.js';
import type { OpenParts } from '../data/records/open-records.js';
import { Conflicts } from '../storage/records/conflicts.js';
import { TransactionLocks } from '../storage/records/holder/transaction-locks.js';
import { serveWriterLeases } from '../storage/records/holder/writer-leases.js';
import { serveWatches } from '../storage/records/holder/watches.js';
import { serveLetters } from '../storage/records/holder/serve-letters.js';
import { servePrices } from '../storage/records/holder/serve-prices.js';
import { serveRecords, type HolderParts } from '../storage/records/holder/serve-records.js';
import { WriteAdmission } from '../storage/records/holder/admission.js';
import { RecordTerms } from '../storage/records/holder/terms.js';
import { InboxPollers } from '../storage/records/inbox-poller.js';
import { Republisher } from '../storage/records/republisher.js';
import { Reader } from '../storage/records/reader.js';
import { RecordStore } from '../storage/records/record-store.js';
import { Sender } from '../storage/records/sender.js';
import { Watches } from '../storage/records/watches.js';
import { Writer } from '../storage/records/writer.js';
import type { Settings } from './settings.js';
import { Tables } from '../data/tables/tables.js';
import { BlindWrites } from '../data/kv/blind-writes.js';
import { KeyValue } from '../data/kv/key-value.js';
import type * as Phrases from '../identity/phrase.js';
import { Users } from '../identity/users.js';

export interface DataParts {
  held: RecordStore;
  recordTerms: RecordTerms;
  writeAdmission: WriteAdmission;
  recordParts: OpenParts;
  republisher: Republisher;
  users: Users;
  largeValues: SuppliedValues;
  keyValue: KeyValue;
  tables: Tables;
  events: Events;
  routes: Routes;
  callReceiver: CallReceiver;
  callSender: CallSender;
  phrases: Later['phrases'];
}

/** Parts whose code a host may load on first use. */
export interface Later {
  fileParts: () => Promise<FileParts>;
  /** False while the peer certainly has no block. */
  mayHaveBlocks: () => boolean;
  phrases: () => Promise<typeof Phrases>;
}

export async function assembleData(
  { safety, quotas }: Settings,
  below: NetworkParts,
  { fileParts, mayHaveBlocks, phrases }: Later,
): Promise<DataParts> {
  const { runtime, store, self, handlers, attachment, seed } = below;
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
  const routes = new Routes(runtime, { ...below, ...recordParts }, seed);
  const tables = new Tables(runtime, store);
  const keyValue = new KeyValue(runtime, { ...recordParts, users, largeValues, blindWrites });
  const events = new Events(runtime, {
    ...below,
    ...recordParts,
    routes,
    users,
    largeValues,
    keyValue,
  });

  const refusals = below.relay && (await fileParts()).refusals;
  const recordTerms = new RecordTerms(runtime, store, quotas, refusals);
  // Nothing that is held for others is evicted: `WriteAdmission` refuses what does not fit.
  const held = new RecordStore(runtime, store, Infinity, { side: 'held', terms: recordTerms });
  const writeAdmission = new WriteAdmission(runtime, quotas.storageBytes);
  below.heldBytes.push(() => held.evictableBytes);
  if (self.serves) {
    await held.restore();
    await serveAsHolder(below, { held, recordTerms, writeAdmission });
  }
  for (const part of [copies, conflicts, users, tables]) await part.restore();
  republisher.start();

  return {
    held,
    recordTerms,
    writeAdmission,
    recordParts,
    republisher,
    users,
    largeValues,
    keyValue,
    tables,
    events,
    routes,
    callReceiver: new CallReceiver(runtime, handlers, routes),
    callSender: new CallSender(runtime, recordParts),
    phrases,
  };
}

function assembleCopies(below: NetworkParts, defaultHops: number): OpenParts {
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
    pollers: new InboxPollers(runtime, moving),
  };
}

async function serveAsHolder(
  below: NetworkParts,
  holding: Pick<DataParts, 'held' | 'recordTerms' | 'writeAdmission'>,
): Promise<void> {
  const { runtime, self, handlers, relay } = below;
  const { held, writeAdmission } = holding;
  const parts = {
    ...below,
    ...holding,
    paidWatches: new PaidPlaces(runtime, limits.pricing.watches),
  };
  const locks = new TransactionLocks(runtime, handlers, held, writeAdmission, self);
  const handover = relay && new relay.Handover(runtime, parts);
  locks.committed.on((record) => handover?.noteWrite(record, false));
  const logs = relay && new relay.HeldLogs(runtime, parts, writeAdmission.quota);
  await logs?.history.restore();
  if (relay) new relay.RoomHolder(runtime, parts).serve();
  const onWrite: HolderParts['onWrite'] = (record, isHandover) =>
    handover?.noteWrite(record, isHandover);
  serveRecords(runtime, { ...parts, locks, logs, onWrite });
  serveLetters(runtime, { ...parts, onWrite });
  servePrices(runtime, parts);
  serveWriterLeases(runtime, handlers, self);
  serveWatches(runtime, parts);
}
