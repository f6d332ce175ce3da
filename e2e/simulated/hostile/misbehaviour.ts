// Ways in which a simulated peer misbehaves. Each changes a running peer behind the protocol's back.
// `gang` is all relays that misbehave, and they know each other.
import { signSupplier } from '../../../src/core/storage/blocks/supplier.js';
import { PeerIdentity } from '../../../src/core/base/crypto/peer-identity.js';
import { suite } from '../../../src/core/base/crypto/ids.js';
import { closestTo, keyOf, sharedPrefixBits } from '../../../src/core/net/routing/distance.js';
import { refusal } from '../../../src/core/net/link/handlers.js';
import { MemoryStore } from '../../../src/core/base/store/memory-store.js';
import { peerRow } from '../../../src/core/base/store/open-store.js';
import { encode } from '../../../src/core/base/wire/cbor.js';
import { signDialInfo } from '../../../src/core/base/wire/dial-info.js';
import { madeUpBranch } from '../../support/simulated/held.js';

const isHeads = ({ runtime }) => runtime.random(1)[0] < 128;
const flipped = (data) => data.map((byte, place) => (place === data.length - 1 ? byte ^ 1 : byte));

/** It misbehaves on circuits, where users' requests come, and looks healthy on links. */
function onCircuits({ handlers }, instead) {
  const accept = handlers.accept.bind(handlers);
  handlers.accept = (stream, caller) => (caller.link || !instead(stream)) && accept(stream, caller);
}

function nameOnlyTheGang({ kademlia }, gang) {
  kademlia.closer = (target) =>
    closestTo(
      target,
      gang.map(
        ({ parts }) => (parts.known ??= { info: parts.self.info, key: keyOf(parts.self.id) }),
      ),
    )
      .slice(0, 16)
      .map(({ info }) => info.signed);
}

function keepFirstValue({ held }) {
  const merge = held.merge.bind(held);
  held.merge = (record, entries, options) =>
    merge(record, held.meta(record.id)?.newest ? [] : entries, options);
}

export const misbehaviours = {
  /** It does all that it should, since that keeps it on the most routes. */
  spies() {},

  drops(parts) {
    onCircuits(parts, (stream) => (stream.reset(), true));
    const serve = parts.hop.serve.bind(parts.hop);
    parts.hop.serve = (stream, ...rest) =>
      isHeads(parts) ? stream.reset() : serve(stream, ...rest);
  },

  stalls(parts) {
    onCircuits(parts, () => true);
    const serve = parts.hop.serve.bind(parts.hop);
    parts.hop.serve = (...given) => isHeads(parts) || serve(...given);
  },

  /** As a guard, it forwards only to its gang, so that the routes which work are those that it can follow. */
  'breaks routes that it cannot follow'({ connector, links }, gang) {
    const next = connector.next.bind(connector);
    connector.next = (contact, from, signal) => {
      const isFromClient = !links.find(from)?.info.offers.includes('relay');
      const isToGang = gang.some(({ parts }) => parts.self.id === contact.id);
      if (isFromClient && !isToGang) throw refusal('busy');
      return next(contact, from, signal);
    };
  },

  'names only its gang': nameOnlyTheGang,

  'names peers that do not exist'({ kademlia, runtime }) {
    const madeUp = Array.from({ length: 64 }, () => {
      const identity = new PeerIdentity(runtime.primitives, runtime.random(32));
      const addresses = [`ws://${runtime.random(4).join('-')}.test`];
      const info = signDialInfo(identity, {
        addresses,
        relays: [],
        offers: ['hop', 'storage', 'relay', 'room'],
        sequence: 1,
      });
      return { info, key: keyOf(info.id) };
    });
    kademlia.closer = (target) =>
      closestTo(target, madeUp)
        .slice(0, 16)
        .map(({ info }) => info.signed);
  },

  'serves stale values'(parts, gang) {
    nameOnlyTheGang(parts, gang);
    keepFirstValue(parts);
  },

  forges({ held, handlers, kademlia }) {
    const view = held.view.bind(held);
    const forged = ({ leaf, entry }) => ({
      leaf,
      entry: { ...entry, sequence: entry.sequence + 1000, data: flipped(entry.data) },
    });
    held.view = (id, job) =>
      view(id, (index, load) => job(index, async (leaves) => (await load(leaves)).map(forged)));
    handlers.onCall('find_block', ({ id }) => ({
      closer: kademlia.closer(keyOf(id)),
      suppliers: [],
      block: Uint8Array.of(1),
    }));
  },

  /** It opens each circuit twice, and gives old writes to its neighbours after newer ones. */
  replays(parts) {
    const { held, table, links, runtime, hop } = parts;
    links.opened.on(({ session }) => {
      const open = session.open.bind(session);
      session.open = (name, request) => {
        if (name === 'circuit' && hop.circuits < 100) {
          runtime.after(500, () => session.closed || open(name, request).close());
        }
        return open(name, request);
      };
    });
    const first = new Map();
    held.merged.on(({ record, arrivals }) => {
      if (!first.has(record)) {
        return void first.set(
          record,
          arrivals.map(({ entry }) => entry),
        );
      }
      const request = { descriptor: held.meta(record).descriptor, entries: first.get(record) };
      for (const { info } of table.closest(keyOf(record), 6)) {
        runtime.background(
          links
            .connect(info, runtime.signal)
            .then(({ session }) => session.call('set_value', request, runtime.signal)),
        );
      }
    });
  },

  'announces what it lacks'({ handlers, held, kademlia, self, runtime }) {
    handlers.onCall('get_value', ({ record, address }) => ({
      closer: kademlia.closer(keyOf(record)),
      entries: [],
      branches: [madeUpBranch(address)],
      digest: runtime.random(16),
      newest: held.meta(record)?.newest,
    }));
    handlers.onCall('find_block', ({ id }) => ({
      closer: kademlia.closer(keyOf(id)),
      suppliers: [signSupplier(self.identity, id, 2 ** 40, { peer: self.info })],
    }));
  },
};

/** A client says that it supplies a block, and sends other bytes. */
export async function announceFalsely({ parts: { self, holders, handlers, runtime } }, id) {
  handlers.onCall('get_block', () => ({ block: Uint8Array.of(2) }));
  const context = { privacy: { hops: 0, isolation: '' }, signal: runtime.signal };
  const supplier = signSupplier(self.identity, id, 1, { peer: self.info });
  await holders.tell(await holders.find(id, context), 'supply_block', { supplier }, context);
}

/** A store whose peer's key shares its first bits with `key`. */
export async function storeCloseTo(key, bits, { primitives, random }) {
  for (;;) {
    const seed = random(32);
    if (sharedPrefixBits(key, keyOf(new PeerIdentity(primitives, seed).id)) < bits) continue;
    const store = new MemoryStore();
    await store.write([[peerRow, encode({ suite, seed, starts: 0 })]]);
    return store;
  }
}
