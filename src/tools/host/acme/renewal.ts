// Keeps a host's certificate: gets the first one, and renews it. Every attempt is noted in the
// store before it is made, so no number of restarts or crashes hurries the next.
import * as v from 'valibot';
import { messageOf } from '../../../api/errors.js';
import { BackgroundTask } from '../../../common/background-task.js';
import { backoff } from '../../../common/backoff.js';
import { unlessRefused } from '../../../common/unless-refused.js';
import { parseCertificate } from '../../../hosts/node/listen/certificate.js';
import type { ServedCertificate } from '../../../hosts/node/listen/served-certificate.js';
import type { Parts } from '../../../hosts/node/relay-entry.js';
import { formatTime } from '../../display.js';
import { toolLimits } from '../../limits.js';
import type { Log } from '../../relay/log.js';
import { resolveDomain } from '../addresses.js';
import { explainFailure, Refusal, type Circumstances } from './refusal.js';

const limits = toolLimits.acme;

export const letsEncrypt = 'https://acme-v02.api.letsencrypt.org/directory';

const storedState = v.object({
  accountKey: v.optional(v.string()),
  pem: v.optional(v.object({ cert: v.string(), key: v.string() })),
  /** When the last attempt was made, and how many in a row have not succeeded. */
  attemptedAt: v.number(),
  failures: v.number(),
  /** The pause that the authority asked for at that attempt. */
  retryAfter: v.number(),
  problem: v.optional(v.string()),
});
type State = v.InferOutput<typeof storedState>;

export interface RenewalOptions extends Omit<Circumstances, 'ips'> {
  email: string | undefined;
  served: ServedCertificate;
  log: Log;
}

export class Renewal {
  readonly #parts: Pick<Parts, 'runtime' | 'store'>;
  readonly #options: RenewalOptions;
  readonly #task: BackgroundTask;
  #state: State = { attemptedAt: 0, failures: 0, retryAfter: 0 };
  #isSaved = true;
  #attempt: Promise<void> | undefined;

  constructor(parts: Pick<Parts, 'runtime' | 'store'>, options: RenewalOptions) {
    this.#parts = parts;
    this.#options = options;
    this.#task = new BackgroundTask(parts.runtime, () => this.#round());
  }

  /** Why the last attempt failed, if it did. */
  get problem(): string | undefined {
    return this.#state.problem;
  }

  /** When the next attempt is due, as a time of the wall clock. */
  get dueAt(): number {
    const { attemptedAt, failures, retryAfter } = this.#state;
    if (failures > 0) return attemptedAt + Math.max(retryAfter, backoff(failures, limits.retry));
    const { current } = this.#options.served;
    if (!current) return 0;
    const third = (current.expires.getTime() - current.issued.getTime()) / 3;
    // To a clock that runs far ahead, every new certificate would seem due at once.
    return Math.max(current.expires.getTime() - third, attemptedAt + third);
  }

  /** Serves the stored certificate, if there is one, and goes on in the background. */
  async start(): Promise<void> {
    const { served } = this.#options;
    const row = await this.#parts.store.get(this.#row);
    if (row) this.#state = v.parse(storedState, JSON.parse(Buffer.from(row).toString()));
    const { pem } = this.#state;
    const stored =
      pem && unlessRefused(() => parseCertificate(Buffer.from(pem.cert), Buffer.from(pem.key)));
    if (stored) served.replace(stored);
    if (this.problem && this.dueAt > Date.now()) this.#logProblem();
    this.#task.wake();
  }

  /** Orders at once, for an operator who has removed an obstacle. The authority's pause still holds. */
  async renewNow(): Promise<void> {
    const { attemptedAt, retryAfter } = this.#state;
    if (attemptedAt + retryAfter > Date.now() && retryAfter > 0) {
      const until = formatTime(new Date(attemptedAt + retryAfter));
      throw new Error(`The authority wants no order before ${until}. The host will order then`);
    }
    await this.#attemptOnce();
    this.#task.wake();
    if (this.problem) throw new Error(this.problem);
  }

  /** Each authority and name has a state of its own, so going back to one orders nothing. */
  get #row(): string {
    const { directory, domain } = this.#options;
    return `acme/${encodeURIComponent(directory)} ${domain}`;
  }

  async #round(): Promise<number> {
    // A time in the future was noted under a clock that has since been set back.
    this.#state.attemptedAt = Math.min(this.#state.attemptedAt, Date.now());
    if (this.dueAt <= Date.now()) await this.#attemptOnce();
    else if (!this.#isSaved) await this.#save({});
    // Timers do not follow the wall clock, which may be set, so the wait is taken in steps.
    return Math.min(this.dueAt - Date.now(), limits.checkInterval);
  }

  #attemptOnce(): Promise<void> {
    return (this.#attempt ??= this.#order().finally(() => (this.#attempt = undefined)));
  }

  async #order(): Promise<void> {
    const { runtime } = this.#parts;
    const { domain, directory, served, log } = this.#options;
    // The library is large, and a host with a fresh certificate can do without it for months.
    const { newKey, orderCertificate } = await import('./order.js');
    const { accountKey = await newKey(), failures } = this.#state;
    const problem = `The order of a certificate for ${domain} was cut short`;
    const attempt = { attemptedAt: Date.now(), failures: failures + 1, retryAfter: 0 };
    await this.#save({ accountKey, ...attempt, problem: this.problem ?? problem });
    log.info('ordering-certificate', { domain, directory });
    try {
      const issued = await runtime.within(limits.orderTime, 'It', undefined, (signal) =>
        orderCertificate({ ...this.#options, accountKey, signal }),
      );
      const pem = { cert: String(issued.cert), key: String(issued.key) };
      await this.#save({ pem, failures: 0, problem: undefined });
      served.replace(issued);
    } catch (error) {
      if (runtime.signal.aborted) return;
      const retryAfter = error instanceof Refusal ? error.retryAfter : 0;
      // The pause is saved first, since looking the name up may take seconds.
      await this.#save({ attemptedAt: Date.now(), retryAfter });
      const ips = await resolveDomain(domain);
      await this.#save({ problem: explainFailure(error, { ...this.#options, ips }) });
      this.#logProblem();
    }
  }

  /** A full disk must not let the certificate expire, so a failure only puts the saving off. */
  async #save(changes: Partial<State>): Promise<void> {
    const { store, runtime } = this.#parts;
    this.#state = { ...this.#state, ...changes };
    try {
      await store.write([[this.#row, Buffer.from(JSON.stringify(this.#state))]]);
      this.#isSaved = true;
    } catch (error) {
      if (this.#isSaved && !runtime.signal.aborted) {
        this.#options.log.warning('certificate-not-saved', { message: messageOf(error) });
      }
      this.#isSaved = false;
    }
  }

  #logProblem(): void {
    const fields = { message: this.problem, nextAttempt: new Date(this.dueAt) };
    this.#options.log.warning('certificate-failed', fields);
  }
}
