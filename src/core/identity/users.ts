// The users that this peer is logged in as.
import * as v from 'valibot';
import { VoileError } from '../../api/errors.js';
import { toHex } from '../base/crypto/bytes.js';
import { deriveKey } from '../base/crypto/vld0.js';
import { keyBytes, suite, type PublicKey } from '../base/crypto/ids.js';
import type { Signer } from '../base/crypto/suite.js';
import { limits } from '../base/limits.js';
import type { Store } from '../base/platform.js';
import type { Conflicts } from '../storage/records/conflicts.js';
import { treeOf } from '../storage/records/entry.js';
import type { Republisher } from '../storage/records/republisher.js';
import type { RecordStore } from '../storage/records/record-store.js';
import type { Runtime } from '../base/runtime/runtime.js';
import { Emitter } from '../../common/emitter.js';
import { Semaphore } from '../../common/semaphore.js';
import { ignoreRefusal, purgeAfter } from '../base/store/removal.js';
import { loadAll } from '../base/store/typed-rows.js';
import { bytesOf, count, encode } from '../base/wire/cbor.js';
import { derivedSeed, newSeed } from './seed.js';
import { Tree } from '../data/kv/tree.js';
import {
  accountOf,
  parseUserId,
  type Account,
  type Reading,
  type UserId,
  type UserKeys,
} from './user-id.js';

const storedUser = v.object({
  suite: v.literal(suite),
  seed: bytesOf(keyBytes),
  order: count,
  lastLogin: v.optional(count),
  parents: v.optional(v.array(v.string())),
  isShared: v.optional(v.boolean()),
});

interface Login extends Account {
  order: number;
  /** The place in that same order of its latest login, if it was logged in again. */
  lastLogin?: number;
  /**
   * The users from which this one was derived. There are two if both sides of a shared user are
   * logged in here.
   */
  parents?: string[];
  /** It was derived together with another user, who can write its tree too. */
  isShared?: boolean;
}

/** The user for whom a call is made. */
export interface Actor {
  /** Tells the users of this peer apart, and cannot be traced to their IDs. Empty if there is none. */
  label: string;
  /** The call named no user and several are logged in, so `label` is only that of the current one. */
  isGuess: boolean;
}

export interface UsersParts {
  store: Store;
  copies: RecordStore;
  conflicts: Conflicts;
  republisher: Pick<Republisher, 'adopt' | 'abandon'>;
}

export class Users {
  /** Fires with the current user, after a user has been created, logged in or logged out. */
  readonly changed = new Emitter<UserId | undefined>();
  readonly #runtime: Runtime;
  readonly #parts: UsersParts;
  readonly #accounts = new Map<string, Login>();
  readonly #changes = new Semaphore(1, limits.records.waitingWrites);
  /** Users whose key is deleted, and whose logout then failed. Another logout finishes it. */
  readonly #unfinishedLogouts = new Set<string>();
  #nextOrder = 0;
  #defaultActor: Actor | undefined;
  #findingCurrent: Promise<UserId> | undefined;

  constructor(runtime: Runtime, parts: UsersParts) {
    this.#runtime = runtime;
    this.#parts = parts;
  }

