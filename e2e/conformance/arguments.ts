// Calls every method with one wrong value at a time, in each argument and each option.
import { expect } from 'chai';
import { bytes, expectFailure, mailbox, text } from '../support/common/assertions.js';
import { makeFixtures, methodsOf, wrongValues } from './method-table.js';

const refusals = [
  'invalid-argument',
  'invalid-phrase',
  'out-of-range',
  'too-large',
  'unsupported',
  'unsupported-value',
];

const isObject = (value) => typeof value === 'object' && value !== null;

/** Makes a call, and ends whatever it began. Gives the error, if there is one. */
async function attempt({ peer, record, roomLink }, name, args) {
  const [group, member] = name.split('.');
  const handle = await {
    recordTransaction: () => peer.records.transaction([record]),
    tableTransaction: () => peer.tables.transaction('table'),
    room: () => peer.rooms.join(roomLink),
  }[group]?.();
  // A method that throws here, instead of rejecting, fails the test.
  const call = member ? (handle ?? peer[group])[member](...args) : peer[group](...args);
  try {
    const result = await call;
    await (result?.cancel?.() ?? result?.rollback?.() ?? result?.leave?.());
    await (result?.writable?.abort?.() ?? result?.body?.cancel());
    return undefined;
  } catch (error) {
    return error;
  } finally {
    await (handle?.rollback?.() ?? handle?.leave());
  }
}

/** Gives a line for each value that is handled badly in the place where `run` puts it. */
async function spoil(place, alsoValid, run) {
  const faults = [];
  for (const [label, make] of Object.entries(wrongValues)) {
    if (alsoValid.includes(label)) continue;
    const error = await run(make());
    if (error?.name === 'VoileError' && refusals.includes(error.code)) continue;
    faults.push(`${place} = ${label}: ${error ? `${error.code} ${error}` : 'accepted'}`);
  }
  return faults;
}

async function sweep(fixtures, name, [parameters, options]) {
  const run = (args) => attempt(fixtures, name, args);
  const valid = parameters.map(({ value }) => value);
  const faults = [];
  const expectCode = async (what, given, code) => {
    const error = await run([...valid, given]);
    if (error?.code !== code) faults.push(`${name} with ${what}: ${error?.message ?? 'accepted'}`);
  };
  for (const [index, { alsoValid }] of parameters.entries()) {
    const place = `${name} argument ${index}`;
    faults.push(...(await spoil(place, alsoValid, (wrong) => run(valid.with(index, wrong)))));
  }
  if (options) {
    const whole = (wrong) => run([...valid, wrong]);
    // `listeners.forEach(peer.messages.onMessage)` passes an index, and that is harmless.
    const isIgnored = (label) =>
      /^(events\.on|messages\.onMessage|room\.on\w+)$/.test(name) &&
      !isObject(wrongValues[label]());
    const harmless = ['undefined', '{}', ...Object.keys(wrongValues).filter(isIgnored)];
    faults.push(...(await spoil(`${name} options`, harmless, whole)));
  }
  for (const [option, { value, alsoValid }] of Object.entries(options ?? {})) {
    const one = (wrong) => run([...valid, { [option]: wrong }]);
    faults.push(...(await spoil(`${name} ${option}`, ['undefined', ...alsoValid], one)));
    if (name !== 'records.dismiss') await expectCode(`a valid ${option}`, { [option]: value });
  }
  if (options?.signal) {
    await expectCode('a signal that has fired', { signal: AbortSignal.abort() }, 'aborted');
  }
  // The call as the table has it must work, or the refusals above would prove nothing.
  await expectCode('valid arguments', undefined);
  return faults;
}

function sweeping(...groups) {
  return async ({ join, newStorage }) => {
    const fixtures = await makeFixtures(await join({ storage: newStorage() }));
    const faults = [];
    for (const [name, call] of Object.entries(methodsOf(fixtures))) {
      if (groups.includes(name.split('.')[0])) faults.push(...(await sweep(fixtures, name, call)));
    }
    expect(faults, faults.join('\n')).to.have.length(0);
  };
}

/** Each option of `createPeer`, and then the wrong values that are valid for it. */
const peerOptions = [
  ['bootstrap', '[]'],
  ['exclude', '[]'],
  ['storage', 'text'],
  ['password', 'text'],
  ['safety', '{}'],
  ['safety.hops'],
  ['safety.fresh', 'true'],
  ['safety.cover', 'true'],
  ['networkKey'],
  ['proxy'],
  ['serve', 'true', '{}'],
  ['serve.bandwidth'],
  ['serve.storage'],
  ['webrtc', 'true'],
  ['listen', 'true', '{}'],
  ['listen.host', "''", 'text'],
  ['listen.port'],
  ['files', '{}'],
  ['files.quota'],
  ['files.upload'],
  ['files.download'],
  ['files.supply', 'true'],
  ['attach', 'true'],
  ['log'],
];

/** A page starts a worker for each try, and that checks the others with the same code as Node. */
const pageOptions = [['worker', "''", 'text'], ['safety', '{}'], ['proxy']];

