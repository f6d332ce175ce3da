// Plays the role that the election gives this tab in each hosting period: starts the peer as the
// host, or joins it as a guest.
import {
  abortError,
  interrupted,
  notTakenOver,
  toVoileError,
  VoileError,
} from '../../src/api/errors.js';
import { limits } from '../../src/core/base/limits.js';
import type { Store } from '../../src/core/base/platform.js';
import { abortable, onAbort, Scope, throwIfAborted } from '../../src/common/abort.js';
import { Emitter } from '../../src/common/emitter.js';
import { backoff } from '../../src/common/backoff.js';
import { inMemory } from '../../src/core/peer/settings.js';
import { MemoryStore } from '../../src/core/base/store/memory-store.js';
import { formatOf, migrations } from '../../src/core/base/store/migrations.js';
import { openVault, unlock } from '../../src/core/base/store/vault.js';
import { valueOf, type CallerApi, type PageResumeState } from '../../src/hosts/page/boundary.js';
import type { Connection } from '../dispatcher.js';
import { Host } from '../host.js';
import { openIndexedStore } from '../indexed-store.js';
import type { Setup } from '../platform.js';
import { Election, type Role } from './election.js';
import { joinTabChannel, serveTabChannel } from './tab-channel.js';

/** How this tab's page reaches the peer during one hosting period, at whose end `signal` fires. */
interface PeerAccess {
  admit(page: CallerApi, resumeState: PageResumeState): Promise<Connection>;
  signal: AbortSignal;
}

export class TabRole {
  readonly setup: Setup;
  readonly #life = new Scope();
  readonly #changed = new Emitter();
  readonly #running: Promise<void>;
  #access: PeerAccess | undefined;

  constructor(setup: Setup) {
    this.setup = setup;
    const running =
      setup.settings.storage === inMemory ? this.#hostAlone() : this.#followElection();
    this.#running = running.catch((error: unknown) => this.#life.abort(toVoileError(error)));
  }

  async connect(page: CallerApi, resumeState: PageResumeState): Promise<Connection> {
    const waiting = new Scope(this.#life.signal);
    const giveUp = (): void =>
      waiting.abort(
        new VoileError('timeout', 'The tab that hosts the peer does not open it. Close that tab'),
      );
    const timer = setTimeout(giveUp, limits.page.openTime);
    try {
      for (;;) {
        await this.#changed.until(() => this.#access?.signal.aborted === false, waiting.signal);
        const access = this.#access!;
        try {
          return await abortable(access.admit(page, resumeState), waiting.signal);
        } catch (error) {
          if (!access.signal.aborted) throw error;
        }
      }
    } finally {
      clearTimeout(timer);
      waiting.release();
    }
  }

  close(): Promise<void> {
    this.#life.abort(new VoileError('closed', 'The peer is closed'));
    return this.#running;
  }

  async #hostAlone(): Promise<void> {
    const host = await Host.start(this.setup, new MemoryStore(), false);
    await this.#serve(host, this.#life.signal);
  }

  async #followElection(): Promise<void> {
    const { signal } = this.#life;
    const election = new Election(this.setup.settings.storage, signal);
    for (let failures = 0; ;) {
      await election.changed.until(() => !!(election.role ?? election.refusal), signal);
      if (election.refusal) throw election.refusal;
      const { role } = election;
      if (!role) continue;
      try {
        await (role.isHost ? this.#host(election, role) : this.#joinAsGuest(election, role));
        failures = 0;
      } catch (error) {
        if (!role.life.signal.aborted || ++failures > limits.page.failedStarts) throw error;
        if (role.isHost) {
          await new Promise((resolve) =>
            setTimeout(resolve, backoff(failures, limits.operation.retry)),
          );
        }
      }
      election.leave(role);
    }
  }

