// Which trees are followed: the user's two, those of whom they follow, and one for each contact,
// present or former.
import { Emitter } from '../../common/emitter.js';
import { byText } from '../../common/sorted.js';
import type { Heartbeat } from '../heartbeat.js';
import { contactsIn } from '../contacts.js';
import { ownerOf, type Context } from '../context.js';
import { limits } from '../limits.js';
import { forms } from '../schema.js';
import {
  chat,
  contactOf,
  hidden,
  local,
  partsOf,
  privateTree,
  sharedTree,
  type TreeName,
} from '../store/places.js';
import { differences, takeIn } from './copying.js';
import { Follower, type Following } from './follower.js';
import { ReadQueue } from './read-queue.js';

export class Trees {
  /** One of the user's own trees has been read whole, for the first time since the peer attached. */
  readonly ownRead = new Emitter();
  /** The tree that is shared with this contact has been read whole for the first time. */
  readonly sharedRead = new Emitter<string>();
  /** Fires when `unfetched` may have changed. */
  readonly fetched = new Emitter();
  readonly #context: Context;
  readonly #heartbeat: Heartbeat;
  readonly #followers = new Map<TreeName, Follower>();
  readonly #left = new Set<TreeName>();
  /**
   * Contacts and follows are limited separately, so that messages do not wait behind a long list of
   * follows.
   */
  readonly #queues: Record<'follows' | 'contacts', ReadQueue>;

  constructor(context: Context, heartbeat: Heartbeat) {
    this.#context = context;
    this.#heartbeat = heartbeat;
    this.#queues = { follows: new ReadQueue(context.now), contacts: new ReadQueue(context.now) };
    for (const tree of [privateTree, context.user]) this.#follow(tree, { isWatched: true });
    // While this device is offline, another may change a preference by which something must stay
    // private.
    heartbeat.detached.on(() => {
      for (const tree of [privateTree, context.user]) this.#followers.get(tree)!.markStale();
    });
  }

  /** Whether it is safe to act on what the user's own trees lack. */
  get areOwnRead(): boolean {
    return [privateTree, this.#context.user].every((tree) => this.#followers.get(tree)!.hasRead);
  }

  /** How many followed users' trees have yet to be read for the first time. */
  get unfetched(): number {
    return [...this.#followers.values()].filter(({ isUnfetched }) => isUnfetched).length;
  }

  follower(tree: TreeName): Follower | undefined {
    return this.#followers.get(tree);
  }

  /** Starts and stops followers, to match the store. */
  match(): void {
    const { store, user } = this.#context;
    const latest = (contact: string): string => store.keys(chat(contact)).at(-1) ?? '~';
    const isWelcome = (other: string): boolean =>
      other !== user && !store.has(hidden('blocked'), other);
    const current = contactsIn(store).sort((left, right) => byText(latest(right), latest(left)));
    const contacts = [...new Set([...current, ...store.keys(hidden('former'))])].filter(isWelcome);
    const wanted = {
      follows: store.keys(hidden('following')).filter(isWelcome),
      contacts: contacts.map(sharedTree),
    };
    const kept = new Set([privateTree, user]);
    const held = new Set(store.places().map((place) => partsOf(place)[0]));
    for (const kind of ['contacts', 'follows'] as const) {
      wanted[kind].slice(0, limits.people).forEach((tree, rank) => {
        kept.add(tree);
        this.#follow(tree, {
          isWatched: rank < limits.watched[kind],
          queue: this.#queues[kind],
          isNew: kind === 'follows' && !held.has(tree),
        });
      });
    }
    for (const [tree, follower] of this.#followers) {
      if (kept.has(tree)) continue;
      follower.stop();
      this.#followers.delete(tree);
      if (contactOf(tree)) this.#left.add(tree);
    }
  }

  /** Deletes the copies of trees that are no longer followed, except for some profiles. */
  async sweep(): Promise<void> {
    const { peer, store } = this.#context;
    const held = new Set([...store.places().map((place) => partsOf(place)[0]), ...this.#left]);
    let room: number = limits.visitedProfiles;
    for (const tree of held) {
      const isStale = (): boolean => this.#followers.has(tree);
      const contact = contactOf(tree);
      if (isStale() || !(contact || forms.user.test(tree))) continue;
      if (store.keys(local.outbox, `${tree}\t`).length > 0) continue;
      const isKnown = (['contacts', 'requests', 'muted', 'blocked'] as const).some((name) =>
        store.has(hidden(name), tree),
      );
      const keepsProfile = !contact && (isKnown || room-- > 0);
      const rows = differences(store, tree, {}, 1).filter(
        ({ section }) => !keepsProfile || section !== 'profile',
      );
      await takeIn(store, tree, rows, { most: Infinity, isStale });
      if (!contact) continue;
      const owner = await ownerOf(this.#context, tree);
      if (!isStale()) await peer.users.logout(owner);
      this.#left.delete(tree);
    }
  }

  #follow(tree: TreeName, how: Following): void {
    const known = this.#followers.get(tree);
    if (known?.isWatched === how.isWatched) return;
    known?.stop();
    const onRead = (): void => {
      const contact = contactOf(tree);
      if (contact) this.sharedRead.emit(contact);
      else if (tree === privateTree || tree === this.#context.user) this.ownRead.emit();
      else if (how.isNew) this.fetched.emit();
    };
    this.#followers.set(
      tree,
      new Follower(this.#context, this.#heartbeat, tree, { ...how, onRead }),
    );
  }
}
