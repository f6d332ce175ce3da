// The provider, with the members and events that editors know from y-websocket's.
import { Awareness } from 'y-protocols/awareness';
import type * as Y from 'yjs';
import { checkOptions, invalid, kindOf } from '../api/arguments.js';
import type { Safety, UserId } from '../api/basics.js';
import { toVoileError, VoileError } from '../api/errors.js';
import type { Peer } from '../api/peer.js';
import type { RoomLink, RoomStatus } from '../api/rooms.js';
import { onAbort, Scope } from '../common/abort.js';
import { shareAwareness } from './awareness.js';
import { DocumentSync } from './document-sync.js';

export interface ProviderOptions {
  /** An awareness of your own, which the provider then does not destroy. */
  awareness?: Awareness;
  /** With `false` it waits for `connect`. */
  connect?: boolean;
  /** As for `rooms.join`. */
  as?: UserId;
  safety?: Safety;
}

export type ProviderStatus = 'connecting' | 'connected' | 'disconnected';

export interface ProviderEvents {
  status: (event: { status: ProviderStatus }) => void;
  /** `true` once the room's history is in the document, and `false` when the connection is lost. */
  sync: (isSynced: boolean) => void;
  /** The same event as `sync`. */
  synced: (isSynced: boolean) => void;
  /** With no listener, the error goes to the console. */
  'connection-error': (error: VoileError) => void;
}

/**
 * Keeps a Yjs document in a room. It starts with the device's copy, offline too, and compacts the
 * room by itself, so the room should hold nothing else.
 *
 * @example
 * const provider = new VoileProvider(peer, link, doc);
 */
export class VoileProvider {
  readonly doc: Y.Doc;
  readonly awareness: Awareness;
  readonly #peer: Peer;
  readonly #link: RoomLink;
  readonly #options: ProviderOptions;
  readonly #listeners = new Map<string, Set<(event: never) => void>>();
  #session: { scope: Scope; document: DocumentSync } | undefined;
  #status: ProviderStatus = 'disconnected';
  #isSynced = false;
  #problem: string | undefined;

  constructor(peer: Peer, link: RoomLink, doc: Y.Doc, options?: ProviderOptions) {
    if (!(peer as Partial<Peer> | undefined)?.rooms) {
      throw invalid('peer', `expected what createPeer gave, got ${kindOf(peer)}`);
    }
    if (typeof (doc as Partial<Y.Doc> | undefined)?.transact !== 'function') {
      throw invalid('doc', `expected a Y.Doc, got ${kindOf(doc)}`);
    }
    this.#options = checkOptions('options', options, ['awareness', 'connect', 'as', 'safety']);
    this.#peer = peer;
    this.#link = link;
    this.doc = doc;
    this.awareness = options?.awareness ?? new Awareness(doc);
    doc.on('destroy', this.#destroyWithDoc);
    if (options?.connect !== false) this.connect();
  }

  /** Whether the room is connected, and its history is in the document. */
  get synced(): boolean {
    return this.#isSynced;
  }

  /** Whether the room is connected. It has the name that y-websocket gives it. */
  get wsconnected(): boolean {
    return this.#status === 'connected';
  }

  on<Name extends keyof ProviderEvents>(name: Name, listener: ProviderEvents[Name]): void {
    this.#listeners.set(name, (this.#listeners.get(name) ?? new Set()).add(listener));
  }

  once<Name extends keyof ProviderEvents>(name: Name, listener: ProviderEvents[Name]): void {
    const once = (event: never): void => {
      this.#listeners.get(name)?.delete(once);
      listener(event);
    };
    this.on(name, once as ProviderEvents[Name]);
  }

  off<Name extends keyof ProviderEvents>(name: Name, listener: ProviderEvents[Name]): void {
    this.#listeners.get(name)?.delete(listener);
  }

  /** Joins the room, and sends whatever the document has that the room lacks. */
  connect(): void {
    if (this.#session) return;
    const scope = new Scope();
    const { signal } = scope;
    const fail = (error: unknown): void => {
      if (!signal.aborted) this.#report(toVoileError(error));
    };
    const { as, safety } = this.#options;
    const joining = this.#peer.rooms.join(this.#link, { as, safety });
    const document = new DocumentSync(this.doc, joining, { origin: this, fail }, signal);
    this.#session = { scope, document };
    const start = async (): Promise<void> => {
      const room = await joining;
      // The last edits are handed to the room before it is left.
      onAbort(
        signal,
        () =>
          void document
            .handOver()
            .then(() => room.leave())
            .catch(fail),
      );
      if (signal.aborted) return;
      this.#show({ connected: false, synced: false });
      shareAwareness(this.awareness, room, { origin: this, fail }, signal);
      await room.onStatus((status) => signal.aborted || this.#show(status));
    };
    start().catch(fail);
  }

  /** Leaves the room. Edits stay in the document, and are sent after `connect`. */
  disconnect(): void {
    if (!this.#session) return;
    this.#session.scope.abort(new VoileError('closed', 'The provider was disconnected'));
    this.#session = undefined;
    this.#change('disconnected', false);
  }

  /** Resolves once every edit so far is stored on the network. It fails if that cannot be soon. */
  async flush(): Promise<void> {
    if (this.#session) return this.#session.document.flush();
    throw new VoileError('closed', 'The provider is not connected. Call connect first');
  }

  destroy(): void {
    this.disconnect();
    this.doc.off('destroy', this.#destroyWithDoc);
    if (!this.#options.awareness) this.awareness.destroy();
    this.#listeners.clear();
  }

  readonly #destroyWithDoc = (): void => this.destroy();

  #show({ connected, synced, problem }: RoomStatus): void {
    if (this.#status === 'connected' && !connected) this.#change('disconnected', false);
    if (problem && problem !== this.#problem) this.#report(new VoileError('unreachable', problem));
    this.#problem = problem;
    if (this.#session) this.#change(connected ? 'connected' : 'connecting', synced);
  }

  #change(status: ProviderStatus, isSynced: boolean): void {
    if (status !== this.#status) this.#emit('status', { status: (this.#status = status) });
    if (isSynced === this.#isSynced) return;
    this.#isSynced = isSynced;
    this.#emit('synced', isSynced);
    this.#emit('sync', isSynced);
  }

  #report(error: VoileError): void {
    if (this.#listeners.get('connection-error')?.size) this.#emit('connection-error', error);
    else console.error(error);
  }

  #emit<Name extends keyof ProviderEvents>(
    name: Name,
    event: Parameters<ProviderEvents[Name]>[0],
  ): void {
    for (const listener of Array.from(this.#listeners.get(name) ?? [])) listener(event as never);
  }
}
