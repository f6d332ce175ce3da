// The dedicated worker, in which the whole peer runs.
import { expose, wrap, type Endpoint } from 'comlink';
import { invalid } from '../src/api/arguments.js';
import { toVoileError, VoileError } from '../src/api/errors.js';
import type { PeerOptions } from '../src/api/peer.js';
import { assemble } from '../src/core/assemble.js';
import { noblePrimitives } from '../src/core/crypto/primitives.js';
import { whyUndialable } from '../src/core/link/dialing.js';
import { udpDialer } from '../src/core/link/rtc-pipes.js';
import { peerOf } from '../src/core/peer.js';
import type { Dialer } from '../src/core/platform.js';
import { inMemory, parseSettings, type Settings } from '../src/core/settings.js';
import { MemoryStore } from '../src/core/store/memory-store.js';
import { openVault } from '../src/core/store/vault.js';
import { system } from '../src/host/system.js';
import { outcomeOf, type PageApi, type WorkerApi } from '../src/page/boundary.js';
import { openIndexedStore } from './indexed-store.js';
import { holdLock } from './locks.js';
import { PageCalls } from './page-calls.js';
import { PageRtc } from './rtc.js';
import { webSocketDialer } from './websocket.js';
import { workerZstd } from './zstd.js';

// The project has one set of global types, in which `self` is a window.
const port = self as unknown as Endpoint;
const page = wrap<PageApi>(port);
const pageRtc = new PageRtc((page as unknown as PageApi).rtc);
let calls: PageCalls;

async function open(options: PeerOptions | undefined, hasWebRtc: boolean): Promise<string> {
  const settings = parseSettings(options, 'voile');
  const rtc = settings.webrtc && hasWebRtc ? pageRtc : undefined;
  const dialers = rtc ? [webSocketDialer, udpDialer(rtc)] : [webSocketDialer];
  checkForPage(settings, dialers);
  const lifeLock = `voile worker ${crypto.randomUUID()}`;
  await holdLock(lifeLock);
  const host = { ...system, primitives: noblePrimitives };
  const { storage, password } = settings;
  const store =
    storage === inMemory
      ? new MemoryStore()
      : await openVault(await openIndexedStore(storage), host, password);
  const platform = { ...host, store, dialers, rtc, zstd: workerZstd };
  calls = new PageCalls(peerOf(await assemble(platform, settings), settings.safety), page);
  return lifeLock;
}

/** A list may hold addresses for other hosts too, as long as one of them can work here. */
function checkForPage({ proxy, listen, bootstrap }: Settings, dialers: Dialer[]): void {
  if (listen) {
    throw new VoileError('unsupported', 'A page cannot use `listen`. Others reach it over WebRTC');
  }
  if (proxy !== undefined) {
    throw new VoileError(
      'unsupported',
      "A page cannot use `proxy`. Set the browser's own proxy instead, and pass `webrtc: false`, since WebRTC goes around it",
    );
  }
  const problems = bootstrap.map((entry) =>
    'address' in entry
      ? whyUndialable(dialers, entry.address)
      : 'a page cannot look up TXT records; list the addresses instead',
  );
  if (problems[0] && problems.every(Boolean)) throw invalid('bootstrap', problems[0]);
}

const api: WorkerApi = {
  open: (options, hasWebRtc) =>
    outcomeOf(() =>
      open(options, hasWebRtc).catch((error: unknown) => {
        throw toVoileError(error);
      }),
    ),
  invoke: (invocation) => outcomeOf(() => calls.invoke(invocation)),
  pull: (ticket) => outcomeOf(() => calls.pull(ticket)),
  release: async (ticket) => calls.release(ticket),
  takeChannel: async (connection, channel) => pageRtc.takeChannel(connection, channel),
  connectionFailed: async (connection) => pageRtc.fail(connection),
};
expose(api, port);
