import { abortable, type Cancel } from './abort.js';

export class Emitter<Event = void> {
  readonly #listeners = new Set<{ call: (event: Event) => void }>();

  get size(): number {
    return this.#listeners.size;
  }

  on(call: (event: Event) => void): Cancel {
    const listener = { call };
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  emit(event: Event): void {
    for (const listener of Array.from(this.#listeners)) {
      if (this.#listeners.has(listener)) listener.call(event);
    }
  }

  /** Resolves once `condition` holds, testing it now and after each event. */
  async until(condition: () => boolean, signal: AbortSignal): Promise<void> {
    if (condition()) return;
    let cancel: Cancel | undefined;
    const met = new Promise<void>((resolve) => {
      cancel = this.on(() => condition() && resolve());
    });
    await abortable(met, signal).finally(cancel);
  }
}
