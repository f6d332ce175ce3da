import fc from 'fast-check';
import ipaddr from 'ipaddr.js';
import { expect, test } from 'vitest';
import { formatIp, innerIpOf, isGlobal, isLoopbackIp, parseIp } from './ip.js';

/** The first and last address of each range that ipaddr.js knows, and their neighbours outside. */
const edges = [ipaddr.IPv4, ipaddr.IPv6].flatMap(({ prototype }) =>
  Object.values(prototype.SpecialRanges)
    .flatMap((some) => (Array.isArray(some[0]) ? some : [some]))
    .flatMap(([start, bits]) => {
      const bytes = start.toByteArray();
      const first = bytes.reduce((sum, byte) => sum * 256n + BigInt(byte), 0n);
      const end = first + 2n ** BigInt(8 * bytes.length - bits);
      return [first - 1n, first, end - 1n, end].map((number) =>
        ipaddr
          .fromByteArray(bytes.map((_, at) => Number((number >> BigInt(8 * at)) & 255n)).reverse())
          .toString(),
      );
    }),
);

function expectSame(host) {
  const [ip, theirs] = [parseIp(host), ipaddr.process(host)];
  expect(ip, host).toEqual(theirs.toByteArray());
  expect(formatIp(ip)).toBe(theirs.toString());
  expect(isLoopbackIp(ip), host).toBe(theirs.range() === 'loopback');
  const inner = innerIpOf(ip);
  const isAllocated = inner.length === 4 || inner[0] >> 5 === 1;
  expect(isGlobal(ip), host).toBe(isAllocated && ipaddr.fromByteArray(inner).range() === 'unicast');
}

test('addresses are read, spelled and told apart as ipaddr.js does it', () => {
  for (const host of [...edges, '0x7f.1', '2130706433', '010.0.0.1', '::FFFF:8.8.8.8']) {
    expectSame(host);
  }
  const sparse = fc.array(fc.constantFrom('0', '0', '1', 'ffff'), { minLength: 8, maxLength: 8 });
  const hosts = fc.oneof(
    fc.ipV4Extended(),
    fc.ipV6().filter((host) => !/^::[\d.]+$/.test(host)),
    sparse.map((groups) => groups.join(':')),
  );
  fc.assert(fc.property(hosts, expectSame), { numRuns: 1000 });
});

test.each(['', 'example.org', '1e', '1.2.3.256', '1.2.3.4.5', '1.2.3.4:80', '1@2', '::1]/', ':::'])(
  '%j is no address',
  (host) => expect(parseIp(host)).toBeUndefined(),
);
