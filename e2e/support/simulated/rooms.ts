// Members of a room in the simulator, and a writer who breaks the rules.
import { idBytes } from '../../../src/core/base/crypto/ids.js';
import { hash } from '../../../src/core/base/crypto/vld0.js';
import { encode } from '../../../src/core/base/wire/cbor.js';
import { pack } from '../../../src/core/base/wire/values.js';
import { LogKeys } from '../../../src/core/data/logs/log-keys.js';
import { leafOf, signEntry } from '../../../src/core/storage/records/entry.js';
import {
  addressOf,
  logEntryOf,
  noParent,
  writerIdOf,
} from '../../../src/core/storage/records/log/log-entry.js';
import { parseRoomLink } from '../../../src/core/talk/rooms/room-link.js';

/** A new peer in a room, with all that its listeners have had. */
export async function enter(network, link, { after, options, fittings } = {}) {
  const simulated = await network.join({ serve: false, ...options }, fittings);
  const room = await simulated.peer.rooms.join(
    link ?? (link = await simulated.peer.rooms.create()),
  );
  const member = Object.assign(simulated, { room, link, entries: [], messages: [], others: [] });
  await room.onEntry((entry) => member.entries.push(entry), { after });
  await room.onMessage((message) => member.messages.push(message));
  await room.onPresence((others) => (member.others = others));
  return Object.assign(member, {
    values: () => member.entries.map(({ value }) => value),
    cursor: () => member.entries.at(-1).cursor,
  });
}

/** Makes entries by hand, with a member's key of its own, and gives them to holders. */
export function rogueWriter({ parts }, link) {
  const { runtime, holders } = parts;
  const keys = new LogKeys(runtime, parseRoomLink(runtime, link), runtime.random(32));
  const { record } = keys;
  const context = { privacy: { hops: 0, isolation: 'rogue' }, signal: runtime.signal };
  return {
    keys,
    record,
    context,
    /** An entry after `parent`, which is an entry too. */
    entry(value, parent?, { signer = keys.signer, data, ...place } = {}) {
      const before = parent && logEntryOf(leafOf(record.id, parent));
      data ??= keys.seal([null, [encode(pack(value))]]);
      const fields = {
        sequence: (before?.time ?? runtime.wall()) + 1,
        tie: 7,
        mark: new Uint8Array(8),
      };
      const placing = {
        isSnapshot: false,
        writer: writerIdOf(idBytes(keys.member.id)),
        number: before ? before.number + 1 : 0,
        parent: before ?? noParent,
        span: 0,
        ...place,
      };
      const address = addressOf(placing, { ...fields, hash: hash(data) });
      return signEntry(signer, record.id, { ...fields, address, data });
    },
    /** Resolves to `taken`, or to the code of the refusal. */
    give: (relay, entries) =>
      holders
        .caller(relay.parts.self.info, context)('set_value', {
          descriptor: record.descriptor,
          entries,
          since: 0,
        })
        .then(
          () => 'taken',
          ({ code }) => code,
        ),
  };
}
