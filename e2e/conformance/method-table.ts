// Every public method, with a call that works. `arguments.ts` spoils one value of it at a time.
import { bytes } from '../support/common/assertions.js';

/** Values that a program passes by mistake. */
export const wrongValues = {
  undefined: () => undefined,
  null: () => null,
  true: () => true,
  '-1': () => -1,
  '1.5': () => 1.5,
  NaN: () => Number.NaN,
  '2 ** 60': () => 2 ** 60,
  bigint: () => 1n,
  symbol: () => Symbol('wrong'),
  "''": () => '',
  text: () => 'wrong',
  bytes: () => bytes('wrong'),
  'transferred bytes': () => {
    const data = new Uint8Array(8);
    structuredClone(data.buffer, { transfer: [data.buffer] });
    return data;
  },
  '[]': () => [],
  '[null]': () => [null],
  '{}': () => ({}),
  '{ wrong }': () => ({ wrong: 1 }),
  function: () => () => {},
  promise: () => Promise.resolve({}),
  map: () => new Map([['wrong', 1]]),
  signal: () => new AbortController().signal,
  'invalid date': () => new Date(Number.NaN),
};

/** A valid value, and the names of the `wrongValues` that are valid in its place too. */
const or = (value, ...alsoValid) => ({ value, alsoValid });
const anyText = (value) => or(value, "''", 'text');
const flag = (value) => or(value, 'true');
const callback = () => or(() => {}, 'function');
const path = () => or(['a'], '[]');
const data = (value = bytes('data')) => or(value, 'bytes');
const password = or('a password', 'text');
const plainValues = ['null', 'true', '-1', '1.5', 'NaN', '2 ** 60', "''", 'text', 'bytes'];
const value = () => or(1, ...plainValues, '[]', '[null]', '{}', '{ wrong }');

const signal = or(new AbortController().signal, 'signal');
const network = { signal, safety: or({ hops: 1 }, '{}') };
const suite = { suite: or('VLD0') };
const paging = { after: anyText('a'), limit: or(5), reverse: flag(true), values: flag(true) };
const dflt = { kind: 'DFLT', subkeys: 2 };

/** What the calls refer to. */
export async function makeFixtures(peer) {
  const user = await peer.users.create();
  const inbox = (await peer.records.create({ kind: 'INBOX', work: 0 })).key;
  const keys = await peer.crypto.keyPair();
  const [secret, nonce] = [await peer.crypto.randomSecret(), await peer.crypto.randomNonce()];
  await peer.messages.onCall(() => bytes('reply'));
  await peer.messages.onMessage(() => {});
  const roomLink = await peer.rooms.create();
  const room = await peer.rooms.join(roomLink);
  const entry = new Promise((resolve) => room.onEntry(resolve));
  await room.append('entry');
  return {
    roomLink,
    service: (await peer.services.serve('site', () => new Response('Hi'))).address,
    serviceKey: await peer.services.export('spare'),
    spareRoomLink: await peer.rooms.create(),
    member: room.member,
    cursor: (await entry).cursor,
    peer,
    user,
    inbox,
    keys,
    secret,
    nonce,
    spareUser: await peer.users.create(),
    phrase: await peer.users.export(user),
    block: await peer.blocks.put(bytes('block')),
    file: await peer.files.add(bytes('file')),
    sharedFile: await peer.files.add(bytes('shared'), { token: 'the token of this device' }),
    spareFile: await peer.files.add(bytes('spare')),
    folder: await peer.files.addFolder([{ path: 'a', data: bytes('a') }]),
    record: (await peer.records.create(dflt, { owner: keys })).key,
    spareRecord: (await peer.records.create({ ...dflt, subkeys: 1 }, { owner: keys })).key,
    letter: (await peer.records.post(inbox, bytes('letter'))).id,
    route: await peer.routes.create(),
    spareRoute: await peer.routes.create(),
    signature: await peer.crypto.sign(keys.secretKey, bytes('data')),
    sealed: await peer.crypto.encrypt(secret, nonce, bytes('data')),
  };
}

/** By a method's name: its arguments, and then the options that may follow them. */
export function methodsOf(given) {
  return {
    ready: [[], network],
    status: [[]],
    attach: [[]],
    detach: [[]],
    allowOneOperator: [[]],
    close: [[]],
    setPassword: [[or(null, 'null', 'text')], { current: password }],
    ...fileMethods(given),
    ...userMethods(given),
    ...recordMethods(given),
    ...tableMethods(),
    ...cryptoMethods(given),
    ...messageMethods(given),
    ...roomMethods(given),
    ...serviceMethods(given),
  };
}

