// Builds a peer's parts, from the bottom layer up, and gives each the ones that it uses.
import { assembleFiles, type FileParts } from './assemble-files.js';
import { assembleCopies, serveRecords } from './assemble-records.js';
import { Identity } from './crypto/identity.js';
import { Events } from './events.js';
import { SuppliedValues } from './large-values.js';
import { Admission } from './link/admission.js';
import { Allowance } from './link/allowance.js';
import { Dialing } from './link/dialing.js';
import { Handlers } from './link/handlers.js';
import { Links } from './link/links.js';
import { Punching } from './link/punching.js';
import { Self } from './link/self.js';
import { Traffic } from './link/traffic.js';
import { Upgrades } from './link/upgrades.js';
import { Inbox } from './messages/inbox.js';
import { Outbox } from './messages/outbox.js';
import { Routes } from './messages/routes.js';
import { Holders } from './onion/holders.js';
import { HopChoice } from './onion/hop-choice.js';
import { Hop } from './onion/hop.js';
import { Paths } from './onion/paths.js';
import { PrivateRoutes } from './onion/private-routes.js';
import { Router } from './onion/router.js';
import { OpenRecords, type OpenParts } from './open-records/open-records.js';
import type { Platform, Store } from './platform.js';
import type { Keeper } from './records/keeper.js';
import { RecordStore } from './records/record-store.js';
import { Attachment } from './routing/attachment.js';
import { Bootstrap } from './routing/bootstrap.js';
import { Kademlia } from './routing/kademlia.js';
import { Mesh } from './routing/mesh.js';
import { Presence } from './routing/presence.js';
import { Reach } from './routing/reach.js';
import { Reachability, serveDialBack } from './routing/reachability.js';
import { serveRelaying } from './routing/relaying.js';
import { Reservations } from './routing/reservations.js';
import { Survey } from './routing/survey.js';
import { TableCare } from './routing/table-care.js';
import { Table } from './routing/table.js';
import { Runtime } from './runtime/runtime.js';
import type { Settings } from './settings.js';
import { openStore } from './store/open-store.js';
import { Tables } from './tables/tables.js';
import { BlindWrites } from './users/blind-writes.js';
import { KeyValue } from './users/key-value.js';
import { Users } from './users/users.js';
import type { Offer } from './wire/dial-info.js';

/** What the API and the hosts reach. No part of the peer is given this. */
export interface Parts extends FileParts {
  runtime: Runtime;
  store: Store;
  self: Self;
  handlers: Handlers;
  links: Links;
  admission: Admission;
  traffic: Traffic;
  allowance: Allowance;
  punching: Punching | undefined;
  reservations: Reservations;
  reachability: Reachability;
  hop: Hop;
  held: RecordStore;
  table: Table;
  attachment: Attachment;
  presence: Presence;
  choice: HopChoice;
  paths: Paths;
  router: Router;
  holders: Holders;
  recordParts: OpenParts;
  keeper: Keeper;
  users: Users;
  largeValues: SuppliedValues;
  keyValue: KeyValue;
  openRecords: OpenRecords;
  tables: Tables;
  events: Events;
  routes: Routes;
  inbox: Inbox;
  outbox: Outbox;
  close(): Promise<void>;
}

/** The peer owns the platform's store from here on, and closes it if it cannot start. */
export async function assemble(platform: Platform, settings: Settings): Promise<Parts> {
  const runtime = new Runtime(platform);
  try {
    return await build(runtime, platform, settings);
  } catch (error) {
    runtime.close();
    await platform.store.close();
    throw error;
  }
}

