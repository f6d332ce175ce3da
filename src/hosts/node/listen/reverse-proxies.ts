// Who a request is from, when reverse proxies stand before the listener.
import type { IncomingMessage } from 'node:http';
import ipaddr from 'ipaddr.js';
import { plainHost } from '../../../core/base/wire/address.js';

type Range = [ipaddr.IPv4 | ipaddr.IPv6, number];

/** Parses an IP address, or a range such as `10.0.0.0/8`. Throws on anything else. */
export function parseRange(text: string): Range {
  if (!/^(\d+(\.\d+){3}|[\da-f]*:[\da-f:.]*)(\/\d+)?$/i.test(text)) throw new Error('no address');
  if (text.includes('/')) return ipaddr.parseCIDR(text);
  const ip = ipaddr.process(text);
  return [ip, ip.kind() === 'ipv4' ? 32 : 128];
}

/** The proxies that the operator has named. Anyone else's `X-Forwarded-For` is ignored. */
export class ReverseProxies {
  readonly #ranges: Range[];

  constructor(ranges: readonly string[] = []) {
    this.#ranges = ranges.map(parseRange);
  }

  includes(host: string | undefined): boolean {
    const plain = plainHost(host);
    if (!plain) return false;
    const ip = ipaddr.parse(plain);
    return this.#ranges.some(([base, bits]) => ip.kind() === base.kind() && ip.match(base, bits));
  }

  /**
   * The client's IP address. Each proxy appends the address that it saw, so the list is read from
   * its end, and only as far as named proxies wrote it. The client itself wrote the rest.
   */
  clientOf({ socket, headers }: Pick<IncomingMessage, 'socket' | 'headers'>): string | undefined {
    const forwarded = String(headers['x-forwarded-for'] ?? '').split(',');
    let client = plainHost(socket.remoteAddress);
    while (this.includes(client)) {
      const earlier = plainHost(withoutPort(forwarded.pop()?.trim()));
      if (!earlier) break;
      client = earlier;
    }
    return client;
  }
}

/** Some load balancers write `192.0.2.1:4711`, or `[2001:db8::1]:4711`. */
function withoutPort(entry: string | undefined): string | undefined {
  return entry?.replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, '$1$2');
}
