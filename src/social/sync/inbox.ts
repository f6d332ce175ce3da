// The user's inbox, to which strangers write. It belongs to a derived user, so its holders cannot
// tell whose it is unless they know the user's ID.
import type { UserId } from '../../api/basics.js';
import { hasCode } from '../../api/errors.js';
import type { Letter, RecordKey } from '../../api/records.js';
import { forEach } from '../../common/each.js';
import type { Context } from '../context.js';
import { readLetter } from '../letter.js';
import { limits } from '../limits.js';
import { hidden, published, sharedTree } from '../store/places.js';
import { takeNotice } from './responses.js';
import type { Trees } from './trees.js';

const schema = { kind: 'INBOX' } as const;

function ownerOfInbox({ peer, user }: Context): Promise<UserId> {
  return peer.users.derive(user, 'social 1 inbox');
}

/** Removes this device's copy. */
export async function eraseInbox(context: Context): Promise<void> {
  const { records } = context.peer;
  await records.delete(await records.keyOf(schema, await ownerOfInbox(context)));
}

export class Inbox {
  readonly #context: Context;
  readonly #trees: Trees;
  readonly #wake: () => void;
  #key: RecordKey | undefined;
  #hasWatch = false;

  /** `wake` asks for another `collect`. */
  constructor(context: Context, trees: Trees, wake: () => void) {
    this.#context = context;
    this.#trees = trees;
    this.#wake = wake;
  }

  async collect(): Promise<number> {
    const { peer, signal } = this.#context;
    const key = (this.#key ??= await this.#open());
    if (!this.#hasWatch) {
      try {
        await peer.records.watchLetters(key, this.#wake, { signal });
        this.#hasWatch = true;
      } catch (error) {
        if (!hasCode(error, 'busy')) throw error;
      }
    }
    const letters = await peer.records.letters(key, { signal });
    for (const letter of letters) await this.#take(letter);
    await forEach(letters, limits.readsAtOnce, async ({ id }) => {
      await peer.records.dismiss(key, id, { signal });
    });
    return this.#hasWatch ? Infinity : limits.pollInterval;
  }

  async #open(): Promise<RecordKey> {
    const { peer, user, store, signal } = this.#context;
    const owner = await ownerOfInbox(this.#context);
    const { key } = await peer.records.create(schema, { owner, signal });
    await store.edit((edit) => edit.write(published(user, 'profile'), 'inbox', key));
    return key;
  }

  async #take({ data, posted }: Letter): Promise<void> {
    const { store, now } = this.#context;
    const letter = await readLetter(this.#context, data);
    if (!letter) return;
    const { from } = letter;
    this.#trees.follower(sharedTree(from))?.read();
    await store.edit(async (edit) => {
      if ('notice' in letter) return takeNotice(this.#context, edit, from, letter.notice);
      for (const name of ['blocked', 'contacts', 'requests'] as const) {
        if (await edit.has(hidden(name), from)) return;
      }
      // Its sender asks again after some days, so one that finds no room is not lost.
      const isFull = (await edit.index(hidden('requests'))).size >= limits.requests;
      if (isFull && !(await edit.has(hidden('following'), from))) return;
      await edit.write(hidden('requests'), from, {
        text: letter.request,
        time: Math.min(posted.getTime(), now()),
      });
    });
  }
}
