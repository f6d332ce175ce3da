// The table of operations: against its schemas alone, and then against the peers that act on them.
import assert from 'node:assert/strict';
import { signSupplier } from '../../../src/core/storage/blocks/supplier.js';
import { blockIdOf } from '../../../src/core/storage/blocks/block-id.js';
import { fillHeader, wrap } from '../../../src/core/net/onion/headers/header.js';
import { sealTicket } from '../../../src/core/net/onion/route-ticket.js';
import { headOf, nameOf, signEntry, treeOf } from '../../../src/core/storage/records/entry.js';
import { prove } from '../../../src/core/storage/records/write-proof.js';
import { subkeyAddress } from '../../../src/core/storage/records/schemas/subkeys.js';
import { sealPage } from '../../../src/core/storage/records/staging.js';
import { parseUserId } from '../../../src/core/identity/user-id.js';
import { decode, encode, validate } from '../../../src/core/base/wire/cbor.js';
import { calls, envelope, streams, valueChanged } from '../../../src/core/base/wire/operations.js';
import { entriesIn } from '../../support/simulated/held.js';
import * as fixtures from '../fixtures.js';
import { alice, blockId, bob, dialInfo, direct, filled, newSimulation } from '../fixtures.js';
import { orRefused } from '../oracle.js';

/** A message has the fields that its schema names, so a new operation needs only its new fields. */
function fieldsFor(holder) {
  const runtime = fixtures.newRuntime();
  const record = nameOf(runtime.suites.vld0, {
    owner: alice.id,
    schema: { kind: 'SMPL', subkeys: 2, members: [[bob.id, 2]] },
  });
  const log = nameOf(runtime.suites.vld0, { owner: alice.id, schema: { kind: 'LOG' } });
  const [address, lock, digest] = [subkeyAddress(1), filled(16), filled(16)];
  const fields = { address, sequence: 1, tie: 0, mark: filled(8), data: filled(9) };
  const entry = signEntry(alice, record.id, fields);
  const contents = {
    entries: [entry],
    branches: [{ prefix: address, count: 2, bytes: 500, newest: 1, digest }],
  };
  const supplier = signSupplier(alice, blockId, 1, { peer: dialInfo });
  const steps = [{ kind: 'deliver', reader: holder, secret: filled(32) }];
  const proof = (purpose, its) => prove(alice, record, { purpose, holder, lock: its });
  const common = {
    ...fixtures.description,
    ...contents,
    ...Object.fromEntries(
      [
        'mesh',
        'below',
        'subkeys',
        'hold',
        'isHeld',
        'locked',
        'isHandover',
        'atOnce',
        'hasTerms',
        'delay',
        'isLarge',
        'isLast',
      ].map((name) => [name, true]),
    ),
    ...Object.fromEntries(
      ['time', 'copies', 'since', 'age', 'left', 'bytes', 'term', 'after'].map((name) => [name, 2]),
    ),
    key: filled(32),
    known: filled(16),
    offset: 3,
    padding: filled(16),
    settled: [0],
    work: 8,
    seed: filled(16),
    payment: { seed: filled(16), salt: filled(16), stamp: filled(8) },
    token: filled(32),
    withdrawal: filled(32),
    withdrawn: [filled(32)],
    challenge: filled(16),
    tag: filled(16),
    tunnel: filled(16),
    route: filled(16),
    ticket: sealTicket(runtime, holder, { tunnel: filled(16), route: filled(16) }),
    signature: filled(64),
    closer: [dialInfo.signed],
    found: dialInfo.signed,
    info: dialInfo.signed,
    subnets: [[alice.id, '192.0']],
    addresses: fixtures.addresses,
    reached: fixtures.addresses,
    peer: alice.id,
    header: wrap(runtime, steps, fillHeader(runtime, new Uint8Array())),
    supplier,
    suppliers: [supplier],
    root: blockId,
    id: blockId,
    block: filled(20),
    data: filled(20),
    record: record.id,
    descriptor: record.descriptor,
    address,
    lock,
    proof: proof('lock', lock),
    page: sealPage(runtime, filled(32), [entry]),
    have: digest,
    digest,
    met: [entry],
    newest: headOf(entry),
    heads: [headOf(entry)],
    wanted: ['entry', 'whole', 'split'].map((form) => ({ prefix: address, form })),
    answers: [contents],
    offers: [{ record: record.id, digest, age: 1, term: 2 }],
    replies: ['same', 'send', 'later'],
  };
  const special = {
    app_call: { id: filled(16) },
    app_message: { id: filled(16) },
    get_relay_lists: { have: [[alice.id, 1]], lists: [fixtures.relayList] },
    hold_turn: { proof: proof('turn', lock) },
    watch_value: { proof: proof('watch') },
    get_history: { page: 1 },
    extend: { address: fixtures.addresses[0] },
    connect_service: {
      instance: alice.id,
      client: filled(16),
      id: filled(16),
      attempt: 1,
      resumes: false,
      progress: { received: 0, limit: 9, inputOver: false, outputOver: false },
      user: [filled(32), filled(32), filled(64)],
    },
    join_room: {
      descriptor: log.descriptor,
      proof: prove(alice, log, { purpose: 'room', holder }),
    },
  };
  return (name, schema) => {
    const all = { ...common, ...special[name] };
    return Object.fromEntries(Object.keys(schema.entries).map((field) => [field, all[field]]));
  };
}

