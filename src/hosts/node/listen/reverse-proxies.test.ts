import { expect, test } from 'vitest';
import { parseRange, ReverseProxies } from './reverse-proxies.js';

test.each([
  ['no proxy is named', [], '127.0.0.1', '192.0.2.1', '127.0.0.1'],
  ['another sends the header', ['10.0.0.1'], '10.0.0.2', '192.0.2.1', '10.0.0.2'],
  ['the proxy sends it', ['10.0.0.1'], '::ffff:10.0.0.1', '192.0.2.1', '192.0.2.1'],
  ['the client wrote a part', ['10.0.0.1'], '10.0.0.1', '10.0.0.1, 192.0.2.1', '192.0.2.1'],
  [
    'two proxies follow each other',
    ['10.0.0.0/8'],
    '10.0.0.1',
    'x, 192.0.2.1,10.9.9.9',
    '192.0.2.1',
  ],
  ['the proxy adds ports', ['::1'], '::1', '[2001:db8::1]:4711', '2001:db8::1'],
  ['the proxy sends none', ['10.0.0.1'], '10.0.0.1', undefined, '10.0.0.1'],
  ['the proxy sends no address', ['10.0.0.1'], '10.0.0.1', '192.0.2.1, unknown', '10.0.0.1'],
])('the client is found when %s', (_when, ranges, remoteAddress, header, client) => {
  const request = { socket: { remoteAddress }, headers: { 'x-forwarded-for': header } };
  expect(new ReverseProxies(ranges).clientOf(request)).toBe(client);
});

test.each(['true', '1', 'localhost', '10.0.0.0/33', ''])('%j names no proxy', (text) => {
  expect(() => parseRange(text)).toThrow();
});
