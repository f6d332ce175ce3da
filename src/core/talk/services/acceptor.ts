// Answers the `connect_service` requests for one instance: admits new streams, and resumes others.
import { onAbort } from '../../../common/abort.js';
import { Recent } from '../../../common/recent.js';
import { toHex } from '../../base/crypto/bytes.js';
import { limits } from '../../base/limits.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { encode } from '../../base/wire/cbor.js';
import type { StreamRequest } from '../../base/wire/operations.js';
import type { ControlMessage } from '../../base/wire/services.js';
import type { Caller } from '../../net/link/handlers.js';
import type { Stream } from '../../net/link/stream.js';
import { CircuitTable } from './circuit-table.js';
import { ClientTable } from './client-table.js';
import type { DuplexHandler } from './duplex.js';
import { ResumableStream } from './resumable-stream.js';
import { provenUser } from './user-proof.js';
import type { WindowBudget } from './window.js';

type Opening = StreamRequest<'connect_service'>;

/** One call of `listen`. */
export interface Registration {
  handler: DuplexHandler<ResumableStream>;
  allow: ReadonlySet<string> | undefined;
  /** Ends the registration and its streams. */
  signal: AbortSignal;
}

export class Acceptor {
  /** The newest gets the new streams. */
  readonly registrations = new Set<Registration>();
  readonly #runtime: Runtime;
  readonly #budget: WindowBudget;
  readonly #address: string;
  readonly #clients: ClientTable;
  readonly #circuits = new CircuitTable();
  readonly #streams = new Map<string, { stream: ResumableStream; attempt: number }>();
  readonly #lastMessages = new Recent<string, ControlMessage>(limits.services.finishedStreams);

  constructor(runtime: Runtime, budget: WindowBudget, address: string) {
    this.#runtime = runtime;
    this.#budget = budget;
    this.#address = address;
    this.#clients = new ClientTable(runtime);
  }

  accept(request: Opening, carrier: Stream, { origin, session }: Caller): void {
    const hasRoom = origin === 'link' || this.#circuits.use(session, toHex(request.client));
    // The ID is random, and travels only inside the session. So it shows that a client is the
    // stream's own.
    const id = toHex(request.id);
    const open = this.#streams.get(id);
    if (!open) {
      const last = this.#lastMessages.get(id);
      const refusal =
        last ?? (request.resumes ? ['reset', 'lost'] : this.#open(request, carrier, hasRoom));
      if (refusal) answerWith(carrier, refusal);
    } else if (request.attempt > open.attempt && !open.stream.isPast(request.progress)) {
      open.attempt = request.attempt;
      open.stream.attach(carrier, request.progress);
    } else {
      // Another request has overtaken this one.
      carrier.reset();
    }
  }

  /** Gives a refusal, unless the stream was opened. */
  #open(request: Opening, carrier: Stream, hasRoom: boolean): ControlMessage | undefined {
    const registration = [...this.registrations].at(-1);
    if (!registration) return ['reset', 'stopped'];
    const { handler, allow, signal } = registration;
    const user = request.user && provenUser(this.#runtime, request.user, this.#address, request);
    if ((request.user && !user) || (allow && !allow.has(user ?? ''))) {
      return [null, 'not-authorized'];
    }
    const release = hasRoom && this.#clients.admit(toHex(request.client));
    if (!release) return [null, 'busy'];

    const id = toHex(request.id);
    const stream = new ResumableStream(this.#runtime, this.#budget, 'service');
    this.#streams.set(id, { stream, attempt: request.attempt });
    onAbort(stream.finished, () => {
      release();
      this.#streams.delete(id);
      this.#lastMessages.set(id, stream.lastMessage!);
    });
    stream.endWith(signal);
    stream.attach(carrier, request.progress);
    handler(stream, { address: this.#address, user });
    return undefined;
  }
}

export function answerWith(carrier: Stream, message: ControlMessage): void {
  carrier.send(encode(message));
  carrier.close();
}
