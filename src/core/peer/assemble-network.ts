// Builds the parts that join a peer to the network, from the bottom layer up, and gives each the
// ones that it uses. All others come on top: see `later-parts.ts`.
import { PeerIdentity } from '../base/crypto/peer-identity.js';
import { limits } from '../base/limits.js';
import { Admission } from '../net/link/admission.js';
import { BandwidthLimiter } from '../net/link/bandwidth-limiter.js';
import { Dialing } from '../net/link/dialing.js';
import { Exclusions } from '../net/link/exclusions.js';
import { Handlers } from '../net/link/handlers.js';
import { Links } from '../net/link/links.js';
import { LocalPeer } from '../net/link/local-peer.js';
import { Traffic } from '../net/link/traffic.js';
import { GuardSamples } from '../net/onion/guard-samples.js';
import { HolderClient } from '../net/onion/holder-client.js';
import { HopSelector } from '../net/onion/hop-selector.js';
import { Paths } from '../net/onion/paths.js';
import { Router, type RouterParts } from '../net/onion/router.js';
import type { Platform, Store } from '../base/platform.js';
import type { RelayRoles } from './relay-roles.js';
import { Attachment } from '../net/routing/attachment.js';
import { AcceptedRelays } from '../net/routing/accepted-relays.js';
import { Bootstrap, chosenIn, hostUrlsIn } from '../net/routing/bootstrap.js';
import { hostFetcher } from '../net/routing/host-file.js';
import type { Peering } from '../net/routing/peering.js';
import { OneOperator } from '../net/onion/one-operator.js';
import { Kademlia } from '../net/routing/kademlia.js';
import { Presence } from '../net/routing/presence.js';
import { Connector, type ConnectorParts } from '../net/routing/connector.js';
import { Reservations } from '../net/routing/reservations.js';
import { TableMaintenance } from '../net/routing/table-maintenance.js';
import { countSubnets, Table } from '../net/routing/table.js';
import { loadReplacedSeed, yieldToDuplicates } from '../net/routing/duplicate-identity.js';
import { Runtime } from '../base/runtime/runtime.js';
import { assemblePeers, type PeerParts } from './assemble-peers.js';
import { showsAddress, type Settings } from './settings.js';
import { builtOnFirstUse, fromPart } from '../../common/lazy-load.js';
import { openStore } from '../base/store/open-store.js';
import { isHybrid, type Offer } from '../base/wire/dial-info.js';

/** What the API, the hosts and the layers above reach. Each part's own type names what it uses. */
export interface NetworkParts {
  runtime: Runtime;
  store: Store;
  self: LocalPeer;
  handlers: Handlers;
  links: Links;
  admission: Admission;
  traffic: Traffic;
  bandwidth: BandwidthLimiter;
  reservations: Reservations;
  connector: Connector;
  kademlia: Kademlia;
  table: Table;
  accepted: AcceptedRelays;
  /** Set if the peer is a host's relay. */
  peering: Peering | undefined;
  oneOperator: OneOperator;
  attachment: Attachment;
  presence: Presence;
  choice: HopSelector;
  paths: Paths;
  router: Router;
  holders: HolderClient;
  /** Builds the parts for meeting other peers than relays, at the first call. */
  peerParts: () => Promise<PeerParts>;
  /** Set if the peer is a relay. */
  relay: RelayRoles | undefined;
  /** The peer's secret, from which parts derive their own. */
  seed: Uint8Array;
  /**
   * Each gives the bytes that one store holds for others. `assembleFiles` and `assembleHolder` add
   * theirs.
   */
  heldBytes: (() => number)[];
  /** Functions that save the state of parts when the peer closes. */
  lastSaves: (() => Promise<void>)[];
  close(): Promise<void>;
}

/**
 * Builds the network's parts. The peer owns the platform's store from here on, and closes it if it
 * cannot start. It does not look for the network until `attachment.wake()` is called.
 */
export async function assembleNetwork(
  platform: Platform,
  settings: Settings,
  relayRoles?: RelayRoles,
): Promise<NetworkParts> {
  const runtime = new Runtime(platform, settings.hybridOnly);
  try {
    return await build(runtime, platform, settings, relayRoles);
  } catch (error) {
    runtime.close();
    await platform.store.close();
    throw error;
  }
}

