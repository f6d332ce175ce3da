// Asks and tells the peers closest to an ID, each over the route that an operation's privacy
// calls for. They are relays, and mesh peers only where no relay can be reached.
import { hasCode, VoileError } from '../../../api/errors.js';
import type { Id, PeerId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { Attachment } from '../routing/attachment.js';
import { closestTo, keyOf } from '../routing/distance.js';
import type { Kademlia, Search } from '../routing/kademlia.js';
import type { Answer } from '../routing/lookup.js';
import { reachQuorum } from '../routing/quorum.js';
import type { Known } from '../routing/table.js';
import { abortable } from '../../../common/abort.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import type { DialInfo } from '../../base/wire/dial-info.js';
import type { CallName, Request, Response } from '../../base/wire/operations.js';
import { withDeadline, type OperationContext } from './operation-context.js';
import type { Router } from './router.js';

type Question = 'find_node' | 'find_block' | 'find_replica' | 'get_value' | 'inspect_record';

/** Makes a call to one peer, within a bounded time. */
export type Call = <Name extends CallName>(
  name: Name,
  request: Request<Name>,
) => Promise<Response<Name>>;

export class HolderClient {
  readonly #runtime: Runtime;
  readonly #kademlia: Kademlia;
  readonly #router: Router;
  readonly #attachment: Attachment;

  constructor(runtime: Runtime, kademlia: Kademlia, router: Router, attachment: Attachment) {
    this.#attachment = attachment;
    this.#runtime = runtime;
    this.#kademlia = kademlia;
    this.#router = router;
  }

  /**
   * Runs a Kademlia lookup of `id`, with one question to each peer on the way. Gives every answer,
   * closest peer first.
   */
  async ask<Name extends Question>(
    id: Id,
    name: Name,
    request: Request<Name>,
    { privacy, signal }: OperationContext,
    suffices?: (answer: Response<Name>) => boolean,
    width: number = limits.routing.holders,
  ): Promise<Answer<Response<Name>>[]> {
    await this.#router.requireOnline({ privacy, signal });
    const ask = (peer: DialInfo, asking: AbortSignal, brief: boolean): Promise<Response<Name>> =>
      this.#router.call({ peer }, name, { ...request, brief }, { privacy, signal: asking });
    const search = {
      target: keyOf(id),
      width,
      needsSeveral: true,
      ask,
      suffices,
    };
    if (this.#attachment.tier === 'relays') {
      try {
        return await this.#kademlia.search({ ...search, tier: 'relays' }, signal);
      } catch (error) {
        if (signal.aborted || !hasCode(error, 'unreachable', 'timeout')) throw error;
        if (!(await abortable(this.#attachment.hasFallenToMesh(), signal))) throw error;
      }
    }
    return this.#askMesh(search, privacy.hops > 0, signal);
  }

  /** Like `ask`, but on a miss it also asks the relays that may hold a handed-over copy. */
  async seek<Name extends Question>(
    id: Id,
    name: Name,
    request: Request<Name>,
    context: OperationContext,
    isHeld: (answer: Response<Name>) => boolean,
  ): Promise<Answer<Response<Name>>[]> {
    const answers = await this.ask(id, name, request, context);
    const fewest = Math.min(answers.length, limits.routing.briefAnswer);
    const askedAll = answers.every(({ answer }) => answer.closer.length < fewest);
    if (
      askedAll ||
      this.#attachment.tier === 'mesh' ||
      answers.some(({ answer }) => isHeld(answer))
    ) {
      return answers;
    }
    return this.ask(id, name, request, context, undefined, limits.handover.copies);
  }

  /**
   * Runs the lookup among mesh peers. If most of them still know relays, only this peer has lost
   * those, so the lookup is repeated at the relays through hops.
   */
  async #askMesh<T extends { closer: Uint8Array[] }>(
    search: Omit<Search<T>, 'tier'>,
    hasHops: boolean,
    signal: AbortSignal,
  ): Promise<Answer<T>[]> {
    const answers = await this.#kademlia.search({ ...search, tier: 'mesh' }, signal);
    const named = answers.map(({ answer }) => this.#kademlia.named(answer, 'relays'));
    if (2 * named.filter(({ length }) => length > 0).length <= answers.length) return answers;
    if (!hasHops) {
      if (this.#attachment.isSettling) return answers;
      throw new VoileError('unreachable', 'The relays are up, and this peer cannot reach them');
    }
    const seeds = [...new Map(named.flat().map((relay) => [relay.info.id, relay])).values()];
    return this.#kademlia
      .search({ ...search, tier: 'relays', seeds }, signal)
      .catch((error: unknown) => {
        if (signal.aborted || !(error instanceof VoileError)) throw error;
        return answers;
      });
  }

  /** The peers that should hold what is stored under `id`. */
  async find(id: Id, context: OperationContext): Promise<DialInfo[]> {
    return closestHolders(await this.ask(id, 'find_node', { key: keyOf(id) }, context));
  }

  /** Like `find`, with a deadline, for background work, which has none of its own. */
  findInTime(id: Id, context: OperationContext): Promise<DialInfo[]> {
    return withDeadline(this.#runtime, limits.operation.time, 'Finding holders', context, (timed) =>
      this.find(id, timed),
    );
  }

  /** The mesh peers closest to `id` that relays know of, each with the relay that named it. */
  async findBackups(id: Id, context: OperationContext): Promise<DialInfo[]> {
    if (!this.#attachment.usesMesh) return [];
    const key = keyOf(id);
    const found = new Map<PeerId, Known>();
    for (const { info: relay, answer } of await this.ask(
      id,
      'find_node',
      { key, mesh: true },
      context,
    )) {
      for (const known of this.#kademlia.named(answer, 'mesh')) {
        const relays = [...(found.get(known.info.id)?.info.relays ?? []), relay];
        found.set(known.info.id, { ...known, info: { ...known.info, addresses: [], relays } });
      }
    }
    return closestTo(key, found.values())
      .slice(0, limits.mesh.backups)
      .map(({ info }) => info);
  }

  /** Makes one call to every holder. Resolves once a quorum has agreed; the other calls go on. */
  tell<Name extends CallName>(
    holders: readonly DialInfo[],
    name: Name,
    request: Request<Name>,
    context: OperationContext,
  ): Promise<void> {
    return reachQuorum(holders.map((peer) => this.caller(peer, context)(name, request)));
  }

  /** Makes calls to one holder, each with a deadline of its own. */
  caller(peer: DialInfo, context: OperationContext): Call {
    return async (name, request) =>
      withDeadline(this.#runtime, limits.operation.time, 'A call to a holder', context, (timed) =>
        this.#router.call({ peer }, name, request, timed),
      );
  }

  /** A peer's newest dial info. */
  async locate(id: PeerId, context: OperationContext): Promise<DialInfo> {
    const answers = await this.ask(id, 'find_node', { key: keyOf(id) }, context);
    const [newest] = answers
      .flatMap(({ answer }) => (answer.found && this.#kademlia.read(answer.found)) ?? [])
      .filter((info) => info.id === id)
      .sort((left, right) => right.sequence - left.sequence);
    if (newest) return newest;
    throw new VoileError(
      'unreachable',
      `The peer ${id} is not on the network. Check the ID, or try again later`,
    );
  }
}

export function closestHolders(answers: readonly { info: DialInfo }[]): DialInfo[] {
  return answers.slice(0, limits.routing.holders).map(({ info }) => info);
}
