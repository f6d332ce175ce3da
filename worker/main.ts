// The dedicated worker, in which the whole peer runs.
import { expose, wrap, type Endpoint } from 'comlink';
import { invalid } from '../src/api/arguments.js';
import { toVoileError, VoileError } from '../src/api/errors.js';
import type { PeerOptions } from '../src/api/peer.js';
import { assemble } from '../src/core/assemble.js';
import { noblePrimitives } from '../src/core/crypto/primitives.js';
import { whyUndialable } from '../src/core/link/dialing.js';
import { peerOf } from '../src/core/peer.js';
import { inMemory, parseSettings, type Settings } from '../src/core/settings.js';
import { MemoryStore } from '../src/core/store/memory-store.js';
import { system } from '../src/host/system.js';
import { outcomeOf, type PageApi, type WorkerApi } from '../src/page/boundary.js';
import { openIndexedStore } from './indexed-store.js';
import { holdLock } from './locks.js';
import { PageCalls } from './page-calls.js';
import { webSocketDialer } from './websocket.js';

// The project has one set of global types, in which `self` is a window.
const port = self as unknown as Endpoint;
const page = wrap<PageApi>(port);
let calls: PageCalls;

async function open(options: PeerOptions | undefined): Promise<string> {
  const settings = parseSettings(options, 'voile');
  checkForPage(settings);
  const lifeLock = `voile worker ${crypto.randomUUID()}`;
  await holdLock(lifeLock);
  const store =
    settings.storage === inMemory ? new MemoryStore() : await openIndexedStore(settings.storage);
  const platform = { ...system, primitives: noblePrimitives, store, dialers: [webSocketDialer] };
  calls = new PageCalls(peerOf(await assemble(platform, settings), settings.safety), page);
  return lifeLock;
}

/** A list may hold addresses for other hosts too, as long as one of them can work here. */
function checkForPage({ proxy, bootstrap }: Settings): void {
  if (proxy !== undefined) {
    throw new VoileError(
      'unsupported',
      "A page cannot use `proxy`. Set the browser's own proxy instead",
    );
  }
  const problems = bootstrap.map((entry) =>
    'address' in entry
      ? whyUndialable([webSocketDialer], entry.address)
      : 'a page cannot look up TXT records; list the addresses instead',
  );
  if (problems[0] && problems.every(Boolean)) throw invalid('bootstrap', problems[0]);
}

const api: WorkerApi = {
  open: (options) =>
    outcomeOf(() =>
      open(options).catch((error: unknown) => {
        throw toVoileError(error);
      }),
    ),
  invoke: (invocation) => outcomeOf(() => calls.invoke(invocation)),
  pull: (ticket) => outcomeOf(() => calls.pull(ticket)),
  release: async (ticket) => calls.release(ticket),
};
expose(api, port);