async function build(
  runtime: Runtime,
  platform: Platform,
  settings: Settings,
  relayRoles: RelayRoles | undefined,
): Promise<NetworkParts> {
  const { store } = platform;
  const { safety, networkKey, quotas } = settings;
  const [{ seed, starts }, replacedSeed] = await Promise.all([
    openStore(store, (length) => runtime.random(length)),
    loadReplacedSeed(store),
  ]);

  const { addresses } = settings;
  const offers = offersOf(settings, !!platform.rtc);
  const [, newest] = runtime.versions;
  const keySeed = replacedSeed ?? seed;
  const self = new LocalPeer(new PeerIdentity(runtime.primitives, keySeed), keySeed, starts, {
    addresses,
    offers,
    ...(isHybrid(newest) && { version: newest }),
  });

  const relay = self.isRelay ? relayRoles : undefined;

  const bandwidth = new BandwidthLimiter(runtime, quotas.servedBytesPerSecond);
  const handlers = new Handlers(runtime, bandwidth);
  const hostUrls = hostUrlsIn(settings.bootstrap);
  const accepted = new AcceptedRelays(runtime, store, hostUrls, settings.peering && self.id);
  const fetchHost = hostFetcher(runtime, platform.fetchText, !!networkKey);
  const { lookUpText } = platform;
  const bootstrap = new Bootstrap(runtime, settings.bootstrap, { lookUpText, fetchHost, accepted });
  const exclusions = new Exclusions(settings.exclude);
  const dialing = new Dialing(
    runtime,
    platform.dialers,
    [...addresses, ...chosenIn([...settings.bootstrap, ...(settings.peering?.join ?? [])])],
    bootstrap.pins,
    exclusions,
  );
  const admission = new Admission(runtime, self, quotas.clients);
  const traffic = new Traffic(runtime, quotas.bytesPerSecond);
  const links = new Links(runtime, {
    self,
    handlers,
    dialing,
    admission,
    traffic,
    bandwidth,
    networkKey,
  });

  let peers: PeerParts | undefined;
  const peerParts = builtOnFirstUse(
    () => fromPart('peers', assemblePeers),
    (assemble): PeerParts => (peers = assemble(platform.rtc, settings, network)),
  );
  // The parts below reach those through stand-ins.
  const meshDiscovery: ConnectorParts['meshDiscovery'] = {
    linkTo: async (...args) => (await peerParts()).meshDiscovery.linkTo(...args),
  };
  const upgrades: RouterParts['upgrades'] = {
    consider: (peer) =>
      runtime.background(peerParts().then((built) => built.upgrades.consider(peer))),
  };
  const mesh = {
    get sample() {
      return peers?.mesh.sample ?? [];
    },
  };

  const table = new Table(self.id, (id) => accepted.has(id));
  const tableMaintenance = new TableMaintenance(runtime, store, table, links, self.isRelay);
  accepted.changed.on(() => tableMaintenance.review());
  const reservations = new Reservations(self, links, handlers);
  const kademlia = new Kademlia(runtime, { self, table, links, handlers, reservations });
  const connector = new Connector(
    runtime,
    { self, links, table, reservations, meshDiscovery },
    safety.cover,
  );
  const attachment = new Attachment(runtime, {
    self,
    table,
    links,
    kademlia,
    bootstrap,
    reservations,
    handlers,
    accepted,
    takesShortPaths: !!safety.oneOperator,
  });
  if (settings.isDetached) attachment.detach();
  (relay?.lookForDuplicates ?? yieldToDuplicates)(runtime, { store, self, links, handlers });
  const presence = new Presence(runtime, self, table, links, kademlia, attachment);
  relay?.serveDialBack(runtime, links, handlers);
  attachment.changed.on(() => {
    // With too few relays, paths go through mesh peers.
    const needsMesh = countSubnets(table.alive()) < limits.onion.fewestRelays;
    if (attachment.state === 'attached' && self.isMeshPeer && needsMesh) {
      runtime.background(peerParts());
    }
  });

  const oneOperator = new OneOperator(runtime, store, { table, accepted }, safety);
  oneOperator.changed.on(() => oneOperator.allows(safety.hops) && attachment.reattach());
  const samples = new GuardSamples(runtime, store, table);
  const choice = new HopSelector(
    runtime,
    { table, reservations, mesh, attachment, oneOperator, samples },
    settings.hasExactHops,
  );
  let relaysUp = 0;
  choice.changed.on(() => {
    const before = relaysUp;
    relaysUp = table.alive().length;
    if (relaysUp > before) runtime.moreRelays.emit();
  });
  const paths = new Paths(
    runtime,
    { links, connector, handlers, tableMaintenance, attachment, choice, accepted, oneOperator },
    safety.hops,
  );
  // A private route's last hop is told the peer's ID, so a new ID needs new paths.
  self.keyReplaced.on(() => paths.retireAll());
  const router = new Router(runtime, { links, connector, upgrades, attachment, choice, paths });
  const holders = new HolderClient(runtime, kademlia, router, attachment);

  const peeringParts = {
    self,
    store,
    handlers,
    links,
    table,
    accepted,
    fetchHost,
    needsKey: !!networkKey,
  };
  const peering = settings.peering && new relay!.Peering(runtime, peeringParts, settings.peering);

  // The routing table is restored last: it takes only accepted relays, and makes room for the guards.
  await accepted.restore(bootstrap.isEmpty && !peering);
  await peering?.start();
  await oneOperator.restore();
  await samples.restore(JSON.stringify(settings.bootstrap));
  await tableMaintenance.restore(
    bootstrap.seeds.map(({ address }) => address),
    exclusions,
  );

  const lastSaves = [tableMaintenance, accepted, oneOperator].map((part) => () => part.save());
  const network: NetworkParts = {
    runtime,
    store,
    self,
    handlers,
    links,
    admission,
    traffic,
    bandwidth,
    reservations,
    connector,
    kademlia,
    table,
    accepted,
    peering,
    oneOperator,
    attachment,
    presence,
    choice,
    paths,
    router,
    holders,
    peerParts,
    relay,
    seed,
    heldBytes: [],
    lastSaves,
    async close() {
      runtime.close();
      for (const save of lastSaves) {
        await save().catch((error: unknown) => runtime.reportBug(error));
      }
      await store.close();
    },
  };
  return network;
}

function offersOf(settings: Settings, hasWebRtc: boolean): Offer[] {
  if (settings.addresses.length > 0) return ['hop', 'storage', 'relay', 'room'];
  if (!hasWebRtc || !showsAddress(settings)) return [];
  return settings.serve ? ['hop', 'storage', 'webrtc'] : ['webrtc'];
}
