// Builds the parts that keep records: a peer's own copies, and what it holds for others.
import { deriveKey } from './crypto/vld0.js';
import { limits } from './limits.js';
import type { Allowance } from './link/allowance.js';
import type { Self } from './link/self.js';
import type { OpenParts } from './open-records/open-records.js';
import type { Store } from './platform.js';
import { Conflicts } from './records/conflicts.js';
import { Handover, type HandoverParts } from './records/handover.js';
import { HeldLocks } from './records/held-locks.js';
import { holdWatches } from './records/held-watches.js';
import { holdRecords, type HolderParts } from './records/holder.js';
import { Keeper, type KeeperParts } from './records/keeper.js';
import { Reader } from './records/reader.js';
import { RecordStore } from './records/record-store.js';
import { Sender } from './records/sender.js';
import { Watches } from './records/watches.js';
import { Writer } from './records/writer.js';
import type { Runtime } from './runtime/runtime.js';

export function assembleCopies(
  runtime: Runtime,
  store: Store,
  network: Pick<KeeperParts, 'router' | 'holders' | 'attachment'>,
  seed: Uint8Array,
  defaultHops: number,
): OpenParts {
  const conflicts = new Conflicts(runtime, store, deriveKey('entry mark', seed));
  const copies = new RecordStore(runtime, store, limits.records.copyBytes, conflicts);
  const base = { ...network, copies, conflicts };
  const moving = { ...base, reader: new Reader(runtime, base), sender: new Sender(runtime, base) };
  const keeper = new Keeper(runtime, moving, defaultHops);
  const writer = new Writer(runtime, { ...moving, keeper });
  return { ...moving, keeper, writer, watches: new Watches(runtime, moving) };
}

export function serveRecords(
  runtime: Runtime,
  parts: HandoverParts & Pick<HolderParts, 'kademlia'> & { self: Self; allowance: Allowance },
): void {
  const { self, handlers, held } = parts;
  const locks = new HeldLocks(runtime, handlers, held, self.id);
  const handover = self.isRelay ? new Handover(runtime, parts) : undefined;
  locks.committed.on((record) => handover?.noteWrite(record, false));
  holdRecords(runtime, {
    ...parts,
    locks,
    onWrite: (record, isHandover) => handover?.noteWrite(record, isHandover),
  });
  holdWatches(runtime, { ...parts, holder: self.id });
}
