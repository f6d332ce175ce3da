// The events of `peer.events`: gathers them from the peer's parts, and delivers them to listeners.
import { invalid } from '../../api/arguments.js';
import { VoileError } from '../../api/errors.js';
import type { Conflict, EventMap, NetworkFigures } from '../../api/events.js';
import type { Status } from '../../api/status.js';
import { limits } from '../base/limits.js';
import type { Links } from '../net/link/links.js';
import type { Traffic } from '../net/link/traffic.js';
import type { Cancel } from '../base/platform.js';
import type { Conflicts, Loss } from '../storage/records/conflicts.js';
import type { Attachment } from '../net/routing/attachment.js';
import type { Table } from '../net/routing/table.js';
import type { Runtime } from '../base/runtime/runtime.js';
import { BackgroundTask } from '../../common/background-task.js';
import type { KeyValueParts } from '../data/kv/key-value.js';
import type { Users } from '../identity/users.js';

type Name = keyof EventMap;
type Listener<Of extends Name> = (event: EventMap[Of]) => unknown;

export interface EventParts {
  attachment: Attachment;
  links: Links;
  table: Table;
  traffic: Traffic;
  conflicts: Conflicts;
  users: Users;
  keyValue: KeyValueParts;
  describeLoss: (loss: Loss, signal: AbortSignal) => Promise<Conflict | undefined>;
}

export class Events {
  readonly #runtime: Runtime;
  readonly #parts: EventParts;
  readonly #listeners: { [Of in Name]: Set<{ listener: Listener<Of> }> } = {
    attachment: new Set(),
    network: new Set(),
    route: new Set(),
    value: new Set(),
    user: new Set(),
    conflict: new Set(),
    missing: new Set(),
    log: new Set(),
  };
  readonly #figures: BackgroundTask;
  readonly #conflicts: BackgroundTask;
  #lastFigures = '';

  constructor(runtime: Runtime, parts: EventParts) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#figures = new BackgroundTask(runtime, async () => this.#reportFigures());
    this.#conflicts = new BackgroundTask(runtime, (signal) => this.#reportConflicts(signal));
    parts.conflicts.added.on(() => this.#conflicts.wake());
    parts.users.changed.on((user) => this.emit('user', { user }));
    parts.keyValue.missing.reported.on((event) => {
      this.emit('missing', event);
      runtime.warnOnceInAWhile('A large value is held by nobody now, and was read as null');
    });
    runtime.logged.on((event) => this.emit('log', event));
    let shown: Status['state'] = parts.attachment.shownState;
    parts.attachment.changed.on(() => {
      if (shown === parts.attachment.shownState) return;
      shown = parts.attachment.shownState;
      this.emit('attachment', { state: shown });
      if (shown === 'offline') runtime.log('warning', parts.attachment.offlineError().message);
      else runtime.log('info', `This peer is ${shown}`);
    });
  }

  on<Of extends Name>(name: Of, listener: Listener<Of>): Cancel {
    if (typeof name !== 'string' || !Object.hasOwn(this.#listeners, name)) {
      throw invalid('event', `expected one of ${Object.keys(this.#listeners).join(', ')}`);
    }
    const listeners = this.#listeners[name];
    if (listeners.size >= limits.events.listeners) {
      throw new VoileError('busy', `An event has at most ${limits.events.listeners} listeners`);
    }
    const item = { listener };
    listeners.add(item);
    if (name === 'conflict') this.#conflicts.wake();
    // A wrong address fails before the program can have added a listener.
    const { attachment } = this.#parts;
    if (attachment.shownState === 'offline') {
      const log = { level: 'warning', message: attachment.offlineError().message } as const;
      const missed: Partial<EventMap> = { attachment: { state: 'offline' }, log };
      if (missed[name]) void this.#deliver(name, missed[name], [item]);
    }
    if (name === 'network') {
      const figures = this.#measure();
      if (listeners.size === 1) this.#lastFigures = JSON.stringify(figures);
      this.#runtime.notify(listener as Listener<'network'>, figures);
      this.#figures.wake(limits.events.figuresInterval);
    }
    return () => listeners.delete(item);
  }

  /** Each listener gets a copy of its own, and none is called from inside the part that emits. */
  emit<Of extends Name>(name: Of, event: EventMap[Of]): void {
    void this.#deliver(name, event);
  }

  async #deliver<Of extends Name>(
    name: Of,
    event: EventMap[Of],
    to: Iterable<{ listener: Listener<Of> }> = this.#listeners[name],
  ): Promise<void> {
    const listeners = this.#listeners[name];
    const calls = Array.from(to, async (item) => {
      const copy = await Promise.resolve(structuredClone(event));
      if (listeners.has(item)) await item.listener(copy);
    });
    await Promise.all(
      calls.map((call) => call.catch((error: unknown) => this.#runtime.report(error))),
    );
  }

  #measure(): NetworkFigures {
    const { links, table, traffic } = this.#parts;
    const { sentBytes, receivedBytes } = traffic;
    return { links: links.all().length, relays: table.alive().length, sentBytes, receivedBytes };
  }

  #reportFigures(): number {
    if (this.#listeners.network.size === 0) return Infinity;
    const figures = this.#measure();
    if (JSON.stringify(figures) !== this.#lastFigures) this.emit('network', figures);
    this.#lastFigures = JSON.stringify(figures);
    return limits.events.figuresInterval;
  }

  /** A conflict is forgotten only after the listeners have had it. */
  async #reportConflicts(signal: AbortSignal): Promise<number> {
    const { conflicts } = this.#parts;
    for (;;) {
      const [id, loss] = (this.#listeners.conflict.size > 0 && (await conflicts.oldest())) || [];
      const conflict = loss && (await this.#parts.describeLoss(loss, signal));
      if (id === undefined || this.#listeners.conflict.size === 0) return Infinity;
      if (conflict) {
        await this.#runtime
          .within(limits.operation.time, 'A listener', signal, () =>
            this.#deliver('conflict', conflict),
          )
          .catch((error: unknown) => this.#runtime.reportBug(error));
      }
      if (!signal.aborted) await conflicts.forget(id);
      else return Infinity;
    }
  }
}
