// The addresses that a relay publishes when its operator names none.
import type { AddressInfo } from 'node:net';
import { networkInterfaces } from 'node:os';
import { invalid } from '../../api/arguments.js';
import { limits } from '../../core/limits.js';
import { isLocal } from '../../core/wire/address.js';
import type { ListenOptions } from './listener.js';
import { hostAndPort } from './port.js';

export function addressesOf(
  { host, transports, certificate }: ListenOptions,
  bound: AddressInfo,
): string[] {
  const hosts =
    bound.address === '0.0.0.0' || bound.address === '::' ? ownHosts(bound.address) : [host];
  const withScheme = (scheme: string, names: string[]): string[] =>
    names.map((name) => `${scheme}://${hostAndPort(name, bound.port)}`);
  if (certificate && !certificate.name) {
    throw invalid('tls-cert', 'it names no single host, so give its wss:// address as announce');
  }
  const web = [
    ...withScheme('ws', hosts),
    ...withScheme('wss', certificate ? [certificate.name!] : []),
  ];
  return [
    ...(transports.includes('websocket') ? web : []),
    ...(transports.includes('tcp') ? withScheme('tcp', hosts) : []),
  ].slice(0, limits.link.addresses);
}

/** Peers on the internet pass over a relay that names any local address. */
export function checkReach(addresses: readonly string[]): void {
  if (!addresses.some(isLocal) || addresses.every(isLocal)) return;
  throw invalid(
    'announce',
    `${addresses.join(', ')} mix local and public addresses; list only one kind`,
  );
}

/** One address of each family: public ones, or else private ones, or else loopback. */
function ownHosts(wildcard: string): string[] {
  const own = Object.values(networkInterfaces())
    .flatMap((list) => list ?? [])
    .filter(({ internal, scopeid }) => !internal && !scopeid);
  const reachable = own.filter(({ address }) => !isLocal(`ws://${hostAndPort(address, 1)}`));
  const families = wildcard === '::' ? ['IPv4', 'IPv6'] : ['IPv4'];
  const choices = [reachable, own].map((faces) =>
    families.flatMap((wanted) => faces.find(({ family }) => family === wanted)?.address ?? []),
  );
  return choices.find((choice) => choice.length > 0) ?? ['127.0.0.1'];
}
