// What a client knows of one service: its instances, and the way to each.
import { VoileError } from '../../../api/errors.js';
import { abortable } from '../../../common/abort.js';
import { limits } from '../../base/limits.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { withDeadline, type OperationContext } from '../../net/onion/operation-context.js';
import type { Privacy } from '../../net/onion/privacy.js';
import type { Destination, Router } from '../../net/onion/router.js';
import type { ServiceKeys } from './address.js';
import {
  isServing,
  ServiceRecord,
  type Instance,
  type ServiceRecordParts,
  type Sources,
} from './service-record.js';

const { publishInterval, clientIdleTime } = limits.services;

export interface ClientParts extends ServiceRecordParts {
  router: Router;
}

export class RemoteService {
  readonly address: string;
  readonly privacy: Privacy;
  /** Empty until the record has been read. */
  instances: Instance[] = [];
  /** The instance that took the last stream. It gets the next too, on the circuit that is open. */
  preferred: Instance['key'] | undefined;
  /** The streams that are open, or being opened. */
  streams = 0;
  readonly #runtime: Runtime;
  readonly #parts: ClientParts;
  readonly #record: ServiceRecord;
  readonly #reads = new Map<Sources, Promise<void>>();
  #token: Uint8Array | undefined;
  #usedAt = -Infinity;

  constructor(runtime: Runtime, parts: ClientParts, keys: ServiceKeys, privacy: Privacy) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#record = new ServiceRecord(runtime, parts, keys);
    this.address = keys.address;
    this.privacy = privacy;
  }

  /** Names this client to the service, which keeps a place for it. See `ClientTable`. */
  get token(): Uint8Array {
    return (this.#token ??= this.#runtime.random(16));
  }

  /** Counts a stream until the result is called. After a pause, the client is a stranger again. */
  use(): () => void {
    if (this.streams++ === 0 && this.#runtime.now() - this.#usedAt > clientIdleTime) {
      this.#token = this.preferred = undefined;
      this.instances = [];
    }
    return () => {
      this.streams--;
      this.#usedAt = this.#runtime.now();
    };
  }

  /** Reads the record. Streams that ask at the same time share one read. */
  refresh(from: Sources, signal: AbortSignal): Promise<void> {
    const read = async (context: OperationContext): Promise<void> => {
      this.instances = await this.#record.read(context, from);
    };
    const reading =
      this.#reads.get(from) ??
      withDeadline(
        this.#runtime,
        limits.records.syncTime,
        'Finding the service',
        this,
        read,
      ).finally(() => this.#reads.delete(from));
    this.#reads.set(from, reading);
    return abortable(reading, signal);
  }

  /**
   * An instance for a new stream. The first is drawn from those seen lately, which shares the load
   * among them. After that they take turns, starting with the one that was seen last.
   */
  choose(tried: readonly Instance['key'][]): Instance | undefined {
    const serving = this.instances.filter(isServing);
    if (tried.length > 0) {
      const triesOf = ({ key }: Instance): number => tried.filter((each) => each === key).length;
      return serving.toSorted((left, right) => triesOf(left) - triesOf(right))[0];
    }
    const lately = serving.filter(({ seen }) => seen >= serving[0]!.seen - 2 * publishInterval);
    return (
      serving.find(({ key }) => key === this.preferred) ??
      lately[this.#runtime.random(1)[0]! % lately.length]
    );
  }

  async wayTo({ route, peer }: Instance, context: OperationContext): Promise<Destination> {
    return route ? { route } : { peer: await this.#parts.holders.locate(peer!, context) };
  }

  offlineError(cause?: unknown): VoileError {
    if (this.instances.length === 0) {
      const message =
        'No service was found at that address: it has never been online on this network, or not for a long time';
      return new VoileError('unreachable', message);
    }
    const seen = new Date(Math.max(...this.instances.map((each) => each.seen)));
    const state = this.instances.some(isServing) ? 'does not answer' : 'has stopped';
    const time = seen.toISOString().replace(/\.\d+Z$/, 'Z');
    const message = `The service ${state}. It was last seen at ${time}. Try again later`;
    return new VoileError('unreachable', message, { cause });
  }
}
