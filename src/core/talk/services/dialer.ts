// The client's side of one stream: finds it a carrier, and another each time that one is lost.
import { abortError, hasCode, VoileError } from '../../../api/errors.js';
import { onAbort, Scope } from '../../../common/abort.js';
import { backoff } from '../../../common/backoff.js';
import { BackgroundTask } from '../../../common/background-task.js';
import { limits } from '../../base/limits.js';
import type { Cancel } from '../../base/platform.js';
import { hedge } from '../../base/runtime/hedge.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { decodeControl, type ControlMessage, type ResetReason } from '../../base/wire/services.js';
import type { Account } from '../../identity/user-id.js';
import type { Session } from '../../net/link/session.js';
import type { Stream } from '../../net/link/stream.js';
import type { Router } from '../../net/onion/router.js';
import { answerWith } from './acceptor.js';
import type { RemoteService } from './remote-service.js';
import { resetError, type ResumableStream } from './resumable-stream.js';
import { isSamePeer, isServing, type Instance } from './service-record.js';
import { proveUser } from './user-proof.js';

const { connectTime, retry, attempts, quietTime, keepalive } = limits.services;

/** One search for a carrier. Its attempts run side by side. */
interface Search {
  /** Aborted by the attempt that wins, or with an error that no other attempt would mend. */
  scope: Scope;
  tried: Instance['key'][];
  /** Attempts that arrive at one session share a request, or each would displace the one before. */
  requests: Map<Session, Promise<void>>;
  lastError?: unknown;
}

export class Dialer {
  readonly #runtime: Runtime;
  readonly #router: Router;
  readonly #service: RemoteService;
  readonly #stream: ResumableStream;
  readonly #account: Account | undefined;
  readonly #id: Uint8Array;
  /** The instance that has the stream. No other can resume it. */
  #instance: Instance | undefined;
  #session: Session | undefined;
  #stopWatchingSession: Cancel | undefined;
  #requests = 0;

  constructor(
    runtime: Runtime,
    router: Router,
    service: RemoteService,
    stream: ResumableStream,
    account: Account | undefined,
  ) {
    this.#runtime = runtime;
    this.#router = router;
    this.#service = service;
    this.#stream = stream;
    this.#account = account;
    this.#id = runtime.random(16);
    onAbort(stream.finished, () => this.#stopWatchingSession?.());
  }

  /** Resolves once the service has accepted the stream, which is then kept attached. */
  async open(signal: AbortSignal | undefined): Promise<void> {
    const search = this.#newSearch(signal);
    const cancel = this.#runtime.networkClock.after(connectTime, () =>
      search.scope.abort(this.#gaveUp(search)),
    );
    await this.#run(search).finally(cancel);
    this.#keepAttached();
  }

  #gaveUp({ lastError: cause }: Search): VoileError {
    if (this.#service.instances.length > 0) return this.#service.offlineError(cause);
    const message = "The holders of the service's record do not answer. Try again later";
    return new VoileError('unreachable', message, { cause });
  }

  /**
   * Resumes the stream when its carrier is lost. A hop that dies may only fall silent, so the
   * session is pinged whenever traffic pauses.
   */
  #keepAttached(): void {
    const stream = this.#stream;
    let [activeAt, isChecked] = [this.#runtime.now(), false];
    const round = async (signal: AbortSignal): Promise<number> => {
      if (!stream.isAttached) {
        await this.#run(this.#newSearch(signal)).catch((error: unknown) => {
          this.#runtime.reportBug(error);
          stream.reset('lost', error as VoileError);
        });
        return quietTime;
      }
      const left = activeAt + quietTime - this.#runtime.now();
      if (left >= 1) return left;
      // A session closes streams that have no traffic for minutes.
      if (isChecked) stream.acknowledge();
      else this.#runtime.background(this.#session!.check(signal));
      isChecked = true;
      return keepalive;
    };
    const task = new BackgroundTask(this.#runtime, round, stream.finished);
    const wake = (): void => {
      [activeAt, isChecked] = [this.#runtime.now(), false];
      task.wake(stream.isAttached ? quietTime : 0);
    };
    stream.changed.on(wake);
    wake();
  }

  #newSearch(signal: AbortSignal | undefined): Search {
    return { scope: new Scope(this.#stream.finished, signal), tried: [], requests: new Map() };
  }

  async #run(search: Search): Promise<void> {
    const { scope } = search;
    let started = 0;
    const attempt = async (signal: AbortSignal, another: () => void): Promise<void> => {
      try {
        await this.#attempt(search, started++, signal, another);
      } catch (error) {
        if (signal.aborted) throw error;
        search.lastError = error;
        if (this.#isWorthRetrying(error)) another();
        else scope.abort(error as Error);
        throw error;
      }
    };
    try {
      await hedge(attempts, scope.signal, attempt);
    } catch (error) {
      if (scope.signal.reason !== won) throw error;
    } finally {
      scope.abort();
    }
  }

  /** A new stream fails at once on a network that is too small. An open one waits for it. */
  #isWorthRetrying(error: unknown): boolean {
    if (this.#instance) return error instanceof VoileError;
    return hasCode(error, 'unreachable', 'timeout', 'busy', 'bad-data', 'remote-error');
  }

  async #attempt(
    search: Search,
    retries: number,
    signal: AbortSignal,
    onStall: () => void,
  ): Promise<void> {
    const service = this.#service;
    // A service that lost a hop needs a moment to publish its new route.
    if (retries > 0) await this.#runtime.sleep(backoff(retries, retry), signal);
    if (retries === 0 && service.instances.length === 0) {
      await service.refresh('firstHolder', signal);
    }
    // Only all of the holders can show that a service has moved or stopped.
    if (retries > 0 || !this.#choose(search)) await service.refresh('allHolders', signal);
    const instance = this.#choose(search);
    if (!instance) {
      return search.scope.abort(this.#instance ? resetError('stopped') : service.offlineError());
    }
    search.tried.push(instance.key);
    const context = { privacy: service.privacy, signal, onStall };
    const destination = await service.wayTo(instance, context);
    await this.#router.visit(destination, context, (session, _signal, onSilence) => {
      const request = search.requests.get(session) ?? this.#request(search, instance, session);
      search.requests.set(session, request);
      const check = session.check(signal).then((answers) => answers || onSilence());
      this.#runtime.background(check);
      return request;
    });
  }

  #choose({ tried }: Search): Instance | undefined {
    const own = this.#instance;
    if (!own) return this.#service.choose(tried);
    const { instances } = this.#service;
    const newest = instances.find(({ key }) => key === own.key);
    if (newest) return isServing(newest) ? newest : undefined;
    // Its peer has restarted; or another has taken its slot, which does not show that it has stopped.
    return instances.some((each) => isSamePeer(each, own)) ? undefined : own;
  }

