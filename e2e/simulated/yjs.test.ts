import { expect, onTestFinished, test } from 'vitest';
import * as Y from 'yjs';
import { VoileProvider } from '../../src/yjs/index.js';
import { expectFailure } from '../support/common/assertions.js';
import { simulate } from '../support/simulated/simulated.js';

async function editors() {
  const network = await simulate({ relays: 4 });
  const newPeer = async (options?) => (await network.addPeer({ serve: false, ...options })).peer;
  const link = await (await newPeer({ attach: false })).rooms.create();
  const open = (peer, doc = new Y.Doc(), to = link) => {
    const provider = new VoileProvider(peer, to, doc);
    const errors = [];
    provider.on('connection-error', (error) => errors.push(error));
    onTestFinished(() => provider.destroy());
    const text = doc.getText();
    const synced = new Promise((resolve) => provider.once('synced', () => resolve(text.toJSON())));
    return {
      peer,
      provider,
      doc,
      text,
      errors,
      synced,
      type: (more) => text.insert(text.length, more),
    };
  };
  return { network, link, newPeer, open };
}

test('synced comes only once the history is in the document, so a template is never doubled', async () => {
  const { network, newPeer, open } = await editors();
  const openWithTemplate = async () => {
    const editor = open(await newPeer());
    editor.provider.on(
      'synced',
      (isSynced) => isSynced && !editor.text.length && editor.type('Title'),
    );
    await editor.synced;
    await editor.provider.flush();
    return editor;
  };
  const first = await openWithTemplate();
  for (let left = 30; left > 0; left--) {
    first.type('x'.repeat(3000));
    await network.sleep(30);
  }
  await first.provider.flush();
  await first.peer.close();
  const second = await openWithTemplate();
  expect(await second.synced).toBe(first.text.toJSON());
  expect(second.text.toJSON().match(/Title/g)).toHaveLength(1);

  // Offline, a document is empty and not synced.
  const offline = open(await newPeer({ attach: false }));
  await network.sleep(20_000);
  expect(offline.provider.synced).toBe(false);
});

test('edits from before the provider, from an outage and from while it was disconnected all arrive', async () => {
  const { network, newPeer, open } = await editors();
  const reader = open(await newPeer());
  const doc = new Y.Doc();
  doc.getText().insert(0, 'before');
  const writer = open(await newPeer({ storage: 'writer' }), doc);
  const statuses = [];
  writer.provider.on('status', ({ status }) => statuses.push(status));
  writer.type(', at once');
  await writer.provider.flush();

  writer.provider.disconnect();
  writer.type(', disconnected');
  await expectFailure(writer.provider.flush(), 'closed', /Call connect/);
  writer.provider.connect();
  await writer.provider.flush();
  expect(statuses).toEqual(['connecting', 'connected', 'disconnected', 'connecting', 'connected']);

  await writer.peer.detach();
  writer.type(', offline');
  await expectFailure(writer.provider.flush(), 'unreachable');
  writer.provider.destroy();
  await writer.peer.close();

  const reopened = open(await newPeer({ storage: 'writer', attach: false }));
  await network.sleep(1000);
  expect(reopened.text.toJSON()).toBe('before, at once, disconnected, offline');
  reopened.type(', later');
  await reopened.peer.attach();
  await reopened.provider.flush();
  await network.sleep(1000);
  expect(reader.text.toJSON()).toBe('before, at once, disconnected, offline, later');
  expect([...reader.errors, ...writer.errors, ...reopened.errors]).toEqual([]);
});

test('a document that the room already has is not appended again', async () => {
  const { link, newPeer, open } = await editors();
  const first = open(await newPeer());
  first.type('x'.repeat(5000));
  first.text.delete(0, 10);
  await first.provider.flush();
  const room = await first.peer.rooms.join(link);
  const size = await room.size();
  first.provider.destroy();
  await open(first.peer, first.doc).provider.flush();
  expect(await room.size()).toBe(size);
});

test('awareness reaches other peers and the same one, and goes with its member', async () => {
  const { network, newPeer, open } = await editors();
  const first = open(await newPeer());
  const [sameTab, other] = [open(first.peer), open(await newPeer())];
  first.provider.awareness.setLocalStateField('name', 'first');
  const stateAt = async ({ provider }, time = 3000) => {
    await network.sleep(time);
    return provider.awareness.getStates().get(first.doc.clientID);
  };
  for (const editor of [sameTab, other]) expect(await stateAt(editor)).toEqual({ name: 'first' });
  await first.peer.detach();
  expect(await stateAt(other, 10_000)).toBeUndefined();
  await first.peer.attach();
  expect(await stateAt(other, 10_000)).toEqual({ name: 'first' });
  first.provider.destroy();
  for (const editor of [sameTab, other]) expect(await stateAt(editor, 1000)).toBeUndefined();
});

test('the provider compacts, so a newcomer fetches the document and not its history', async () => {
  const { network, link, newPeer, open } = await editors();
  const writers = [open(await newPeer()), open(await newPeer())];
  for (let left = 20; left > 0; left--) {
    for (const { type, text } of writers) {
      type('x'.repeat(3000));
      await network.sleep(30);
      text.delete(text.length - 2500, 2500);
    }
  }
  await Promise.all(writers.map(({ provider }) => provider.flush()));
  await network.sleep(2000);
  await writers[0].provider.flush();
  const late = open(await newPeer());
  expect(await late.synced).toBe(writers[0].text.toJSON());
  const size = await (await late.peer.rooms.join(link)).size();
  expect(size).toBeLessThan(1.5 * Y.encodeStateAsUpdate(late.doc).length);
});

test('a read-only link shows the document, and a wrong link or a junk entry is reported', async () => {
  const { network, link, newPeer, open } = await editors();
  const writer = open(await newPeer());
  const viewer = open(await newPeer(), undefined, await writer.peer.rooms.readOnly(link));
  viewer.doc.getMap('own').set('stays', 'here');
  await (await writer.peer.rooms.join(link)).append('no update');
  writer.type('shown');
  await writer.provider.flush();
  const wrong = open(writer.peer, undefined, 'my-room');
  await network.sleep(1000);
  expect(viewer.text.toJSON()).toBe('shown');
  expect(writer.doc.getMap('own').size).toBe(0);
  expect(viewer.errors.map(({ code }) => code)).toEqual(['bad-data']);
  expect(wrong.errors.map(({ code }) => code)).toEqual(['invalid-argument']);
  await expectFailure(wrong.provider.flush(), 'invalid-argument');
  expect(() => new VoileProvider('wss://a.test', link, new Y.Doc())).toThrow(
    /what createPeer gave/,
  );
});