function fileMethods({ block, file, sharedFile, spareFile, folder }) {
  // These have a default, for which `null` stands as well as `undefined`.
  const label = or('label', 'null', "''", 'text');
  const [expires, token] = [or(new Date(2 ** 45)), or('a token that is long enough')];
  const inside = { ...network, password, path: or('', 'null', "''", 'text') };
  const reading = { ...inside, supply: flag(false), onProgress: callback() };
  const range = { ...reading, offset: or(1, 'null'), length: or(1, 'null') };
  const sharing = {
    ...network,
    name: label,
    password,
    replicas: or(0),
    expires,
    token,
    public: flag(true),
    compress: flag(false),
    onProgress: callback(),
  };
  return {
    'blocks.put': [[data()], network],
    'blocks.get': [[or(block)], network],
    'files.add': [[data()], { ...sharing, type: label }],
    'files.addFolder': [
      [or([{ path: 'a', data: bytes('a') }], '[]')],
      { ...sharing, onSkip: callback() },
    ],
    'files.stat': [[or(file)], inside],
    'files.list': [
      [or(folder)],
      { ...inside, after: anyText('a'), limit: or(5), recursive: flag(true) },
    ],
    'files.read': [[or(file)], range],
    'files.blob': [[or(file)], range],
    'files.url': [[or(file)], range],
    'files.readAll': [[or(folder)], reading],
    'files.pin': [
      [or(file)],
      { ...network, replicas: or(0), expires, token, password, onProgress: callback() },
    ],
    'files.replicas': [[or(file)], network],
    'files.withdraw': [[or(sharedFile)], { ...network, token }],
    'files.unpin': [[or(spareFile)]],
    'files.remove': [[or(spareFile)]],
    'files.kept': [[]],
    'files.usage': [[]],
    'files.collect': [[]],
  };
}

function userMethods({ user, spareUser, phrase }) {
  const reading = { ...network, as: or('anyone'), large: flag(false) };
  const writing = { ...network, readers: or('all', '[]') };
  const [wait, local] = [{ wait: flag(false) }, { local: flag(true) }];
  const schema = or({ '~standard': { validate: (given) => ({ value: given }) } });
  return {
    'users.current': [[]],
    'users.create': [[]],
    'users.export': [[or(user)]],
    'users.login': [[or(phrase)]],
    'users.derive': [[or(user), anyText('name')], { with: or(spareUser) }],
    'users.logout': [[or(spareUser)]],
    'users.list': [[]],
    'users.sign': [[or(user), data()]],
    'users.pin': [[or(user)], network],
    'users.unpin': [[or(user)]],
    'users.pinned': [[]],
    'kv.set': [[or(user), path(), value()], { ...writing, ...wait }],
    'kv.get': [[or(user), path()], { ...reading, ...local, schema }],
    'kv.delete': [[or(user), path()], { ...network, ...wait }],
    'kv.batch': [[or(user), or([{ path: ['a'], value: 1 }], '[]')], { ...network, ...wait }],
    'kv.update': [[or(user), path(), callback()], { ...writing, queue: flag(true), schema }],
    'kv.list': [[or(user), path()], { ...reading, ...local, ...paging, schema }],
    'kv.watch': [[or(user), path(), callback()], { ...reading, ...local }],
  };
}

function recordMethods({ record, spareRecord, inbox, letter, keys, secret }) {
  const writer = or(keys);
  const subkeys = or([[0, 1]], '[]');
  const inspecting = { subkeys, scope: or('sync-get') };
  return {
    'records.create': [[or(dflt)], { ...network, ...suite, owner: writer, secret: or(secret) }],
    'records.keyOf': [[or(dflt), or(keys), or(secret, 'undefined')]],
    'records.open': [[or(spareRecord)], { ...network, writer }],
    'records.close': [[or(spareRecord)]],
    'records.delete': [[or(spareRecord)]],
    'records.list': [[]],
    'records.get': [[or(record), or(0)], { ...network, refresh: flag(true) }],
    'records.set': [[or(record), or(0), data()], { ...network, writer, queue: flag(false) }],
    'records.watch': [
      [or(record), callback()],
      { ...network, subkeys, expires: or(new Date(2 ** 42)), count: or(1) },
    ],
    'records.inspect': [[or(record)], { ...network, ...inspecting }],
    'records.transaction': [[or([record], '[]')], { ...network, exclusive: flag(true) }],
    'records.post': [[or(inbox), data()], network],
    'records.letters': [[or(inbox)], network],
    'records.watchLetters': [[or(inbox), callback()], network],
    'records.dismiss': [[or(inbox), anyText(letter)], network],
    'records.pin': [[or(record)], network],
    'records.unpin': [[or(record)]],
    'records.pinned': [[]],
    'recordTransaction.get': [[or(record), or(0)]],
    'recordTransaction.set': [[or(record), or(0), data()], { writer }],
    'recordTransaction.inspect': [[or(record)], inspecting],
    'recordTransaction.commit': [[]],
    'recordTransaction.rollback': [[]],
  };
}

