// A transaction's lock on one record, under which its entries are staged and then committed.
import { VoileError } from '../../../api/errors.js';
import { keyBytes } from '../../base/crypto/ids.js';
import type { Signer } from '../../base/crypto/suite.js';
import { limits } from '../../base/limits.js';
import type { HolderClient } from '../../net/onion/holder-client.js';
import type { Privacy } from '../../net/onion/privacy.js';
import { BackgroundTask } from '../../../common/background-task.js';
import { forEach } from '../../../common/each.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import type { DialInfo } from '../../base/wire/dial-info.js';
import type { Entry } from '../../base/wire/records.js';
import { pagesOf, sizeOf, type RecordName } from './entry.js';
import { LeaseQuorum, type Grantor } from './lease-quorum.js';
import { prove } from './write-proof.js';
import { sealPage } from './staging.js';

export class TransactionLock extends LeaseQuorum {
  readonly #runtime: Runtime;
  readonly #record: RecordName;
  readonly #key: Uint8Array;
  #pages: Entry[][] = [];
  #ended = false;

  constructor(
    runtime: Runtime,
    holders: HolderClient,
    record: RecordName,
    privacy: Privacy,
    closest: DialInfo[],
  ) {
    super(runtime, holders, closest, privacy);
    this.#runtime = runtime;
    this.#record = record;
    this.#key = runtime.random(keyBytes);
  }

  async lock(signer: Signer): Promise<void> {
    const record = this.#record;
    await this.step(({ call, lock, info: { id: holder } }) => {
      const proof = prove(signer, record, { purpose: 'lock', holder, lock });
      return call('lock_record', { descriptor: record.descriptor, lock, proof });
    });
  }

  /**
   * Sends the entries to the holders, encrypted until the commit. Success also shows that the locks
   * have held until now.
   */
  async stage(all: readonly Entry[], onProgress?: () => void): Promise<void> {
    const most = limits.transactions.stagedBytes;
    if (all.reduce((sum, entry) => sum + sizeOf(entry), 0) > most) {
      throw new VoileError('too-large', `A transaction writes at most ${most} bytes to one record`);
    }
    this.#pages = pagesOf(all, sizeOf);
    const sealed = this.#pages.map((entries) => sealPage(this.#runtime, this.#key, entries));
    const { pagesAtOnce, stepTime } = limits.transactions;
    await this.step((grantor) => {
      // On a slow connection one page takes longer than the lock lasts. An empty one overtakes it.
      const renewing = new BackgroundTask(this.#runtime, () =>
        this.#stage(grantor).then(() => stepTime),
      );
      renewing.wake(stepTime);
      return forEach(all.length > 0 ? sealed : [undefined], pagesAtOnce, (page) =>
        this.#stage(grantor, page).then(onProgress),
      ).finally(() => renewing.stop());
    });
  }

  /** Gives the locks their time anew, and shows that they have held until now. */
  async renew(): Promise<void> {
    await this.step((grantor) => this.#stage(grantor));
  }

  /**
   * Has the holders apply the staged entries, and gives their term. One that failed an earlier step is sent them as a
   * plain write.
   */
  async commit(): Promise<number> {
    this.#ended = true;
    const committing = this.step((grantor) => this.#unlock(grantor, true));
    const { descriptor } = this.#record;
    for (const grantor of this.grantors) {
      const { steps, call } = grantor;
      const catchUp = async (): Promise<void> => {
        await this.#unlock(grantor, false);
        for (const entries of this.#pages) await call('set_value', { descriptor, entries });
      };
      this.#runtime.background(steps.catch(catchUp));
    }
    return Math.min(...(await committing).map(({ term = limits.terms.least }) => term));
  }

  release(): void {
    if (this.#ended) return;
    this.#ended = true;
    for (const grantor of this.grantors) this.#runtime.background(this.#unlock(grantor, false));
  }

  #stage({ call, lock }: Grantor, page?: Uint8Array): Promise<unknown> {
    return call('stage_value', { record: this.#record.id, lock, page });
  }

  #unlock({ call, lock }: Grantor, commit: boolean): Promise<{ term?: number }> {
    return call('unlock_record', {
      record: this.#record.id,
      lock,
      key: commit ? this.#key : undefined,
    });
  }
}
