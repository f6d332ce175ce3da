// Creates users, and logs them in and out. A user's key is saved only once its tree is kept alive, and
// deleted before that tree is given up.
import { VoileError } from '../../api/errors.js';
import { Semaphore } from '../../common/semaphore.js';
import { suite, type PublicKey } from '../base/crypto/ids.js';
import { limits } from '../base/limits.js';
import type { Store } from '../base/platform.js';
import type { Runtime } from '../base/runtime/runtime.js';
import { ignoreRefusal, purgeAfter } from '../base/store/removal.js';
import { encode } from '../base/wire/cbor.js';
import type { Conflicts } from '../storage/records/conflicts.js';
import { treeOf } from '../storage/records/entry.js';
import type { Republisher } from '../storage/records/republisher.js';
import { derivedSeed, newSeed } from './seed.js';
import { accountOf, type Account, type UserId, type UserKeys } from './user-id.js';
import type { Login, Users } from './users.js';

export interface LoginsParts {
  store: Store;
  conflicts: Conflicts;
  republisher: Republisher;
}

export class Logins {
  readonly #runtime: Runtime;
  readonly #users: Users;
  readonly #parts: LoginsParts;
  readonly #changes = new Semaphore(1, limits.records.waitingWrites);
  /** Users whose key is deleted, and whose logout then failed. Another logout finishes it. */
  readonly #unfinishedLogouts = new Set<string>();
  #findingCurrent: Promise<UserId> | undefined;

  constructor(runtime: Runtime, users: Users, parts: LoginsParts) {
    this.#runtime = runtime;
    this.#users = users;
    this.#parts = parts;
  }

  create(): Promise<UserId> {
    const seed = this.#newSeed();
    return this.#change(() => this.#add(seed, true));
  }

  /** Calls that race share one place in the queue, so that no number of them can fill it. */
  current(): Promise<UserId> {
    const find = async (): Promise<UserId> =>
      this.#users.latest() ?? this.#add(this.#newSeed(), true);
    return (this.#findingCurrent ??= this.#change(find).finally(() => {
      this.#findingCurrent = undefined;
    }));
  }

  login(seed: Uint8Array): Promise<UserId> {
    return this.#change(() => this.#add(seed, false));
  }

  derive(parent: Account, name: string, other?: PublicKey): Promise<UserId> {
    const seed = derivedSeed(parent, name, other);
    return this.#change(() => this.#add(seed, false, parent.id, !!other));
  }

  logout(user: UserKeys): Promise<void> {
    return this.#change(() => this.#remove(user));
  }

  #newSeed(): Uint8Array {
    return newSeed((length) => this.#runtime.random(length));
  }

  #nextOrder(): number {
    const logins = [...this.#users.all.values()];
    return logins.reduce(
      (next, { lastLogin, order }) => Math.max(next, (lastLogin ?? order) + 1),
      0,
    );
  }

  /** Runs one change at a time, and reports it if it has changed `list` or `current`. */
  #change<T>(work: () => Promise<T>): Promise<T> {
    const summary = (): string => [this.#users.latest(), this.#users.list().length].join();
    return this.#changes.run(async () => {
      const before = summary();
      try {
        return await work();
      } finally {
        if (summary() !== before) this.#users.changed.emit(this.#users.latest());
      }
    });
  }

  async #add(seed: Uint8Array, isNew: boolean, parent?: UserId, isShared = false): Promise<UserId> {
    const account = accountOf(this.#runtime.suites.vld0, seed);
    if (parent) this.#users.require(parent);
    const known = this.#users.all.get(account.id);
    if (known && (!known.parents || (parent && known.parents.includes(parent)))) {
      if (!parent && this.#users.latest() !== known.id) {
        await this.#save({ ...known, lastLogin: this.#nextOrder() });
      }
      return account.id;
    }
    if (!known && parent && this.#users.all.size >= limits.tree.users) {
      throw new VoileError('busy', `A peer derives no more once it has ${limits.tree.users} users`);
    }
    if (!known) await this.#parts.republisher.adopt(treeOf(account.owner), account.id, isNew);
    const parents = parent && [...(known?.parents ?? []), parent];
    try {
      await this.#save({ ...account, order: this.#nextOrder(), parents, isShared });
    } catch (error) {
      // The peer must not go on refreshing the tree of a user that it does not have.
      if (!known) await this.forgetTree(account).catch(ignoreRefusal);
      throw error;
    }
    return account.id;
  }

  async #save(login: Login): Promise<void> {
    const { seed, order, lastLogin, parents, isShared } = login;
    await this.#parts.store.write([
      [
        `user/${login.owner}`,
        encode({
          suite,
          seed,
          order,
          ...(lastLogin && { lastLogin }),
          ...(parents && { parents, isShared }),
        }),
      ],
    ]);
    this.#users.set(login.id, login);
  }

  /**
   * Logs a user out. Its derived users go first, so that a crash leaves none without its parent.
   */
  async #remove(user: UserKeys): Promise<void> {
    const { store } = this.#parts;
    if (!this.#users.all.has(user.id)) return this.#finishLogout(user);
    for (const child of this.#users.all.values()) {
      if (!child.parents?.includes(user.id)) continue;
      const parents = child.parents.filter((id) => id !== user.id);
      await (parents.length > 0 ? this.#save({ ...child, parents }) : this.#remove(child));
    }
    await store.write([[`user/${user.owner}`, undefined]]);
    this.#users.set(user.id, undefined);
    this.#unfinishedLogouts.add(user.id);
    await this.#finishLogout(user);
  }

  async #finishLogout(user: UserKeys): Promise<void> {
    if (!this.#unfinishedLogouts.has(user.id)) return;
    await this.forgetTree(user);
    await purgeAfter(
      this.#parts.store,
      `user/${user.owner}`,
      "The user is logged out, but its key is still in the storage's files: call `logout` again",
    );
    this.#unfinishedLogouts.delete(user.id);
  }

  async forgetTree({ owner }: Pick<UserKeys, 'owner'>): Promise<void> {
    const record = treeOf(owner);
    await this.#parts.republisher.abandon(record);
    await this.#parts.conflicts.forgetAllIn(record.id);
  }
}
