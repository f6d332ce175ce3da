// The addresses at which a peer listens, and those that a relay publishes.
import { networkInterfaces } from 'node:os';
import { invalid } from '../../../api/arguments.js';
import { limits } from '../../../core/base/limits.js';
import { addressAt, hostAndPort, isLocal } from '../../../core/base/wire/address.js';
import type { ListenOptions } from './options.js';
import { isWildcardHost } from './port.js';
import type { Ports } from './ports.js';

type Bound = Pick<Ports, 'bound' | 'udp'>;
type Listening = Pick<ListenOptions, 'host' | 'transports' | 'certificate'>;

/** The wildcard for both families, on a machine that has both. */
export function everyAddress(): string {
  const interfaces = Object.values(networkInterfaces()).flat();
  return interfaces.some((info) => info?.family === 'IPv6') ? '::' : '0.0.0.0';
}

export function isWildcard({ bound }: Bound): boolean {
  return isWildcardHost(bound.address);
}

/**
 * The addresses of the bound ports, in order of priority. UDP is last: it is the slowest, and the
 * only one that every page can use.
 */
export function addressesOf({ host, transports, certificate }: Listening, ports: Bound): string[] {
  const { bound, udp } = ports;
  const ips = isWildcard(ports) ? ownHosts(bound.address) : [bound.address];
  const hosts = isWildcard(ports) ? ips : [host];
  const withScheme = (scheme: string, names: string[]): string[] =>
    names.map((name) => `${scheme}://${hostAndPort(name, bound.port)}`);
  const certifiedName = certificate?.current?.name;
  if (certificate && !certifiedName) {
    throw invalid('tls-cert', 'it names no single host, so give its wss:// address as announce');
  }
  const web = [
    ...withScheme('ws', hosts),
    ...withScheme('wss', certifiedName ? [certifiedName] : []),
  ];
  return [
    ...(transports.includes('websocket') ? web : []),
    ...(transports.includes('tcp') ? withScheme('tcp', hosts) : []),
    ...(udp ? ips.map((ip) => `udp://${hostAndPort(ip, udp.port)}/${udp.hash}`) : []),
  ].slice(0, limits.link.addresses);
}

/**
 * Addresses with a placeholder for the host, which a relay that dials back replaces with the host
 * that it sees. So they tell nothing of the local network.
 */
export function hostlessAddressesOf({ transports }: Listening, ports: Bound): string[] {
  const host = '127.0.0.1';
  return addressesOf({ host, transports }, { ...ports, bound: { ...ports.bound, address: host } });
}

/**
 * Adds the certificate's hash to each `udp://IP:PORT` that the operator announces, who cannot know
 * the hash before the first start.
 */
export function completed(announce: readonly string[], { udp }: Bound): string[] {
  return announce.map((address) => {
    if (!address.startsWith('udp:')) return address;
    if (udp) return `${address}/${udp.hash}`;
    throw invalid('announce', `${address} needs udp among the transports`);
  });
}

/**
 * Refuses a mix of local and public addresses, since peers on the internet pass over a relay that
 * names any local address.
 */
export function checkReach(addresses: readonly string[]): void {
  if (!addresses.some(isLocal) || addresses.every(isLocal)) return;
  throw invalid(
    'announce',
    `${addresses.join(', ')} mix local and public addresses; list only one kind`,
  );
}

/**
 * This machine's IP addresses, one of each family: public ones, or else private ones, or else
 * loopback.
 */
function ownHosts(wildcard: string): string[] {
  const own = Object.values(networkInterfaces())
    .flatMap((list) => list ?? [])
    .filter(({ internal, scopeid }) => !internal && !scopeid);
  const reachable = own.filter(({ address }) => !isLocal(addressAt(address)));
  const families = wildcard === '::' ? ['IPv4', 'IPv6'] : ['IPv4'];
  const choices = [reachable, own].map((interfaces) =>
    families.flatMap((wanted) => interfaces.find(({ family }) => family === wanted)?.address ?? []),
  );
  return choices.find((choice) => choice.length > 0) ?? ['127.0.0.1'];
}
