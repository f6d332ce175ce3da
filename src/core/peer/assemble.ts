// Builds all of a peer's parts at once, for hosts that have all of the code at hand.
import { assembleData, type DataParts } from './assemble-data.js';
import { assembleFiles, type FileParts } from './assemble-files.js';
import { assembleNetwork, type NetworkParts } from './assemble-network.js';
import type { Platform } from '../base/platform.js';
import { relayRoles } from './relay-roles.js';
import type { Settings } from './settings.js';
import { OpenRooms } from '../talk/rooms/rooms.js';
import { OpenServices } from '../talk/services/services.js';
import * as phrases from '../identity/phrase.js';

export type Parts = NetworkParts &
  FileParts &
  DataParts & { rooms: OpenRooms; services: OpenServices };

/** The peer owns the platform's store from here on, and closes it if it cannot start. */
export async function assemble(platform: Platform, settings: Settings): Promise<Parts> {
  const network = await assembleNetwork(platform, settings, relayRoles);
  try {
    const files = await assembleFiles(platform, settings, network);
    const later = {
      fileParts: async () => files,
      mayHaveBlocks: () => true,
      phrases: async () => phrases,
    };
    const data = await assembleData(settings, network, later);
    const rooms = new OpenRooms(network.runtime, { ...network, ...data.recordParts });
    const services = new OpenServices(network.runtime, { ...network, ...data.recordParts });
    const close = async (): Promise<void> => {
      if (services.isInUse) await services.close();
      await network.close();
    };
    network.attachment.wake();
    return { ...network, ...files, ...data, rooms, services, close };
  } catch (error) {
    await network.close();
    throw error;
  }
}
