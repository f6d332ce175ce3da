// The parts that only a relay runs. A page is never one, so its bundles leave them out.
import { ReplicaHolder } from '../storage/blocks/replica-holder.js';
import { restoreSuppliers } from '../storage/blocks/saved-suppliers.js';
import { Withdrawals } from '../storage/blocks/withdrawals.js';
import { Refusals } from '../storage/refusals.js';
import { Handover } from '../storage/records/holder/handover.js';
import { HeldLogs } from '../storage/records/holder/held-logs.js';
import { RoomHolder } from '../talk/rooms/serve-rooms.js';
import { Peering } from '../net/routing/peering.js';
import { serveDialBack } from '../net/routing/dial-back.js';
import { lookForDuplicates } from '../net/routing/duplicate-identity.js';

export const relayRoles = {
  Handover,
  HeldLogs,
  Peering,
  Refusals,
  ReplicaHolder,
  RoomHolder,
  Withdrawals,
  lookForDuplicates,
  restoreSuppliers,
  serveDialBack,
};

export type RelayRoles = typeof relayRoles;
