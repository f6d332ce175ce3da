// The one way out for operations that name a user's data. It fails closed: an operation with
// hops goes through a safety route or does not go at all.
import { hasCode, VoileError } from '../../../api/errors.js';
import { toHex } from '../../base/crypto/bytes.js';
import type { PeerId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { Links } from '../link/links.js';
import type { Session } from '../link/session.js';
import type { DirectUpgrades } from '../link/direct-upgrades.js';
import type { Attachment } from '../routing/attachment.js';
import type { Connector } from '../routing/connector.js';
import { abortable, Scope } from '../../../common/abort.js';
import { fromPart } from '../../../common/lazy-load.js';
import { hedge } from '../../base/runtime/hedge.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import {
  contactOf,
  isMeshPeer,
  isRelay,
  type Contact,
  type DialInfo,
} from '../../base/wire/dial-info.js';
import type { CallName, Request, Response } from '../../base/wire/operations.js';
import type { RouteBlob } from '../../base/wire/structures.js';
import { CircuitPool } from './circuit-pool.js';
import { checkPassage } from './dead-ends.js';
import type { HopSelector } from './hop-selector.js';
import { isOutage, type OperationContext } from './operation-context.js';
import type { Path } from './path.js';
import type { Paths } from './paths.js';
import type { Privacy } from './privacy.js';
import type { Target } from './target.js';

export type Destination = { peer: DialInfo } | { route: RouteBlob };

export interface RouterParts {
  links: Links;
  connector: Connector;
  upgrades: Pick<DirectUpgrades, 'consider'>;
  attachment: Attachment;
  choice: HopSelector;
  paths: Paths;
}

/** Work on a session. It may run more than once, so it must be safe to repeat. */
type Work<T> = (session: Session, signal: AbortSignal, onStall: () => void) => Promise<T>;

/** Calls between two peers that are likely to go on, and so are worth a direct link. */
const conversations: readonly CallName[] = ['app_call', 'app_message', 'get_block'];

export class Router {
  readonly #runtime: Runtime;
  readonly #parts: RouterParts;
  readonly #pool: CircuitPool;

