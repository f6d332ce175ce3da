// Tells a network whose relays come and go from an attack on this peer's steady hops. It follows a
// control group: relays that were drawn at random, and have no role for this peer. Whoever stops only
// the steady hops leaves those standing.
import type { PeerId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import type { Table } from '../routing/table.js';

const { controlGroup, goneShare, fewestGone, leastTime } = limits.onion.turnover;

export class Turnover {
  readonly #runtime: Runtime;
  readonly #table: Table;
  readonly #group = new Set<PeerId>();
  #startedAt: number;

  constructor(runtime: Runtime, table: Table) {
    this.#runtime = runtime;
    this.#table = table;
    this.#startedAt = runtime.now();
    table.drew.on(() => this.#fill());
  }

  /** Whether much of the control group has gone. A new group then begins. */
  hasHappened(): boolean {
    const controls = [...this.#group].filter((id) => !this.#table.pinned.has(id));
    const gone = controls.filter((id) => !this.#table.get(id)?.alive).length;
    const isTooSoon = this.#runtime.now() - this.#startedAt < leastTime;
    if (isTooSoon || gone < Math.max(fewestGone, goneShare * controls.length)) return false;
    this.#startedAt = this.#runtime.now();
    this.#group.clear();
    this.#fill();
    return true;
  }

  #fill(): void {
    for (const { info, drawn } of this.#table.alive()) {
      if (drawn && this.#group.size < controlGroup) this.#group.add(info.id);
    }
  }
}
