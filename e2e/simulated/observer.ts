// Records all that each relay can see. Every byte that a relay reads or writes in the clear passes
// through its ciphers, so those are tapped; and every circuit is followed from peer to peer.
import { limits } from '../../src/core/base/limits.js';
import { slotBytes } from '../../src/core/base/wire/structures.js';
import { openTicket } from '../../src/core/net/onion/route-ticket.js';
import { nativePrimitives } from '../../src/hosts/node/crypto/primitives.js';
import { simulate } from '../support/simulated/simulated.js';
import { tapStreams } from '../support/simulated/taps.js';

const name = (bytes) => bytes && Buffer.from(bytes.subarray(0, 16)).toString('hex');
const endCells = [...limits.onion.cellSizes, ...limits.onion.tunnelledCellSizes];
const circuitOperations = ['route', 'circuit', 'extend', 'enter_route', 'route_entered'];

export async function observedNetwork({ relays, seed, addressOf, versions }) {
  const network = await simulate({ relays: 0, seed, realCiphers: true });
  /** By relay ID: its plaintexts, and among them those of circuits that end there. */
  const views = new Map();
  /** Each stream of a circuit, at the peer that accepted it. */
  const legs = [];
  const headerBefore = new Map();
  /** By the name of a receiver's tunnel: the leg that carries it to its entry. */
  const entries = new Map();

  function followCircuits({ parts }) {
    tapStreams(parts, (leg) => {
      if (circuitOperations.includes(leg.name)) legs.push(leg);
      if (leg.name === 'be_entry') entries.set(name(leg.request.tunnel), leg.within);
    });
  }

  for (let index = 0; index < relays; index++) {
    const view = { all: [], requests: [] };
    const see = (bytes) => {
      const copy = bytes?.slice();
      if (copy) view.all.push(copy);
      if (endCells.includes(copy?.length + 16)) view.requests.push(copy);
      return bytes;
    };
    const primitives = {
      ...nativePrimitives,
      encrypt: (key, nonce, data, header) =>
        nativePrimitives.encrypt(key, nonce, see(data), header),
      decrypt: (key, nonce, data, header) =>
        see(nativePrimitives.decrypt(key, nonce, data, header)),
      xor(key, nonce, data) {
        const output = nativePrimitives.xor(key, nonce, data);
        headerBefore.set(name(output), name(data));
        view.all.push(data.slice(), output.slice());
        return output;
      },
    };
    const relay = await network.addRelay({ primitives, versions, address: addressOf?.(index) });
    views.set(relay.parts.self.id, view);
    followCircuits(relay);
  }

  /** The leg that the previous peer joined to this one. A tunnel's hop passes cells on as they are. */
  function legBefore(leg) {
    const { from, request, received } = leg;
    if (leg.name === 'route' && headerBefore.has(name(request.header))) {
      const rest = headerBefore.get(name(request.header));
      return legs.find(
        (other) => other.at === from && name(other.request.header?.subarray(slotBytes)) === rest,
      );
    }
    const passedBy = leg.name === 'route_entered' ? 'enter_route' : 'extend';
    if (leg.name === passedBy || received.length === 0) return undefined;
    return legs.find(
      (other) =>
        other.name === passedBy &&
        other.at === (from ?? other.at) &&
        name(other.received[0]) === name(received[0]),
    );
  }

  /** The legs from a circuit's sender to this one, with one for each peer on the way. */
  function wayTo(leg) {
    if (leg.name === 'route_entered') {
      const entered = legBefore(leg);
      const sealed = entered.request.ticket;
      const { runtime, self } = network.relay(entered.at).parts;
      const { tunnel } = openTicket(runtime, self.identity.exchangeKey, sealed);
      const back = wayTo(entries.get(name(tunnel))).toReversed();
      return [...wayTo(entered), ...back.map((hop) => ({ ...hop, from: hop.at, at: hop.from }))];
    }
    if (!leg.from) return wayTo(leg.within);
    const before = legBefore(leg);
    return [...(before ? wayTo(before) : []), leg];
  }

  return {
    network,
    views,
    /** A client only, unless told otherwise: a peer that serves is also a hop and a holder. */
    start: async (options?) => {
      const simulated = await network.addPeer({ serve: false, ...options }, { versions });
      followCircuits(simulated);
      return { ...simulated, id: simulated.parts.self.id };
    },
    /** Every circuit so far: its stretch of each link, and the peers on it from sender to receiver. */
    circuits: () => {
      const passedOn = new Set(legs.filter((leg) => leg.name === 'route').map(legBefore));
      const isEnd = (leg) => !passedOn.has(leg) && !['extend', 'enter_route'].includes(leg.name);
      return legs
        .filter(isEnd)
        .map(wayTo)
        .map((way) => ({ legs: way, peers: [way[0].from, ...way.map(({ at }) => at)] }));
    },
  };
}

/**
 * Whether any two of these byte strings have a run of 16 bytes in common. Such a run would hold a
 * whole aligned 8-byte word of the earlier one, so only those words are kept.
 */
export function haveCommonRun(strings) {
  const words = new Map();
  for (const string of strings) {
    for (let at = 0; at + 8 <= string.length; at++) {
      if (words.get(string.readUIntLE(at, 6)) === string.readUInt16LE(at + 6)) return true;
    }
    for (let at = 0; at + 8 <= string.length; at += 8) {
      words.set(string.readUIntLE(at, 6), string.readUInt16LE(at + 6));
    }
  }
  return false;
}
