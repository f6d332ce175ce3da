// Builds the parts that hold records for others.
import { limits } from '../base/limits.js';
import { PaidPlaces } from '../base/pricing/paid-places.js';
import { TransactionLocks } from '../storage/records/holder/transaction-locks.js';
import { serveWriterLeases } from '../storage/records/holder/writer-leases.js';
import { serveWatches } from '../storage/records/holder/watches.js';
import { serveLetters } from '../storage/records/holder/serve-letters.js';
import { servePrices } from '../storage/records/holder/serve-prices.js';
import { serveRecords, type HolderParts } from '../storage/records/holder/serve-records.js';
import { WriteAdmission } from '../storage/records/holder/admission.js';
import { RecordTerms } from '../storage/records/holder/terms.js';
import { RecordStore } from '../storage/records/record-store.js';
import type { Refusals } from '../storage/refusals.js';
import type { NetworkParts } from './assemble-network.js';
import type { Settings } from './settings.js';

export interface HoldingParts {
  held: RecordStore;
  recordTerms: RecordTerms;
  writeAdmission: WriteAdmission;
}

export async function assembleHolder(
  { quotas }: Settings,
  below: NetworkParts,
  refusals: Refusals | undefined,
): Promise<HoldingParts> {
  const { runtime, store, self } = below;
  const recordTerms = new RecordTerms(runtime, store, quotas, refusals);
  // Nothing that is held for others is evicted: `WriteAdmission` refuses what does not fit.
  const held = new RecordStore(runtime, store, Infinity, { side: 'held', terms: recordTerms });
  const writeAdmission = new WriteAdmission(runtime, quotas.storageBytes);
  below.heldBytes.push(() => held.evictableBytes);
  if (self.serves) {
    await held.restore();
    await serveAsHolder(below, { held, recordTerms, writeAdmission });
  }
  return { held, recordTerms, writeAdmission };
}

async function serveAsHolder(below: NetworkParts, holding: HoldingParts): Promise<void> {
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
