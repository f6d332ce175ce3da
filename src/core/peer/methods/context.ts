// What every method of the API shares: it checks arguments, gives each operation its privacy and
// its deadline, and lets nothing but a `VoileError` out.
import {
  checkFlag,
  checkOptions,
  checkRange,
  checkSignal,
  checkString,
  invalid,
} from '../../../api/arguments.js';
import { toVoileError, transactionEnded, VoileError } from '../../../api/errors.js';
import type { PageOptions } from '../../../api/key-value.js';
import type { NetworkOptions, Subscription } from '../../../api/basics.js';
import type { DataParts } from '../assemble-data.js';
import type { NetworkParts } from '../assemble-network.js';
import type { ReadingParts } from '../assemble-reading.js';
import { toHex } from '../../base/crypto/bytes.js';
import { limits } from '../../base/limits.js';
import { withDeadline, type OperationContext } from '../../net/onion/operation-context.js';
import {
  namesHops,
  parseSafety,
  type Privacy,
  type SafetyChoice,
} from '../../net/onion/privacy.js';
import type { Cancel } from '../../base/platform.js';
import { onAbort, Scope, throwIfAborted } from '../../../common/abort.js';
import { Locks } from '../../../common/semaphore.js';
import type { ResumeState } from '../../base/runtime/resume-state.js';
import type { Paging } from '../../../common/sorted.js';

export interface ParsedOptions {
  privacy: Privacy;
  signal: AbortSignal | undefined;
}

/** The life of a transaction, which takes no more calls once it has begun to end. */
interface TransactionLife {
  signal: AbortSignal;
  end(): void;
}

/**
 * The queues in which calls wait. A call waits only behind others of its kind, and a message only
 * behind those to the same target.
 */
type CallQueue = 'reads' | 'local reads' | 'writes' | 'updates' | 'fetches' | `to ${string}`;

export const pageOptions = ['after', 'limit', 'reverse', 'values'] as const;

let programs = 0;

/** One program's use of a peer. Each tab that shares a peer has its own. */
export class ApiSession<Parts extends NetworkParts = NetworkParts> {
  readonly parts: Parts;
  readonly safety: SafetyChoice;

  /** Fires when the program or the peer ends. */
  readonly signal: AbortSignal;
  readonly resumeState: ResumeState | undefined;
  /** The routes that this program has made. */
  readonly routes = new Set<string>();
  /** Two programs' messages share no circuit, so that neither waits for the other. */
  readonly messageGroup = `messages ${++programs}`;
  readonly #queues = new Locks<CallQueue>(limits.operation.waiting, limits.operation.atOnce);
  readonly #recordQueues = new Locks<string>(
    limits.operation.waiting,
    limits.operation.atOnceInRecord,
  );
  #transactions = 0;

  constructor(
    parts: Parts,
    safety: SafetyChoice,
    tab?: { signal: AbortSignal; resumeState?: ResumeState },
  ) {
    this.parts = parts;
    this.safety = safety;
    this.signal = new Scope(parts.runtime.signal, tab?.signal).signal;
    this.resumeState = tab?.resumeState;
  }

  /**
   * Wraps a public method, so that it fails once the session has ended, and only with a
   * `VoileError`.
   */
  readonly method =
    <Arguments extends unknown[], Result>(run: (...args: Arguments) => Result | Promise<Result>) =>
    async (...args: Arguments): Promise<Result> => {
      const { signal } = this;
      try {
        throwIfAborted(signal);
        return await run(...args);
      } catch (error) {
        throwIfAborted(signal);
        throw toVoileError(error);
      }
    };

  /**
   * Checks a call's options. Calls with different `isolation` share no circuit. `others` names the
   * options that are allowed beside `signal` and `safety`.
   */
  readonly parseOptions = <Options extends NetworkOptions>(
    options: Options | undefined,
    isolation: string,
    ...others: (keyof Options & string)[]
  ): ParsedOptions => {
    const given = checkOptions('options', options, ['signal', 'safety', ...others]);
    const { hops, fresh, cover, oneOperator } = parseSafety(given.safety, this.safety);
    // A call's background work goes on after it, with the peer's own choice.
    if (hops > 0 && oneOperator !== this.safety.oneOperator) {
      throw invalid('safety', 'oneOperator holds for the whole peer: give it to createPeer');
    }
    if (cover && !this.safety.cover) {
      throw invalid('safety', 'cover traffic must run before it is needed: give it to createPeer');
    }
    const signal = checkSignal(given.signal);
    throwIfAborted(signal);
    return {
      privacy: {
        hops,
        fresh,
        hasExactHops: namesHops(given.safety),
        isStricter: hops > this.safety.hops,
        isolation: fresh ? `fresh ${toHex(this.parts.runtime.random(16))}` : isolation,
      },
      signal,
    };
  };

  /** Runs `work` under the usual deadline. `what` names the operation in the error. */
  readonly operation = <T>(
    what: string,
    given: ParsedOptions,
    work: (context: OperationContext) => Promise<T>,
  ): Promise<T> => withDeadline(this.parts.runtime, limits.operation.time, what, given, work);

  /**
   * Starts a call when it reaches the front of its queue. Its deadline starts only then, so waiting
   * in a burst uses none of it.
   */
  readonly enqueue = <T>(
    queue: CallQueue,
    { signal }: Pick<ParsedOptions, 'signal'>,
    call: () => Promise<T>,
  ): Promise<T> => this.#queues.run(queue, call, signal);

  readonly readOperation: ApiSession['operation'] = (what, given, work) =>
    this.enqueue('reads', given, () => this.operation(what, given, work));

  /** The writes to one record, named by its ID or its owner, start in the order of their calls. */
  readonly writeOperation =
    (record: string): ApiSession['operation'] =>
    (what, given, work) =>
      this.#recordQueues.run(
        record,
        () => this.enqueue('writes', given, () => this.operation(what, given, work)),
        given.signal,
      );

  /**
   * An update starts after earlier writes to its record, but does not hold up later ones: its
   * function may write too.
   */
  readonly updateOperation =
    (record: string): ApiSession['operation'] =>
    async (what, given, work) => {
      await this.writeOperation(record)(what, given, async () => {});
      return this.enqueue('updates', given, () => this.operation(what, given, work));
    };

  beginTransaction(signal?: AbortSignal): TransactionLife {
    if (this.#transactions >= limits.transactions.open) {
      throw new VoileError(
        'busy',
        `A peer keeps at most ${limits.transactions.open} transactions open`,
      );
    }
    const scope = new Scope(this.signal, signal);
    this.#transactions++;
    onAbort(scope.signal, () => this.#transactions--);
    return { signal: scope.signal, end: () => scope.abort(transactionEnded()) };
  }
}

export type ReadingSession = ApiSession<NetworkParts & ReadingParts>;
export type DataSession = ApiSession<NetworkParts & DataParts>;

export function subscription(cancel: Cancel): Subscription {
  return { cancel: async () => cancel() };
}

export function parsePaging({
  after,
  limit = limits.values.pageKeys,
  reverse,
  values,
}: PageOptions = {}): Paging {
  return {
    after: after === undefined ? after : checkString('after', after),
    limit: checkRange('limit', limit, 1, limits.values.mostPageKeys),
    reverse: !!checkFlag('reverse', reverse),
    values: !!checkFlag('values', values),
  };
}