  async restore(): Promise<void> {
    const { store, copies } = this.#parts;
    for await (const [, { seed, order, lastLogin, parents, isShared }] of loadAll(
      store,
      'user/',
      storedUser,
    )) {
      const account = accountOf(this.#runtime.suites.vld0, seed);
      this.#accounts.set(account.id, { ...account, order, lastLogin, parents, isShared });
      this.#nextOrder = Math.max(this.#nextOrder, (lastLogin ?? order) + 1);
    }
    // A crash may have come between the two writes of a login or a logout.
    for (const [, { descriptor, own }] of copies.all()) {
      if (descriptor.schema.kind === 'TREE' && own && !this.#accounts.has(own)) {
        await this.#forgetTree(descriptor).catch(ignoreRefusal);
      }
    }
  }

  create(): Promise<UserId> {
    const seed = this.#newSeed();
    return this.#change(() => this.#add(seed, true));
  }

  /** Calls that race share one place in the queue, so that no number of them can fill it. */
  current(): Promise<UserId> {
    const find = async (): Promise<UserId> => this.latest() ?? this.#add(this.#newSeed(), true);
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

  list(): UserId[] {
    const accounts = [...this.#accounts.values()].filter(({ parents }) => !parents);
    return accounts.sort((left, right) => left.order - right.order).map(({ id }) => id);
  }

  find(id: UserId): Account | undefined {
    return this.#accounts.get(id);
  }

  isShared(id: string): boolean {
    return !!this.#accounts.get(id)?.isShared;
  }

  require(id: UserId): Account {
    const account = this.#accounts.get(id);
    if (account) return account;
    throw new VoileError(
      'not-authorized',
      'This peer is not logged in as that user: call users.login with its phrase',
    );
  }

  /** The user for whom a call is made: the one that it names, or else the current one. */
  actor(id?: unknown): Actor {
    if (id !== undefined) {
      return { label: labelOf(this.require(parseUserId(id).id)), isGuess: false };
    }
    if (!this.#defaultActor) {
      const current = this.latest();
      const label = current ? labelOf(this.require(current)) : '';
      this.#defaultActor = { label, isGuess: this.list().length > 1 };
    }
    return this.#defaultActor;
  }

  /** Any user's tree, as the users of this peer can read it. */
  tree(user: Reading): Tree {
    const all = (): Signer[] =>
      [...this.#accounts.values()]
        .filter(({ id, parents }) => !parents || id === user.id)
        .map(({ signer }) => signer);
    return new Tree(this.#runtime, user, () => user.readers ?? all());
  }

  #newSeed(): Uint8Array {
    return newSeed((length) => this.#runtime.random(length));
  }

  /** The user who was last created or logged in. */
  latest(): UserId | undefined {
    const placeOf = ({ lastLogin, order }: Login): number => lastLogin ?? order;
    const logins = [...this.#accounts.values()].filter(({ parents }) => !parents);
    return logins.sort((left, right) => placeOf(right) - placeOf(left))[0]?.id;
  }

  /** Runs one change at a time, and reports it if it has changed `list` or `current`. */
  #change<T>(work: () => Promise<T>): Promise<T> {
    const summary = (): string => [this.latest(), this.list().length].join();
    return this.#changes.run(async () => {
      const before = summary();
      try {
        return await work();
      } finally {
        if (summary() !== before) this.changed.emit(this.latest());
      }
    });
  }

  async #add(seed: Uint8Array, isNew: boolean, parent?: UserId, isShared = false): Promise<UserId> {
    const account = accountOf(this.#runtime.suites.vld0, seed);
    if (parent) this.require(parent);
    const known = this.#accounts.get(account.id);
    if (known && (!known.parents || (parent && known.parents.includes(parent)))) {
      if (!parent && this.latest() !== known.id) {
        await this.#save({ ...known, lastLogin: this.#nextOrder++ });
      }
      return account.id;
    }
    if (!known && parent && this.#accounts.size >= limits.tree.users) {
      throw new VoileError('busy', `A peer derives no more once it has ${limits.tree.users} users`);
    }
    if (!known) await this.#parts.republisher.adopt(treeOf(account.owner), account.id, isNew);
    const parents = parent && [...(known?.parents ?? []), parent];
    try {
      await this.#save({ ...account, order: this.#nextOrder++, parents, isShared });
    } catch (error) {
      // The peer must not go on refreshing the tree of a user that it does not have.
      if (!known) await this.#forgetTree(account).catch(ignoreRefusal);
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
    this.#accounts.set(login.id, login);
    this.#defaultActor = undefined;
  }

  /**
   * Logs a user out. Its derived users go first, so that a crash leaves none without its parent.
   */
  async #remove(user: UserKeys): Promise<void> {
    const { store } = this.#parts;
    if (!this.#accounts.has(user.id)) return this.#finishLogout(user);
    for (const child of this.#accounts.values()) {
      if (!child.parents?.includes(user.id)) continue;
      const parents = child.parents.filter((id) => id !== user.id);
      await (parents.length > 0 ? this.#save({ ...child, parents }) : this.#remove(child));
    }
    await store.write([[`user/${user.owner}`, undefined]]);
    this.#accounts.delete(user.id);
    this.#defaultActor = undefined;
    this.#unfinishedLogouts.add(user.id);
    await this.#finishLogout(user);
  }

  async #finishLogout(user: UserKeys): Promise<void> {
    if (!this.#unfinishedLogouts.has(user.id)) return;
    await this.#forgetTree(user);
    await purgeAfter(
      this.#parts.store,
      `user/${user.owner}`,
      "The user is logged out, but its key is still in the storage's files: call `logout` again",
    );
    this.#unfinishedLogouts.delete(user.id);
  }

  async #forgetTree({ owner }: Pick<UserKeys, 'owner'>): Promise<void> {
    const record = treeOf(owner);
    await this.#parts.republisher.abandon(record);
    await this.#parts.conflicts.forgetAllIn(record.id);
  }
}

function labelOf({ seed }: Account): string {
  return toHex(deriveKey('user label', seed).subarray(0, 8));
}
