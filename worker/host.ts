// The peer during one hosting period: builds its parts in the hosting tab's worker, and serves the
// page of every tab that shares it.
import * as v from 'valibot';
import { assembleNetwork, type NetworkParts } from '../src/core/peer/assemble-network.js';
import type { Store } from '../src/core/base/platform.js';
import { onAbort } from '../src/common/abort.js';
import { BackgroundTask } from '../src/common/background-task.js';
import { laterPartsOf, type LaterParts } from '../src/core/peer/later-parts.js';
import type { Settings } from '../src/core/peer/settings.js';
import { ignoreRefusal } from '../src/core/base/store/removal.js';
import { load } from '../src/core/base/store/typed-rows.js';
import { ApiSession } from '../src/core/peer/methods/context.js';
import { lifeOf } from '../src/core/peer/methods/lifecycle.js';
import { encode } from '../src/core/base/wire/cbor.js';
import {
  outcomeOf,
  type CallerApi,
  type CallsApi,
  type PageResumeState,
} from '../src/hosts/page/boundary.js';
import { reportToConsole } from '../src/hosts/console/report.js';
import { snapshotIn, type PeerSnapshot } from './peer-snapshot.js';
import { PageCalls, type Members } from './page-calls.js';
import { groupsOf, type Groups } from './members.js';
import type { Setup } from './platform.js';
import { TabResumeState } from './tab-resume-state.js';
import { chooseKem } from './web-kem.js';
import { isKept } from '../src/core/storage/records/record-store.js';

/** A peer that was told to stay off the network must do so in whichever tab takes it over. */
const detachedRow = 'meta/detached';

export class Host {
  readonly #settings: Settings;
  readonly #network: NetworkParts;
  readonly #later: LaterParts;
  readonly #pages = new Set<CallerApi>();
  #hasPassword: true | undefined;
  /** The store had no room for `detachedRow`, so every page is told to remember it instead. */
  #isDetachedUnsaved = false;

  private constructor(settings: Settings, network: NetworkParts, later: LaterParts) {
    this.#settings = settings;
    this.#network = network;
    this.#later = later;
    reportToConsole(network, settings);
  }

