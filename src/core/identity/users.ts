// The users that this peer is logged in as. `logins.ts` adds and removes them.
import * as v from 'valibot';
import { VoileError } from '../../api/errors.js';
import { toHex } from '../base/crypto/bytes.js';
import { deriveKey } from '../base/crypto/vld0.js';
import { keyBytes, suite } from '../base/crypto/ids.js';
import type { Signer } from '../base/crypto/suite.js';
import type { Store } from '../base/platform.js';
import type { Runtime } from '../base/runtime/runtime.js';
import { Emitter } from '../../common/emitter.js';
import { loadAll } from '../base/store/typed-rows.js';
import { bytesOf, count } from '../base/wire/cbor.js';
import { Tree } from '../data/kv/tree.js';
import { accountOf, parseUserId, type Account, type Reading, type UserId } from './user-id.js';

const storedUser = v.object({
  suite: v.literal(suite),
  seed: bytesOf(keyBytes),
  order: count,
  lastLogin: v.optional(count),
  parents: v.optional(v.array(v.string())),
  isShared: v.optional(v.boolean()),
});

export interface Login extends Account {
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

export class Users {
  /** Fires with the current user, after a user has been created, logged in or logged out. */
  readonly changed = new Emitter<UserId | undefined>();
  readonly #runtime: Runtime;
  readonly #accounts = new Map<string, Login>();
  #defaultActor: Actor | undefined;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  async restore(store: Store): Promise<void> {
    for await (const [, { seed, order, lastLogin, parents, isShared }] of loadAll(
      store,
      'user/',
      storedUser,
    )) {
      const account = accountOf(this.#runtime.suites.vld0, seed);
      this.#accounts.set(account.id, { ...account, order, lastLogin, parents, isShared });
    }
  }

  /** Every user, the derived ones too. */
  get all(): ReadonlyMap<string, Login> {
    return this.#accounts;
  }

  /** Takes note of a login that was saved, or without one, of a logout. */
  set(id: string, login: Login | undefined): void {
    if (login) this.#accounts.set(id, login);
    else this.#accounts.delete(id);
    this.#defaultActor = undefined;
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

  /** The user who was last created or logged in. */
  latest(): UserId | undefined {
    const placeOf = ({ lastLogin, order }: Login): number => lastLogin ?? order;
    const logins = [...this.#accounts.values()].filter(({ parents }) => !parents);
    return logins.sort((left, right) => placeOf(right) - placeOf(left))[0]?.id;
  }
}

function labelOf({ seed }: Account): string {
  return toHex(deriveKey('user label', seed).subarray(0, 8));
}
