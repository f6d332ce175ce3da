// Bounds the circuits that a service's clients keep open. A route's entry carries only some hundreds,
// and a client who is already there needs a new one whenever its path changes.
import { limits } from '../../base/limits.js';
import type { Session } from '../../net/link/session.js';

const { circuits, circuitsPerClient } = limits.services;

export class CircuitTable {
  /** The token of each circuit's client. The circuit that was used longest ago comes first. */
  readonly #tokens = new Map<Session, string>();

  /**
   * Notes a request on a circuit, and closes idle ones beyond the bound. Gives false if the table
   * is still full, and the circuit is more than its client's share.
   */
  use(session: Session, token: string): boolean {
    if (!this.#tokens.delete(session)) session.onClose(() => this.#tokens.delete(session));
    this.#tokens.set(session, token);
    for (const other of this.#tokens.keys()) {
      if (this.#tokens.size <= circuits) return true;
      other.closeWhenIdle();
    }
    return [...this.#tokens.values()].filter((each) => each === token).length <= circuitsPerClient;
  }
}
