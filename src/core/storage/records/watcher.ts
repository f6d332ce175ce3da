// Keeps a part of the local copy current. A watch is a stream to each of a few holders. Whenever
// one is lost, and every few minutes, it is set up anew and then reads what it may have missed.
import { abortError, hasCode, VoileError } from '../../../api/errors.js';
import { fromHex } from '../../base/crypto/bytes.js';
import type { Signer } from '../../base/crypto/suite.js';
import { limits } from '../../base/limits.js';
import type { Bidder } from '../../base/pricing/payments.js';
import type { Payment, Quote } from '../../base/wire/payments.js';
import type { Session } from '../../net/link/session.js';
import type { Privacy } from '../../net/onion/privacy.js';
import {
  withDeadline,
  isOutage,
  type OperationContext,
} from '../../net/onion/operation-context.js';
import type { Attachment } from '../../net/routing/attachment.js';
import { onAbort, Scope } from '../../../common/abort.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { BackgroundTask } from '../../../common/background-task.js';
import { backoff } from '../../../common/backoff.js';
import { decode } from '../../base/wire/cbor.js';
import type { DialInfo } from '../../base/wire/dial-info.js';
import { valueChanged } from '../../base/wire/operations.js';
import type { Proof } from '../../base/wire/records.js';
import type { RecordName } from './entry.js';
import { prove } from './write-proof.js';
import type { Reader, RecordParts } from './reader.js';

const { records, operation } = limits;

export interface WatcherParts extends RecordParts {
  attachment: Attachment;
  reader: Reader;
  payer: Bidder;
}

/** What gets a watch a place at a holder whose free ones are taken. */
interface Admission {
  proof?: Proof;
  payment?: Payment;
}

export interface Watched {
  record: RecordName;
  key: string;
  /** A writer of the record, for whom holders keep room. */
  signer?: () => Signer | undefined;
  /**
   * Opens a further stream beside the watch, at each holder that is watched. The watch there counts
   * as accepted once this resolves. Both end together: when `signal` fires, or `lose` is called.
   */
  beside?: (
    session: Session,
    holder: DialInfo,
    signal: AbortSignal,
    lose: () => void,
  ) => Promise<void>;
  /** Is called with the holders each time that the watch is in place and the copy up to date. */
  onSynced?: (holders: DialInfo[]) => void;
}

export class Watcher {
  readonly #runtime: Runtime;
  readonly #parts: WatcherParts;
  readonly #watched: Watched;
  readonly #privacy: Privacy;
  readonly #life: AbortSignal;
  readonly #task: BackgroundTask;
  /** Aborting this closes the streams that the last round opened. */
  #streams: Scope | undefined;
  #losses = 0;
  #lostAt = 0;

