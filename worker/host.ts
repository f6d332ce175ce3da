// One run of the peer, in the worker that hosts it, and the pages that use it.
import * as v from 'valibot';
import type { DataParts } from '../src/core/assemble-data.js';
import type { FileParts } from '../src/core/assemble-files.js';
import { assembleNetwork, type NetworkParts } from '../src/core/assemble-network.js';
import type { Platform, Store } from '../src/core/platform.js';
import { onFirstUse } from '../src/core/runtime/first-use.js';
import { Upkeep } from '../src/core/runtime/upkeep.js';
import type { Settings } from '../src/core/settings.js';
import { load } from '../src/core/store/stored.js';
import { Surface } from '../src/core/surface/context.js';
import { lifeOf } from '../src/core/surface/life.js';
import { encode } from '../src/core/wire/cbor.js';
import { outcomeOf, type CallerApi, type CallsApi, type PageNotes } from '../src/page/boundary.js';
import { PageCalls, type Members } from './page-calls.js';
import { parts as code } from './parts.js';
import type { Setup } from './platform.js';
import { TabNotes } from './tab-notes.js';

/** A peer that was told to stay off the network must do so in whichever tab takes it over. */
const detachedRow = 'meta/detached';

export class Host {
  readonly #platform: Platform;
  readonly #settings: Settings;
  readonly #network: NetworkParts;
  // Code that did not load is asked for again. Parts are built once, even if that fails.
  #files: Promise<FileParts> | undefined;
  #data: Promise<DataParts> | undefined;

  private constructor(platform: Platform, settings: Settings, network: NetworkParts) {
    this.#platform = platform;
    this.#settings = settings;
    this.#network = network;
    network.attachment.wake();
    keepTrying(network, () => Promise.all([this.#fileParts(), this.#dataParts()]));
  }

  static async start(setup: Setup, store: Store, isTakeover: boolean): Promise<Host> {
    const wasDetached = await load(store, detachedRow, v.boolean());
    if (wasDetached && !isTakeover) await store.write([[detachedRow, undefined]]);
    const platform = { ...setup.platform, store };
    const settings = { ...setup.settings, isDetached: wasDetached && isTakeover };
    return new Host(platform, settings, await assembleNetwork(platform, settings));
  }

  /** Takes a page up where its notes say it was, and serves it until `signal` fires. */
  admit(caller: CallerApi, earlier: PageNotes, signal: AbortSignal): CallsApi {
    const { runtime, attachment } = this.#network;
    // What ends with this run must not be taken for the page's own doing.
    const page: CallerApi = {
      note: async (name, value) => (signal.aborted ? undefined : caller.note(name, value)),
      callback: async (ticket, event) =>
        signal.aborted ? { value: undefined } : caller.callback(ticket, event),
      pull: (ticket) => caller.pull(ticket),
    };
    const notes = new TabNotes(page, earlier);
    const surface = new Surface(this.#network, this.#settings.safety, { signal, notes });
    const calls = new PageCalls(surface, this.#membersOf(surface), page, notes);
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

  close(): Promise<void> {
    return this.#network.close();
  }

  async #fileParts(): Promise<FileParts> {
    const { assembleFiles } = await code.files();
    return (this.#files ??= assembleFiles(this.#platform, this.#settings, this.#network));
  }

  async #dataParts(): Promise<DataParts> {
    const { assembleData } = await code.data();
    const later = { fileParts: () => this.#fileParts(), phrases: code.phrases };
    return (this.#data ??= assembleData(this.#settings, this.#network, later));
  }

  #membersOf(surface: Surface): Members {
    const { store } = this.#network;
    const life = lifeOf(surface);
    const saving = (change: () => Promise<void>, row: Uint8Array | undefined) => async () => {
      await Promise.all([change(), store.write([[detachedRow, row]])]);
    };
    const own: Record<string, unknown> = {
      ...life,
      detach: saving(life.detach, encode(true)),
      attach: saving(life.attach, undefined),
    };
    const files = onFirstUse(async (): Promise<Record<string, unknown>> => {
      const [{ filesOf, blocksOf }, parts] = await Promise.all([code.files(), this.#fileParts()]);
      return { files: filesOf(surface, parts), blocks: blocksOf(surface, parts) };
    });
    const data = onFirstUse(async (): Promise<Record<string, unknown>> => {
      const [{ dataOf, notedRecordsOf }, parts] = await Promise.all([
        code.data(),
        this.#dataParts(),
      ]);
      const { safety, signal, notes } = surface;
      const upper = new Surface({ ...this.#network, ...parts }, safety, { signal, notes: notes! });
      return { ...dataOf(upper), records: notedRecordsOf(upper) };
    });
    // The page's routes come back with these, whether or not it calls.
    keepTrying(this.#network, data);
    return async (name) =>
      own[name] ?? (await (/^(files|blocks)$/.test(name) ? files() : data()))[name];
  }
}

function keepTrying({ runtime }: NetworkParts, job: () => Promise<unknown>): void {
  new Upkeep(runtime, () => job().then(() => Infinity)).wake();
}