async function build(runtime: Runtime, platform: Platform, settings: Settings): Promise<Parts> {
  const { store } = platform;
  const { safety, networkKey, quotas } = settings;
  const { seed, starts } = await openStore(store, (length) => runtime.random(length));

  const { addresses } = settings;
  const offers = offersOf(settings, !!platform.rtc);
  const self = new Self(new Identity(runtime.primitives, seed), starts, {
    addresses,
    offers,
  });

  const allowance = new Allowance(runtime, quotas.servedBytesPerSecond);
  const handlers = new Handlers(runtime, allowance);
  const bootstrap = new Bootstrap(runtime, settings.bootstrap, platform.lookUpText);
  const dialing = new Dialing(
    runtime,
    platform.dialers,
    [...addresses, ...bootstrap.chosen],
    bootstrap.pins,
  );
  const admission = new Admission(runtime, self, quotas.clients);
  const traffic = new Traffic(runtime, quotas.bytesPerSecond);
  const links = new Links(runtime, { self, handlers, dialing, admission, traffic, networkKey });
  const punching = platform.rtc && new Punching(runtime, links, platform.rtc, self.id);
  const upgrades = new Upgrades(
    runtime,
    { self, links, handlers, punching },
    showsAddress(settings),
  );

  const table = new Table(self.id);
  const care = new TableCare(runtime, store, table, links, self.isRelay);
  const reservations = new Reservations(self, links, handlers);
  serveRelaying({ self, links, handlers, reservations, allowance }, quotas.circuits);
  const kademlia = new Kademlia(runtime, { self, table, links, handlers, reservations });
  const survey = new Survey(runtime, { self, links, kademlia, reservations });
  const reach = new Reach(runtime, { self, links, table, reservations, survey });
  const attachment = new Attachment(runtime, {
    self,
    table,
    links,
    kademlia,
    bootstrap,
    reservations,
  });
  const presence = new Presence(runtime, self, table, links, kademlia, attachment);
  const reachability = new Reachability(
    runtime,
    { self, links, table, attachment },
    settings.listening,
  );
  if (self.isRelay) serveDialBack(runtime, links, handlers);
  const mesh = new Mesh(runtime, { self, table, attachment, reservations, survey, upgrades });

  const choice = new HopChoice(runtime, store, { table, reservations, mesh });
  const paths = new Paths(runtime, { links, reach, care, attachment, choice }, safety.hops);
  const privateRoutes = new PrivateRoutes(runtime, self.identity, paths);
  const router = new Router(runtime, { links, reach, upgrades, attachment, choice, paths });
  const holders = new Holders(runtime, kademlia, router, attachment);
  const hop = new Hop(runtime, {
    self,
    links,
    handlers,
    reach,
    privateRoutes,
    allowance,
    quota: quotas.circuits,
  });
  handlers.onStream('route', ({ header }, stream, { link }) =>
    hop.serve(header, stream, link?.peer),
  );

  const fileParts = await assembleFiles(
    runtime,
    platform,
    settings,
    {
      self,
      handlers,
      traffic,
      kademlia,
      attachment,
      presence,
      paths,
      privateRoutes,
      router,
      holders,
    },
    seed,
  );

  const recordParts = assembleCopies(
    runtime,
    store,
    { attachment, router, holders },
    seed,
    safety.hops,
  );
  const { copies, conflicts, keeper } = recordParts;
  const users = new Users(runtime, { ...recordParts, store });
  const largeValues = new SuppliedValues(runtime, { ...recordParts, ...fileParts, users });
  const blindWrites = new BlindWrites(runtime, { ...recordParts, users });
  keeper.beforeFlush = (record, journey) => blindWrites.settle(record, journey);
  const routes = new Routes(runtime, { ...recordParts, attachment, paths, privateRoutes });
  const tables = new Tables(runtime, store);
  const events = new Events(runtime, {
    ...recordParts,
    attachment,
    links,
    table,
    traffic,
    routes,
    users,
    largeValues,
  });

  const held = new RecordStore(runtime, store, quotas.storageBytes);
  if (self.serves) {
    await held.restore();
    serveRecords(runtime, { self, handlers, links, table, kademlia, held, allowance });
  }
  // The guards come before the table, which makes room for them.
  for (const part of [choice, care, copies, conflicts, users, tables]) {
    await part.restore();
  }
  attachment.wake();

  return {
    runtime,
    store,
    self,
    handlers,
    links,
    admission,
    traffic,
    allowance,
    punching,
    reservations,
    reachability,
    hop,
    held,
    table,
    attachment,
    presence,
    choice,
    paths,
    router,
    holders,
    ...fileParts,
    recordParts,
    keeper,
    users,
    largeValues,
    keyValue: new KeyValue(runtime, { ...recordParts, users, largeValues, blindWrites }),
    openRecords: new OpenRecords(runtime, recordParts),
    tables,
    events,
    routes,
    inbox: new Inbox(runtime, handlers, routes),
    outbox: new Outbox(runtime, recordParts),
    async close() {
      runtime.close();
      await care.save().catch((error: unknown) => runtime.reportBug(error));
      await store.close();
    },
  };
}

/** Whether any peer may have a direct link to this one, and so learn its IP address. */
function showsAddress({ serve, listen, safety }: Settings): boolean {
  return serve || !!listen || safety.hops === 0;
}

function offersOf(settings: Settings, hasWebRtc: boolean): Offer[] {
  if (settings.addresses.length > 0) return ['hop', 'storage', 'relay', 'room'];
  if (!hasWebRtc || !showsAddress(settings)) return [];
  return settings.serve ? ['hop', 'storage', 'webrtc'] : ['webrtc'];
}
