// The parts that rest on those of the network. Each is built at its first use, so that a page loads
// only the code that it needs.
import type { Platform } from '../base/platform.js';
import { builtOnFirstUse, fromPart, onFirstUse } from '../../common/lazy-load.js';
import { Tables } from '../data/tables/tables.js';
import { InboxPollers } from '../storage/records/inbox-poller.js';
import { OpenRooms } from '../talk/rooms/rooms.js';
import { OpenServices } from '../talk/services/services.js';
import { assembleCalls, type CallParts } from './assemble-calls.js';
import type { DataParts } from './assemble-data.js';
import { assembleFiles, type FileParts } from './assemble-files.js';
import { assembleHolder, type HoldingParts } from './assemble-holder.js';
import type { NetworkParts } from './assemble-network.js';
import type { PeerParts } from './assemble-peers.js';
import { assembleReading, type ReadingParts } from './assemble-reading.js';
import type { Settings } from './settings.js';

export interface LaterParts {
  reading: () => Promise<ReadingParts>;
  data: () => Promise<DataParts>;
  files: () => Promise<FileParts>;
  holder: () => Promise<HoldingParts>;
  tables: () => Promise<Tables>;
  pollers: () => Promise<InboxPollers>;
  calls: () => Promise<CallParts>;
  rooms: () => Promise<OpenRooms>;
  services: () => Promise<OpenServices>;
  /** Whether any service or stream is open. It builds nothing. */
  isServing: () => boolean;
}

/** `hadBlocks` is false if the store certainly has none. */
export function laterPartsOf(
  platform: Platform,
  settings: Settings,
  network: NetworkParts,
  hadBlocks: boolean,
): LaterParts {
  const { runtime, store, peerParts } = network;
  let mayHaveBlocks = hadBlocks;
  let services: OpenServices | undefined;
  const files = builtOnFirstUse(
    () => Promise.all([fromPart('files', assembleFiles), peerParts()]),
    ([assemble, peers]) => {
      mayHaveBlocks = true;
      return assemble(platform, settings, { ...network, ...peers });
    },
  );
  const reading = builtOnFirstUse(
    async () => {},
    () =>
      assembleReading(settings, network, { fileParts: files, mayHaveBlocks: () => mayHaveBlocks }),
  );
  const data = async (): Promise<DataParts> => (await reading()).dataParts();
  const forTalk = onFirstUse(async (): Promise<TalkParts> => {
    const [peers, dataParts] = await Promise.all([peerParts(), data()]);
    return { ...network, ...peers, ...dataParts, ...dataParts.recordParts };
  });
  return {
    reading,
    data,
    files,
    holder: builtOnFirstUse(
      () => Promise.all([fromPart('holder', assembleHolder), network.relay && files()]),
      ([assemble, ofRelay]) => assemble(settings, network, ofRelay?.refusals),
    ),
    tables: builtOnFirstUse(
      () => fromPart('data', Tables),
      async (Built) => {
        const tables = new Built(runtime, store);
        await tables.restore();
        return tables;
      },
    ),
    pollers: builtOnFirstUse(
      () => Promise.all([fromPart('data', InboxPollers), data()]),
      ([Built, { recordParts }]) => new Built(runtime, recordParts),
    ),
    calls: builtOnFirstUse(
      () => Promise.all([fromPart('peers', assembleCalls), forTalk()]),
      ([assemble, below]) => assemble(below),
    ),
    rooms: builtOnFirstUse(
      () => Promise.all([fromPart('rooms', OpenRooms), forTalk()]),
      ([Built, below]) => new Built(runtime, below),
    ),
    services: builtOnFirstUse(
      () => Promise.all([fromPart('services', OpenServices), forTalk()]),
      ([Built, below]) => (services = new Built(runtime, below)),
    ),
    isServing: () => !!services?.isInUse,
  };
}

type TalkParts = NetworkParts & PeerParts & DataParts & DataParts['recordParts'];
