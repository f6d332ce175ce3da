// The user's inboxes. Anyone with the user's ID can write to the usual and the lasting one, so those
// are polled, unless the peer takes no routes. They belong to a derived user, so their holders cannot
// tell whose they are unless they know the user's ID. The inbox of a token is watched while it is good.
import type { UserId } from '../../api/basics.js';
import { hasCode } from '../../api/errors.js';
import type {
  CreatedRecord,
  CreateOptions,
  Letter,
  RecordKey,
  Schema,
  Signer,
} from '../../api/records.js';
import { forEach } from '../../common/each.js';
import { isRecent } from '../clock.js';
import type { Context } from '../context.js';
import { limits } from '../limits.js';
import { hidden, local, published } from '../store/places.js';
import { endOf, ownToken, tokenSchema } from '../tokens.js';
import { isLasting, lastingSchema, unlessNoRoom } from './lasting-inbox.js';
import { emptySpare } from './spare-inbox.js';
import { takeLetters } from './take-letters.js';
import type { Trees } from './trees.js';

const schema = { kind: 'INBOX' } as const;

interface Opened {
  record: CreatedRecord;
  isPolled: boolean;
  isWatched: boolean;
  /** Letters may have come since it was last read. */
  hasNews: boolean;
  /** The letters that were taken, and that stay in a polled inbox. */
  taken: Set<string>;
}

function ownerOfInbox({ peer, user }: Context): Promise<UserId> {
  return peer.users.derive(user, 'social 1 inbox');
}

async function keyOfToken(context: Context, period: string): Promise<RecordKey> {
  return context.peer.records.keyOf(tokenSchema, (await ownToken(context, period)).owner);
}

/** Removes this device's copies of the user's inboxes. */
export async function eraseInbox(context: Context): Promise<void> {
  const { records } = context.peer;
  const owner = await ownerOfInbox(context);
  for (const each of [schema, lastingSchema]) {
    await records.delete(await records.keyOf(each, owner));
  }
  for (const period of context.store.keys(hidden('tokens'))) {
    await records.delete(await keyOfToken(context, period));
  }
}

export class Inbox {
  readonly #context: Context;
  readonly #trees: Trees;
  readonly #wake: () => void;
  #usual: Opened | undefined;
  #lasting: Opened | undefined;
  readonly #ofTokens = new Map<string, Opened>();
  readonly #polledKeys = new Set<RecordKey>();
  #onlineSince: number | undefined;

  /** `wake` asks for another `collect`. */
  constructor(context: Context, trees: Trees, wake: () => void) {
    this.#context = context;
    this.#trees = trees;
    this.#wake = wake;
  }

