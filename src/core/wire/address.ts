// Addresses are URLs, such as `ws://192.0.2.1:5150`.
import ipaddr from 'ipaddr.js';
import { checkString, invalid } from '../../api/arguments.js';
import { limits } from '../limits.js';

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
  if (!/^(ws|wss|tcp):\/\//.test(address)) return 'it must start with ws://, wss:// or tcp://';
  if (!URL.canParse(asWebAddress(address))) return 'its host or port is malformed';
  const url = new URL(asWebAddress(address));
  if (url.username || url.password || address.includes('#')) {
    return 'it may not have a user name, a password or a fragment';
  }
  if (schemeOf(address) === 'tcp:' && !/^tcp:\/\/[^/\\?]+:\d+$/.test(address)) {
    return 'a tcp:// address is a host and a port, and nothing more';
  }
  return undefined;
}

export function schemeOf(address: string): string {
  return address.slice(0, address.indexOf(':') + 1);
}

/** Only for web schemes does `URL` bring the many spellings of an IP address to one. */
function asWebAddress(address: string): string {
  return address.replace(/^tcp:/, 'ws:');
}

export function endpointOf(address: string): { host: string; port: number } {
  const { hostname, port, protocol } = new URL(asWebAddress(address));
  const host = hostname.replace(/^\[|\]$|\.$/g, '');
  return { host, port: Number(port || (protocol === 'wss:' ? 443 : 80)) };
}

/** The one address to name where there is room for no more: that which most peers can dial. */
export function widestOf(addresses: readonly string[]): string | undefined {
  const withScheme = (scheme: string): string | undefined =>
    addresses.find((address) => schemeOf(address) === scheme);
  return withScheme('wss:') ?? withScheme('ws:') ?? addresses[0];
}

/** Whether an address is loopback, private, link-local or otherwise not on the open internet. */
export function isLocal(address: string): boolean {
  const { host } = endpointOf(address);
  if (ipaddr.isValid(host)) return ipaddr.process(host).range() !== 'unicast';
  return !host.includes('.') || /\.(localhost|local|internal|home\.arpa)$/.test(host);
}

/**
 * A name for the part of the internet that an address is in: its /16 or /32, or the last two
 * labels of its host name. Local addresses have none.
 */
export function subnetOf(address: string): string | undefined {
  if (isLocal(address)) return undefined;
  const { host } = endpointOf(address);
  if (!ipaddr.isValid(host)) return host.split('.').slice(-2).join('.');
  const ip = ipaddr.process(host);
  return ip
    .toByteArray()
    .slice(0, ip.kind() === 'ipv4' ? 2 : 4)
    .join('.');
}
