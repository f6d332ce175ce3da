// Structures that travel inside operations.
import assert from 'node:assert/strict';
import * as v from 'valibot';
import {
  decodeSupplier,
  isAuthenticSupplier,
  signSupplier,
} from '../../../src/core/storage/blocks/supplier.js';
import { box, unbox } from '../../../src/core/base/crypto/box.js';
import { concat, fromHex, utf8 } from '../../../src/core/base/crypto/bytes.js';
import { deriveKey } from '../../../src/core/base/crypto/vld0.js';
import { formatRoute, parseRoute } from '../../../src/core/talk/calls/route-text.js';
import { fillHeader, wrap } from '../../../src/core/net/onion/headers/header.js';
import * as sealing from '../../../src/core/data/records/sealing.js';
import { nameOf } from '../../../src/core/storage/records/entry.js';
import { newAudience } from '../../../src/core/data/kv/audience.js';
import { sealEntry, Tree } from '../../../src/core/data/kv/tree.js';
import { accountOf } from '../../../src/core/identity/user-id.js';
import { largeBlockIn } from '../../../src/core/base/wire/block-reply.js';
import { decode, encode, validate } from '../../../src/core/base/wire/cbor.js';
import { decodeValue } from '../../../src/core/base/wire/decode-value.js';
import { description, fromSdp, toSdp } from '../../../src/core/base/wire/rtc-description.js';
import { decodeDialInfo, isAuthentic } from '../../../src/core/base/wire/dial-info.js';
import { routeBlob } from '../../../src/core/base/wire/structures.js';
import { decodeRelayList, isAuthenticList } from '../../../src/core/base/wire/relay-list.js';
import { pack } from '../../../src/core/base/wire/values.js';
import * as fixtures from '../fixtures.js';
import { alice, blob, blockId, bob, dialInfo, filled, primitives, textOf } from '../fixtures.js';
import { checkAddress } from './text.js';

/** What was read can be written again, and then reads the same. */
function checkValue(value) {
  if (value !== undefined) assert.deepEqual(decodeValue(encode(pack(value))), value);
  return value !== undefined;
}

/** A reply that is read without the decoder must be one that the decoder reads the same. */
function checkBlockReply(reply) {
  const body = largeBlockIn(reply);
  if (body) assert.deepEqual(decode(v.unknown(), reply), [body], 'the decoder reads it otherwise');
  return body;
}

