// A route's ticket tells its entry which receiver's tunnel a circuit is for, and tells that receiver
// which route. It is sealed to the entry, so nobody else can see that two routes share a tunnel.
import { concat, utf8 } from '../../base/crypto/bytes.js';
import type { PeerId } from '../../base/crypto/ids.js';
import type { ExchangeKey } from '../../base/crypto/primitives.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { routeNameBytes } from '../../base/wire/structures.js';
import { openSealed, sealTo } from './sealed.js';

const prologue = utf8('voile 2 route ticket');

export interface Ticket {
  tunnel: Uint8Array;
  route: Uint8Array;
}

export function sealTicket(runtime: Runtime, entry: PeerId, { tunnel, route }: Ticket): Uint8Array {
  return sealTo(runtime, entry, prologue, concat(tunnel, route));
}

export function openTicket(
  runtime: Runtime,
  key: ExchangeKey,
  sealed: Uint8Array,
): Ticket | undefined {
  const plain = openSealed(runtime, key, prologue, sealed);
  return plain && { tunnel: plain.slice(0, routeNameBytes), route: plain.slice(routeNameBytes) };
}
