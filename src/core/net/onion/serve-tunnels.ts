// Serves the operations of version 2 with which others build circuits: as a hop, as the end of a
// circuit, as the entry of their private routes, and as the receiver of this peer's own.
import { toHex } from '../../base/crypto/bytes.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { isHybrid } from '../../base/wire/dial-info.js';
import { refusal, type Caller, type Handlers } from '../link/handlers.js';
import type { Link } from '../link/link.js';
import type { LocalPeer } from '../link/local-peer.js';
import type { Session } from '../link/session.js';
import type { Transform } from '../link/splice.js';
import type { Stream } from '../link/stream.js';
import type { Connector } from '../routing/connector.js';
import { linkShift, shiftOf } from './cells.js';
import type { Hop } from './hop.js';
import type { PrivateRoutes } from './private-routes.js';
import { openTicket } from './route-ticket.js';
import { nextContact } from './target.js';

export interface TunnelServerParts {
  self: LocalPeer;
  handlers: Handlers;
  connector: Connector;
  hop: Hop;
  privateRoutes: PrivateRoutes;
}

export function serveTunnels(runtime: Runtime, parts: TunnelServerParts): void {
  const { self, handlers, connector, hop, privateRoutes } = parts;
  const drop = (): undefined => {
    runtime.dropped++;
    return undefined;
  };

  /** Passes on a circuit only if its first message is padded for a lower shift than this one. */
  const below = (shift: number): Transform => {
    let isChecked = false;
    return (message) => {
      isChecked ||= (shiftOf(message.length) ?? shift) < shift;
      return isChecked ? message : drop();
    };
  };

  handlers.onStream('circuit', (_request, stream, caller) => {
    const from = linkOf(caller);
    hop.serve(stream, from, () => hop.deliver(stream, from));
  });

  handlers.onStream('route_entered', ({ route: name }, stream, caller) => {
    const [route, from] = [privateRoutes.namedIn(caller.session, name), linkOf(caller)];
    if (!route) return stream.reset();
    hop.serve(widened(stream), from, () => hop.deliverToRoute(route, stream, from));
  });

  if (!self.serves) return;

  handlers.onStream('extend', ({ peer, address, header, delay }, stream, caller) => {
    const from = linkOf(caller);
    const shift = caller.link ? linkShift : caller.shift;
    if (!caller.link) widened(stream);
    hop.serve(stream, from, () =>
      hop.forward(stream, from, async () => {
        const next = nextContact(peer, address);
        if (!next || shift === undefined) return drop();
        const link = await connector.next(next, from.peer, runtime.signal);
        const { session } = link;
        if (header) {
          // A header starts the shift anew at 0. Once it is that low, a tunnel has a use for another
          // only to pass a hop of version 1, or to reach a route's receiver, where it ends.
          const isLast = shift <= 0 && isHybrid(session.version);
          const open = (): Stream => session.open('route', { header, ...(isLast && { isLast }) });
          return { session, open, delay };
        }
        if (!isHybrid(session.version)) return undefined;
        return { session, open: () => session.open('circuit', {}), forward: below(shift), delay };
      }),
    );
  });

  /** The tunnels of receivers. Each session has one name, so the quota of circuits bounds them. */
  const receivers = new Map<string, { session: Session; delay?: boolean }>();
  const named = new WeakMap<Session, string>();

  handlers.onCall('be_entry', ({ tunnel, delay }, { session }) => {
    const name = toHex(tunnel);
    if ((named.get(session) ?? name) !== name) throw refusal('bad-data');
    // A receiver that has lost its tunnel builds another under the same name, so that its published
    // routes stay valid. Only that receiver and this peer know the name.
    receivers.set(name, { session, delay });
    if (!named.has(session)) {
      session.onClose(() => receivers.get(name)?.session === session && receivers.delete(name));
    }
    named.set(session, name);
    return {};
  });

  handlers.onStream('enter_route', ({ ticket: sealed, delay }, stream, caller) => {
    const from = linkOf(caller);
    if (!caller.link) widened(stream);
    hop.serve(stream, from, () =>
      hop.forward(stream, from, async () => {
        const ticket = openTicket(runtime, self.identity.exchangeKey, sealed);
        if (!ticket) return drop();
        const receiver = receivers.get(toHex(ticket.tunnel));
        const open = (session: Session): Stream =>
          widened(session.open('route_entered', { route: ticket.route }));
        return receiver && { session: receiver.session, open, delay: receiver.delay || delay };
      }),
    );
  });
}

function linkOf({ link, carrier }: Caller): Link {
  return (link ?? carrier)!;
}

function widened(stream: Stream): Stream {
  stream.carryCircuit();
  return stream;
}
