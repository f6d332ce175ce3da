// Serves the `route` operation of version 1: this peer opens its slot of the header, and then either
// forwards the circuit or is its end.
import { toHex } from '../../../base/crypto/bytes.js';
import { limits } from '../../../base/limits.js';
import type { Runtime } from '../../../base/runtime/runtime.js';
import type { StreamRequest } from '../../../base/wire/operations.js';
import { Recent } from '../../../../common/recent.js';
import type { Handlers } from '../../link/handlers.js';
import type { Link } from '../../link/link.js';
import type { Links } from '../../link/links.js';
import type { LocalPeer } from '../../link/local-peer.js';
import type { Transform } from '../../link/splice.js';
import type { Stream } from '../../link/stream.js';
import type { Connector } from '../../routing/connector.js';
import { headerCells, isHeaderCell } from '../cells.js';
import type { Hop, Onward } from '../hop.js';
import type { PrivateRoutes } from '../private-routes.js';
import { passOn, readSlot, recoverTails, type Slot } from './header.js';
import { makeLayer, unlayered } from './layer.js';
import { isValidPass } from './route-token.js';

export interface HeaderServerParts {
  self: LocalPeer;
  links: Links;
  handlers: Handlers;
  connector: Connector;
  hop: Hop;
  privateRoutes: PrivateRoutes;
}

export function serveHeaders(runtime: Runtime, parts: HeaderServerParts): void {
  const { self, links, handlers, connector, hop, privateRoutes } = parts;
  const { primitives } = runtime;
  const usedSecrets = new Recent<string, true>(limits.onion.replayCache);

  handlers.onStream('route', (request, stream, { link }) => {
    hop.serve(stream, link!, () => follow(request, stream, link!));
  });

  async function follow(
    request: StreamRequest<'route'>,
    stream: Stream,
    from: Link,
  ): Promise<void> {
    const { header, isLast } = request;
    const slot = readSlot(runtime, self.identity.exchangeKey, header);
    if (!slot || isReplay(slot)) {
      runtime.dropped++;
      return;
    }
    if (slot.kind === 'deliver') return hop.deliver(stream, from, headerCells, isLast);
    if (slot.kind !== 'deliver-route') {
      return hop.forward(stream, from, () => onwardOf(slot, request, from));
    }
    const routeEnd = privateRoutes.routeEnd(slot.secret);
    if (!routeEnd) return;
    const tails = recoverTails(primitives, routeEnd.secrets, header);
    const layers = routeEnd.secrets.map((secret, at) => makeLayer(primitives, secret, tails[at]));
    const pipe = unlayered(stream, layers, 'receiver');
    return hop.deliverToRoute(routeEnd.route, pipe, from, headerCells);
  }

  function isReplay({ kind, secret }: Slot): boolean {
    if (kind !== 'forward') return false;
    const name = toHex(secret.subarray(0, 16));
    if (usedSecrets.get(name)) return true;
    usedSecrets.set(name, true);
    return false;
  }

  /**
   * Finds the link on which to forward. Whether a peer is linked here is a secret, unless that peer
   * has a reservation or the slot has its route token.
   */
  async function nextLink({ secret, next, pass }: Slot, from: Link): Promise<Link | undefined> {
    const { id } = next!;
    if (pass) return isValidPass(self.identity, id, secret, pass) ? links.find(id) : undefined;
    return connector.next(next!, from.peer, runtime.signal);
  }

  async function onwardOf(
    slot: Slot,
    received: StreamRequest<'route'>,
    from: Link,
  ): Promise<Onward | undefined> {
    const link = await nextLink(slot, from);
    if (!link) return undefined;
    const { header, tail } = passOn(runtime, slot, received.header);
    const layer = makeLayer(primitives, slot.secret, slot.kind === 'forward' ? undefined : tail);
    return {
      session: link.session,
      open: (session) => session.open('route', { ...received, header }),
      forward: onlyCells(layer.forward),
      backward: onlyCells(layer.backward),
      delay: slot.delay,
    };
  }

  /** Drops a circuit that sends a cell of an odd size, which could mark it for a hop further on. */
  function onlyCells(transform: Transform): Transform {
    return (message) => {
      if (isHeaderCell(message)) return transform(message);
      runtime.dropped++;
      return undefined;
    };
  }
}
