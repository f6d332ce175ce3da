import { expect, test } from 'vitest';
import { readSettings } from '../relay/read-settings.js';
import { addressesOf } from './addresses.js';
import { hostSettings } from './config.js';
import { planOf, urlOf } from './plan.js';

// No test here starts a host, so none of these names is looked up.
const plan = (domain, flags = {}) =>
  planOf(domain, readSettings(hostSettings, { data: 'folder', ...flags }, {}, undefined));
const authority = { 'acme-directory': 'https://localhost/dir' };
const portsAt = (port, family = 'IPv6') => ({ bound: { port, family }, udp: { port } });

test.each([
  ['Voile.Example.', authority, 'acme', 443, 'https://voile.example'],
  ['bücher.example', authority, 'acme', 443, 'https://xn--bcher-kva.example'],
  ['localhost', {}, 'none', 5150, 'http://localhost:5150'],
  ['voile.example', { 'behind-proxy': '::1' }, 'proxy', 5150, 'https://voile.example'],
  ['voile.example', { 'tls-cert': 'a', port: '8443' }, 'files', 8443, 'https://voile.example:8443'],
  [
    'voile.example',
    { ...authority, port: '8443', 'public-port': '443' },
    'acme',
    8443,
    'https://voile.example',
  ],
])('%s with %j gets its HTTPS from %s, on port %i', (domain, flags, https, port, url) => {
  expect(plan(domain, flags)).toMatchObject({ https, port });
  expect(urlOf(plan(domain, flags), port)).toBe(url);
});

test.each([
  ['192.0.2.1', /an IP address.*A record.*voile host DOMAIN/],
  ['2001:db8::1', /an IP address/],
  ['https://[2001:db8::1]/', /an IP address/],
  ['0x7f.1', /an IP address/],
  ['https://voile.example/', /name alone\. Run: voile host voile\.example$/],
  ['voile.example:8443', /Run: voile host voile\.example --port 8443$/],
  ['*.voile.example', /expected a name/],
  ['voile..example', /expected a name/],
  ['', /expected a name/],
  ['voile.example', /only names on the public internet.*--tls-cert/],
  ['nas.local', /only names on the public internet/],
  ['nas', /only names on the public internet/],
])('the domain %j is refused, with the way out', (domain, message) => {
  expect(() => plan(domain)).toThrow(message);
});

test('a host needs a folder, and one source of certificates', () => {
  expect(() => plan('localhost', { data: undefined })).toThrow(/voile host localhost --data/);
  expect(() => plan('localhost', { ...authority, 'tls-cert': 'a' })).toThrow(/leave one out/);
});

test("a host announces its domain's public addresses, one of each family that it listens on", () => {
  const ips = ['127.0.1.1', '10.0.0.2', '44.2.0.1', '44.1.0.1', '2a00::1'];
  const web = ['wss://voile.example', 'tcp://voile.example:443'];
  const addresses = (ports, found = ips) =>
    addressesOf(plan('voile.example', authority), found, ports);
  expect(addresses(portsAt(443))).toEqual([...web, 'udp://44.1.0.1:443', 'udp://[2a00::1]:443']);
  expect(addresses(portsAt(443, 'IPv4'))).toEqual([...web, 'udp://44.1.0.1:443']);
  expect(addresses(portsAt(443), [])).toEqual(web);
});

test("behind a proxy it announces the proxy's port for WebSocket, and its own for UDP", () => {
  const behind = plan('voile.example', { 'behind-proxy': '127.0.0.1' });
  expect(addressesOf(behind, ['44.1.0.1'], portsAt(5150))).toEqual([
    'wss://voile.example',
    'udp://44.1.0.1:5150',
  ]);
});
