// Builds all of a peer's parts at once, for hosts that have all of the code at hand.
import type { Platform } from '../base/platform.js';
import type { Tables } from '../data/tables/tables.js';
import type { InboxPollers } from '../storage/records/inbox-poller.js';
import type { OpenRooms } from '../talk/rooms/rooms.js';
import type { OpenServices } from '../talk/services/services.js';
import type { CallParts } from './assemble-calls.js';
import type { DataParts } from './assemble-data.js';
import type { FileParts } from './assemble-files.js';
import type { HoldingParts } from './assemble-holder.js';
import { assembleNetwork, type NetworkParts } from './assemble-network.js';
import type { PeerParts } from './assemble-peers.js';
import { laterPartsOf } from './later-parts.js';
import { relayRoles } from './relay-roles.js';
import type { Settings } from './settings.js';

export interface Parts
  extends NetworkParts, PeerParts, FileParts, HoldingParts, DataParts, CallParts {
  tables: Tables;
  pollers: InboxPollers;
  rooms: OpenRooms;
  services: OpenServices;
}

/** The peer owns the platform's store from here on, and closes it if it cannot start. */
export async function assemble(platform: Platform, settings: Settings): Promise<Parts> {
  const network = await assembleNetwork(platform, settings, relayRoles);
  try {
    const later = laterPartsOf(platform, settings, network, true);
    const parts = {
      ...network,
      ...(await network.peerParts()),
      ...(await later.files()),
      ...(await later.holder()),
      ...(await later.data()),
      ...(await later.calls()),
      tables: await later.tables(),
      pollers: await later.pollers(),
      rooms: await later.rooms(),
      services: await later.services(),
    };
    const close = async (): Promise<void> => {
      if (parts.services.isInUse) await parts.services.close();
      await network.close();
    };
    network.attachment.wake();
    return { ...parts, close };
  } catch (error) {
    await network.close();
    throw error;
  }
}
