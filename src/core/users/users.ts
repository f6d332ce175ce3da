// The users that this peer is logged in as.
import * as v from 'valibot';
import { VoileError } from '../../api/errors.js';
import { keyBytes, suite } from '../crypto/ids.js';
import type { Store } from '../platform.js';
import { treeOf } from '../records/entry.js';
import type { Writer } from '../records/writer.js';
import type { Runtime } from '../runtime/runtime.js';
import { loadAll } from '../store/stored.js';
import { bytesOf, count, encode } from '../wire/cbor.js';
import { accountOf, type Account, type UserId } from './user-id.js';

const storedUser = v.object({ suite: v.literal(suite), seed: bytesOf(keyBytes), order: count });

export class Users {
  readonly #runtime: Runtime;
  readonly #store: Store;
  readonly #writer: Writer;
  readonly #accounts = new Map<UserId, Account & { order: number }>();
  #nextOrder = 0;

  constructor(runtime: Runtime, store: Store, writer: Writer) {
    this.#runtime = runtime;
    this.#store = store;
    this.#writer = writer;
  }

  async restore(): Promise<void> {
    for await (const [, { seed, order }] of loadAll(this.#store, 'user/', storedUser)) {
      const account = accountOf(this.#runtime.primitives, seed);
      this.#accounts.set(account.id, { ...account, order });
      this.#nextOrder = Math.max(this.#nextOrder, order + 1);
    }
  }

  async create(): Promise<UserId> {
    const id = await this.login(this.#runtime.random(keyBytes));
    await this.#writer.adopt(treeOf(this.require(id).owner));
    return id;
  }

  async login(seed: Uint8Array): Promise<UserId> {
    const account = accountOf(this.#runtime.primitives, seed);
    if (this.#accounts.has(account.id)) return account.id;
    const order = this.#nextOrder++;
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