  /** The watcher runs from `start` until the context's signal fires. */
  constructor(
    runtime: Runtime,
    parts: WatcherParts,
    watched: Watched,
    { privacy, signal: life }: OperationContext,
  ) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#watched = watched;
    this.#privacy = privacy;
    this.#life = life;
    this.#task = new BackgroundTask(runtime, () => this.#round(operation.time), life);
    onAbort(life, parts.copies.hold(watched.record.id));
  }

  /** Resolves once the watch is in place, or once it is clear that it must wait for the network. */
  async start(): Promise<void> {
    try {
      this.#task.wake(await this.#round(records.syncTime));
    } catch (error) {
      if (!isOutage(error, { privacy: this.#privacy, signal: this.#life })) throw error;
      this.#task.wake(operation.retry.first);
    }
    const { attachment } = this.#parts;
    onAbort(
      this.#life,
      attachment.changed.on(() => this.#task.wake()),
    );
  }

  #round(time: number): Promise<number> {
    const { holders, reader } = this.#parts;
    const { record, key, onSynced } = this.#watched;
    const lasting = { privacy: this.#privacy, signal: this.#life };
    return withDeadline(this.#runtime, time, 'Setting up a watch', lasting, async (context) => {
      const closest = await holders.find(record.id, context);
      const streams = new Scope(this.#life);
      const subscribed = await this.#subscribe(closest, streams.signal, context);
      const [kept, dropped] = subscribed ? [streams, this.#streams] : [this.#streams, streams];
      this.#streams = kept;
      dropped?.abort();
      // If no holder took the watch, this read is all there is until the next try.
      const synced = await reader.sync({ record, key, below: true }, context);
      if (!subscribed) throw new VoileError('unreachable', 'No holder took the watch');
      onSynced?.(synced.holders);
      const due = this.#runtime.renewals.next(this.#privacy.isolation, records.watchRenewal);
      return due - this.#runtime.now();
    });
  }

  /**
   * Sets the watch up anew, with backoff: a holder that keeps dropping it must not keep this peer
   * busy.
   */
  #renewAfterLoss(): void {
    if (this.#runtime.now() - this.#lostAt > 2 * operation.retry.last) this.#losses = 0;
    this.#lostAt = this.#runtime.now();
    this.#task.wake(backoff(++this.#losses, limits.operation.retry));
  }

  /** Watches at the closest holders, taking the next one in place of each that fails. */
  async #subscribe(
    closest: DialInfo[],
    life: AbortSignal,
    { signal, onProgress }: OperationContext,
  ): Promise<boolean> {
    const watchAt = (peer: DialInfo, timed: AbortSignal, admission: Admission): Promise<void> => {
      const scope = new Scope(timed);
      const context = {
        privacy: this.#privacy,
        signal: scope.signal,
        onStall: () => scope.abort(),
      };
      return this.#parts.router.visit({ peer }, context, (session, opening, onStall) =>
        this.#watchOn(session, peer, admission, life, opening, onStall),
      );
    };
    const watchAtNext = async (): Promise<boolean> => {
      const holder = closest.shift();
      if (!holder || signal.aborted) return false;
      try {
        const outer = { privacy: this.#privacy, signal, onProgress };
        await withDeadline(this.#runtime, records.watchAcceptTime, 'Watching', outer, (timed) =>
          this.#getPlace(holder, (admission) => watchAt(holder, timed.signal, admission), timed),
        );
        return true;
      } catch (error) {
        this.#runtime.reportBug(error);
        return watchAtNext();
      }
    };
    const results = await Promise.all(Array.from({ length: records.watchedHolders }, watchAtNext));
    return results.includes(true);
  }

  /** Asks for a free place, then pays for one, and at last asks for one of those kept for writers. */
  async #getPlace(
    holder: DialInfo,
    watch: (admission: Admission) => Promise<void>,
    context: OperationContext,
  ): Promise<void> {
    const { router, payer } = this.#parts;
    const { record, signer } = this.#watched;
    const isAccepted = (payment?: Payment): Promise<true | undefined> =>
      watch({ payment }).then(
        () => true,
        (error: unknown) => {
          if (!hasCode(error, 'busy')) throw error;
          return undefined;
        },
      );
    const askPrice = (): Promise<Quote> =>
      router.call({ peer: holder }, 'get_watch_price', {}, context);
    if ((await isAccepted()) ?? (await payer.bid(holder.id, askPrice, isAccepted, context))) return;
    // A writer shows itself only to a holder that has turned it away.
    const writer = signer?.();
    if (!writer) throw new VoileError('busy', 'The holder has no room for the watch');
    return watch({ proof: prove(writer, record, { purpose: 'watch', holder: holder.id }) });
  }

  /** Resolves once the holder has accepted. The stream then stays open until `life` fires. */
  #watchOn(
    session: Session,
    holder: DialInfo,
    admission: Admission,
    life: AbortSignal,
    opening: AbortSignal,
    onStall: () => void,
  ): Promise<void> {
    const { record, key, beside } = this.#watched;
    return new Promise((resolve, reject) => {
      const stream = session.open('watch_value', {
        record: record.id,
        address: fromHex(key),
        ...admission,
      });
      const scope = new Scope(life);
      let accepted = false;
      const lose = (): void => {
        const isRefused = !accepted && session.healthy;
        scope.abort(new VoileError(isRefused ? 'busy' : 'unreachable', 'The watch was lost'));
        if (accepted) this.#renewAfterLoss();
      };
      const stopOpening = onAbort(opening, () => scope.abort());
      const stopChecking = session.changed.on(() => {
        if (!session.healthy) (accepted ? lose : onStall)();
      });
      this.#runtime.background(session.check(scope.signal));
      onAbort(scope.signal, () => {
        stopOpening();
        stopChecking();
        stream.reset();
        reject(abortError(scope.signal));
      });
      const accept = (): void => {
        accepted = true;
        stopOpening();
        resolve();
      };
      const besideAccepted = beside?.(session, holder, scope.signal, lose);
      besideAccepted?.catch((error: Error) => scope.abort(error));
      stream.listen({
        message: (message) => {
          const [, change] = decode(valueChanged, message) ?? [];
          if (!change) return lose();
          if (besideAccepted) besideAccepted.then(accept, () => {});
          else accept();
          // The holder gets no credit until the entries are saved, which bounds what can wait.
          stream.pause();
          const merging = this.#parts.copies.merge(record, change.entries);
          // What could not be saved is read when the watch is set up anew.
          merging.catch(lose);
          this.#runtime.background(merging.finally(() => stream.resume()));
        },
        drain() {},
        close: lose,
      });
    });
  }
}
