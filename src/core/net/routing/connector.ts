// How this peer gets a link to another of any kind: a relay, a mesh peer or a client.
import { hasCode, VoileError } from '../../../api/errors.js';
import type { PeerId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { Link } from '../link/link.js';
import type { Links } from '../link/links.js';
import type { LocalPeer } from '../link/local-peer.js';
import { hedge } from '../../base/runtime/hedge.js';
import { fromPart } from '../../../common/lazy-load.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { areNeighbours } from '../../base/wire/address.js';
import {
  byNumber,
  hasRoom,
  inMesh,
  isMeshPeer,
  isRelay,
  type Contact,
  type DialInfo,
} from '../../base/wire/dial-info.js';
import { linkThrough } from './relaying.js';
import type { Reservations } from './reservations.js';
import type { MeshDiscovery } from './mesh-discovery.js';
import type { Table } from './table.js';

export interface ConnectorParts {
  self: LocalPeer;
  links: Links;
  table: Table;
  reservations: Reservations;
  meshDiscovery: Pick<MeshDiscovery, 'linkTo'>;
}

export class Connector {
  /** Whether links to guards carry cover traffic. */
  readonly covers: boolean;
  readonly #runtime: Runtime;
  readonly #parts: ConnectorParts;

  constructor(runtime: Runtime, parts: ConnectorParts, covers: boolean) {
    this.covers = covers;
    this.#runtime = runtime;
    this.#parts = parts;
  }

  /**
   * A link to a peer, for a caller that opted out of routes: by an address, or else through a peer
   * that can carry it.
   */
  async peer(info: DialInfo, signal: AbortSignal): Promise<Link> {
    const { links } = this.#parts;
    if (isRelay(info)) return links.connect(info, signal);
    const open = links.find(info.id, 'any');
    if (open?.session.healthy) return open;
    return (await fromPart('peers', linkToClient))(this.#runtime, this.#parts, info, signal);
  }

  /** The first link of a path. It is direct, or whoever carried it would be a second guard. */
  async guard(contact: Contact, signal: AbortSignal): Promise<Link> {
    const { links } = this.#parts;
    const isInMesh = contact.addresses.includes(inMesh);
    const link = isInMesh ? this.#reserved(contact.id) : await links.connect(contact, signal);
    links.noteGuard(link);
    // The guard hands a circuit over on whichever link it finds.
    for (const each of this.covers ? links.to(contact.id) : []) {
      if (!each.through && !each.apart) each.session.cover();
    }
    return link;
  }

  /**
   * The link on which a hop forwards a circuit. The link must not pass through the peer that the
   * circuit came `from`.
   */
  async next(contact: Contact, from: PeerId | undefined, signal: AbortSignal): Promise<Link> {
    const { self, links, table, meshDiscovery } = this.#parts;
    const { id, addresses } = contact;
    if (addresses.length === 0) return this.#reserved(id);
    if (addresses.includes(inMesh)) return meshDiscovery.linkTo(id, from, signal);
    const known = table.get(id);
    if (!from) return links.connect(known?.alive ? known.info : contact, signal);
    if (self.isRelay) {
      const others = known?.info.addresses.filter((own) => areNeighbours(own, addresses[0]!)) ?? [];
      return links.connectForOthers(
        known?.alive && others.length > 0 ? { id, addresses: others } : contact,
        signal,
      );
    }
    return links.connectForOthers(known?.info ?? byNumber(contact), signal);
  }

  /** A relay that takes this peer's streams. A full one takes none from newcomers. */
  relayWithRoom(): Link | undefined {
    const { links, table } = this.#parts;
    return links.first(({ vouched, info }) => vouched && hasRoom(info) && table.accepts(info.id));
  }

  #reserved(id: PeerId): Link {
    const link = this.#parts.reservations.get(id);
    if (link) return link;
    throw new VoileError('unreachable', `${id} has no reservation here`);
  }
}

/** Tries each way to a peer that is no relay, with a head start for the one before it. */
async function linkToClient(
  runtime: Runtime,
  { links, meshDiscovery }: ConnectorParts,
  info: DialInfo,
  signal: AbortSignal,
): Promise<Link> {
  const viaRelay = (relay: Contact, trying: AbortSignal): Promise<Link> =>
    links.share(`relayed ${info.id} ${relay.id}`, trying, async () =>
      linkThrough(links, await links.connect(relay, runtime.signal), info.id),
    );
  const ways: ((trying: AbortSignal) => Promise<Link>)[] = [];
  if (info.addresses.length > 0) ways.push((trying) => links.connect(byNumber(info), trying));
  for (const relay of info.relays) ways.push((trying) => viaRelay(relay, trying));
  if (isMeshPeer(info)) ways.push((trying) => meshDiscovery.linkTo(info.id, undefined, trying));
  if (ways.length === 0) {
    throw new VoileError('unreachable', `${info.id} has no address and no relay`);
  }
  return hedge(ways.length, signal, async (trying, another) => {
    const cancel = runtime.networkClock.after(limits.link.headStart, another);
    try {
      return await ways.shift()!(trying);
    } catch (cause) {
      if (!hasCode(cause, 'unreachable', 'timeout')) throw cause;
      another();
      const message = `None of the relays of ${info.id} could reach it, so it may be offline. Try again later`;
      throw new VoileError('unreachable', message, { cause });
    } finally {
      cancel();
    }
  });
}
