// Addresses are URLs, such as `ws://192.0.2.1:5150`. The path of a `udp://` address is the
// SHA-256 hash of the listener's certificate.
import { base64urlnopad } from '@scure/base';
import { checkString, invalid } from '../../../api/arguments.js';
import { parseUrl } from '../../../common/parse-url.js';
import { unlessRefused } from '../../../common/unless-refused.js';
import { limits } from '../limits.js';
import type { Endpoint } from '../platform.js';
import { registeredDomainOf } from './domain-registries.js';
import { formatIp, innerIpOf, isGlobal, isLoopbackIp, parseIp, type Ip } from './ip.js';

/** Checks an address that a program passed in. */
export function parseAddress(what: string, value: unknown): string {
  const address = checkString(what, value).trim();
  const problem = addressProblem(address);
  if (problem) throw invalid(`${what} ${JSON.stringify(address.slice(0, 120))}`, problem);
  return address;
}

/** Why this version cannot dial an address, if it cannot. */
export function addressProblem(address: string): string | undefined {
  if (address.length > limits.link.addressBytes) {
    return `it is longer than ${limits.link.addressBytes} characters`;
  }
  if (!/^[!-~]*$/.test(address)) return 'it has spaces, or characters outside ASCII';
  if (!/^(ws|wss|tcp|udp):\/\//.test(address)) {
    return 'it must start with ws://, wss://, tcp:// or udp://';
  }
  const url = parseUrl(asWebAddress(address));
  if (!url || /^\.|\.\./.test(url.hostname)) return 'its host or port is malformed';
  if (url.username || url.password || address.includes('#')) {
    return 'it may not have a user name, a password or a fragment';
  }
  if (schemeOf(address) === 'tcp:' && !/^tcp:\/\/[^/\\?]+:\d+$/.test(address)) {
    return 'a tcp:// address is a host and a port, and nothing more';
  }
  if (schemeOf(address) === 'udp:' && !(certificateHashOf(address) && familyOf(address))) {
    return 'a udp:// address is an IP address, a port and a certificate hash, as the relay prints it';
  }
  return undefined;
}

export function certificateHashOf(address: string): Uint8Array | undefined {
  const text = /^udp:\/\/[^/\\?]+:[1-9]\d*\/([\w-]{43})$/.exec(address)?.[1];
  return text === undefined ? undefined : unlessRefused(() => base64urlnopad.decode(text));
}

export function schemeOf(address: string): string {
  return address.slice(0, address.indexOf(':') + 1);
}

/**
 * Rewrites `tcp:` and `udp:` as `ws:`, since `URL` normalises the spellings of an IP address only
 * for web schemes.
 */
function asWebAddress(address: string): string {
  return address.replace(/^(tcp|udp):/, 'ws:');
}

export function endpointOf(address: string): Endpoint {
  const { hostname, port, protocol } = new URL(asWebAddress(address));
  const host = hostname.replace(/^\[|\]$|\.$/g, '');
  return { host, port: Number(port || (protocol === 'wss:' ? 443 : 80)) };
}

export function hostAndPort(host: string, port: number): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

/** A dummy address for a bare host, to pass to functions such as `isLocal` and `subnetOf`. */
export function addressAt(host: string): string {
  return `ws://${hostAndPort(plainHost(host) ?? host, 1)}`;
}

/** Replaces the host of an address. */
export function withHost(address: string, host: string): string {
  return address.replace(/\/\/[^/]+/, `//${hostAndPort(host, endpointOf(address).port)}`);
}

/** One spelling of an IP address that a socket gave: with no zone, and IPv4 not wrapped in IPv6. */
export function plainHost(host: string | undefined): string | undefined {
  const ip = parseIp(host?.split('%')[0] ?? '');
  return ip && formatIp(ip);
}

/** The IP family of an address, or `undefined` if its host is a name. */
export function familyOf(address: string): 'ipv4' | 'ipv6' | undefined {
  const ip = parseIp(endpointOf(address).host);
  return ip && familyOfIp(ip);
}

/** Like `familyOf`, but an IPv6 address with an IPv4 address inside counts as IPv4. */
export function innerFamilyOf(address: string): 'ipv4' | 'ipv6' | undefined {
  const ip = parseIp(endpointOf(address).host);
  return ip && familyOfIp(innerIpOf(ip));
}

/** Picks the address that `reader` can most likely dial, for where only one fits. */
export function widestOf(
  addresses: readonly string[],
  reader: 'relay' | 'page',
): string | undefined {
  const schemes = reader === 'page' ? ['udp:', 'wss:', 'ws:'] : ['wss:', 'ws:'];
  const [widest] = schemes.flatMap((scheme) => addresses.filter((one) => schemeOf(one) === scheme));
  return widest ?? addresses[0];
}

export function isLoopback(host: string): boolean {
  const ip = parseIp(host.split('%')[0]!);
  return ip ? isLoopbackIp(ip) : /^(.*\.)?localhost$/.test(host);
}

/** Whether an address is loopback, private, link-local or otherwise not on the open internet. */
export function isLocal(address: string): boolean {
  const { host } = endpointOf(address);
  const ip = parseIp(host);
  if (ip) return !isGlobal(ip);
  return !host.includes('.') || /\.(localhost|local|internal|home\.arpa)$/.test(host);
}

/**
 * A name for the part of the internet that an address is in: its /16 or /32, or the
 * registered domain of its host name. Local addresses have none.
 */
export function subnetOf(address: string): string | undefined {
  if (isLocal(address)) return undefined;
  const { host } = endpointOf(address);
  const ip = parseIp(host);
  if (!ip) return registeredDomainOf(host);
  const inner = innerIpOf(ip);
  return inner.slice(0, inner.length === 4 ? 2 : 4).join('.');
}

/** Whether two addresses are in one subnet, or are both local. */
export function areNeighbours(left: string, right: string): boolean {
  return left === right || subnetOf(left) === subnetOf(right);
}

/**
 * The site of a host, which is what one subscriber gets: an IPv4 address, or an IPv6 /56. A name
 * stays as it is.
 */
export function siteOf(host: string | undefined): string | undefined {
  const ip = parseIp(host?.split('%')[0] ?? '');
  if (!ip) return host;
  const inner = innerIpOf(ip);
  return inner.length === 4 ? formatIp(inner) : inner.slice(0, 7).join(':');
}

function familyOfIp({ length }: Ip): 'ipv4' | 'ipv6' {
  return length === 4 ? 'ipv4' : 'ipv6';
}
