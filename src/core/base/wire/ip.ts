// IP addresses as bytes: four of IPv4, or sixteen of IPv6. The platform's `URL` reads and spells
// them, so that a host means here what it means to the socket that dials it.
import { parseUrl } from '../../../common/parse-url.js';

export type Ip = number[];

/** Gives `undefined` for a name. An IPv4 address that is mapped into IPv6 counts as IPv4. */
export function parseIp(host: string): Ip | undefined {
  const text = spelled(host);
  if (!text?.includes(':')) return text?.split('.').map(Number);
  const [head = [], tail = []] = text.split('::').map((side) => side.match(/\w+/g) ?? []);
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  const ip = groups.flatMap((group) => [parseInt(group, 16) >> 8, parseInt(group, 16) & 255]);
  return /^::ffff:\w+:\w+$/.test(text) ? ip.slice(12) : ip;
}

/** The one spelling of an address, by RFC 5952. */
export function formatIp(ip: Ip): string {
  if (ip.length === 4) return ip.join('.');
  const groups = ip.flatMap((byte, at) => (at % 2 ? (ip[at - 1]! * 256 + byte).toString(16) : []));
  return spelled(groups.join(':'))!;
}

function spelled(host: string): string | undefined {
  const isSix = host.includes(':');
  const isLikeIp = (isSix ? /^[\da-f.:]+$/i : /^\d[\da-fx.]*$/i).test(host);
  const url = isLikeIp ? parseUrl(isSix ? `ws://[${host}]` : `ws://${host}`) : undefined;
  return url && /^\[(.+)\]$|^[\d.]+$/.exec(url.hostname)?.findLast(Boolean);
}

/** Takes ranges such as `10.0.0.0/8`, and gives a test of whether an address is in any of them. */
export function ranges(...texts: string[]): (ip: Ip) => boolean {
  const parsed = texts.map((text) => {
    const [host, bits] = text.split('/');
    return [parseIp(host!)!, Number(bits)] as const;
  });
  return (ip) =>
    parsed.some(
      ([start, bits]) =>
        start.length === ip.length &&
        start.every(
          (byte, at) => bits <= 8 * at || !((byte ^ ip[at]!) >> Math.max(0, 8 * at + 8 - bits)),
        ),
    );
}

export const isLoopbackIp = ranges('127.0.0.0/8', '::1/128');

/** Of IPv6, only 2000::/3 is allocated. */
const isAllocated = ranges('0.0.0.0/0', '2000::/3');

/** IANA's special-purpose ranges, and multicast. */
const isSpecial = ranges(
  '0.0.0.0/8',
  '10.0.0.0/8',
  '100.64.0.0/10',
  '127.0.0.0/8',
  '169.254.0.0/16',
  '172.16.0.0/12',
  '192.0.0.0/24',
  '192.0.2.0/24',
  '192.31.196.0/24',
  '192.52.193.0/24',
  '192.88.99.0/24',
  '192.168.0.0/16',
  '192.175.48.0/24',
  '198.18.0.0/15',
  '198.51.100.0/24',
  '203.0.113.0/24',
  '224.0.0.0/3',
  '2001::/23',
  '2001:db8::/32',
  '2620:4f:8000::/48',
  '3fff::/20',
);

const [isNat64, is6to4, isTeredo] = [
  ranges('64:ff9b::/96'),
  ranges('2002::/16'),
  ranges('2001::/32'),
];

/** An IPv6 address of NAT64, 6to4 or Teredo gives the IPv4 address inside it. */
export function innerIpOf(ip: Ip): Ip {
  if (isNat64(ip)) return ip.slice(12);
  if (is6to4(ip)) return ip.slice(2, 6);
  return isTeredo(ip) ? ip.slice(12).map((byte) => byte ^ 255) : ip;
}

/** Whether an address is on the open internet. */
export function isGlobal(ip: Ip): boolean {
  const inner = innerIpOf(ip);
  return isAllocated(inner) && !isSpecial(inner);
}