  async collect(): Promise<number> {
    const { user, store } = this.#context;
    await this.#noteAbsence();
    const { record } = (this.#usual ??= await this.#openUsual());
    if (record.state === 'stored') await this.#notePresence();
    await this.#collectFrom(this.#usual);
    if (isLasting(this.#context, record) || store.has(published(user, 'profile'), 'lastingInbox')) {
      this.#lasting ??= await this.#openLasting().catch(unlessNoRoom);
    }
    if (this.#lasting) await this.#collectFrom(this.#lasting);
    await this.#matchTokens();
    for (const each of this.#ofTokens.values()) await this.#collectFrom(each);
    return limits.pollInterval;
  }

  /** Closes the inboxes, which ends their polling. */
  async close(): Promise<void> {
    await Promise.all(Array.from(this.#polledKeys, (key) => this.#context.peer.records.close(key)));
  }

  async #collectFrom(inbox: Opened): Promise<void> {
    const { peer, signal } = this.#context;
    const { key, schema: its } = inbox.record;
    if (inbox.isWatched && !inbox.hasNews) return;
    if (!inbox.isWatched) await this.#watch(inbox);
    inbox.hasNews = false;
    try {
      const letters = await peer.records.letters(key, { signal });
      const fresh = letters.filter(({ id }) => !inbox.taken.has(id));
      await takeLetters(this.#context, this.#trees, fresh, inbox.isPolled);
      inbox.taken = new Set(letters.map(({ id }) => id));
      // Anyone can see a dismissal, so a polled inbox keeps its letters while it has room.
      const { capacity = 0 } = its as Extract<Schema, { kind: 'INBOX' }>;
      if (inbox.isPolled && letters.length <= capacity * limits.inbox.keptShare) return;
      await forEach(letters, limits.readsAtOnce, async ({ id }) => {
        await peer.records.dismiss(key, id, { signal });
      });
    } catch (error) {
      inbox.hasNews = true;
      throw error;
    }
  }

  async #watch(inbox: Opened): Promise<void> {
    const { peer, signal } = this.#context;
    const hear = (): void => {
      inbox.hasNews = true;
      this.#wake();
    };
    try {
      await peer.records.watchLetters(inbox.record.key, hear, { signal });
      inbox.isWatched = true;
    } catch (error) {
      if (!hasCode(error, 'busy')) throw error;
    }
  }

  /**
   * Reads the spare inbox. A sender who found no inbox just before this device came online posts to
   * the spare one just after, so it is read a few more times, at growing intervals. Reading it is a
   * reaction that shows, so a peer with routes does it only if its own inbox may have been missing.
   */
  async collectSpare(): Promise<number> {
    const { store, now } = this.#context;
    await this.#noteAbsence();
    const [time, until] = [now(), await store.get(local.state, 'spare until')];
    if (until === undefined && (await this.#takesRoutes())) return limits.pollInterval;
    const take = (letter: Letter): Promise<void> =>
      takeLetters(this.#context, this.#trees, [letter], false);
    await emptySpare(this.#context, false, take);
    if (this.#onlineSince === undefined) {
      await emptySpare(this.#context, true, take).catch(unlessNoRoom);
    }
    this.#onlineSince ??= time;
    if (time >= Number(until) || !isRecent(Number(until), 2 * limits.pollInterval, time)) {
      await store.edit((edit) => edit.put(local.state, 'spare until', undefined));
    }
    const pause = Math.max(limits.spareInboxPause, 4 * (time - this.#onlineSince));
    if (!isRecent(this.#onlineSince, limits.pollInterval, time)) return Infinity;
    return Math.min(pause, limits.pollInterval);
  }

  /** The device may now be away for long enough that the holders forget its inbox. */
  wentOffline(): void {
    this.#onlineSince = undefined;
  }

  #noteAbsence(): Promise<void> {
    const { store, now } = this.#context;
    return store.edit(async (edit) => {
      const kept = Number(await edit.get(local.state, 'inbox kept'));
      if (isRecent(kept, limits.renewal, now())) return;
      await edit.put(local.state, 'spare until', String(now() + limits.pollInterval));
    });
  }

  async #notePresence(): Promise<void> {
    const { store, now } = this.#context;
    const day = now() - (now() % limits.inbox.timeStep);
    await store.edit((edit) => edit.put(local.state, 'inbox kept', String(day)));
  }

  /** A peer that has opted out of routes shows its address to the holders anyway. */
  async #takesRoutes(): Promise<boolean> {
    const { state, problem, anonymity } = await this.#context.peer.status();
    return state !== 'attached' || !!problem || anonymity !== 'none';
  }

  /** The inbox is polled at that `interval`, or else watched. */
  async #open(
    of: Schema,
    options: CreateOptions & { owner: Signer },
    interval?: number,
  ): Promise<Opened> {
    const { peer, signal } = this.#context;
    const poll = interval && (await this.#takesRoutes()) ? interval : undefined;
    if (poll) this.#polledKeys.add(await peer.records.keyOf(of, options.owner, options.secret));
    const record = await peer.records.create(of, { ...options, poll, signal });
    return { record, isPolled: !!poll, isWatched: false, hasNews: true, taken: new Set() };
  }

  async #openUsual(): Promise<Opened> {
    const { user, store } = this.#context;
    const owner = await ownerOfInbox(this.#context);
    const inbox = await this.#open(schema, { owner }, limits.inbox.poll);
    await store.edit(async (edit) => {
      const profile = published(user, 'profile');
      await edit.write(profile, 'inbox', inbox.record.key);
      if (!(await edit.has(profile, 'collected'))) await edit.write(profile, 'collected', 0);
    });
    return inbox;
  }

  async #openLasting(): Promise<Opened> {
    const { user, store } = this.#context;
    const owner = await ownerOfInbox(this.#context);
    const inbox = await this.#open(lastingSchema, { owner }, limits.inbox.lastingPoll);
    const { key } = inbox.record;
    await store.edit((edit) => edit.write(published(user, 'profile'), 'lastingInbox', key));
    return inbox;
  }

  /** Once a token has ended, its inbox is polled for as long as it can still hold a letter. */
  async #matchTokens(): Promise<void> {
    const { peer, store, now } = this.#context;
    const { tokens } = limits;
    for (const period of new Set([...store.keys(hidden('tokens')), ...this.#ofTokens.keys()])) {
      const [age, known] = [now() - endOf(period), this.#ofTokens.get(period)];
      if (age >= tokens.letterLife || !store.has(hidden('tokens'), period)) {
        this.#ofTokens.delete(period);
        await peer.records.delete(await keyOfToken(this.#context, period));
        await store.edit((edit) => edit.write(hidden('tokens'), period, undefined));
      } else if (!known || (age >= 0 && !known.isPolled && (await this.#takesRoutes()))) {
        if (known) await peer.records.close(known.record.key);
        this.#ofTokens.delete(period);
        const { owner, secret } = await ownToken(this.#context, period);
        const interval = age >= 0 ? tokens.latePoll : undefined;
        const inbox = await this.#open(tokenSchema, { owner, secret }, interval).catch(
          unlessNoRoom,
        );
        if (inbox) this.#ofTokens.set(period, inbox);
      }
    }
  }
}