const schemasOf = (table, side) =>
  new Map(Object.entries(table).map(([name, operation]) => [name, operation[side]]));
const requests = schemasOf({ ...calls, ...streams }, 'request');
const responses = schemasOf(calls, 'response').set('value_changed', valueChanged.items[1]);

const otherSchemas = [
  { kind: 'TREE' },
  { kind: 'LOG' },
  { kind: 'DFLT', subkeys: 4 },
  { kind: 'INBOX', capacity: 4, days: 7, work: 0 },
];

/** Each is the operation's name, and a message. */
function samplesOf(schemas, holder = bob.id) {
  const make = fieldsFor(holder);
  const messages = [...schemas].map(([name, schema]) => [name, make(name, schema)]);
  const variants = messages
    .filter(([name, { descriptor }]) => descriptor && /^(set_value|inspect_record)$/.test(name))
    .flatMap(([name, body]) =>
      otherSchemas.map((schema) => [name, { ...body, descriptor: { owner: alice.id, schema } }]),
    );
  return [...messages, ...variants].map(encode);
}

function bySchema(schemas) {
  return {
    form: 'cbor',
    samples: samplesOf(schemas),
    quickRuns: 400,
    run(input) {
      const [name, body] = decode(envelope, input) ?? [];
      const schema = schemas.get(name);
      const message = schema && validate(schema, body);
      if (message) assert.deepEqual(encode(decode(schema, encode(message))), encode(message));
      return message;
    },
  };
}

export const operationTargets = {
  requests: () => bySchema(requests),
  responses: () => bySchema(responses),

  /** A relay gets each request, and must go on answering. */
  async 'relay-handlers'() {
    const simulation = await newSimulation(1);
    const { info } = simulation.relays[0].parts.self;
    const { links, runtime } = (await simulation.addPeer(direct)).parts;
    const exchange = async (name, body) => {
      const { session } = await links.connect(info, runtime.signal);
      const stream = session.open(name, body);
      await new Promise((done) => {
        stream.listen({ message: done, drain() {}, close: done });
        runtime.after(1000, done);
      });
      stream.reset();
      const after = await links.connect(info, runtime.signal);
      // Shedding load is an answer too.
      await after.session.call('find_node', { key: filled(32) }, runtime.signal).catch((error) => {
        if (error.code !== 'busy') throw error;
      });
      return true;
    };
    return {
      form: 'cbor',
      samples: samplesOf(requests, info.id),
      quickRuns: 80,
      run(input) {
        const message = decode(envelope, input);
        return message && simulation.clock.run(exchange(...message));
      },
      close: () => simulation.close(),
    };
  },

  /** A peer's only relay gives it each response, and no call may give what nobody wrote. */
  async 'caller-answers'() {
    const simulation = await newSimulation(1);
    const [{ parts: relay }] = simulation.relays;
    const [{ peer: owner }, { peer, parts }] = [
      await simulation.addPeer(direct),
      await simulation.addPeer(direct),
    ];
    const user = await owner.users.create();
    await owner.kv.set(user, ['a'], 'written');
    const { key } = await owner.records.create({ kind: 'DFLT', subkeys: 2 });
    await owner.records.set(key, 1, filled(4));
    await owner.close();
    await peer.records.open(key);
    const writer = await peer.users.create();
    const tree = treeOf(parseUserId(user).owner);
    const [entries, block] = [await entriesIn(relay.held, tree), filled(20)];
    const [subkey] = await entriesIn(relay.held, { id: key.split(':', 2).join(':') });
    const [closer, digest, newest] = [[dialInfo.signed], filled(16), headOf(entries[0])];
    const branches = [
      { prefix: entries[0].address, count: 2, bytes: 500, newest: 2 ** 50, digest },
    ];
    const supplier = signSupplier(bob, blockIdOf(block), 1, { route: fixtures.blob });

    const read = async () => {
      await simulation.clock.run(parts.recordParts.copies.remove(tree.id));
      assert([undefined, 'written'].includes(await peer.kv.get(user, ['a'])));
    };
    const inspect = async () => {
      const reports = await peer.records.inspect(key, { scope: 'sync-get' });
      assert(reports.every(({ subkey: at, network }) => network === undefined || at === 1));
    };
    const fetchBlock = async () => {
      await orRefused(peer.blocks.get(blockId).then(() => assert.fail('it took a false block')));
    };
    const cases = {
      get_value: [{ closer, digest, entries, branches, newest }, read],
      get_branches: [{ answers: [{ entries, branches: [] }] }, read],
      inspect_record: [{ closer, descriptor: tree.descriptor, heads: [headOf(subkey)] }, inspect],
      set_value: [{ met: entries }, () => peer.kv.set(writer, ['a'], 1)],
      find_block: [{ closer, suppliers: [supplier], block }, fetchBlock],
      find_node: [
        { closer, found: dialInfo.signed },
        () => peer.messages.send(alice.id, filled(1)),
      ],
    };
    let given;
    for (const [name, [usual]] of Object.entries(cases)) {
      relay.handlers.onCall(name, () => (given?.[0] === name ? given[1] : usual));
    }
    return {
      form: 'cbor',
      samples: Object.entries(cases).map(([name, [usual]]) => encode([name, usual])),
      quickRuns: 40,
      async run(input) {
        given = decode(envelope, input);
        if (!given || !Object.hasOwn(cases, given[0])) return false;
        await orRefused(cases[given[0]][1]());
        return true;
      },
      close: () => simulation.close(),
    };
  },
};
