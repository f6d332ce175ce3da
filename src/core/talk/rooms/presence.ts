// Who else is in a room. A visitor is present for as long as any channel shows it, so one holder
// that fails changes nothing, and no member needs to send heartbeats to all the others.
import { limits } from '../../base/limits.js';
import type { Cancel } from '../../base/platform.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { Emitter } from '../../../common/emitter.js';
import type { Channel } from './channel.js';
import type { Signal } from './signals.js';

interface Visitor {
  newest: Signal;
  /** How many channels, or places in one, show the visitor. */
  sources: number;
  cancelRemoval?: Cancel;
}

export class Presence {
  readonly changed = new Emitter();
  readonly #runtime: Runtime;
  readonly #visitors = new Map<string, Visitor>();
  /** For each channel, the visitor at each of the numbers that its holder gave out. */
  readonly #shown = new Map<Channel, Map<number, Visitor>>();

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  /** The newest presence of each visitor, in order of arrival. */
  signals(): Signal[] {
    return Array.from(this.#visitors.values(), ({ newest }) => newest);
  }

  /** Takes what a channel shows at one of its numbers. */
  show(channel: Channel, number: number, signal: Signal | undefined): void {
    const shown = this.#shown.get(channel) ?? new Map<number, Visitor>();
    this.#shown.set(channel, shown);
    const before = shown.get(number);
    shown.delete(number);
    const visitor = signal?.presence && this.#add(signal);
    if (visitor) shown.set(number, visitor);
    if (before) this.#release(before);
    if (shown.size > limits.rooms.members * limits.rooms.channelsPerMember) channel.close();
  }

  forget(channel: Channel): void {
    for (const visitor of this.#shown.get(channel)?.values() ?? []) this.#release(visitor);
    this.#shown.delete(channel);
  }

  #add(signal: Signal): Visitor | undefined {
    const known = this.#visitors.get(signal.visitor);
    if (!known && this.#visitors.size >= 4 * limits.rooms.members) return undefined;
    const visitor = known ?? { newest: signal, sources: 0 };
    const isNews = !known || signal.number > known.newest.number;
    this.#visitors.set(signal.visitor, visitor);
    visitor.sources++;
    visitor.cancelRemoval?.();
    if (isNews) {
      visitor.newest = signal;
      this.changed.emit();
    }
    return visitor;
  }

  /** A visitor stays for a moment after its last source, since it may only be reconnecting. */
  #release(visitor: Visitor): void {
    if (--visitor.sources > 0) return;
    visitor.cancelRemoval = this.#runtime.after(limits.rooms.departureTime, () => {
      this.#visitors.delete(visitor.newest.visitor);
      this.changed.emit();
    });
  }
}