  /** Asks an instance for a carrier on this session, and ends the search if it answers. */
  #request(search: Search, instance: Instance, session: Session): Promise<void> {
    const { address, token } = this.#service;
    const { signal } = search.scope;
    const purpose = { instance: instance.key, id: this.#id };
    const resumes = !!this.#instance;
    const carrier = session.open('connect_service', {
      ...purpose,
      client: token,
      attempt: this.#requests++,
      resumes,
      progress: this.#stream.progress,
      user: resumes ? undefined : this.#account && proveUser(this.#account, address, purpose),
    });
    return new Promise((resolve, reject) => {
      const fail = (error: VoileError): void => {
        stopWatching();
        search.requests.delete(session);
        this.#withdraw(carrier, instance);
        reject(error);
      };
      let stopWatching: Cancel = () => {};
      stopWatching = onAbort(signal, () => fail(abortError(signal)));
      carrier.listen({
        message: (message) => {
          const answer = decodeControl(message);
          if (answer?.[0] !== 'ack') return fail(this.#refused(search, answer));
          stopWatching();
          this.#adopt(instance, session);
          search.scope.abort(won);
          this.#stream.attach(carrier, answer[1]);
          resolve();
        },
        drain() {},
        close: () => fail(new VoileError('unreachable', 'The connection to the service was lost')),
      });
    });
  }

  /** Gives up a request. An instance that may have opened a stream for it is told not to wait. */
  #withdraw(carrier: Stream, instance: Instance): void {
    if (this.#instance?.key === instance.key) return carrier.reset();
    answerWith(carrier, ['reset', 'aborted']);
  }

  /** The error for an answer that accepts nothing. It ends the search, unless another may do better. */
  #refused({ scope }: Search, answer: ControlMessage | undefined): VoileError {
    const [kind, reason] = answer ?? [];
    let error = new VoileError('unreachable', 'The service has stopped');
    if (kind === 'reset' && this.#instance) {
      error = resetError(answer![1] as ResetReason);
    } else if (reason === 'not-authorized') {
      const who = this.#account ? 'does not allow that user' : 'is limited to chosen users';
      error = new VoileError(reason, `The service ${who}. Connect \`as\` one whom it allows`);
    } else if (reason === 'busy') {
      error = new VoileError(reason, 'The service has no room for another stream. Try again later');
      const others = this.#service.instances.filter(isServing).length;
      if (others > this.#requests) return error;
    } else if (!this.#instance) {
      return error;
    }
    scope.abort(error);
    return error;
  }

  #adopt(instance: Instance, session: Session): void {
    this.#instance = instance;
    this.#service.preferred = instance.key;
    this.#session = session;
    this.#stopWatchingSession?.();
    // A session that has closed ends its streams by itself, after what they have received.
    this.#stopWatchingSession = session.changed.on(() => {
      if (!session.healthy && !session.closed) this.#stream.detach();
    });
  }
}

/** The reason with which a search that has found a carrier ends. */
const won = new VoileError('aborted', 'Another attempt has found a carrier');
