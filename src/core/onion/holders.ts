// Asks and tells the peers closest to an ID, each over the route that an operation's privacy
// calls for.
import { VoileError } from '../../api/errors.js';
import type { Id, PeerId } from '../crypto/ids.js';
import { limits } from '../limits.js';
import { keyOf } from '../routing/distance.js';
import type { Kademlia } from '../routing/kademlia.js';
import type { Answer } from '../routing/lookup.js';
import { reachQuorum } from '../routing/quorum.js';
import type { Runtime } from '../runtime/runtime.js';
import type { DialInfo } from '../wire/dial-info.js';
import type { CallName, Request, Response } from '../wire/operations.js';
import { inTime, type Journey } from './journey.js';
import type { Router } from './router.js';

type Question = 'find_node' | 'find_block' | 'get_value';

export class Holders {
  readonly #runtime: Runtime;
  readonly #kademlia: Kademlia;
  readonly #router: Router;

  constructor(runtime: Runtime, kademlia: Kademlia, router: Router) {
    this.#runtime = runtime;
    this.#kademlia = kademlia;
    this.#router = router;
  }

  /** Walks to `id` with one question. Gives every answer, closest peer first. */
  async ask<Name extends Question>(
    id: Id,
    name: Name,
    request: Request<Name>,
    { privacy, signal }: Journey,
    suffices?: (answer: Response<Name>) => boolean,
  ): Promise<Answer<Response<Name>>[]> {
    await this.#router.requireOnline({ privacy, signal });
    const ask = (peer: DialInfo, asking: AbortSignal): Promise<Response<Name>> =>
      this.#router.call({ peer }, name, request, { privacy, signal: asking });
    const search = {
      target: keyOf(id),
      width: limits.routing.holders,
      needsSeveral: true,
      ask,
      suffices,
    };
    return this.#kademlia.search(search, signal);
  }

  /** The peers that should hold what is stored under `id`. */
  async find(id: Id, journey: Journey): Promise<DialInfo[]> {
    return closestHolders(await this.ask(id, 'find_node', { key: keyOf(id) }, journey));
  }

  /** Resolves once most of the holders have agreed. The others are still told. */
  tell<Name extends CallName>(
    holders: readonly DialInfo[],
    name: Name,
    request: Request<Name>,
    journey: Journey,
  ): Promise<void> {
    const tellOne = (peer: DialInfo): Promise<unknown> =>
      inTime(this.#runtime, limits.operation.time, 'Storing at a holder', journey, (telling) =>
        this.#router.call({ peer }, name, request, telling),
      );
    return reachQuorum(holders.map(tellOne));
  }

  /** A peer's newest dial info. */
  async locate(id: PeerId, journey: Journey): Promise<DialInfo> {
    const answers = await this.ask(id, 'find_node', { key: keyOf(id) }, journey);
    const [newest] = answers
      .flatMap(({ answer }) => (answer.found && this.#kademlia.read(answer.found)) ?? [])
      .filter((info) => info.id === id)
      .sort((left, right) => right.sequence - left.sequence);
    if (newest) return newest;
    throw new VoileError('unreachable', `The peer ${id} is not on the network`);
  }
}

export function closestHolders(answers: readonly Answer<unknown>[]): DialInfo[] {
  return answers.slice(0, limits.routing.holders).map(({ info }) => info);
}
