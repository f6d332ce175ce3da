// What an application needs on its first day: a user, typed values, a picture, and word of a wrong
// address.
import { expect } from 'chai';
import * as v from 'valibot';
import {
  bytes,
  expectFailure,
  expectSameBytes,
  mailbox,
  sample,
} from '../support/common/assertions.js';
import { ownerAndReader } from './key-value.js';

/** As Svelte's `$state` and Vue's `reactive` make them: a proxy at every depth. */
function reactive(value) {
  if (typeof value !== 'object' || value === null) return value;
  return new Proxy(value, { get: (target, name) => reactive(target[name]) });
}

export const everydayCases = {
  async 'calls that race for the current user make one @page'({ start }) {
    const { users } = await start({ attach: false });
    const all = await Promise.all(Array.from({ length: 2000 }, () => users.current()));
    expect([...new Set(all)]).to.deep.equal(await users.list());
    expect(await users.list()).to.have.length(1);
  },

  async 'the current user is the last created or logged in, after a restart too @host'({
    start,
    newStorage,
  }) {
    const options = { storage: newStorage(), attach: false };
    const peer = await start(options);
    const { users } = peer;
    const changes = mailbox();
    await peer.events.on('user', changes.listener);
    const [first, second, third] = [
      await users.current(),
      await users.create(),
      await users.create(),
    ];
    expect(await users.current()).to.equal(third);
    await users.login(await users.export(first));
    await users.derive(second, 'notes');
    await users.sign(second, bytes(''));
    expect(await users.current()).to.equal(first);
    for (const user of [first, second, third, first]) {
      expect(await changes.next()).to.deep.equal({ user });
    }
    await peer.close();

    const again = (await start(options)).users;
    expect(await again.current()).to.equal(first);
    expect(await again.list()).to.deep.equal([first, second, third]);
    const fourth = await again.create();
    expect(await again.current()).to.equal(fourth);
    await again.logout(fourth);
    await again.logout(first);
    expect(await again.current()).to.equal(third);
  },

  async 'a property that is undefined is left out, and an item is refused @page'({ start }) {
    const { users, kv, tables } = await start({ attach: false });
    const user = await users.current();
    const value = { title: 'Dawn', photo: undefined, places: [{ name: undefined }] };
    const kept = { title: 'Dawn', places: [{}] };
    await kv.set(user, ['set'], value);
    await kv.batch(user, [{ path: ['batch'], value }]);
    await kv.update(user, ['update'], () => value, { queue: true });
    await tables.put('table', 'column', 'key', value);
    expect(await kv.get(user, [])).to.deep.equal({ set: kept, batch: kept, update: kept });
    expect(await tables.get('table', 'column', 'key')).to.deep.equal(kept);
    await expectFailure(kv.set(user, ['a'], [undefined]), 'unsupported-value', /\["a",0\]/);
  },

  async "a schema checks another's values, and gives its output @page"(world) {
    const { owner, reader, user } = await ownerAndReader(world);
    const schema = v.object({ stars: v.number(), title: v.optional(v.string(), 'Untitled') });
    await owner.kv.set(user, ['entries'], { a: { stars: 5 }, b: { stars: 'many' } });
    const good = { stars: 5, title: 'Untitled' };
    expect(await reader.kv.get(user, ['entries', 'a'], { schema })).to.deep.equal(good);
    expect(await reader.kv.get(user, ['entries', 'c'], { schema })).to.equal(undefined);
    const page = await reader.kv.list(user, ['entries'], { schema, values: true, limit: 1 });
    expect(page.values).to.deep.equal([good]);

    const refused = (work) => expectFailure(work, 'bad-data', /\["entries","b","stars"\].*number/);
    const { cause } = await refused(reader.kv.get(user, ['entries', 'b'], { schema }));
    expect(cause).to.have.length(1);
    await refused(reader.kv.list(user, ['entries'], { schema, values: true }));
    await refused(owner.kv.update(user, ['entries', 'b'], () => 1, { schema }));
    expect(await owner.kv.get(user, ['entries', 'b'])).to.deep.equal({ stars: 'many' });

    const failing = v.pipeAsync(
      v.any(),
      v.checkAsync(() => Promise.reject(new Error('broken'))),
    );
    await expectFailure(reader.kv.get(user, [], { schema: failing }), 'bad-data', /broken/);
    await expectFailure(owner.kv.set(user, [], 1, { schema }), 'invalid-argument', /"schema"/);
  },

  async "a framework's proxies are taken wherever arrays and objects are @page"(world) {
    const owner = await world.join(reactive({ bootstrap: world.bootstrap, safety: { hops: 2 } }));
    const reader = await world.join();
    const [user, friend] = [await owner.users.current(), await reader.users.current()];
    const [path, readers] = reactive([['plans'], [friend]]);
    const changes = mailbox();
    await reader.kv.watch(user, path, changes.listener);
    await owner.kv.set(user, path, reactive({ at: ['dawn'] }), { readers });
    expect((await changes.next()).value).to.deep.equal({ at: ['dawn'] });
    await owner.kv.batch(user, reactive([{ path, value: 1, readers }]));
    await owner.kv.update(user, path, (count) => count + 1, reactive({ readers }));
    expect(await reader.kv.get(user, path)).to.equal(2);
    expect(await reader.kv.get(user, path, { as: 'anyone' })).to.equal(undefined);
    const keys = await owner.crypto.keyPair();
    const schema = { kind: 'SMPL', subkeys: 1, members: [{ key: keys.publicKey, subkeys: 1 }] };
    const { key } = await owner.records.create(reactive(schema), reactive({ owner: keys }));
    expect(await owner.records.inspect(key, reactive({ subkeys: [[0, 1]] }))).to.have.length(2);
  },

  async "a local watch starts at once, and hears the device's own writes"({ start }) {
    const { users, kv } = await start();
    const [user, changes] = [await users.current(), mailbox()];
    await kv.watch(user, ['notes'], changes.listener, { local: true });
    await kv.set(user, ['notes', 'a'], 'Rope', { wait: false });
    expect(await changes.next()).to.deep.equal({ path: ['notes', 'a'], value: 'Rope' });
  },

  async 'a file comes as a Blob, or as a URL until that is revoked @host'(world) {
    const { owner, reader } = await ownerAndReader(world);
    const data = sample(300_000);
    const link = await owner.files.add(new Blob([data], { type: 'image/png' }), { password: 'a' });
    const blob = await reader.files.blob(link, { password: 'a' });
    expect(blob.type).to.equal('image/png');
    expectSameBytes(new Uint8Array(await blob.arrayBuffer()), data);
    await expectFailure(reader.files.url(link), 'wrong-password');

    const folder = await owner.files.addFolder([
      { path: 'a', data: bytes('Hi!'), type: 'text/plain' },
    ]);
    const { url, revoke } = await reader.files.url(folder, { path: 'a', offset: 1 });
    const response = await fetch(url);
    expect(response.headers.get('content-type')).to.equal('text/plain');
    expect(await response.text()).to.equal('i!');
    revoke();
    expect(await fetch(url).catch(() => 'gone')).to.equal('gone');
  },

  async "a file's URL has no type that could run a script in the page's origin @page"({ start }) {
    const { files } = await start({ attach: false });
    const urlOf = async (type) => (await files.url(await files.add(bytes('é'), { type }))).url;
    for (const type of ['text/html', 'text/xml', 'IMAGE/SVG+XML', 'image/png,text/html', '']) {
      const { headers } = await fetch(await urlOf(type));
      expect(headers.get('content-type'), type).to.equal('application/octet-stream');
    }
    expect(await urlOf('image/svg+xml')).to.equal('data:image/svg+xml;base64,w6k=');
  },

  async 'a supplier that leaves during files.blob is a real error @page'(world) {
    const owner = await world.join({ files: { upload: 300_000 } });
    const reader = await world.join();
    const link = await owner.files.add(sample(4_000_000));
    const onProgress = () => void owner.close();
    await expectFailure(reader.files.blob(link, { onProgress }), 'not-found');
  },

  async 'a listener hears of a wrong or missing address, however late it is added @page'({
    start,
    nowhere,
  }) {
    for (const [bootstrap, why] of [
      [[nowhere], /offline.*Check the network/],
      [[], /no bootstrap address was given/],
    ]) {
      const peer = await start({ bootstrap });
      const [first, states, log] = [mailbox(), mailbox(), mailbox()];
      await peer.events.on('attachment', first.listener);
      expect(await first.next()).to.deep.equal({ state: 'offline' });
      await peer.events.on('attachment', states.listener);
      await peer.events.on('log', log.listener);
      expect(await states.next()).to.deep.equal({ state: 'offline' });
      expect((await log.next()).message).to.match(why);
      await peer.files.add(bytes('a'), { replicas: 2 });
      while (!/only on this device/.test((await log.next()).message));
    }
  },
};
