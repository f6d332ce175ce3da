// The peer during one hosting period: builds its parts in the hosting tab's worker, and serves the
// page of every tab that shares it.
import * as v from 'valibot';
import type { DataParts } from '../src/core/peer/assemble-data.js';
import type { FileParts } from '../src/core/peer/assemble-files.js';
import { assembleNetwork, type NetworkParts } from '../src/core/peer/assemble-network.js';
import type { Platform, Store } from '../src/core/base/platform.js';
import { onAbort } from '../src/common/abort.js';
import { onFirstUse } from '../src/core/base/runtime/lazy-load.js';
import { BackgroundTask } from '../src/common/background-task.js';
import type { OpenRooms } from '../src/core/talk/rooms/rooms.js';
import type { OpenServices } from '../src/core/talk/services/services.js';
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
import { parts as code } from './parts.js';
import type { Setup } from './platform.js';
import { TabResumeState } from './tab-resume-state.js';

/** A peer that was told to stay off the network must do so in whichever tab takes it over. */
const detachedRow = 'meta/detached';

/** The calls that `assembleFiles` answers: in every peer, and in one that serves. */
const supplierBlockCalls = ['get_block'] as const;
const holderBlockCalls = [
  ...supplierBlockCalls,
  'supply_block',
  'find_block',
  'find_replica',
] as const;

export class Host {
  readonly #platform: Platform;
  readonly #settings: Settings;
  readonly #network: NetworkParts;
  /** Whether the storage had blocks when this hosting period began. */
  readonly #hadBlocks: boolean;
  readonly #pages = new Set<CallerApi>();
  #hasPassword: true | undefined;
  /** The store had no room for `detachedRow`, so every page is told to remember it instead. */
  #isDetachedUnsaved = false;
  // The file and data parts, built on demand. If their code does not load, it is asked for again.
  // The parts themselves are built only once, even if that fails.
  #files: Promise<FileParts> | undefined;
  #data: Promise<DataParts> | undefined;
  #rooms: OpenRooms | undefined;
  #services: OpenServices | undefined;

  private constructor(
    platform: Platform,
    settings: Settings,
    network: NetworkParts,
    { isTakeover, hadBlocks }: { isTakeover: boolean; hadBlocks: boolean },
  ) {
    this.#platform = platform;
    this.#settings = settings;
    this.#network = network;
    this.#hadBlocks = hadBlocks;
    reportToConsole(network, settings);
    // Stored blocks must be supplied and their replicas renewed, even if the page makes no call.
    // Without any, the file parts have nothing to do until the page or another peer asks.
    const build = (): Promise<unknown> =>
      Promise.all([hadBlocks && this.#fileParts(), this.#dataParts()]);
    for (const name of network.self.serves ? holderBlockCalls : supplierBlockCalls) {
      network.handlers.onCallAfter(name, () => this.#fileParts());
    }
    // After a takeover, other peers already know this one and may call it at once, so those parts
    // are built before it attaches.
    void Promise.allSettled([isTakeover && build()]).then(() => network.attachment.wake());
    keepTrying(network, build);
  }

  static async start(setup: Setup, store: Store, isTakeover: boolean): Promise<Host> {
    const wasDetached = await load(store, detachedRow, v.boolean());
    const isDetached = isTakeover
      ? !!(setup.snapshot.hasDetached ?? wasDetached)
      : setup.settings.isDetached;
    const isSaved = isDetached === !!wasDetached || (await saveDetached(store, isDetached));
    const platform = { ...setup.platform, store };
    const settings = { ...setup.settings, isDetached };
    const hasPassword = await store.hasPassword?.();
    const hadBlocks = await hasBlocks(store);
    const host = new Host(platform, settings, await assembleNetwork(platform, settings), {
      isTakeover,
      hadBlocks,
    });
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
    const calls = new PageCalls(api, this.#membersOf(api, page), page, resumeState);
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
    if (this.#services?.isInUse) await this.#network.runtime.yieldToEventLoop();
    await this.#network.close();
  }

  async #fileParts(): Promise<FileParts> {
    const { assembleFiles } = await code.files();
    return (this.#files ??= assembleFiles(this.#platform, this.#settings, this.#network));
  }

  async #dataParts(): Promise<DataParts> {
    const { assembleData } = await code.data();
    const later = {
      fileParts: () => this.#fileParts(),
      mayHaveBlocks: () => this.#hadBlocks || !!this.#files,
      phrases: code.phrases,
    };
    return (this.#data ??= assembleData(this.#settings, this.#network, later));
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

  /** The members of `Peer` for one page. All but its own are loaded at their first use. */
  #membersOf(api: ApiSession, page: CallerApi): Members {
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
    const dataSession = onFirstUse(async () => {
      const { safety, signal, resumeState } = api;
      const parts = { ...this.#network, ...(await this.#dataParts()) };
      return new ApiSession(parts, safety, { signal, resumeState: resumeState! });
    });
    const files = onFirstUse(async (): Promise<Record<string, unknown>> => {
      const [{ filesOf, blocksOf }, parts, session] = await Promise.all([
        code.files(),
        this.#fileParts(),
        dataSession(),
      ]);
      return { files: filesOf(session, parts), blocks: blocksOf(session, parts) };
    });
    const data = onFirstUse(async (): Promise<Record<string, unknown>> => {
      const [{ dataOf, resumableRecordsOf }, session] = await Promise.all([
        code.data(),
        dataSession(),
      ]);
      return { ...dataOf(session), records: resumableRecordsOf(session) };
    });
    const rooms = onFirstUse(async (): Promise<Record<string, unknown>> => {
      const [{ roomsOf, OpenRooms }, session] = await Promise.all([code.rooms(), dataSession()]);
      const { parts } = session;
      this.#rooms ??= new OpenRooms(parts.runtime, { ...parts, ...parts.recordParts });
      return { rooms: roomsOf(session, this.#rooms) };
    });
    const services = onFirstUse(async (): Promise<Record<string, unknown>> => {
      const [{ tabServicesOf, OpenServices }, session] = await Promise.all([
        code.services(),
        dataSession(),
      ]);
      const { parts } = session;
      this.#services ??= new OpenServices(parts.runtime, { ...parts, ...parts.recordParts });
      return { ...tabServicesOf(session, this.#services) };
    });
    const groups: Record<string, typeof data | undefined> = {
      files,
      blocks: files,
      rooms,
      services,
      stream: services,
    };
    // Building the data methods restores the page's routes, so it is done even if the page makes no
    // call.
    keepTrying(this.#network, data);
    return async (name) => own[name] ?? (await (groups[name] ?? data)())[name];
  }
}

/** Whether the store has a root or an unfinished draft, in the folders that `BlockStore` restores. */
async function hasBlocks(store: Store): Promise<boolean> {
  // A row that cannot be read is left for `BlockStore` to deal with.
  const hasRows = (folder: string): Promise<boolean> =>
    store.scan(folder, 1).then(
      (rows) => rows.length > 0,
      () => true,
    );
  return (await hasRows('root/')) || hasRows('draft/');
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
