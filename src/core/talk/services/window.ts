import { limits } from '../../base/limits.js';

const { firstWindow, maxWindow, windowBudget } = limits.services;

/** The bytes by which all of a peer's windows together may still grow. */
export interface WindowBudget {
  free: number;
}

/** How many bytes one direction of a stream may buffer. It grows while the peer's budget lasts. */
export class Window {
  size: number = firstWindow;
  readonly #budget: WindowBudget;

  constructor(budget: WindowBudget) {
    this.#budget = budget;
  }

  growTo(wanted: number): void {
    const growth = Math.min(Math.min(wanted, maxWindow) - this.size, this.#budget.free);
    if (growth <= 0) return;
    this.size += growth;
    this.#budget.free -= growth;
  }

  /** Grows before any need has shown, which leaves half of the budget to those that show one. */
  growIfPlenty(wanted: number): void {
    if (this.#budget.free > windowBudget / 2) this.growTo(wanted);
  }

  release(): void {
    this.#budget.free += this.size - firstWindow;
    this.size = firstWindow;
  }
}