export const argumentCases = {
  'the peer, crypto and messages refuse every wrong value @page': sweeping(
    'ready',
    'setPassword',
    'crypto',
    'events',
    'routes',
    'messages',
  ),
  'files and blocks refuse every wrong value @page': sweeping('files', 'blocks'),
  'users, trees and tables refuse every wrong value @page': sweeping(
    'users',
    'kv',
    'tables',
    'tableTransaction',
  ),
  'records refuse every wrong value @page': sweeping('records', 'recordTransaction'),
  'rooms refuse every wrong value @page': sweeping('rooms', 'room'),
  'services refuse every wrong value': sweeping('services'),

  async 'a common mistake is named, with its remedy @page'({ join }) {
    const { peer, user, file, block, secret, nonce } = await makeFixtures(await join());
    const { id } = await peer.status();
    const data = bytes('');
    for (const [call, message] of [
      [() => peer.kv.get(peer.users.list(), []), /Promise.*`await`/],
      [() => peer.kv.get(user, 'a/b'), /such as \['profile', 'name'\]/],
      [() => peer.kv.get(user, [], new AbortController().signal), /Pass \{ signal \}/],
      [() => peer.kv.get(id, []), /a peer's ID.*users.create/],
      [() => peer.messages.send(user, data), /a user's ID.*routes.create/],
      [() => peer.messages.send(id, 'text'), /TextEncoder/],
      [() => peer.blocks.put(new ArrayBuffer(1)), /new Uint8Array\(buffer\)/],
      [() => peer.blocks.get(file), /a file's link.*files.read/],
      [() => peer.crypto.xor(secret, nonce, data, { associated: bytes(block) }), /Use encrypt/],
      [() => peer.crypto.hashPassword(7), /a string or a Uint8Array/],
    ]) {
      await expectFailure(call(), 'invalid-argument', message);
    }
  },

  async 'a value or a list that throws when it is read is refused @page'({ start }) {
    const { users, kv, files } = await start({ attach: false });
    const user = await users.create();
    const fail = () => {
      throw new Error('unreadable');
    };
    const hasGetter = Object.defineProperty({}, 'b', { get: fail, enumerable: true });
    const { proxy: revoked, revoke } = Proxy.revocable({}, {});
    revoke();
    for (const value of [hasGetter, [revoked], wrongValues['transferred bytes']()]) {
      await expectFailure(kv.set(user, ['a'], value), 'unsupported-value', /at \["a".*be read/);
    }
    const list = { [Symbol.iterator]: fail };
    await expectFailure(files.addFolder(list), 'invalid-argument', /not be read: unreadable/);
  },

  async 'a signal ends a subscription, and a listener can keep to one route'({ join }) {
    const [receiver, sender] = [await join(), await join()];
    const [route, other] = [await receiver.routes.create(), await receiver.routes.create()];
    const [ofRoute, untilAbort, events, lastEvents] = [mailbox(), mailbox(), mailbox(), mailbox()];
    const controller = new AbortController();
    const { signal } = controller;
    await receiver.messages.onMessage(ofRoute.listener, { route });
    await expectFailure(sender.messages.send(other, bytes('')), 'remote-error');
    await receiver.messages.onMessage(untilAbort.listener, { signal });
    await receiver.messages.onCall(() => bytes(''), { signal });
    await receiver.events.on('route', events.listener, { signal });
    await sender.messages.call(route, bytes(''));
    await sender.messages.send(other, bytes('other'));
    expect(text((await untilAbort.next()).data)).to.equal('other');

    controller.abort();
    await receiver.events.on('route', lastEvents.listener);
    await sender.messages.send(route, bytes('own'));
    expect(text((await ofRoute.next()).data)).to.equal('own');
    await expectFailure(sender.messages.call(route, bytes('')), 'remote-error');
    await receiver.routes.release(other);
    await lastEvents.next();
    expect([...untilAbort.events, ...events.events]).to.deep.equal([]);
  },

  async 'options that an object inherits are honoured @page'({
    start,
    exportedCreatePeer: createPeer,
  }) {
    const { files } = await start({ attach: false });
    const link = await files.add(bytes('secret'), Object.create({ password: 'a password' }));
    await expectFailure(files.stat(link), 'wrong-password');
    const peer = await createPeer(Object.create({ storage: ':memory:', attach: false }));
    const { state } = await peer.status();
    await peer.close();
    expect(state).to.equal('detached');
  },

  async 'the table has every method @page'({ join }) {
    const fixtures = await makeFixtures(await join());
    const { peer, record, roomLink } = fixtures;
    const { member: _member, writable: _writable, ...room } = await peer.rooms.join(roomLink);
    const names = Object.entries({
      ...peer,
      room,
      recordTransaction: await peer.records.transaction([record]),
      tableTransaction: await peer.tables.transaction('table'),
    }).flatMap(([group, member]) =>
      typeof member === 'function' ? group : Object.keys(member).map((name) => `${group}.${name}`),
    );
    expect(Object.keys(methodsOf(fixtures))).to.have.members(names);
  },

  async 'createPeer refuses every wrong value @page'({
    start,
    exportedCreatePeer: createPeer,
    isPage,
  }) {
    const starting = (begin) => (wrong) =>
      begin(wrong).then(
        (peer) => peer.close(),
        (error) => error,
      );
    const faults = await spoil('options', ['undefined', '{}'], starting(createPeer));
    for (const [place, ...alsoValid] of isPage ? pageOptions : peerOptions) {
      const [outer, inner] = place.split('.');
      // A wrong `listen` that was taken must open no port beyond loopback.
      const usual = outer === 'listen' ? { host: '127.0.0.1' } : {};
      const begin = (wrong) =>
        start({ attach: false, [outer]: inner ? { ...usual, [inner]: wrong } : wrong });
      faults.push(...(await spoil(place, ['undefined', ...alsoValid], starting(begin))));
    }
    expect(faults, faults.join('\n')).to.have.length(0);
  },
};
