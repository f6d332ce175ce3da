// Addresses are URLs, such as `ws://192.0.2.1:5150`.
import ipaddr from 'ipaddr.js';
import { checkString, invalid } from '../../api/arguments.js';
import { limits } from '../limits.js';

const schemes = ['ws:', 'wss:'];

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
  if (!schemes.some((scheme) => address.startsWith(`${scheme}//`))) {
    return 'it must start with ws:// or wss://';
  }
  if (!URL.canParse(address)) return 'its host or port is malformed';
  const url = new URL(address);
  if (url.username || url.password || address.includes('#')) {
    return 'it may not have a user name, a password or a fragment';
  }
  return undefined;
}

function hostOf(address: string): string {
  return new URL(address).hostname.replace(/^\[|\]$|\.$/g, '');
}

/** Whether an address is loopback, private, link-local or otherwise not on the open internet. */
export function isLocal(address: string): boolean {
  const host = hostOf(address);
  if (ipaddr.isValid(host)) return ipaddr.process(host).range() !== 'unicast';
  return !host.includes('.') || /\.(localhost|local|internal|home\.arpa)$/.test(host);
}

/**
 * A name for the part of the internet that an address is in: its /16 or /32, or the last two
 * labels of its host name. Local addresses have none.
 */
export function subnetOf(address: string): string | undefined {
  if (isLocal(address)) return undefined;
  const host = hostOf(address);
  if (!ipaddr.isValid(host)) return host.split('.').slice(-2).join('.');
  const ip = ipaddr.process(host);
  return ip
    .toByteArray()
    .slice(0, ip.kind() === 'ipv4' ? 2 : 4)
    .join('.');
}
