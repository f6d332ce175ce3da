// The circuits that this peer has opened, kept so that later calls cost no public-key work.
import { hasCode, VoileError } from '../../../api/errors.js';
import { limits } from '../../base/limits.js';
import type { Session } from '../link/session.js';
import type { Connector } from '../routing/connector.js';
import { abortable } from '../../../common/abort.js';
import { hedge } from '../../base/runtime/hedge.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { isHybrid } from '../../base/wire/dial-info.js';
import { openCircuit, type CircuitPlan } from './circuit.js';
import { noAnswerFrom } from './target.js';

interface Pooled {
  opening: Promise<Session>;
  session?: Session;
  /** Whether the circuit passes a hop by a header of version 1, beyond the sender's own path. */
  hasHeader: boolean;
}

export class CircuitPool {
  readonly #runtime: Runtime;
  readonly #connector: Connector;
  readonly #circuits = new Map<string, Pooled>();

  constructor(runtime: Runtime, connector: Connector) {
    this.#runtime = runtime;
    this.#connector = connector;
  }

  /** For each open circuit, the oldest version that it uses beyond the sender's own path. */
  versions(): number[] {
    return [...this.#circuits.values()].flatMap(({ session, hasHeader }) =>
      session ? [hasHeader ? 1 : session.version] : [],
    );
  }

  /** An open circuit that is not stalled, if there is one. */
  find(key: string): Session | undefined {
    const session = this.#circuits.get(key)?.session;
    return session?.healthy ? session : undefined;
  }

  /** Callers with one key share one opening, which outlives any one caller's signal. */
  open(key: string, plan: CircuitPlan, signal: AbortSignal): Promise<Session> {
    const pooled = this.#circuits.get(key);
    const usable = pooled && (!pooled.session || pooled.session.healthy);
    return abortable((usable ? pooled : this.#start(key, plan)).opening, signal);
  }

  #start(key: string, plan: CircuitPlan): Pooled {
    const opening = this.#runtime
      .within(limits.onion.circuitOpenTime, 'Opening a circuit', undefined, (signal) =>
        this.#open(plan, signal),
      )
      .catch((cause: unknown) => {
        if (!hasCode(cause, 'timeout')) throw cause;
        throw new VoileError('timeout', noAnswerFrom(plan.target), { cause });
      });
    const { hops, target } = plan;
    const hasHeader =
      hops.some(({ version }) => !isHybrid(version)) || ('route' in target && !target.route.ticket);
    const pooled: Pooled = { opening, hasHeader };
    const forget = (): void => {
      if (this.#circuits.get(key) === pooled) this.#circuits.delete(key);
    };
    opening.then((session) => {
      pooled.session = session;
      session.onClose(forget);
    }, forget);
    this.#circuits.delete(key);
    this.#circuits.set(key, pooled);
    if (this.#circuits.size > limits.onion.ownCircuits) this.#evictOldest();
    return pooled;
  }

  /**
   * Opens a circuit. A hop may drop some circuits and still pass every probe; since a private route
   * offers no other way, its opening is retried.
   */
  #open(plan: CircuitPlan, signal: AbortSignal): Promise<Session> {
    const { circuitOpenTime, reopenTime } = limits.onion;
    const tries = 'route' in plan.target ? circuitOpenTime / reopenTime : 1;
    return hedge(tries, signal, (trying, another) => {
      const cancel = this.#runtime.networkClock.after(reopenTime, another);
      return openCircuit(this.#runtime, this.#connector, plan, trying).finally(cancel);
    });
  }

  #evictOldest(): void {
    const [key, { opening }] = this.#circuits.entries().next().value!;
    this.#circuits.delete(key);
    this.#runtime.background(opening.then((session) => session.closeWhenIdle()));
  }
}
