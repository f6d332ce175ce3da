// The files and records that a relay's operator refuses to hold, for instance after an abuse report.
import * as v from 'valibot';
import { VoileError } from '../../api/errors.js';
import type { Id } from '../base/crypto/ids.js';
import { limits } from '../base/limits.js';
import type { Store } from '../base/platform.js';
import { loadAll } from '../base/store/typed-rows.js';
import { anyIdOf, encode } from '../base/wire/cbor.js';

const prefix = 'refused/';

export class Refusals {
  readonly #store: Store;
  /** Each ID that the operator named, with all IDs of roots and records that it may stand for. */
  readonly #named = new Map<string, Id[]>();
  #ids = new Set<Id>();

  constructor(store: Store) {
    this.#store = store;
  }

  async restore(): Promise<void> {
    for await (const [name, ids] of loadAll(this.#store, prefix, v.array(anyIdOf<string>()))) {
      this.#named.set(name, ids);
    }
    this.#index();
  }

  has(id: Id): boolean {
    return this.#ids.has(id);
  }

  names(): string[] {
    return [...this.#named.keys()].sort();
  }

  /**
   * Refuses the IDs from here on. `remove` deletes their data before the refusal is saved, since a
   * full disk may have no room for that until then.
   */
  async add(name: string, ids: Id[], remove: () => Promise<void>): Promise<void> {
    const most = limits.terms.refusals;
    if (!this.#named.has(name) && this.#named.size >= most) {
      throw new VoileError('quota-exceeded', `At most ${most} IDs can be refused. Allow one first`);
    }
    this.#named.set(name, ids);
    this.#index();
    await remove();
    await this.#store.write([[prefix + name, encode(ids)]]);
  }

  /** Gives false if the name was not refused. */
  async delete(name: string): Promise<boolean> {
    if (!this.#named.has(name)) return false;
    await this.#store.write([[prefix + name, undefined]]);
    this.#named.delete(name);
    this.#index();
    return true;
  }

  #index(): void {
    this.#ids = new Set([...this.#named.values()].flat());
  }
}