function tableMethods() {
  const [table, column, key] = [anyText('table'), anyText('column'), anyText('key')];
  return {
    'tables.get': [[table, column, key]],
    'tables.put': [[table, column, key, value()]],
    'tables.delete': [[table, column, key]],
    'tables.keys': [[table, column], paging],
    'tables.transaction': [[table]],
    'tables.list': [[]],
    'tables.columns': [[table]],
    'tables.drop': [[table]],
    'tableTransaction.get': [[column, key]],
    'tableTransaction.put': [[column, key, value()]],
    'tableTransaction.delete': [[column, key]],
    'tableTransaction.commit': [[]],
    'tableTransaction.rollback': [[]],
  };
}

function cryptoMethods({ keys, secret, nonce, signature, sealed }) {
  const [publicKey, secretKey] = [or(keys.publicKey), or(keys.secretKey)];
  const cipher = [or(secret), or(nonce)];
  const associated = { associated: data(new Uint8Array()) };
  const secretText = or('a password', "''", 'text', 'bytes');
  const salt = new Uint8Array(16);
  const hash = `$argon2id$v=19$m=8,t=1,p=1$${'A'.repeat(22)}$${'A'.repeat(43)}`;
  return {
    'crypto.suites': [[]],
    'crypto.lengths': [[], suite],
    'crypto.keyPair': [[], { ...suite, from: or(secret) }],
    'crypto.sign': [[secretKey, data()]],
    'crypto.verify': [[publicKey, data(), or(signature)]],
    'crypto.hash': [[data()], suite],
    'crypto.agree': [[secretKey, publicKey], { domain: data() }],
    'crypto.randomSecret': [[], suite],
    'crypto.randomNonce': [[], suite],
    'crypto.randomBytes': [[or(8)]],
    'crypto.encrypt': [[...cipher, data()], associated],
    'crypto.decrypt': [[...cipher, data(sealed)], associated],
    'crypto.xor': [[...cipher, data()], {}],
    'crypto.hashPassword': [[secretText], { ...suite, salt: or(salt, 'null') }],
    'crypto.verifyPassword': [[secretText, or(hash)], suite],
    'crypto.deriveSecret': [[secretText, or(salt)], suite],
  };
}

function messageMethods({ route, spareRoute }) {
  return {
    'events.on': [[or('log'), callback()], network],
    'routes.create': [[], network],
    'routes.release': [[or(spareRoute)]],
    'routes.idOf': [[or(route)]],
    'messages.call': [[or(route), data()], network],
    'messages.send': [[or(route), data()], network],
    'messages.onCall': [[callback()], { ...network, route: or(route) }],
    'messages.onMessage': [[callback()], { ...network, route: or(route) }],
  };
}

function roomMethods({ roomLink, spareRoomLink, member, cursor, user }) {
  return {
    'rooms.create': [[], { signal, from: or('a phrase', 'text') }],
    'rooms.readOnly': [[or(roomLink)]],
    'rooms.join': [[or(spareRoomLink)], { ...network, as: or(user) }],
    'rooms.forget': [[or(spareRoomLink)]],
    'room.append': [[value()], network],
    'room.compact': [[value(), or(cursor)], network],
    'room.flush': [[], network],
    'room.size': [[]],
    'room.history': [[], network],
    'room.send': [[value()], { ...network, to: or(member) }],
    'room.setPresence': [[value()], network],
    'room.onEntry': [[callback()], { ...network, after: or(cursor) }],
    'room.onMessage': [[callback()], network],
    'room.onPresence': [[callback()], network],
    'room.onStatus': [[callback()], network],
    'room.leave': [[]],
  };
}

function serviceMethods({ service, serviceKey, user }) {
  const name = or('name', 'text');
  const listening = { ...network, allow: or([user], '[]'), key: or(serviceKey) };
  const connecting = { ...network, as: or(user) };
  return {
    'services.listen': [[name, callback()], listening],
    'services.serve': [[name, callback()], listening],
    'services.connect': [[or(service)], connecting],
    'services.fetch': [
      [or(service), or('/', 'undefined')],
      {
        ...connecting,
        signal: or(signal.value, 'signal', 'null'),
        method: or('POST', 'null', 'text'),
        headers: or({ accept: 'text/plain' }, '[]', '{}', '{ wrong }', 'map'),
        body: or(null, 'null'),
      },
    ],
    'services.export': [[name]],
  };
}
