// The addresses that a host publishes. They come from its domain and not from the machine, which
// on most clouds does not have its public IP address itself.
import { lookup, Resolver } from 'node:dns/promises';
import { BackgroundTask } from '../../common/background-task.js';
import { hostAndPort, isLocal, isLoopback } from '../../hosts/node/formats.js';
import { completed } from '../../hosts/node/listen/addresses.js';
import type { Ports } from '../../hosts/node/listen/ports.js';
import type { Parts } from '../../hosts/node/relay-entry.js';
import { toolLimits } from '../limits.js';
import type { Plan } from './plan.js';

/** The IP addresses of a name, IPv4 first. It gives none if the name is unknown. */
export async function resolveDomain(domain: string): Promise<string[]> {
  if (isLoopback(domain)) return ['127.0.0.1'];
  // Name servers come first, since a server's hosts file often gives its own name as 127.0.1.1.
  const resolver = new Resolver({ timeout: toolLimits.host.dnsTime, tries: 2 });
  const answers = await Promise.allSettled([resolver.resolve4(domain), resolver.resolve6(domain)]);
  const found = answers.flatMap((answer) => (answer.status === 'fulfilled' ? answer.value : []));
  if (found.length > 0) return found;
  const known = await lookup(domain, { all: true }).catch(() => []);
  return known.map(({ address }) => address);
}

/** The relay's addresses, in order of priority. The `udp://` ones have no hash yet. */
export function addressesOf(plan: Plan, ips: string[], { bound, udp }: Ports): string[] {
  const { domain, https, publicPort } = plan;
  const name = https === 'none' ? ips[0]! : domain;
  const web = new URL(`${https === 'none' ? 'ws' : 'wss'}://${name}:${publicPort ?? bound.port}`);
  // A proxy passes on nothing but HTTP, so UDP comes straight to the host's own port.
  const forwarded = https === 'proxy' ? undefined : publicPort;
  const tcp = https === 'proxy' ? [] : [`tcp://${hostAndPort(name, forwarded ?? bound.port)}`];
  const reachable = ips
    .map((ip) => `udp://${hostAndPort(ip, forwarded ?? udp!.port)}`)
    // Peers on the internet pass over a relay that names any local address.
    .filter((address) => isLocal(address) === isLocal(web.origin))
    .sort();
  const ofFamily = (isIpv6: boolean): string[] =>
    reachable.filter((address) => address.includes('[') === isIpv6).slice(0, 1);
  return [
    web.origin,
    ...tcp,
    ...ofFamily(false),
    ...(bound.family === 'IPv6' ? ofFamily(true) : []),
  ];
}

/** Publishes new addresses when the domain gets its first record, or another. */
export function followDomain(
  { runtime, self }: Pick<Parts, 'runtime' | 'self'>,
  plan: Plan,
  ports: Ports,
  firstIps: string[],
): void {
  const { dnsInterval, dnsRetry } = toolLimits.host;
  const pauseAfter = (ips: string[]): number => (ips.length > 0 ? dnsInterval : dnsRetry);
  new BackgroundTask(runtime, async () => {
    const ips = await resolveDomain(plan.domain);
    // A name server that is down takes no address away.
    if (ips.length > 0) self.setAddresses(completed(addressesOf(plan, ips, ports), ports));
    return pauseAfter(ips);
  }).wake(pauseAfter(firstIps));
}
