// The push subscriptions of a host, by ticket. They lie in its relay's store, and so in its backups.
import { hasCode } from '../../api/errors.js';
import type { Tables } from '../../api/tables.js';
import { BackgroundTask } from '../../common/background-task.js';
import type { Parts } from '../../hosts/node/relay-entry.js';
import type { BrowserSubscription } from '../../social/push/calls.js';
import { toolLimits } from '../limits.js';

export const pushTable = 'push';
const column = 'subscriptions';
const { subscriptions: most, subscriptionLife, sweepInterval } = toolLimits.push;

type Row = { subscription: BrowserSubscription; muted: string[]; renewed: number };

export class PushSubscriptions {
  readonly #runtime: Parts['runtime'];
  readonly #tables: Tables;
  /** When each was last renewed. The rest of a row is read when it is needed. */
  readonly #renewed = new Map<string, number>();

  constructor(runtime: Parts['runtime'], tables: Tables) {
    this.#runtime = runtime;
    this.#tables = tables;
  }

  async restore(): Promise<void> {
    let after: string | undefined;
    do {
      const page = await this.#tables.keys(pushTable, column, { after, values: true });
      for (const [at, ticket] of page.keys.entries()) {
        this.#renewed.set(ticket, (page.values![at] as Row).renewed);
      }
      after = page.next;
    } while (after !== undefined);
    new BackgroundTask(this.#runtime, () => this.#sweep()).wake();
  }

  has(ticket: string): boolean {
    return this.#renewed.has(ticket);
  }

  async get(ticket: string): Promise<Row | undefined> {
    if (!this.has(ticket)) return undefined;
    return (await this.#tables.get(pushTable, column, ticket)) as Row | undefined;
  }

  /** Gives false if there is no room, in the table or on the disk. */
  async set(ticket: string, subscription: BrowserSubscription, muted: string[]): Promise<boolean> {
    const isNew = !this.has(ticket);
    if (isNew && this.#renewed.size >= most) return false;
    const renewed = this.#runtime.wall();
    this.#renewed.set(ticket, renewed);
    try {
      await this.#tables.put(pushTable, column, ticket, { subscription, muted, renewed });
      return true;
    } catch (error) {
      if (isNew) this.#renewed.delete(ticket);
      if (hasCode(error, 'quota-exceeded')) return false;
      throw error;
    }
  }

  async delete(ticket: string): Promise<void> {
    if (!this.has(ticket)) return;
    await this.#tables.delete(pushTable, column, ticket);
    this.#renewed.delete(ticket);
  }

  async #sweep(): Promise<number> {
    for (const [ticket, renewed] of this.#renewed) {
      if (this.#runtime.wall() - renewed > subscriptionLife) await this.delete(ticket);
    }
    return sweepInterval;
  }
}
