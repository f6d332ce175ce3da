// What a peer signs about how to reach it. It travels as the signed bytes, so that fields added
// by a later version pass intact through earlier ones.
import * as v from 'valibot';
import { Recent } from '../../../common/recent.js';
import { compareBytes, concat } from '../crypto/bytes.js';
import { isSignedBy, signatureBytes, type PeerIdentity } from '../crypto/peer-identity.js';
import type { PeerId } from '../crypto/ids.js';
import type { Primitives } from '../crypto/primitives.js';
import { limits } from '../limits.js';
import { addressProblem, familyOf, innerFamilyOf, subnetOf } from './address.js';
import { bytesUpTo, count, decode, encode, idOf, listOf } from './cbor.js';

/**
 * `relay` marks a steady peer that anyone can dial, and `room` one that takes new clients: as their
 * guard, or to carry their traffic. A peer that offers `webrtc` answers offers. `apart` is only
 * in the greeting of a link that was opened for others' circuits.
 */
export type Offer = 'hop' | 'storage' | 'relay' | 'room' | 'webrtc' | 'apart';

/** Enough to dial a peer and to know it. Addresses are in order of priority. */
export interface Contact {
  id: PeerId;
  addresses: string[];
  /** The newest version of the protocol that the peer speaks. Absent for version 1. */
  version?: number;
}

/** From version 2 on, handshakes are hybrid, and circuits run through tunnels. */
export function isHybrid(version = 1): boolean {
  return version >= 2;
}

export interface DialInfo extends Contact {
  sequence: number;
  /** Peers that carry traffic for this one. */
  relays: Contact[];
  offers: string[];

  signed: Uint8Array;
}

// Addresses of kinds that this version does not know are left out, not refused.
export const addressList = v.pipe(
  listOf(v.string(), limits.link.addresses),
  v.filterItems((address) => addressProblem(address) === undefined),
);

/**
 * Keeps only the addresses in the first subnet of each IP family, and of host names. A peer counts
 * as being in every subnet that it names, and could otherwise displace many peers that are really
 * there.
 */
function inFewSubnets(addresses: string[]): string[] {
  const first = new Map<string | undefined, string>();
  return addresses.filter((address) => {
    const subnet = addresses.length > 1 ? subnetOf(address) : undefined;
    if (subnet === undefined) return true;
    const family = innerFamilyOf(address);
    if (!first.has(family)) first.set(family, subnet);
    return first.get(family) === subnet;
  });
}

export const contact = v.object({
  id: idOf<'peer'>(),
  addresses: v.pipe(addressList, v.transform(inFewSubnets)),
  version: v.optional(count),
});

const body = v.object({
  ...contact.entries,
  sequence: count,
  relays: listOf(contact, limits.routing.relaysPerPeer * 2),
  offers: listOf(v.string(), 16),
});

export const signedDialInfo = bytesUpTo(limits.link.dialInfoBytes, signatureBytes);

export function signDialInfo(
  identity: PeerIdentity<'peer'>,
  fields: Omit<DialInfo, 'id' | 'signed'>,
): DialInfo {
  const info = { ...fields, id: identity.id };
  const bytes = encode(info);
  return { ...info, signed: concat(bytes, identity.sign('dial info', bytes)) };
}

/**
 * Caches decoded dial info, keyed by a part of its signature. The same dial info comes again and
 * again, in handshakes and answers.
 */
const decoded = new Recent<number, DialInfo>(limits.routing.dialInfoCache);
const verdicts = new WeakMap<Uint8Array, boolean>();

/** Decodes without checking the signature, which costs more and is often not needed. */
export function decodeDialInfo(signed: Uint8Array): DialInfo | undefined {
  if (signed.length > limits.link.dialInfoBytes) return undefined;
  let name = 0;
  for (let at = signed.length - 16; at < signed.length - 10; at++) name = name * 256 + signed[at]!;
  const known = decoded.get(name);
  if (known && compareBytes(known.signed, signed) === 0) return known;
  const fields = decode(body, signed.subarray(0, -signatureBytes));
  const info = fields && { ...fields, signed: signed.slice() };
  if (info) decoded.set(name, info);
  return info;
}

export function isAuthentic(primitives: Primitives, { id, signed }: DialInfo): boolean {
  const [bytes, signature] = [
    signed.subarray(0, -signatureBytes),
    signed.subarray(-signatureBytes),
  ];
  const verdict = verdicts.get(signed) ?? isSignedBy(primitives, id, 'dial info', bytes, signature);
  verdicts.set(signed, verdict);
  return verdict;
}

export function offers(info: DialInfo, offer: Offer): boolean {
  return info.offers.includes(offer);
}

export function isRelay(info: DialInfo): boolean {
  return offers(info, 'relay') && info.addresses.length > 0;
}

export function hasRoom(info: DialInfo): boolean {
  return isRelay(info) && offers(info, 'room');
}

/** A peer that serves the network and is no relay: as a rule, a tab. */
export function isMeshPeer(info: DialInfo): boolean {
  return !offers(info, 'relay') && offers(info, 'hop') && offers(info, 'storage');
}

/**
 * A contact with only its IP addresses. A stranger's host name could resolve to anywhere, this
 * peer's own network included.
 */
export function byNumber({ id, addresses }: Contact): Contact {
  return { id, addresses: addresses.filter(familyOf) };
}

/** Stands in place of an address, in a route's header: the peer is to be found by its ID. */
export const inMesh = 'mesh';

/** The contact by which the previous hop of a circuit reaches a hop or a holder. */
export function contactOf(info: DialInfo): Contact {
  const { id, version } = info;
  return { id, addresses: isRelay(info) ? info.addresses : [inMesh], ...(version && { version }) };
}
