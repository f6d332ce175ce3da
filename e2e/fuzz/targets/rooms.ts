// What reaches a room: its link, a cursor, and whatever a member or a holder sends.
import assert from 'node:assert/strict';
import * as v from 'valibot';
import { concat, utf8 } from '../../../src/core/base/crypto/bytes.js';
import { box } from '../../../src/core/base/crypto/box.js';
import { idBytes } from '../../../src/core/base/crypto/ids.js';
import { decode, encode } from '../../../src/core/base/wire/cbor.js';
import { channelMessage } from '../../../src/core/base/wire/rooms.js';
import { pack } from '../../../src/core/base/wire/values.js';
import { LogKeys } from '../../../src/core/data/logs/log-keys.js';
import { accountOf } from '../../../src/core/identity/user-id.js';
import { LogCursor } from '../../../src/core/storage/records/log/cursor.js';
import {
  newRoomLink,
  parseRoomLink,
  readOnlyLinkOf,
} from '../../../src/core/talk/rooms/room-link.js';
import { Signals } from '../../../src/core/talk/rooms/signals.js';
import { rogueWriter } from '../../support/simulated/rooms.js';
import { direct, filled, newRuntime, newSimulation, textOf } from '../fixtures.js';

const runtime = newRuntime();
const link = newRoomLink(runtime);
const keysOf = (seed) => new LogKeys(runtime, parseRoomLink(runtime, link), seed);
const [sender, receiver] = [keysOf(filled(32)), keysOf(new Uint8Array(32))];
const batch = [
  sender.claimFor(accountOf(runtime.suites.vld0, filled(32))),
  [encode(pack({ a: [1] }))],
];
const cursor = encode([5, [[filled(12), 3, filled(16), 2 ** 22, 9, 1, [7], true]]]);

/** A member's own key signs and seals each input, so that the checks behind those are reached. */
function sealedSignal(body) {
  const signature = sender.signer.sign('room signal', concat(idBytes(sender.record.id), body));
  return box(
    runtime.suites.vld0,
    runtime,
    sender.derive('room signal key'),
    concat(signature, body),
  );
}

/** For each entry of a chain: its parent's place, or -1, its span, its kind, and its data. */
const chain = v.array(v.tuple([v.number(), v.number(), v.boolean(), v.unknown()]));

export const roomTargets = {
  'room-link': () => ({
    form: 'text',
    samples: [link, readOnlyLinkOf(parseRoomLink(runtime, link))].map(utf8),
    codes: ['invalid-argument'],
    run(input) {
      const readOnly = readOnlyLinkOf(parseRoomLink(runtime, textOf(input)));
      assert.equal(readOnlyLinkOf(parseRoomLink(runtime, readOnly)), readOnly);
      return true;
    },
  }),

  'log-cursor': () => ({
    form: 'cbor',
    samples: [cursor],
    run(input) {
      const read = LogCursor.decode(input);
      if (!read) return false;
      assert(LogCursor.decode(read.encode()).includes(read));
      const merged = LogCursor.decode(cursor);
      merged.absorb(read);
      assert(merged.includes(read));
      return true;
    },
  }),

  'room-channel': () => ({
    form: 'cbor',
    samples: [
      ['joined'],
      [null, 'busy'],
      ['presence', 1, filled(40)],
      ['message', filled(40), filled(16)],
      ['entries', []],
    ].map(encode),
    run: (input) => decode(channelMessage, input),
  }),

  'room-signal': () => ({
    form: 'cbor',
    samples: [{ messages: batch }, { presence: [batch] }, { sealed: filled(80) }].map((content) =>
      encode({ visit: filled(8), number: 1, ...content }),
    ),
    quickRuns: 60,
    run(input) {
      const signals = new Signals(runtime, receiver);
      const signal = signals.open(sealedSignal(input));
      if (!signal) return false;
      const present = (signal.presence ?? []).flatMap((each) =>
        receiver.attribute(signal.member, each),
      );
      for (const each of [...signals.newMessagesIn(signal), ...present]) {
        assert(!each || each.member === sender.member.id);
      }
      return true;
    },
  }),

  /** A writer signs a chain of any shape. A member must go on reading, and get no value twice. */
  async 'log-entries'() {
    const simulation = await newSimulation(1);
    const member = await simulation.addPeer(direct);
    const sample = [
      [-1, 0, false, batch],
      [0, 0xffff, false, batch],
      [1, 1, true, [0, []]],
      [2, 0, false, batch],
      [0, 0, false, batch],
    ];
    return {
      form: 'cbor',
      samples: [encode(sample)],
      quickRuns: 15,
      async run(input) {
        const shapes = decode(chain, input)?.slice(0, 32);
        if (!shapes) return false;
        const own = await member.peer.rooms.create();
        const rogue = rogueWriter(member, own);
        const entries = [];
        for (const [parent, span, isSnapshot, content] of shapes) {
          const data = isSnapshot ? encode(content) : rogue.keys.seal(content);
          entries.push(rogue.entry('', entries[parent], { span: span & 0xffff, isSnapshot, data }));
        }
        await simulation.clock.run(rogue.give(simulation.relays[0], entries));
        const [room, cursors, values] = [await member.peer.rooms.join(own), [], []];
        await room.onEntry((entry) => (cursors.push(entry.cursor), values.push(entry.value)));
        await room.append('honest');
        await room.leave();
        assert.equal(new Set(cursors).size, cursors.length);
        assert(values.includes('honest'));
        await member.peer.rooms.forget(own);
        return true;
      },
      close: () => simulation.close(),
    };
  },
};
