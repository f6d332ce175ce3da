// Builds the parts that write records and keep them alive, on top of those that read.
import { BlindWrites } from '../data/kv/blind-writes.js';
import type { WriteParts } from '../data/kv/write.js';
import { SuppliedValues } from '../data/large-values/supplied-values.js';
import type { OpenParts } from '../data/records/open-records.js';
import { Logins } from '../identity/logins.js';
import { Republisher } from '../storage/records/republisher.js';
import { Sender } from '../storage/records/sender.js';
import { Writer } from '../storage/records/writer.js';
import type { FileParts } from './assemble-files.js';
import type { NetworkParts } from './assemble-network.js';
import type { ReadingParts } from './assemble-reading.js';
import { describeLoss } from './describe-loss.js';
import type { EventParts } from './events.js';

export interface DataParts extends ReadingParts {
  recordParts: OpenParts & ReadingParts['copyParts'];
  writeParts: WriteParts;
  republisher: Republisher;
  logins: Logins;
  largeValues: SuppliedValues;
  describeLoss: EventParts['describeLoss'];
}

/** How large values reach the parts for files, which are built at their first use. */
export interface LaterFiles {
  fileParts: () => Promise<FileParts>;
  /** False while the peer certainly has no block. */
  mayHaveBlocks: () => boolean;
}

export function assembleData(
  { runtime, store }: NetworkParts,
  reading: ReadingParts,
  files: LaterFiles,
  defaultHops: number,
): DataParts {
  const { copyParts, users, events } = reading;
  const sender = new Sender(runtime, copyParts);
  const republisher = new Republisher(runtime, { ...copyParts, sender }, defaultHops);
  const sending = { ...copyParts, sender, republisher };
  const recordParts = { ...sending, writer: new Writer(runtime, sending) };
  const largeValues = new SuppliedValues(runtime, { ...recordParts, ...files, users });
  const blindWrites = new BlindWrites(runtime, { ...recordParts, users });
  const writeParts = { ...recordParts, users, largeValues, blindWrites };
  sender.beforeSend = (roots, context) => largeValues.replicate(roots, context);
  republisher.beforeFlush = (record, context) => blindWrites.settle(record, context);
  republisher.currentUser = () => users.latest();
  sender.letterDropped.on((event) => {
    events.emit('missing', event);
    runtime.log(
      'warning',
      'A queued letter has expired, or was dated by a wrong clock, and is not sent. Post it again',
    );
  });
  return {
    ...reading,
    recordParts,
    writeParts,
    republisher,
    logins: new Logins(runtime, users, { ...sending, store }),
    largeValues,
    describeLoss: (loss, signal) => describeLoss(runtime, writeParts, loss, signal),
  };
}