export const structureTargets = {
  cbor: () => ({
    form: 'bytes',
    samples: fixtures.values.map((value) => encode(pack(value))).concat(encode(blob.entry)),
    run(input) {
      const value = decode(v.unknown(), input);
      if (value === undefined) return false;
      assert.deepEqual(encode(decode(v.unknown(), encode(value))), encode(value));
      return true;
    },
  }),

  /** The input is the start of a reply, or nearly every change would fall inside the block. */
  'block-reply'() {
    const rest = filled(65_536 - 8);
    const startOf = (length) => encode([{ block: filled(length) }]).slice(0, -rest.length);
    const blockAt = startOf(65_536).length - 8;
    return {
      form: 'bytes',
      samples: [65_536, 65_537, 65_560].map(startOf),
      run(input) {
        // A reply need not lie at the start of its buffer.
        const reply = concat(Uint8Array.of(0), input, rest).subarray(1);
        const body = checkBlockReply(reply);
        // Few changes would keep the block's length true.
        new DataView(reply.buffer, reply.byteOffset).setUint32(blockAt - 4, reply.length - blockAt);
        checkBlockReply(reply);
        return body;
      },
    };
  },

  values: () => ({
    form: 'cbor',
    samples: fixtures.values.map((value) => encode(pack(value))),
    run: (input) => checkValue(decodeValue(input)),
  }),

  /** The input is the plain text of an entry at a path of one key. */
  'tree-entry'() {
    const runtime = fixtures.newRuntime();
    const { vld0 } = runtime.suites;
    const user = accountOf(vld0, filled(32));
    const tree = new Tree(runtime, user, () => [user.signer]);
    const [key, secret] = ['ab'.repeat(48), deriveKey('tree value', user.readSecret)];
    const address = fromHex(key);
    const entries = [
      [{ value: pack(fixtures.values[0]), isBlind: true }],
      [{ split: 3 }],
      [{ large: { root: blockId, key: filled(32), bytes: 1e6, isMap: true } }],
      [{ value: 1 }, newAudience(runtime, user.signer, [bob.id])],
    ].map(([body, audience]) => sealEntry(tree, key, ['key'], body, audience));
    return {
      form: 'cbor',
      samples: entries.map(({ data }) => unbox(vld0, secret, data.subarray(1), address)),
      run(input) {
        const data = concat(Uint8Array.of(1), box(vld0, runtime, secret, input, address));
        assert.equal(tree.open({ address, data: input }), undefined);
        const content = tree.open({ address, data });
        checkValue(content?.value);
        return content;
      },
    };
  },

  /** The data of a subkey, and of a letter. */
  'sealed-data'() {
    const runtime = fixtures.newRuntime();
    const { signer } = accountOf(runtime.suites.vld0, filled(32));
    const record = nameOf(signer.suite, { owner: signer.id, schema: { kind: 'DFLT', subkeys: 1 } });
    const keyed = { record, key: { id: record.id, suite: signer.suite, secret: filled(32) } };
    const [address, plain] = [filled(2), filled(20)];
    return {
      form: 'bytes',
      samples: [
        sealing.sealValue(runtime, keyed, address, plain),
        sealing.sealLetter(runtime, keyed, 1, plain),
      ],
      run(data) {
        const entry = { address, sequence: 1, data };
        const opened = sealing.openValue(keyed, entry) ?? sealing.openLetter(keyed, signer, entry);
        if (opened) assert.deepEqual(opened, plain);
        return opened;
      },
    };
  },

  'dial-info': () => ({
    form: 'cbor',
    samples: [dialInfo.signed],
    run(input) {
      const info = decodeDialInfo(input);
      if (!info) return false;
      for (const { addresses } of [info, ...info.relays]) addresses.forEach(checkAddress);
      if (isAuthentic(primitives, info)) assert.deepEqual(input, dialInfo.signed);
      return true;
    },
  }),

  'relay-list': () => ({
    form: 'cbor',
    samples: [fixtures.relayList],
    run(input) {
      const list = decodeRelayList(input);
      if (!list) return false;
      for (const { addresses } of [list.host, ...list.joined]) addresses.forEach(checkAddress);
      if (isAuthenticList(primitives, list)) assert.deepEqual(input, fixtures.relayList);
      return true;
    },
  }),

  supplier() {
    const samples = [
      signSupplier(alice, blockId, 1, { peer: dialInfo }),
      signSupplier(bob, blockId, 1, { route: blob }),
    ];
    return {
      form: 'cbor',
      samples,
      run(input) {
        const supplier = decodeSupplier(input);
        if (supplier && isAuthenticSupplier(primitives, supplier)) {
          assert(samples.some((sample) => Buffer.compare(sample, input) === 0));
        }
        return supplier;
      },
    };
  },

  'route-blob'() {
    const runtime = fixtures.newRuntime();
    const secret = filled(32);
    return {
      form: 'cbor',
      samples: [
        encode(blob),
        encode({ ...blob, slots: undefined, ticket: filled(80), version: 2 }),
      ],
      run(input) {
        const route = decode(routeBlob, input);
        if (!route) return false;
        assert.deepEqual(parseRoute(formatRoute({ blob: route, secret })), { blob: route, secret });
        const step = { kind: 'forward', reader: bob.id, secret, next: route.entry };
        return wrap(runtime, [step], fillHeader(runtime, route.slots ?? route.ticket));
      },
    };
  },

  description: () => ({
    form: 'cbor',
    samples: [encode(fixtures.description)],
    run(input) {
      const read = decode(description, input);
      if (read) assert.deepEqual(fromSdp(toSdp(read, 'active')), read);
      return read;
    },
  }),

  sdp: () => ({
    form: 'text',
    samples: [utf8(toSdp(fixtures.description, 'actpass'))],
    codes: ['unsupported'],
    run(input) {
      const read = fromSdp(textOf(input));
      assert.deepEqual(validate(description, read), read);
      assert.deepEqual(fromSdp(toSdp(read, 'active')), read);
      return true;
    },
  }),
};
