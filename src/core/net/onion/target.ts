// Where a circuit leads, and how each peer on the way is named to the one before it.
import { addressProblem, widestOf } from '../../base/wire/address.js';
import { inMesh, type Contact } from '../../base/wire/dial-info.js';
import type { PeerId } from '../../base/crypto/ids.js';
import type { RouteBlob } from '../../base/wire/structures.js';

/** Where a circuit goes after the sender's own hops: to a peer, or into a private route. */
export type Target = { peer: Contact } | { route: RouteBlob };

export function entryOf({ entry }: RouteBlob): Contact {
  return entry.addresses.length > 0 ? entry : { ...entry, addresses: [inMesh] };
}

/**
 * The one address that a hop is told for the next peer. A hop in the mesh may be a page, which
 * cannot dial every address. With none, the next peer must have a reservation at the hop.
 */
export function addressFor(hop: Contact, next: Contact): string | undefined {
  return widestOf(next.addresses, hop.addresses.includes(inMesh) ? 'page' : 'relay');
}

/** The next peer as a hop was told it, or `undefined` if the address is malformed. */
export function nextContact(id: PeerId, address = ''): Contact | undefined {
  if (address === '') return { id, addresses: [] };
  return address === inMesh || !addressProblem(address) ? { id, addresses: [address] } : undefined;
}

/**
 * The message for a circuit that did not open. Hops do not say where or why it broke, so this names
 * the usual causes.
 */
export function noAnswerFrom(target: Target): string {
  return 'peer' in target
    ? `The peer ${target.peer.id} does not answer, and may be offline. Try again later`
    : 'The route does not answer: its owner may be offline, or may have released it. Try again later, or ask for a new route';
}