  static async start(setup: Setup, store: Store, isTakeover: boolean): Promise<Host> {
    const [wasDetached, hasPassword, hasBlocks, holdsRecords] = await Promise.all([
      load(store, detachedRow, v.boolean()),
      store.hasPassword?.(),
      hasRowsIn(store, 'root/', 'draft/'),
      hasRowsIn(store, 'held/meta/'),
      // Without its KEM a peer would take every newer relay for dead, and turn to the older ones.
      chooseKem(),
    ]);
    const isDetached = isTakeover
      ? !!(setup.snapshot.hasDetached ?? wasDetached)
      : setup.settings.isDetached;
    const isSaved = isDetached === !!wasDetached || (await saveDetached(store, isDetached));
    const platform = { ...setup.platform, store };
    const settings = { ...setup.settings, isDetached };
    const network = await assembleNetwork(platform, settings);
    const later = laterPartsOf(platform, settings, network, hasBlocks);
    const host = new Host(settings, network, later);
    // Queued writes must be sent, and records and blocks kept alive, even if the page makes no call.
    keepTrying(network, async () => {
      const { copyParts } = await later.reading();
      const hasWork = copyParts.copies.all().some(([, meta]) => isKept(meta));
      return Promise.all([
        hasWork && later.data(),
        hasBlocks && later.files(),
        holdsRecords && later.holder(),
      ]);
    });
    const buildRest = (network.handlers.buildRest = () => host.#buildAnsweringParts());
    void setup.prefetched.then(() => {
      keepTrying(network, buildRest);
      // A page may end at any moment, and its next start is quicker for knowing the relays.
      for (const save of network.lastSaves) network.runtime.background(save());
    });
    // After a takeover, other peers already know this one and may call it at once, so its parts are
    // built before it attaches.
    void Promise.allSettled([isTakeover && buildRest()]).then(() => network.attachment.wake());
    host.#hasPassword = hasPassword || undefined;
    host.#isDetachedUnsaved = isDetached && !isSaved;
    return host;
  }

  /** Restores a page from its resume state, `earlier`, and serves it until `signal` fires. */
  admit(caller: CallerApi, earlier: PageResumeState, signal: AbortSignal): CallsApi {
    const { runtime, attachment } = this.#network;
    // Once `signal` has fired, the page is told nothing more. Otherwise the watches and records
    // that close with this host would be erased from its resume state, as if the page had closed
    // them.
    const page: CallerApi = {
      note: async (name, value) => (signal.aborted ? undefined : caller.note(name, value)),
      end: async (ticket) => (signal.aborted ? undefined : caller.end(ticket)),
      callback: async (ticket, event) =>
        signal.aborted ? { value: undefined } : caller.callback(ticket, event),
      pull: (ticket) => caller.pull(ticket),
    };
    this.#pages.add(page);
    onAbort(signal, () => this.#pages.delete(page));
    void page.note('hasPassword', this.#hasPassword);
    if (this.#isDetachedUnsaved) void page.note('hasDetached', true);
    if (snapshotIn(earlier).hasDetached) runtime.background(this.#setDetached(true));
    const resumeState = new TabResumeState(page, earlier);
    const api = new ApiSession(this.#network, this.#settings.safety, { signal, resumeState });
    const groups = groupsOf(api, this.#later);
    // Building these groups restores the page's routes and records, so it is done even if the page
    // makes no call.
    for (const name of earlier.size > 0 ? ['routes', 'messages', 'records'] : []) {
      keepTrying(this.#network, groups[name]!);
    }
    const calls = new PageCalls(api, this.#membersOf(api, page, groups), page, resumeState);
    return {
      invoke: (invocation) => outcomeOf(() => calls.invoke(invocation)),
      pull: (ticket) => outcomeOf(() => calls.pull(ticket)),
      release: async (ticket) => calls.release(ticket),
      async wake() {
        if (attachment.state === 'attached') runtime.background(attachment.confirm());
        else attachment.wake();
      },
    };
  }

  async close(): Promise<void> {
    // The streams have been reset, and that is on its way out. The services' records are left as
    // they are, since the next host may go on serving them.
    if (this.#later.isServing()) await this.#network.runtime.yieldToEventLoop();
    await this.#network.close();
  }

  /** Builds the parts that answer other peers. */
  async #buildAnsweringParts(): Promise<void> {
    const { self, handlers } = this.#network;
    const { calls, files, holder } = this.#later;
    await Promise.all([calls(), files(), self.serves && holder()]);
    handlers.buildRest = undefined;
  }

  #updateSnapshots(name: keyof PeerSnapshot, value: unknown): void {
    for (const page of this.#pages) void page.note(name, value);
  }

  async #setDetached(isDetached: boolean): Promise<void> {
    const { attachment, store } = this.#network;
    if (isDetached) attachment.detach();
    else attachment.attach();
    this.#isDetachedUnsaved = isDetached;
    if (await saveDetached(store, isDetached)) this.#isDetachedUnsaved = false;
    // An `attach` may have come meanwhile.
    else if (this.#isDetachedUnsaved) {
      this.#updateSnapshots('hasDetached', true);
    }
  }

  /** The members of `Peer` for one page. */
  #membersOf(api: ApiSession, page: CallerApi, groups: Groups): Members {
    const life = lifeOf(api);
    const own: Record<string, unknown> = {
      ...life,
      detach: api.method(() => {
        void page.note('hasDetached', true);
        return this.#setDetached(true);
      }),
      attach: api.method(() => {
        this.#updateSnapshots('hasDetached', undefined);
        return this.#setDetached(false);
      }),
      setPassword: async (...args: Parameters<typeof life.setPassword>) => {
        await life.setPassword(...args);
        this.#updateSnapshots('hasPassword', (this.#hasPassword = args[0] !== null || undefined));
      },
    };
    return async (group, method) => own[group] ?? (groups[method] ?? groups[group]!)();
  }
}

async function hasRowsIn(store: Store, ...folders: string[]): Promise<boolean> {
  // A row that cannot be read is left for its owner to deal with.
  const hasRows = (folder: string): Promise<boolean> =>
    store.scan(folder, 1).then(
      (rows) => rows.length > 0,
      () => true,
    );
  return (await Promise.all(folders.map(hasRows))).includes(true);
}

/** Saves or deletes `detachedRow`. Gives false if the store refuses the write. */
async function saveDetached(store: Store, isDetached: boolean): Promise<boolean> {
  try {
    await store.write([[detachedRow, isDetached ? encode(true) : undefined]]);
    return true;
  } catch (error) {
    ignoreRefusal(error);
    return false;
  }
}

/** Runs `job` in the background, and repeats it after each failure. */
function keepTrying({ runtime }: NetworkParts, job: () => Promise<unknown>): void {
  new BackgroundTask(runtime, () => job().then(() => Infinity)).wake();
}
