// The users that this peer is logged in as.
import * as v from 'valibot';
import { VoileError } from '../../api/errors.js';
import { keyBytes, suite } from '../crypto/ids.js';
import { limits } from '../limits.js';
import type { Store } from '../platform.js';
import type { Conflicts } from '../records/conflicts.js';
import { treeOf } from '../records/entry.js';
import type { Keeper } from '../records/keeper.js';
import type { RecordStore } from '../records/record-store.js';
import type { Runtime } from '../runtime/runtime.js';
import { Semaphore } from '../runtime/semaphore.js';
import { loadAll } from '../store/stored.js';
import { bytesOf, count, encode } from '../wire/cbor.js';
import { newSeed } from './seed.js';
import { Tree } from './tree.js';
import { accountOf, type Account, type UserId, type UserKeys } from './user-id.js';

const storedUser = v.object({ suite: v.literal(suite), seed: bytesOf(keyBytes), order: count });

export interface UsersParts {
  store: Store;
  copies: RecordStore;
  conflicts: Conflicts;
  keeper: Keeper;
}

export class Users {
  readonly #runtime: Runtime;
  readonly #parts: UsersParts;
  readonly #accounts = new Map<string, Account & { order: number }>();
  readonly #changes = new Semaphore(1, limits.records.waitingWrites);
  #nextOrder = 0;

  constructor(runtime: Runtime, parts: UsersParts) {
    this.#runtime = runtime;
    this.#parts = parts;
  }

  async restore(): Promise<void> {
    const { store, copies } = this.#parts;
    for await (const [, { seed, order }] of loadAll(store, 'user/', storedUser)) {
      const account = accountOf(this.#runtime.suites.vld0, seed);
      this.#accounts.set(account.id, { ...account, order });
      this.#nextOrder = Math.max(this.#nextOrder, order + 1);
    }
    // A crash may have come between the two writes of a login or a logout.
    for (const [, { descriptor, own }] of copies.all()) {
      if (descriptor.schema.kind === 'TREE' && own && !this.#accounts.has(own)) {
        await this.#forgetTree(descriptor);
      }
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

  logout(user: UserKeys): Promise<void> {
    const { store } = this.#parts;
    return this.#changes.run(async () => {
      if (!this.#accounts.has(user.id)) return;
      await store.purge?.(`user/${user.owner}`);
      await store.write([[`user/${user.owner}`, undefined]]);
      this.#accounts.delete(user.id);
      await this.#forgetTree(user);
      await store.purge?.(`user/${user.owner}`);
    });
  }

  list(): UserId[] {
    const accounts = [...this.#accounts.values()];
    return accounts.sort((left, right) => left.order - right.order).map(({ id }) => id);
  }

  find(id: UserId): Account | undefined {
    return this.#accounts.get(id);
  }

  require(id: UserId): Account {
    const account = this.#accounts.get(id);
    if (account) return account;
    throw new VoileError('not-authorized', 'This peer is not logged in as that user');
  }

  /** Any user's tree, as the users of this peer can read it. */
  tree(user: UserKeys): Tree {
    return new Tree(this.#runtime, user, () =>
      Array.from(this.#accounts.values(), ({ signer }) => signer),
    );
  }

  #add(seed: Uint8Array, isNew: boolean): Promise<UserId> {
    const account = accountOf(this.#runtime.suites.vld0, seed);
    return this.#changes.run(async () => {
      if (this.#accounts.has(account.id)) return account.id;
      const order = this.#nextOrder++;
      await this.#parts.keeper.adopt(treeOf(account.owner), account.id, isNew);
      await this.#parts.store.write([[`user/${account.owner}`, encode({ suite, seed, order })]]);
      this.#accounts.set(account.id, { ...account, order });
      return account.id;
    });
  }

  async #forgetTree({ owner }: Pick<UserKeys, 'owner'>): Promise<void> {
    const record = treeOf(owner);
    await this.#parts.keeper.abandon(record);
    await this.#parts.conflicts.forgetAllIn(record.id);
  }
}
