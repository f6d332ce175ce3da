import { expect, test } from 'vitest';
import { listRelays, problemWithRelay, relaysForLink } from './relays.js';

const known = (name, up) => ({ id: name, addresses: [`tcp://${name}:1`, `wss://${name}`], up });
const own = ['wss://dead', 'wss://gone'];
const linkOf = (knownRelays, given) =>
  relaysForLink(listRelays({ knownRelays, links: [] }, given, own));

test('a link names relays that work, whatever comes first in the settings', () => {
  const given = [...own, 'wss://a', 'wss://b', 'wss://c'];
  const [a, b, c, met] = [
    known('a', false),
    known('b', true),
    known('c', true),
    known('met', true),
  ];
  expect(linkOf([a, b, c, met], given)).toEqual(['wss://b', 'wss://c']);
  expect(linkOf([a, met], given)).toEqual(['wss://met']);
  expect(linkOf([], given)).toEqual(['wss://a', 'wss://b']);
});

test('a relay is listed once, under the name by which it was dialled', () => {
  const links = [{ peer: 'a', transport: 'websocket' as const, address: 'wss://alias' }];
  const knownRelays = [known('a', true), { ...known('b', false), id: 'old' }, known('b', true)];
  expect(listRelays({ knownRelays, links }, ['wss://alias#a'], [])).toEqual([
    { address: 'wss://alias#a', id: 'a', isUp: true, source: 'site' },
    { address: 'wss://b', id: 'b', isUp: true, source: 'met' },
  ]);
});

test('an address that this browser cannot dial is refused', () => {
  const isRefused = (address) => !!problemWithRelay(address, { webrtc: false, isSecure: true });
  const refused = [
    'tcp://a:1',
    'dns:a',
    'relay.example',
    'ws://a',
    'http://a',
    'udp://192.0.2.1:1/hash',
  ];
  expect([...refused, 'wss://a', 'https://a', 'ws://127.0.0.1:1'].filter(isRefused)).toEqual(
    refused,
  );
});
