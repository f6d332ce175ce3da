// A peer's services, and its streams to those of others.
import { invalid } from '../../../api/arguments.js';
import { VoileError } from '../../../api/errors.js';
import { abortable, onAbort, Scope } from '../../../common/abort.js';
import { Recent } from '../../../common/recent.js';
import { toHex } from '../../base/crypto/bytes.js';
import { limits } from '../../base/limits.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import type { Account } from '../../identity/user-id.js';
import type { Handlers } from '../../net/link/handlers.js';
import type { Privacy } from '../../net/onion/privacy.js';
import { answerWith, type Registration } from './acceptor.js';
import { keysOf, type ServiceSecrets } from './address.js';
import { Dialer } from './dialer.js';
import { Listener, type ListenerParts } from './listener.js';
import { RemoteService, type ClientParts } from './remote-service.js';
import { ResumableStream } from './resumable-stream.js';
import type { WindowBudget } from './window.js';

const { services } = limits;

export interface ServicesParts extends ListenerParts, ClientParts {
  handlers: Handlers;
}

export interface Connecting {
  publicKey: Uint8Array;
  account: Account | undefined;
  privacy: Privacy;
  /** Ends the attempt to connect. */
  signal: AbortSignal | undefined;
  /** Ends the stream too. */
  life: AbortSignal;
}

export class OpenServices {
  readonly #runtime: Runtime;
  readonly #parts: ServicesParts;
  readonly #life: Scope;
  readonly #budget: WindowBudget = { free: services.windowBudget };
  readonly #listeners = new Map<string, Listener>();
  readonly #closing = new Set<Promise<void>>();
  readonly #remotes = new Recent<string, RemoteService>(services.knownServices);
  #ownStreams = 0;

  constructor(runtime: Runtime, parts: ServicesParts) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#life = new Scope(runtime.signal);
    parts.handlers.onStream('connect_service', (request, carrier, caller) => {
      const listener = [...this.#listeners.values()].find(({ key }) => key === request.instance);
      if (listener?.isReachedBy(caller)) listener.acceptor.accept(request, carrier, caller);
      // This is what a peer answers that has no code for services.
      else {
        answerWith(carrier, [null, 'unsupported']);
      }
    });
  }

  /** Whether there is anyone to tell when the peer closes. */
  get isInUse(): boolean {
    return this.#listeners.size + this.#closing.size + this.#ownStreams > 0;
  }

  /**
   * Serves an address until the registration's signal fires. Gives a function that waits until
   * clients have been told of that.
   */
  async listen(
    secrets: ServiceSecrets,
    privacy: Privacy,
    given: Registration,
  ): Promise<() => Promise<void>> {
    const listener = this.#listeners.get(secrets.address) ?? this.#start(secrets, privacy);
    const { registrations } = listener.acceptor;
    if (listener.privacy.hops !== privacy.hops) {
      throw invalid(
        'safety',
        'this peer serves the address already, with another. Cancel that first',
      );
    }
    if (registrations.size >= services.handlers) {
      const message = `An address has at most ${services.handlers} handlers. Cancel those that you are done with`;
      throw new VoileError('busy', message);
    }
    const { signal } = new Scope(this.#life.signal, given.signal);
    const ending = new Scope();
    const registration = { ...given, signal: ending.signal };
    let closing: Promise<void> | undefined;
    registrations.add(registration);
    onAbort(signal, () => {
      registrations.delete(registration);
      ending.abort(new VoileError('closed', 'The service has stopped'));
      if (registrations.size > 0) return;
      this.#listeners.delete(secrets.address);
      closing = listener.close().finally(() => this.#closing.delete(closing!));
      this.#closing.add(closing);
    });
    await abortable(listener.published, signal);
    return async () => closing;
  }

  async connect({ life, signal, ...target }: Connecting): Promise<ResumableStream> {
    if (this.#ownStreams >= services.ownStreams) {
      const message = `A peer opens at most ${services.ownStreams} streams to services. Close both directions of those that you are done with`;
      throw new VoileError('busy', message);
    }
    const { router } = this.#parts;
    const service = this.#remoteFor(target);
    const stream = new ResumableStream(this.#runtime, this.#budget, 'client');
    const release = service.use();
    this.#ownStreams++;
    onAbort(stream.finished, () => {
      release();
      this.#ownStreams--;
    });
    stream.endWith(this.#life.signal);
    stream.endWith(life);
    try {
      await this.#runtime.within(limits.operation.time, 'Joining the network', signal, (timed) =>
        router.requireOnline({ privacy: service.privacy, signal: timed }),
      );
      await new Dialer(this.#runtime, router, service, stream, target.account).open(signal);
      return stream;
    } catch (error) {
      stream.reset('aborted');
      throw error;
    }
  }

  /** Ends all streams and services, and waits briefly so that their other ends learn of it. */
  async close(): Promise<void> {
    this.#life.abort(new VoileError('closed', 'The peer is closed'));
    await Promise.allSettled([...this.#closing, this.#runtime.yieldToEventLoop()]);
  }

  #start(secrets: ServiceSecrets, privacy: Privacy): Listener {
    if (this.#listeners.size >= services.count) {
      throw new VoileError(
        'busy',
        `A peer has at most ${services.count} services. Cancel one first`,
      );
    }
    const listener = new Listener(this.#runtime, this.#parts, this.#budget, secrets, privacy);
    this.#listeners.set(secrets.address, listener);
    return listener;
  }

  /** Streams to different services, or as different users, share no circuit and no token. */
  #remoteFor({ publicKey, account, privacy }: Omit<Connecting, 'life' | 'signal'>): RemoteService {
    const isolation = `${privacy.isolation} ${toHex(publicKey)} ${account?.owner}`;
    const name = JSON.stringify({ ...privacy, isolation });
    const service =
      this.#remotes.get(name) ??
      new RemoteService(this.#runtime, this.#parts, keysOf(publicKey), { ...privacy, isolation });
    if (!privacy.fresh) this.#remotes.set(name, service);
    return service;
  }
}
