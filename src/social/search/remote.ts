// A search that another user's peer answers, over a private route. The answer is only a list of
// IDs, and the posts are then read from that user's tree.
import * as v from 'valibot';
import type { Route, Subscription, UserId } from '../../api/basics.js';
import { hasCode, VoileError } from '../../api/errors.js';
import { onAbort } from '../../common/abort.js';
import type { Context } from '../context.js';
import { fromJson, toJson } from '../json.js';
import { limits } from '../limits.js';
import { itemId, type PostRow } from '../schema.js';
import { hidden, partsOf, published } from '../store/places.js';
import { fetchField } from '../sync/fetching.js';
import { LocalIndex } from './local-index.js';

const question = v.object({
  version: v.literal(1),
  query: v.pipe(v.string(), v.maxLength(limits.text.query)),
});
const answer = v.object({ posts: v.pipe(v.array(itemId), v.maxLength(limits.search.results)) });

export async function askPeer(
  context: Context,
  other: UserId,
  query: string,
  signal?: AbortSignal,
): Promise<string[]> {
  const route = await fetchField(context, other, 'search', signal);
  // A peer's ID would do as a target too, but is not what a user publishes.
  if (!route?.startsWith('voile:route:')) {
    throw new VoileError(
      'not-found',
      'That user does not answer searches: read their posts with posts.by',
    );
  }
  const reply = await context.peer.messages
    .call(route, toJson({ version: 1, query }), { as: context.user, signal })
    .catch((error: unknown) => {
      throw hasCode(error, 'invalid-argument')
        ? new VoileError('bad-data', "That user's route is malformed")
        : error;
    });
  const ids = fromJson(answer, reply)?.posts;
  if (ids) return [...new Set(ids)];
  throw new VoileError('bad-data', "That user's peer gave a malformed answer");
}

export class Answerer {
  readonly #context: Context;
  readonly #index: LocalIndex;
  #open: { route: Route; calls: Subscription } | undefined;

  constructor(context: Context) {
    const place = published(context.user, 'posts');
    this.#context = context;
    // An index of its own, so that neither an answer nor its delay depends on anything private.
    this.#index = new LocalIndex(context.store, context.signal, {
      takes: (name, row) => name.startsWith(`${place}\t`) && !(row as PostRow).private,
      waiting: limits.search.waitingCalls,
    });
    onAbort(context.signal, () => void this.#close().catch(() => {}));
  }

  /**
   * Opens or closes the route, as the user prefers. The profile has room for one route, so this one
   * takes the place of another tab's or device's only when that does not answer.
   */
  async match(): Promise<number> {
    const { peer, user, store, signal } = this.#context;
    if (!(await store.get(hidden('preferences'), 'answerSearches'))) {
      await this.#close();
    } else if (!this.#open) {
      // With the peer's own `safety: 'direct'`, the user's tree would name the peer.
      let route = await peer.routes.create({ signal });
      if (!route.startsWith('voile:route:')) {
        route = await peer.routes.create({ signal, safety: { hops: 2 } });
      }
      this.#open = {
        route,
        calls: await peer.messages.onCall(({ data }) => this.#answer(data), { route }),
      };
      if (signal.aborted) await this.#close();
    }
    const profile = published(user, 'profile');
    const current = (await store.get(profile, 'search')) as string | undefined;
    const route = this.#open?.route;
    if (current !== route && !(route && current && (await this.#answers(current)))) {
      await store.edit((edit) => edit.write(profile, 'search', route));
    }
    return route ? limits.pollInterval : Infinity;
  }

  #answers(route: Route): Promise<boolean> {
    const { peer, user, signal } = this.#context;
    return peer.messages.call(route, toJson({ version: 1, query: '' }), { as: user, signal }).then(
      () => true,
      () => false,
    );
  }

  async #close(): Promise<void> {
    const open = this.#open;
    this.#open = undefined;
    await open?.calls.cancel();
    if (open) await this.#context.peer.routes.release(open.route);
  }

  async #answer(data: Uint8Array): Promise<Uint8Array> {
    const names = await this.#index.find(fromJson(question, data)?.query ?? '');
    return toJson({ posts: names.slice(0, limits.search.results).map((name) => partsOf(name)[2]) });
  }
}
