// The users that this peer is logged in as.
import * as v from 'valibot';
import { VoileError } from '../../api/errors.js';
import { keyBytes, suite } from '../crypto/ids.js';
import type { Store } from '../platform.js';
import { treeOf } from '../records/entry.js';
import type { Publisher } from '../records/publisher.js';
import type { Runtime } from '../runtime/runtime.js';
import { loadAll } from '../store/stored.js';
import { bytesOf, count, encode } from '../wire/cbor.js';
import { accountOf, newSeed, type Account, type UserId } from './user-id.js';

const storedUser = v.object({ suite: v.literal(suite), seed: bytesOf(keyBytes), order: count });

export class Users {
  readonly #runtime: Runtime;
  readonly #store: Store;
  readonly #publisher: Publisher;
  readonly #accounts = new Map<UserId, Account & { order: number }>();
  #nextOrder = 0;

  constructor(runtime: Runtime, store: Store, publisher: Publisher) {
    this.#runtime = runtime;
    this.#store = store;
    this.#publisher = publisher;
  }

  async restore(): Promise<void> {
    for await (const [, { seed, order }] of loadAll(this.#store, 'user/', storedUser)) {
      const account = accountOf(this.#runtime.primitives, seed);
      this.#accounts.set(account.id, { ...account, order });
      this.#nextOrder = Math.max(this.#nextOrder, order + 1);
    }
  }

  create(): Promise<UserId> {
    return this.#add(
      newSeed((length) => this.#runtime.random(length)),
      true,
    );
  }

  login(seed: Uint8Array): Promise<UserId> {
    return this.#add(seed, false);
  }

  async #add(seed: Uint8Array, isNew: boolean): Promise<UserId> {
    const account = accountOf(this.#runtime.primitives, seed);
    if (this.#accounts.has(account.id)) return account.id;
    const order = this.#nextOrder++;
    await this.#publisher.adopt(treeOf(account.owner), isNew);
    await this.#store.write([[`user/${account.owner}`, encode({ suite, seed, order })]]);
    this.#accounts.set(account.id, { ...account, order });
    return account.id;
  }

  list(): UserId[] {
    const accounts = [...this.#accounts.values()];
    return accounts.sort((left, right) => left.order - right.order).map(({ id }) => id);
  }

  has(id: UserId): boolean {
    return this.#accounts.has(id);
  }

  require(id: UserId): Account {
    const account = this.#accounts.get(id);
    if (account) return account;
    throw new VoileError('not-authorized', 'This peer is not logged in as that user');
  }
}
