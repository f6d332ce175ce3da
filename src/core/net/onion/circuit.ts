// Opens a circuit from this peer to a target. `hop.ts` has what each hop does in answer.
import type { Runtime } from '../../base/runtime/runtime.js';
import { contactOf, hasRoom, isRelay, type Contact } from '../../base/wire/dial-info.js';
import type { Session } from '../link/session.js';
import type { Connector } from '../routing/connector.js';
import { entryOf, type Target } from './target.js';
import { Tunnel } from './tunnel.js';

export interface CircuitPlan {
  /** A path's tunnel, which many circuits share. */
  tunnel?: Tunnel;
  /** The hops after that, which serve this circuit alone. */
  hops: readonly Contact[];
  target: Target;
}

export async function openCircuit(
  runtime: Runtime,
  connector: Connector,
  plan: CircuitPlan,
  signal: AbortSignal,
): Promise<Session> {
  const { hops, target } = plan;
  let tunnel = plan.tunnel ?? (await firstLink(runtime, connector, plan, signal));
  const isShared = (): boolean => tunnel.session === plan.tunnel?.session;
  const release = (): void => {
    if (!isShared()) tunnel.session?.close();
  };
  try {
    for (const hop of hops) tunnel = await tunnel.extend(hop, { isShared: isShared() }, signal);
    const session = await ('peer' in target
      ? tunnel.toPeer(target.peer, 'end', {}, signal)
      : tunnel.toRoute(target.route, {}, signal));
    session.onClose(release);
    return session;
  } catch (error) {
    release();
    throw error;
  }
}

/** Links to the first peer on the way: the guard, unless the sender has no hops of its own. */
async function firstLink(
  runtime: Runtime,
  connector: Connector,
  { hops: [guard], target }: CircuitPlan,
  signal: AbortSignal,
): Promise<Tunnel> {
  const { covers } = connector;
  if (guard) return Tunnel.over(runtime, await connector.guard(guard, signal), guard, covers);
  const first = 'peer' in target ? target.peer : entryOf(target.route);
  const link = await connector.next(first, undefined, signal);
  // A route's entry that is full takes no circuits from newcomers, but does from other relays.
  const isFull = 'route' in target && isRelay(link.info) && !hasRoom(link.info);
  const other = isFull ? connector.relayWithRoom() : undefined;
  return Tunnel.over(runtime, other ?? link, other ? contactOf(other.info) : first, covers);
}