  async #host(election: Election, { life }: Role): Promise<void> {
    const { settings, platform, snapshot } = this.setup;
    const { signal } = life;
    const earlierKey = snapshot.deviceKey;
    const store = await this.#takeStorage(life);
    const vault = await openVault(store, platform, {
      password: settings.password,
      deviceKey: earlierKey,
    });
    const { deviceKey } = vault;
    this.setup.snapshot.deviceKey = deviceKey;
    const host = await Host.start(this.setup, vault, !!earlierKey).catch(async (error: unknown) => {
      await vault.close();
      throw error;
    });
    let guests = 0;
    const stop = election.joined.on((channelId) => {
      const served = serveTabChannel(
        { host, settings, deviceKey, signal },
        channelId,
        ++guests < limits.page.tabs,
      );
      onAbort(served, () => guests--);
    });
    onAbort(signal, stop);
    election.open();
    await this.#serve(host, signal);
  }

  /**
   * Opens the storage for writing. A tab that was suspended inside a transaction keeps the database
   * locked, and no other can end that transaction, so the wait has a bound.
   */
  async #takeStorage(life: Scope): Promise<Store> {
    const { storage } = this.setup.settings;
    const waiting = new Scope();
    const timer = setTimeout(() => waiting.abort(notTakenOver()), limits.page.takeoverTime);
    try {
      await abortable(this.#checkStorage(), waiting.signal);
      const opening = openIndexedStore(storage, () => life.abort(interrupted()));
      return await abortable(opening, waiting.signal);
    } finally {
      clearTimeout(timer);
    }
  }

  /** Refuses a storage before anything is written to it. */
  async #checkStorage(): Promise<void> {
    const store = await openIndexedStore(this.setup.settings.storage);
    const format = await formatOf(store, migrations).finally(() => store.close());
    // The password that this tab was given may have been changed, or set only later.
    const { snapshot, settings } = this.setup;
    if (format === undefined && snapshot.deviceKey && (snapshot.hasPassword || settings.password)) {
      throw new VoileError(
        'storage-failed',
        'The storage was cleared, and any password with it. Reload the page',
      );
    }
  }

  async #serve(host: Host, signal: AbortSignal): Promise<void> {
    await this.#offer({
      admit: async (page, resumeState) => ({
        calls: host.admit(page, resumeState, signal),
        signal,
      }),
      signal,
    });
    await host.close();
  }

  /**
   * Joins the hosting tab. The guest first unlocks the storage itself, so a tab without the
   * password never gets to the peer.
   */
  async #joinAsGuest(election: Election, role: Role): Promise<void> {
    const { settings, platform } = this.setup;
    const { password } = settings;
    const { signal } = role.life;
    const store = await openIndexedStore(settings.storage);
    const found = await unlock(store, platform, {
      password,
      deviceKey: this.setup.snapshot.deviceKey,
    }).finally(() => store.close());
    if (!found) {
      // The storage was cleared under the host, which starts anew.
      role.life.abort(interrupted());
      throw abortError(signal);
    }
    const { deviceKey, needsPassword } = found;
    const admit: PeerAccess['admit'] = async (page, resumeState) => {
      const requestJoin = (channelId: string): void => election.join(role, channelId);
      const connection = await joinTabChannel(
        { settings, deviceKey, signal },
        requestJoin,
        page,
        resumeState,
      );
      // This tab was given a password and the storage has none yet. Only the host may write it.
      if (needsPassword) {
        const setting = connection.calls.invoke({
          ticket: -1,
          method: 'setPassword',
          signature: {},
          // Another guest may have set the same one meanwhile.
          args: [password, { current: password }],
          kept: {},
        });
        valueOf(await abortable(setting, signal));
      }
      throwIfAborted(signal);
      this.setup.snapshot.deviceKey = deviceKey;
      return connection;
    };
    await this.#offer({ admit, signal });
  }

  /** Lets `connect` use `access`, and resolves when the hosting period ends. */
  #offer(access: PeerAccess): Promise<void> {
    this.#access = access;
    this.#changed.emit();
    return new Promise((resolve) => onAbort(access.signal, resolve));
  }
}
