// @vitest-environment jsdom
// An application's own tests, as they run under jsdom: files, and React's hooks.
import { createElement as h, StrictMode } from 'react';
import { createRoot } from 'react-dom/client';
import { renderToString } from 'react-dom/server';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import { createPeer } from '../../src/hosts/node/index.js';
import { createNetwork } from '../../src/hosts/sim/index.js';
import * as hooks from '../../src/react/index.js';
import { readAll, text } from '../support/common/assertions.js';

const { PeerProvider, useFileUrl, useList, usePeer, useStatus, useUser, useValue } = hooks;

let network;
beforeAll(async () => void (network = await createNetwork()));
afterAll(() => network.close());

function mount(element) {
  const container = document.createElement('div');
  const root = createRoot(container);
  const render = (next) => root.render(h(StrictMode, null, next));
  render(element);
  onTestFinished(() => root.unmount());
  const shows = (words) =>
    expect.poll(() => container.textContent, { timeout: 30_000 }).toMatch(words);
  return { render, shows };
}

test.each([
  ['simulated', () => network.createPeer()],
  ['native', () => createPeer({ attach: false, webrtc: false })],
])("a %s peer takes jsdom's File, alone and in a folder", async (_kind, start) => {
  const peer = await start();
  onTestFinished(() => peer.close());
  const { files } = peer;
  const file = new File(['High water'], 'tides.txt', { type: 'text/plain' });
  expect(file).not.toHaveProperty('arrayBuffer');
  const link = await files.add(file);
  expect(await files.stat(link)).toMatchObject({ name: 'tides.txt', type: 'text/plain' });
  expect(await files.blob(link)).toMatchObject({ size: 10, type: 'text/plain' });
  const folder = await files.addFolder([file, { path: 'more', data: new Blob([' at noon']) }]);
  expect(text(await readAll(files.readAll(folder)))).toBe(' at noonHigh water');
});

test('the hooks follow a peer, with a path and a schema that are new at each render', async () => {
  const plain = await network.createPeer();
  const peer = { ...plain, kv: { ...plain.kv, watch: vi.fn(plain.kv.watch) } };
  function Page({ name }) {
    const user = useUser().value;
    const stars = useValue(user, ['stars', name], { schema: z.number() });
    const keys = useList(user, ['stars'], { reverse: true }).value?.keys;
    const photo = useFileUrl(useValue(user, ['photo']).value);
    const shown = stars.loading ? 'loading' : (stars.error?.code ?? stars.value ?? 'unset');
    return [useStatus().value?.ready, shown, keys, photo.value].join(' | ');
  }
  const page = (name) => h(PeerProvider, { peer }, h(Page, { name }));
  const { render, shows } = mount(page('a'));
  await shows('true | unset');
  const user = await peer.users.current();
  await peer.kv.set(user, ['stars'], { a: 5, b: 'many' });
  await peer.kv.set(user, ['photo'], await peer.files.add(new Blob(['Hi!'])));
  await shows('true | 5 | b,a | blob:');
  // Each of the three has one watch on the device, and then one on the network.
  expect(peer.kv.watch).toHaveBeenCalledTimes(6);
  render(page('b'));
  await shows('true | bad-data');
});

test('a provider keeps one peer for equal options, and closes it before it starts another', async () => {
  const peers = new Set();
  function Page() {
    const [peer, { value, error }] = [usePeer(), useStatus()];
    if (peer) peers.add(peer);
    return error?.message ?? value?.state;
  }
  const page = (options) => h(PeerProvider, { options: { webrtc: false, ...options } }, h(Page));
  const { render, shows } = mount(page({ attach: false }));
  await shows('detached');
  render(page({ attach: false }));
  await shows('detached');
  render(page({ log: 'silent' }));
  await shows('offline');
  expect(peers.size).toBe(2);
  await expect([...peers][0].status()).rejects.toMatchObject({ code: 'closed' });
  render(page({ bootstrap: 7 }));
  await shows('Invalid bootstrap');
});

test('on a server everything is loading, and a hook without a provider says what is missing', () => {
  const Page = () => String([!usePeer(), useUser().loading, useValue(undefined, []).loading]);
  expect(renderToString(h(PeerProvider, null, h(Page)))).toBe('true,true,true');
  expect(() => renderToString(h(Page))).toThrow(/need a <PeerProvider>/);
});

test("a room's hooks show its entries and who is there, as one member under strict mode", async () => {
  const [peer, friend] = [await network.createPeer(), await network.createPeer()];
  const link = await peer.rooms.create();
  const there = await friend.rooms.join(link);
  const seen = [];
  await there.onPresence((others) => seen.push(others.map(({ value }) => value.name).join()));
  await there.setPresence({ name: 'friend' });
  for (const value of ['a', 'b']) await there.append(value);
  function Chat({ name }) {
    const room = hooks.useRoom(link).value;
    const entries = hooks.useEntries(room, { limit: 2 }).value?.map(({ value }) => value);
    const others = hooks.usePresence(room, { name }).value?.map(({ value }) => value.name);
    return [entries, others].join(' | ');
  }
  const page = (name) => h(PeerProvider, { peer }, name && h(Chat, { name }));
  const { render, shows } = mount(page('first'));
  await shows('a,b | friend');
  await there.append('c');
  await shows('b,c | friend');
  render(page('renamed'));
  await expect.poll(() => seen.at(-1)).toBe('renamed');
  render(page());
  await expect.poll(() => seen).toEqual(['', 'first', 'renamed', '']);
});
