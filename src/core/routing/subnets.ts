// IDs cost nothing to make, and addresses in many subnets do. So wherever peers are chosen, each
// subnet gets one place before any gets a second.
import { subnetOf } from '../wire/address.js';
import { isRelay, type DialInfo } from '../wire/dial-info.js';
import { closestTo, type Key } from './distance.js';

const known = new WeakMap<DialInfo, string[]>();

/** Those of a relay's public addresses. Of any other peer, its dial info tells nothing. */
export function subnetsOf(info: DialInfo): string[] {
  let subnets = known.get(info);
  if (!subnets) {
    const addresses = isRelay(info) ? info.addresses : [];
    subnets = [...new Set(addresses.flatMap((address) => subnetOf(address) ?? []))];
    known.set(info, subnets);
  }
  return subnets;
}

/** Closest first, except that a peer which shares a subnet with a closer one comes after all that do not. */
export function closestApart<Peer extends { key: Key; info: DialInfo }>(
  target: Key,
  peers: Iterable<Peer>,
): Peer[] {
  const taken = new Set<string>();
  const [apart, crowded]: [Peer[], Peer[]] = [[], []];
  for (const peer of closestTo(target, peers)) {
    const subnets = subnetsOf(peer.info);
    if (subnets.some((subnet) => taken.has(subnet))) {
      crowded.push(peer);
      continue;
    }
    for (const subnet of subnets) taken.add(subnet);
    apart.push(peer);
  }
  return [...apart, ...crowded];
}