  constructor(runtime: Runtime, parts: RouterParts) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#pool = new CircuitPool(runtime, parts.connector);
  }

  /** The versions of the protocol that this peer's open circuits use. */
  circuitVersions(): number[] {
    return this.#pool.versions();
  }

  get isSettling(): boolean {
    return this.#parts.attachment.isSettling;
  }

  /**
   * Whether the network can be used with this privacy now. Too few relays count as being offline,
   * except for a call that is stricter than its peer: those relays may never come, so it throws.
   */
  async isOnline(context: OperationContext): Promise<boolean> {
    const obstacle = await this.#obstacleTo(context);
    if (obstacle && !isOutage(obstacle, context)) throw obstacle;
    return !obstacle;
  }

  async requireOnline(context: OperationContext): Promise<void> {
    const obstacle = await this.#obstacleTo(context);
    if (obstacle) throw obstacle;
  }

  async #obstacleTo({ privacy, signal }: OperationContext): Promise<VoileError | undefined> {
    const { attachment, choice, links } = this.#parts;
    if (!(await attachment.isOnline(signal))) return attachment.offlineError();
    if (!choice.shortage(privacy.hops)) return undefined;
    // Relays also drop out of the table when it is our own network that has gone silent.
    if (!(await abortable(attachment.confirm(), signal))) return attachment.offlineError();
    // A peer attaches without waiting for a slow relay, which may be the one that is missing.
    const isEnough = (): boolean => !choice.shortage(privacy.hops);
    const waiting = new Scope(signal);
    await Promise.race([
      choice.changed.until(isEnough, waiting.signal),
      links.whenDialled(),
    ]).finally(() => waiting.abort());
    const shortage = choice.shortage(privacy.hops);
    if (shortage) attachment.wake();
    return shortage;
  }

  call<Name extends CallName>(
    destination: Destination,
    name: Name,
    request: Request<Name>,
    context: OperationContext,
  ): Promise<Response<Name>> {
    const isOpen = context.privacy.hops === 0 && 'peer' in destination;
    return this.visit(destination, context, (session, signal, onStall) => {
      if (isOpen && conversations.includes(name)) {
        this.#parts.upgrades.consider(destination.peer.id);
      }
      return session.call(name, request, signal, onStall, context.onPiece);
    });
  }

  /** Runs `work` on a session with the destination, and again if the way there was at fault. */
  visit<T>(destination: Destination, context: OperationContext, work: Work<T>): Promise<T> {
    let attemptIndex = 0;
    return hedge(limits.onion.attempts, context.signal, (signal, another) =>
      this.#attempt(destination, attemptIndex++, { ...context, signal }, work, another),
    );
  }

  async #attempt<T>(
    destination: Destination,
    attemptIndex: number,
    context: OperationContext,
    work: Work<T>,
    another: () => void,
  ): Promise<T> {
    const { privacy, signal } = context;
    const relay =
      'peer' in destination ? this.#relayFor(destination.peer, attemptIndex) : undefined;
    const hasOtherRelay =
      !!relay && 'peer' in destination && attemptIndex + 1 < destination.peer.relays.length;
    const last = 'peer' in destination ? destination.peer : destination.route.entry;
    const stops = relay ? [relay.id, last.id] : [last.id];
    const path = await this.#pathAround(stops, context);
    let session: Session | undefined;
    const shouldTryAnotherWay = async (): Promise<boolean> =>
      hasOtherRelay ||
      (!!path && !(await abortable(this.#works(path, session ? undefined : stops), signal)));
    const onStall = (): void => {
      const tell = (retry: boolean): void => (retry ? another() : context.onStall?.());
      this.#runtime.background(shouldTryAnotherWay().then(tell));
    };
    const way = this.#way(destination, relay, path, privacy);
    const reused = way.find();
    try {
      const cancel = reused
        ? undefined
        : this.#runtime.networkClock.after(limits.onion.circuitSlowTime, onStall);
      session = reused ?? (await way.open(signal).finally(cancel));
      if (!reused) path?.notePassage();
      return await work(session, signal, onStall);
    } catch (error) {
      if (!hasCode(error, 'unreachable', 'timeout') || signal.aborted) throw error;
      // A reused session may have died unnoticed, so its failure does not show that the destination
      // is down.
      if (reused || (await shouldTryAnotherWay())) another();
      throw error;
    }
  }

  /** Checks a path after a stall or a failure. With `unreached`, no circuit could be opened to those peers. */
  async #works(path: Path, unreached: PeerId[] | undefined): Promise<boolean> {
    if (!(await path.check())) return false;
    return (
      !unreached ||
      path.passesOn(async () =>
        (await fromPart('peers', checkPassage))(this.#runtime, this.#parts.choice, path, unreached),
      )
    );
  }

  /** A hop that is also a later stop would see both the sender and what it asks, so the path avoids those. */
  async #pathAround(
    avoid: PeerId[],
    { privacy, signal }: OperationContext,
  ): Promise<Path | undefined> {
    if (privacy.hops === 0) return undefined;
    const { hops: length, isolation: group, hasExactHops } = privacy;
    const need = { length, group, hasExactHops, avoid };
    return this.#parts.paths.get({ side: 'send', ...need }, signal);
  }

  #way(
    destination: Destination,
    relay: Contact | undefined,
    path: Path | undefined,
    privacy: Privacy,
  ): { find(): Session | undefined; open(signal: AbortSignal): Promise<Session> } {
    const { links, connector } = this.#parts;
    if (privacy.hops === 0 && 'peer' in destination) {
      return {
        find: () => links.find(destination.peer.id, 'any')?.session,
        open: async (signal) => (await connector.peer(destination.peer, signal)).session,
      };
    }
    const hops = relay ? [relay] : [];
    const target =
      'peer' in destination ? { peer: lastStop(destination.peer, relay) } : destination;
    const ids = [...(path?.hops ?? []), ...hops].map(({ id }) => id);
    const key = [privacy.isolation, ...ids, nameOf(target)].join(' ');
    return {
      find: () => this.#pool.find(key),
      open: (signal) => this.#pool.open(key, { tunnel: path?.tunnel, hops, target }, signal),
    };
  }

  /**
   * For a destination that is no relay: the relay that hands the circuit over to it. Each attempt
   * takes the next.
   */
  #relayFor(peer: DialInfo, attemptIndex: number): Contact | undefined {
    if (isRelay(peer)) return undefined;
    const relay = peer.relays[attemptIndex % peer.relays.length];
    if (isMeshPeer(peer)) return this.#parts.attachment.tier === 'mesh' ? undefined : relay;
    if (relay) return relay;
    throw new VoileError('unreachable', `${peer.id} has no address and no relay`);
  }
}

function lastStop(peer: DialInfo, relay: Contact | undefined): Contact {
  return relay ? { ...contactOf(peer), addresses: [] } : contactOf(peer);
}

function nameOf(target: Target): string {
  if ('peer' in target) return [target.peer.id, ...target.peer.addresses].join(' ');
  const { key, entry, ticket, slots } = target.route;
  return `${key} ${entry.id} ${toHex((ticket ?? slots)!.subarray(0, 16))}`;
}
