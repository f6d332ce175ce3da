// Paces a host's pushes. Anyone who has a user's ID can ask for one, so there is a pause for each
// subscription, and a rate for the whole host.
import { backoff } from '../../common/backoff.js';
import { Locks, Semaphore } from '../../common/semaphore.js';
import { TokenBucket, type Parts } from '../../hosts/node/relay-entry.js';
import type { BrowserSubscription } from '../../social/push/calls.js';
import { toolLimits } from '../limits.js';
import type { Outcome, PushPoster } from './push-client.js';
import type { PushSubscriptions } from './push-subscriptions.js';

const limits = toolLimits.push;

export class PushQueue {
  readonly #runtime: Parts['runtime'];
  readonly #subscriptions: PushSubscriptions;
  readonly #poster: PushPoster;
  /** The tickets that are being served or are pausing, and whether another push is due for each. */
  readonly #active = new Map<string, boolean>();
  readonly #rate: TokenBucket;
  readonly #slots = new Semaphore(limits.postsAtOnce, limits.subscriptions);
  /** A service that is slow to answer takes only some of the slots. */
  readonly #services = new Locks<string>(limits.subscriptions, limits.postsAtOnceToService);

  constructor(runtime: Parts['runtime'], subscriptions: PushSubscriptions, poster: PushPoster) {
    this.#runtime = runtime;
    this.#subscriptions = subscriptions;
    this.#poster = poster;
    this.#rate = new TokenBucket(runtime, limits.posts);
  }

  isDue(ticket: string): boolean {
    return !!this.#active.get(ticket);
  }

  /** All that come within a subscription's pause make one push, at its end. */
  add(ticket: string): void {
    const isActive = this.#active.has(ticket);
    this.#active.set(ticket, true);
    if (isActive) return;
    this.#runtime.background(this.#serve(ticket).finally(() => this.#active.delete(ticket)));
  }

  async #serve(ticket: string): Promise<void> {
    for (let failures = 0; this.isDue(ticket);) {
      this.#active.set(ticket, false);
      const row = await this.#subscriptions.get(ticket);
      if (!row) return;
      const outcome = await this.#post(row.subscription);
      if (outcome.kind === 'gone') return this.#subscriptions.delete(ticket);
      let pause: number = limits.pause;
      if (outcome.kind === 'sent') failures = 0;
      else {
        this.#runtime.warnOnceInAWhile(`A push could not be delivered: ${outcome.reason}`);
        if (outcome.kind === 'failed' && ++failures < limits.tries) this.#active.set(ticket, true);
        const asked = Math.min(outcome.retryAfter ?? 0, limits.retry.last);
        pause = Math.max(pause, asked, backoff(failures, limits.retry));
      }
      await this.#runtime.sleep(pause, this.#runtime.signal);
    }
  }

  #post(subscription: BrowserSubscription): Promise<Outcome> {
    const { signal } = this.#runtime;
    const post = async (): Promise<Outcome> => {
      const { wait } = this.#rate;
      this.#rate.spend(1);
      if (wait > 0) await this.#runtime.sleep(wait, signal);
      return this.#poster.post(subscription, signal);
    };
    const service = new URL(subscription.endpoint).hostname;
    return this.#services.run(service, () => this.#slots.run(post, signal), signal);
  }
}
