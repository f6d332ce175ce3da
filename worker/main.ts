// The dedicated worker. Each tab has one, and the peer runs in one of them.
import { expose, wrap, type Endpoint } from 'comlink';
import { toVoileError } from '../src/api/errors.js';
import { onAbort } from '../src/common/abort.js';
import { parseSettings } from '../src/core/peer/settings.js';
import {
  forwardingTo,
  outcomeOf,
  type CallerApi,
  type PageApi,
  type PageResumeState,
  type Start,
  type WorkerApi,
} from '../src/hosts/page/boundary.js';
import { Dispatcher } from './dispatcher.js';
import { snapshotIn, isSnapshotItem } from './peer-snapshot.js';
import { holdLock } from './locks.js';
import { loggedCalls, type Channels } from './logged-calls.js';
import { keepLoading, locateParts } from './parts.js';
import { platformOf } from './platform.js';
import { Prefetch } from './prefetch.js';
import { PageRtc } from './rtc.js';
import { TabRole } from './tabs/tab-role.js';
import { fromPart, onFirstUse, type PartName } from '../src/common/lazy-load.js';
import type { Rtc } from '../src/core/base/platform.js';
import { tuneCurveFor } from './primitives.js';
import { chooseKem } from './web-kem.js';

// The build makes calls of this.
export { loadFromPart } from './parts.js';

// The project has one set of global types, in which `self` is a window.
const port = self as unknown as Endpoint;
const page = wrap<PageApi>(port) as unknown as PageApi;
const pageRtc = onFirstUse(async () => new (await fromPart('webrtc', PageRtc))(page.rtc));
const rtc: Rtc = {
  udpTransport: 'webrtc',
  create: async (options) => (await pageRtc()).create(options),
};

let tabRole: TabRole | undefined;
const dispatcher = new Dispatcher();
const prefetch = new Prefetch();
let channels: Channels = { calls: dispatcher, caller: forwardingTo(page) };

async function open({
  options,
  hasWebRtc,
  parts,
  resumeState,
}: Start): Promise<string | undefined> {
  locateParts(parts);
  const settings = parseSettings(options, 'voile');
  const platform = platformOf(settings, settings.webrtc && hasWebRtc ? rtc : undefined);
  void keepLoading(chooseKem);
  tuneCurveFor('starting');
  void prefetch.begun.then(() => tuneCurveFor('running'));
  const more: (PartName | false)[] = [settings.webrtc && 'webrtc', settings.serve && 'holder'];
  prefetch.start(more.filter((name) => name !== false));
  if (settings.log === 'debug') channels = (await fromPart('debug', loggedCalls))(channels);
  const lifeLock = `voile worker ${crypto.randomUUID()}`;
  // A browser that refuses storage refuses locks too, and a peer in memory must still start there.
  const isHeld = await holdLock(lifeLock).then(
    () => true,
    () => false,
  );
  tabRole = new TabRole({
    settings,
    platform,
    snapshot: snapshotIn(resumeState),
    prefetched: prefetch.begun,
  });
  return isHeld ? lifeLock : undefined;
}

async function connect(resumeState: PageResumeState): Promise<void> {
  const { snapshot } = tabRole!.setup;
  const caller: CallerApi = {
    ...channels.caller,
    note(name, value) {
      // The worker keeps a copy of the snapshot's items, since it may have to host the peer next.
      if (isSnapshotItem(name)) Object.assign(snapshot, { [name]: value });
      return page.note(name, value);
    },
  };
  const connection = await tabRole!.connect(caller, resumeState);
  void page.note('deviceKey', snapshot.deviceKey);
  dispatcher.use(connection);
  onAbort(connection.signal, () => void page.lost());
}

const guarded = <T>(work: Promise<T>): ReturnType<typeof outcomeOf<T>> =>
  outcomeOf(() => work.catch((error: unknown) => Promise.reject(toVoileError(error))));

const api: WorkerApi = {
  open: (start) => guarded(open(start)),
  connect: (resumeState) => guarded(prefetch.during('connect', () => connect(resumeState))),
  ping: async () => {},
  close: async () => tabRole?.close(),
  invoke: (invocation) =>
    prefetch.during(invocation.method, () => channels.calls.invoke(invocation)),
  pull: (ticket) => channels.calls.pull(ticket),
  release: (ticket) => channels.calls.release(ticket),
  wake: () => dispatcher.wake(),
  takeChannel: async (connection, channel) => (await pageRtc()).takeChannel(connection, channel),
  connectionFailed: async (connection) => (await pageRtc()).fail(connection),
};
expose(api, port);
