// The slots of a private route, for senders and entries that speak only version 1. They lead
// backwards along a path, and any number of circuits can follow them.
import { keyBytes } from '../../../base/crypto/ids.js';
import type { Runtime } from '../../../base/runtime/runtime.js';
import { contactOf, type DialInfo } from '../../../base/wire/dial-info.js';
import { blobSlots, slotBytes } from '../../../base/wire/structures.js';
import type { LocalPeer } from '../../link/local-peer.js';
import { readBy, wrap, type Step } from './header.js';
import { makePass } from './route-token.js';

/** Gives the slots, and the secrets of the hops, nearest first. `token` names the route. */
export function makeRouteSlots(
  runtime: Runtime,
  self: LocalPeer,
  hops: readonly DialInfo[],
  token: Uint8Array,
  delay: boolean,
): { slots: Uint8Array; secrets: Uint8Array[] } {
  const steps = hops.map((hop, index): Step => {
    const secret = runtime.random(keyBytes);
    if (index > 0) {
      const next = contactOf(hops[index - 1]!);
      return { ...readBy(contactOf(hop)), kind: 'forward-again', secret, next, delay };
    }
    const next = { id: self.id, addresses: [] };
    const pass = makePass(self.identity, hop.id, secret);
    return { reader: hop.id, kind: 'hand-over', delay, secret, next, pass };
  });
  const last: Step = { reader: self.id, kind: 'deliver-route', secret: token };
  const filler = runtime.random(blobSlots * slotBytes);
  return {
    slots: wrap(runtime, [...steps.toReversed(), last], filler),
    secrets: steps.map(({ secret }) => secret),
  };
}
